"""Marginal likelihoods of tiny models, by quadrature or by averaging over the prior."""

import numpy as np
from scipy import special, stats

from tests.support import problems
from tests.twins.sequences import allowed_bases, jukes_cantor_likelihoods
from tests.twins.time_trees import branch_lengths


def _level_chances(level, means, cuts):
    """`cuts` has the free cut-points on its last axis."""
    bounds = [-np.inf, 0.0, *np.moveaxis(cuts, -1, 0), np.inf]
    root = problems.DISCRETE_PRECISION**0.5
    low, high = bounds[int(level)], bounds[int(level) + 1]
    return special.ndtr((high - means) * root) - special.ndtr((low - means) * root)


def _densities(value, means, precisions):
    return np.sqrt(precisions / (2 * np.pi)) * np.exp(-precisions * (value - means) ** 2 / 2)


def _gamma_nodes(shape, scale, count=20):
    nodes, weights = special.roots_genlaguerre(count, shape - 1)
    return scale * nodes, weights / weights.sum()


def likelihood_on_grid(problem, table, grid):
    """p(table | F) for one factor, with an axis over `grid` for each tip.

    Given F the traits are independent, and each has at most two parameters: its loading, and its
    precision or one cut-point.
    """
    loadings = problem.loading_stdev * np.linspace(-5, 5, 81)
    loading_weights = stats.norm.pdf(loadings, scale=problem.loading_stdev) * np.diff(loadings)[0]
    means, total = np.multiply.outer(grid, loadings)[..., None], 1.0
    for levels, column in zip(problem.level_counts, table.T, strict=True):
        if levels == 1:
            nodes, weights = _gamma_nodes(problems.PRECISION_SHAPE, problem.precision_scale)
        else:
            nodes, weights = _gamma_nodes(**problems.CUT_POINT_PRIOR)
        cells = np.ones((len(column), len(grid), len(loadings), len(nodes)))
        for tip in np.flatnonzero(~np.isnan(column)):
            cells[tip] = (
                _densities(column[tip], means, nodes)
                if levels == 1
                else _level_chances(column[tip], means, nodes[:, None][:, : levels - 2])
            )
        cells[0] *= np.outer(loading_weights, weights)
        total = total * (_over_grids(cells[:2]) @ _over_grids(cells[2:]).T)
    return total.reshape([len(grid)] * len(table))


def _over_grids(cells):
    """The product over one or two tips: points of their grid by values of the parameters."""
    product = cells[0] if len(cells) == 1 else cells[0][:, None] * cells[1]
    return product.reshape(-1, cells[0, 0].size)


def mean_over_factors(likelihood, grid, covariances):
    """For each of a stack of covariances of the tips."""
    points = np.stack(np.meshgrid(*[grid] * likelihood.ndim, indexing="ij"), axis=-1)
    points = points.reshape(-1, likelihood.ndim)
    means = []
    for covariance in covariances:
        weights = np.exp(-np.sum(points @ np.linalg.inv(covariance) * points, axis=1) / 2)
        means.append(weights @ likelihood.ravel() / weights.sum())
    return np.array(means)


def log_evidence_by_quadrature(problem, table, points=33):
    grid = np.linspace(-6, 6, points)
    likelihood = likelihood_on_grid(problem, table, grid)
    return np.log(mean_over_factors(likelihood, grid, [problem.covariance(problem.kappa0)])[0])


def log_evidence_by_prior_draws(problem, table, count):
    """For any number of factors and levels. Also its standard error."""
    draws = problems.draw_joint(problem, np.random.default_rng(0), count)
    means, weights = draws["factors"] @ draws["loadings"], np.ones(count)
    for tip, trait in np.argwhere(~np.isnan(table)):
        value, mean = table[tip, trait], means[:, tip, trait]
        if problem.continuous[trait]:
            weights *= _densities(value, mean, draws["precisions"][:, trait])
        else:
            weights *= _level_chances(value, mean, problems.cut_points(draws, trait))
    return np.log(weights.mean()), weights.std() / weights.mean() / np.sqrt(count)


def three_tip_masses(symbols, rate, points=24):
    """Coalescent prior times Jukes-Cantor likelihood, summed over the height of the root.

    By topology and by the first join's share of that height; also one such tree for each.
    """
    shares, share_weights = special.roots_sh_legendre(points)
    heights, height_weights = special.roots_laguerre(60)
    # Laguerre's weight exp(-x) is undone, and its nodes are drawn in to where the mass lies.
    heights, height_weights = heights / 6, height_weights * np.exp(heights) / 6
    trees = np.zeros((3, points, len(heights), 10))
    trees[..., 3], trees[..., 4] = np.outer(shares, heights), heights
    trees[..., 5:] = np.array([[3, 3, 4, 4, -1], [3, 4, 3, 4, -1], [4, 3, 3, 4, -1]])[:, None, None]
    # Three pairs may join until the first does, and then one.
    prior = np.exp(-3 * trees[..., 3] - (trees[..., 4] - trees[..., 3]))
    flat = trees.reshape(-1, 10)
    distances = rate * branch_lengths(flat)
    likelihoods = jukes_cantor_likelihoods(flat, distances, allowed_bases(symbols, True))
    masses = (prior * likelihoods.reshape(prior.shape)) @ (heights * height_weights) * share_weights
    return masses.ravel(), trees[:, :, 0].reshape(-1, 10)


def log_traits_given_sequences(problem, table, masses, trees, points=41):
    grid = np.linspace(-6, 6, points)
    likelihood = likelihood_on_grid(problem, table, grid)
    means = mean_over_factors(likelihood, grid, problem.covariance(problem.kappa0, trees))
    return np.log(masses @ means / masses.sum())
