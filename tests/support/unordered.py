"""A factor model with a continuous trait, an unordered one of four levels, and a binary one."""

import numpy as np

from tests.product import edit
from tests.support.diffusions import Coding
from tests.support.factor_xml import analysis_xml
from tests.support.problems import Problem, draw_joint

CODING = Coding((1, 4, 2), unordered=True)


def unordered_problem(tree, **changes):
    seen, known = np.ones((2, tree.tip_count, 3), bool)
    seen[[1, 2], [0, 1]] = known[[0, 2], [1, 2]] = False
    counts, owners = np.where(CODING.continuous, 1, 2), CODING.owners
    return Problem(tree, 2, counts, seen[:, owners], known[:, owners], **changes)


def draw_unordered(problem, rng, count, beta=1.0):
    draws = draw_joint(problem, rng, count, beta)
    levels = CODING.draw_levels(rng, draws, (1 - beta) ** np.array([1, 2, 1]))
    return draws | {"levels": np.where(problem.observed & problem.level_known, levels, -1)}


def unordered_xml(problem, start, operators, **settings):
    element = "orderedLatentLiabilityLikelihood"
    ordered = analysis_xml(problem, start, list(operators), **settings)
    return edit(ordered, f'<{element} id="liability">...</{element}>', CODING.xml(start))
