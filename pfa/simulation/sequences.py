"""DNA under HKY, with gamma-distributed rates and invariant sites. Bases are in the order ACGT."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from pfa.arrays import Floats
from pfa.formats.time_tree import TimeTree

KAPPA = 4.0
FREQUENCIES = (0.3, 0.25, 0.2, 0.25)
GAMMA_SHAPE = 0.5
GAMMA_CATEGORIES = 4
INVARIANT_SHARE = 0.6
DIVERGENCE = 0.1
"""The expected substitutions at a site between the root and the youngest tip."""


def simulate_sequences(tree: TimeTree, sites: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Tips by sites."""
    quantiles = (np.arange(GAMMA_CATEGORIES) + 0.5) / GAMMA_CATEGORIES
    rates = np.append(0.0, gammaincinv(GAMMA_SHAPE, quantiles))
    weights = np.full(len(rates), (1 - INVARIANT_SHARE) / GAMMA_CATEGORIES)
    weights[0] = INVARIANT_SHARE
    rates *= DIVERGENCE / tree.height / (weights @ rates)
    classes = rng.choice(len(rates), sites, p=weights)
    eigenvalues, left, right = _decomposed_generator()
    bases = np.empty((len(tree.heights), sites), np.uint8)
    bases[-1] = rng.choice(4, sites, p=FREQUENCIES)
    lengths = tree.branch_lengths
    for node in range(len(bases) - 2, -1, -1):
        moves = (left * np.exp(np.outer(rates * lengths[node], eigenvalues))[:, None]) @ right
        thresholds = moves.cumsum(axis=2)[classes, bases[tree.parent[node]], :3]
        bases[node] = (rng.random((sites, 1)) > thresholds).sum(axis=1)
    return bases[: len(tree.names)]


def _decomposed_generator() -> tuple[Floats, Floats, Floats]:
    """For one substitution in a unit of time."""
    frequencies = np.array(FREQUENCIES)
    is_transition = np.abs(np.subtract.outer(range(4), range(4))) == 2
    generator = np.where(is_transition, KAPPA, 1.0) * frequencies
    generator -= np.diag(generator.sum(axis=1))
    generator /= -(frequencies @ np.diag(generator))
    roots = np.sqrt(frequencies)
    eigenvalues, vectors = np.linalg.eigh(roots[:, None] * generator / roots)
    return eigenvalues, vectors / roots[:, None], vectors.T * roots
