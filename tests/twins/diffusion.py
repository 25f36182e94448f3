"""Multivariate Brownian diffusion, through the covariance of all its cells."""

import numpy as np
from scipy import special, stats


def log_likelihood(values, given, covariance, precision, root_mean):
    """Of the given cells; `covariance` is that of the tips."""
    cells = given.ravel()
    if not cells.any():
        return 0.0
    whole = np.kron(covariance, np.linalg.inv(precision))[np.ix_(cells, cells)]
    return stats.multivariate_normal(cov=whole).logpdf((values - root_mean).ravel()[cells])


def log_working(values, measured, covariance, precisions, root_mean):
    """Of the cells that are not measured, given those that are, each trait by itself."""
    shared = covariance, np.diag(precisions), root_mean
    everything = np.ones(values.shape, bool)
    return log_likelihood(values, everything, *shared) - log_likelihood(values, measured, *shared)


def log_marginal(values, covariance, freedom, scale, beta=1.0):
    """Of complete values about a root mean of zero, with the precision integrated out."""
    tips, traits = values.shape
    rate, updated = np.linalg.inv(scale), freedom + beta * tips
    products = values.T @ np.linalg.solve(covariance, values)
    return (
        special.multigammaln(updated / 2, traits)
        - special.multigammaln(freedom / 2, traits)
        + freedom / 2 * np.linalg.slogdet(rate)[1]
        - updated / 2 * np.linalg.slogdet(rate + beta * products)[1]
        - beta * traits / 2 * (tips * np.log(np.pi) + np.linalg.slogdet(covariance)[1])
    )
