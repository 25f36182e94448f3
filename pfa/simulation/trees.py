"""Random trees, and Brownian motion on a tree."""

import numpy as np

from pfa.arrays import Floats
from pfa.formats.time_tree import TimeTree


def pure_birth_tree(tips: int, rng: np.random.Generator) -> TimeTree:
    """Of height 1. Back in time, a random pair of the k lineages joins at a rate of k."""
    lineages = np.arange(tips, 1, -1)
    ages = np.cumsum(rng.exponential(1 / lineages))
    unjoined, merges = list(range(tips)), []
    picks = zip(rng.integers(lineages).tolist(), rng.integers(lineages - 1).tolist(), strict=True)
    for node, (first, second) in enumerate(picks, tips):
        unjoined[first], unjoined[-1] = unjoined[-1], unjoined[first]
        merges.append((unjoined.pop(), unjoined[second]))
        unjoined[second] = node
    names = tuple(f"sp{tip + 1:0{len(str(tips))}}" for tip in range(tips))
    return TimeTree(names, np.array(merges, np.int64), np.append(np.zeros(tips), ages / ages[-1]))


def brownian_motion(
    tree: TimeTree, count: int, root_sample_size: float | None, rng: np.random.Generator
) -> Floats:
    """Independent motions at unit rate on the tree scaled to height 1, as nodes by `count`.

    With no `root_sample_size`, the root is wherever makes the tips average zero.
    """
    values = rng.standard_normal((len(tree.heights), count))
    values[:-1] *= np.sqrt(tree.branch_lengths / tree.height)[:, None]
    values[-1] /= np.sqrt(root_sample_size or np.inf)
    parents = tree.parent.tolist()
    for node in range(len(values) - 2, -1, -1):
        values[node] += values[parents[node]]
    if root_sample_size is None:
        values -= values[: len(tree.names)].mean(axis=0)
    return values
