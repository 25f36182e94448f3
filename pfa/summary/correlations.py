"""Correlations between traits."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Floats, Integers
from pfa.summary.intervals import posterior_of
from pfa.summary.result import Posterior

MOST_TRAITS = 100
"""More would not fit in a figure, and the work grows with the square of their number."""


@dataclass(frozen=True)
class Correlations:
    """Those of one model. The arrays are `traits` by `traits`."""

    title: str
    traits: list[str]
    values: Posterior
    sign_probabilities: Floats
    """That each has the sign of its mean."""
    omitted: int = 0
    """How many more traits the model has."""


def strongest_traits(loadings: Floats, most: int) -> Integers:
    """Those with the largest sums of squared loadings, in the data's order."""
    return np.sort(np.argsort(-np.square(loadings).sum(axis=0), kind="stable")[:most])


def implied_correlations(names: list[str], loadings: Floats, precisions: Floats) -> Correlations:
    """Those of L'L + 1/precisions, the covariance of a tip at distance 1 from a known root.

    `loadings` is draws by factors by traits, relabelled, and `precisions` draws by traits.
    """
    kept = strongest_traits(loadings.mean(axis=0), MOST_TRAITS)
    loadings, precisions = loadings[:, :, kept], precisions[:, kept]
    scaled = loadings / np.sqrt(np.square(loadings).sum(axis=1) + 1 / precisions)[:, None]
    rows = np.empty((4, len(kept), len(kept)))
    for trait in range(len(kept)):
        draws = np.einsum("dk,dkp->dp", scaled[:, :, trait], scaled)
        draws[:, trait] = 1.0
        found = posterior_of(draws)
        agreement = (np.sign(draws) == np.sign(found.mean)).mean(axis=0)
        rows[:, trait] = found.mean, found.lower, found.upper, agreement
    traits, title = [names[trait] for trait in kept], f"Factor model, K = {loadings.shape[1]}"
    return Correlations(title, traits, Posterior(*rows[:3]), rows[3], len(names) - len(kept))
