"""The two models of the columns at the tips: factors, and full-rank diffusion."""

from dataclasses import dataclass

import numpy as np

from pfa.arrays import Floats
from pfa.formats.time_tree import TimeTree
from pfa.simulation.design import Design
from pfa.simulation.landmarks import warps
from pfa.simulation.trees import brownian_motion

_LEAST_PRECISION, _MOST_PRECISION = 2.0, 8.0
"""The prior would make one trait in ten almost pure noise."""


@dataclass(frozen=True)
class FactorTruth:
    loadings: Floats
    """Factors by columns: zero below the diagonal, and positive on it."""
    precisions: Floats
    factors: Floats
    """Nodes by factors."""


@dataclass(frozen=True)
class DiffusionTruth:
    correlations: Floats
    """Every column diffuses at unit rate, so this is also their covariance."""


def factor_process(
    design: Design, count: int, tree: TimeTree, outlines: list[Floats], rng: np.random.Generator
) -> tuple[FactorTruth, Floats]:
    """The true parameters of `count` factors, and the columns at the tips."""
    parts = [rng.standard_normal((count, len(design.table_columns)))]
    parts += [warps(outline, count, rng) for outline in outlines]
    # Rotating the factors leaves the model as it is, and keeps each warp smooth.
    loadings = np.linalg.qr(np.hstack(parts)).R
    loadings *= np.where(np.diag(loadings) < 0, -1.0, 1.0)[:, None]
    precisions = rng.uniform(_LEAST_PRECISION, _MOST_PRECISION, len(design.columns))
    if design.precision:
        precisions[:] = design.precision
    precisions[design.latent_columns] = 1.0
    factors = brownian_motion(tree, count, design.root_sample_size, rng)
    columns = rng.standard_normal((len(tree.names), len(precisions)))
    columns /= np.sqrt(precisions)
    columns += factors[: len(tree.names)] @ loadings
    return FactorTruth(loadings, precisions, factors), columns


def diffusion_process(
    design: Design, tree: TimeTree, rng: np.random.Generator
) -> tuple[DiffusionTruth, Floats]:
    """The correlations are those of an inverse Wishart matrix with P + 3 degrees of freedom."""
    count = len(design.columns)
    draws = rng.standard_normal((count + 3, count))
    covariance = np.linalg.inv(draws.T @ draws)
    spreads = np.sqrt(np.diag(covariance))
    correlations = (covariance + covariance.T) / 2 / np.outer(spreads, spreads)
    motions = brownian_motion(tree, count, design.root_sample_size, rng)[: len(tree.names)]
    return DiffusionTruth(correlations), motions @ np.linalg.cholesky(correlations).T
