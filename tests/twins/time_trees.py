"""A time tree is a row of all heights and then all parents, with tips first and the root last.

Every function also takes a stack of such rows.
"""

import numpy as np


def heights_of(trees):
    return np.split(trees, 2, axis=-1)[0]


def parents_of(trees):
    """Of every node but the root."""
    return np.split(trees, 2, axis=-1)[1][..., :-1].astype(int)


def tip_count(trees):
    return (trees.shape[-1] + 2) // 4


def branch_lengths(trees):
    heights = heights_of(trees)
    return np.take_along_axis(heights, parents_of(trees), -1) - heights[..., :-1]


def children_of(trees):
    """Inner nodes by two."""
    return np.argsort(parents_of(trees), kind="stable").reshape(*trees.shape[:-1], -1, 2)


def lineages(trees):
    """Nodes by nodes: whether the second is the first or one of its ancestors."""
    nodes = np.arange(trees.shape[-1] // 2)
    upward = np.concatenate([parents_of(trees), np.full((*trees.shape[:-1], 1), nodes[-1])], -1)
    reached = np.broadcast_to(nodes, upward.shape)
    found = reached[..., None] == nodes
    while (reached != nodes[-1]).any():
        reached = np.take_along_axis(upward, reached, -1)
        found |= reached[..., None] == nodes
    return found


def meeting_heights(trees, count):
    """The height of the common ancestor of each pair among the first `count` nodes."""
    paths = lineages(trees)[..., :count, :]
    shared = paths[..., :, None, :] & paths[..., None, :, :]
    return np.where(shared, heights_of(trees)[..., None, None, :], np.inf).min(axis=-1)


def shared_paths(trees, scaling, count):
    """The Brownian covariance of the first `count` nodes, given the root."""
    root = heights_of(trees)[..., -1]
    unit = {"height": root, "length": branch_lengths(trees).sum(axis=-1), "none": root / root}
    return (root[..., None, None] - meeting_heights(trees, count)) / unit[scaling][..., None, None]
