"""Binary and ordinal traits. A level of -1 is unknown; `cut_points` follow the one at zero."""

import numpy as np
from scipy import special


def intervals(levels, cut_points):
    edges = np.r_[-np.inf, 0.0, cut_points, np.inf]
    known = levels >= 0
    return np.where(known, edges[levels], -np.inf), np.where(known, edges[levels + 1], np.inf)


def log_thresholds(latent, levels, cut_points, beta=1.0):
    lower, upper = intervals(levels, cut_points)
    return special.xlogy(np.sum((latent <= lower) | (latent > upper)), 1 - beta)


def log_normal_mass(lower, upper):
    # Mirrored into the left tail, where the distribution function keeps its digits.
    near, far = special.log_ndtr([np.minimum(upper, -lower), np.minimum(lower, -upper)])
    return near + np.log(-np.expm1(far - near))


def log_probit(means, precision, levels, cut_points, beta=1.0):
    """The thresholds with each latent value integrated out."""
    lower, upper = (np.array(intervals(levels, cut_points)) - means) * np.sqrt(precision)
    masses = log_normal_mass(lower, upper)
    return np.sum(masses if beta == 1 else np.log(1 - beta + beta * np.exp(masses)))
