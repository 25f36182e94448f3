"""Hypothesis strategies for factor models of awkward shapes."""

import numpy as np
from hypothesis import strategies as st

from tests.support.problems import Problem, draw_joint, single
from tests.support.trees import random_tree

seeds = st.integers(0, 2**32 - 1)


@st.composite
def cases(draw, factor_count, tips=(2, 12), traits=(1, 16), levels=(1, 1, 1, 2, 3, 5)):
    """A problem and one state of it."""
    rng = np.random.default_rng(draw(seeds))
    # Sizes come from the generator, since hypothesis would mostly try the smallest.
    shape = rng.integers(*tips, endpoint=True), rng.integers(*traits, endpoint=True)
    tree = random_tree(
        rng, shape[0], most_children=rng.choice([2, 5]), zero_share=rng.choice([0.0, 0.5])
    )
    observed = rng.random(shape) >= rng.choice([0.0, 0.1, 0.7])
    if rng.random() < 0.3:
        observed[rng.integers(shape[0])] = False
    if rng.random() < 0.3:
        observed[:, rng.integers(shape[1])] = False
    problem = Problem(
        tree,
        factor_count,
        np.r_[1, rng.choice(levels, shape[1] - 1)][rng.permutation(shape[1])],
        observed,
        level_known=rng.random(shape) < 0.8,
        scaling=rng.choice(["none", "height", "length"]),
        triangular=rng.random() < 0.5,
        root_mean=rng.choice([0.0, rng.normal(scale=2)]),
        kappa0=10 ** rng.uniform(-3, 3),
        precision_scale=10 ** rng.uniform(-2, 2),
    )
    state = single(draw_joint(problem, rng, 1))
    # Zero is a value, not a missing cell.
    state["data"][(rng.random(shape) < 0.1) & problem.continuous] = 0.0
    return problem, state
