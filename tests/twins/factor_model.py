"""Z = F L + E. Data are tips by traits with NaN for a missing cell; `powers` temper each trait."""

import numpy as np
from scipy import linalg, stats


def standardised(data, ddof):
    result = data.copy()
    for column in result.T:
        if (seen := column[~np.isnan(column)]).size:
            column[:] = (column - seen.mean()) / seen.std(ddof=ddof)
    return result


def log_data_given_factors(data, factors, loadings, precisions, powers=1.0):
    return np.nansum(powers * stats.norm.logpdf(data, factors @ loadings, precisions**-0.5))


def log_integrated(data, loadings, precisions, covariance, root_mean, powers=1.0):
    """The log of the integral over F of p(F) times each cell's density to its power."""
    powers = np.broadcast_to(powers, precisions.shape)
    tips, traits = np.nonzero(~np.isnan(data) & (powers > 0))
    if not len(tips):
        return 0.0
    # A normal density to a power is a wider normal density times a constant.
    power, precision = powers[traits], precisions[traits]
    constants = (power - 1) * np.log(precision / (2 * np.pi)) / 2 - np.log(power) / 2
    joint = covariance[np.ix_(tips, tips)] * (loadings.T @ loadings)[np.ix_(traits, traits)]
    root = linalg.cholesky(joint + np.diag(1 / (power * precision)), lower=True)
    residuals = data[tips, traits] - (root_mean @ loadings)[traits]
    white = linalg.solve_triangular(root, residuals, lower=True)
    return stats.norm.logpdf(white).sum() - np.log(np.diag(root)).sum() + constants.sum()


def factor_proportions(factors, loadings, precisions):
    """Shares of the sum of squares among tips, in the order of BEAST's statistic."""
    centred = factors - factors.mean(axis=0)
    explained = np.sum((centred @ loadings) ** 2)
    alone = np.array(
        [np.sum(np.outer(*pair) ** 2) for pair in zip(centred.T, loadings, strict=True)]
    )
    total = explained + (len(factors) - 1) * np.sum(1 / precisions)
    return np.r_[explained / total, alone / total, alone / explained, alone.sum() / explained]
