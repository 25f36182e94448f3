"""Brownian motion on a tree, through its N x N covariance."""

from dataclasses import dataclass

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Tree:
    """Tips come first, every node comes before its parent, and the root is last."""

    parents: np.ndarray
    lengths: np.ndarray
    """Of the branch above each node but the root."""

    @property
    def tip_count(self):
        return int(self.parents.min())


def shared_paths(tree):
    """The length of the path from the root that each pair of tips has in common."""
    below = np.eye(tree.tip_count, len(tree.parents) + 1)
    for node, parent in enumerate(tree.parents):
        below[:, parent] += below[:, node]
    return (below[:, :-1] * tree.lengths) @ below[:, :-1].T


def unit_length(tree, scaling):
    """The length that the scaling turns into 1."""
    if scaling == "height":
        return shared_paths(tree).max()
    return tree.lengths.sum() if scaling == "length" else 1.0


def tip_covariance(tree, scaling, root_sample_size):
    return shared_paths(tree) / unit_length(tree, scaling) + 1 / root_sample_size


def log_density(factors, covariance, root_mean):
    return stats.multivariate_normal(cov=covariance).logpdf((factors - root_mean).T).sum()
