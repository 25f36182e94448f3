"""Time trees of chosen shapes, and what can be compared between samples of them."""

import numpy as np

from tests.twins import time_trees

CONTEMPORARY = np.zeros(5)
DATED = np.array([0.0, 0.6, 0.15, 0.0, 0.35])


def joined(tip_heights, pick, gaps):
    """Joins the two open nodes that `pick` pops, each time a gap above the higher of them."""
    heights, open_nodes = list(tip_heights), list(range(len(tip_heights)))
    parents = np.full(2 * len(heights) - 1, -1)
    for gap in gaps:
        pair = [pick(open_nodes), pick(open_nodes)]
        parents[pair] = len(heights)
        open_nodes.append(len(heights))
        heights.append(max(heights[node] for node in pair) + gap)
    return np.r_[heights, parents]


def at_random(rng):
    return lambda nodes: nodes.pop(rng.integers(len(nodes)))


def balanced(nodes):
    return nodes.pop(0)


def ladder(nodes):
    return nodes.pop()


def shuffled(rng, tree):
    """The same tree with its inner nodes numbered in any order, as moves leave them."""
    tips, root = time_trees.tip_count(tree), len(tree) // 2 - 1
    old = np.r_[:tips, tips + rng.permutation(root - tips), root]
    parents = np.argsort(old)[time_trees.parents_of(tree)[old[:-1]]]
    return np.r_[time_trees.heights_of(tree)[old], parents, -1]


def state_arrays(trees):
    parents, children = time_trees.parents_of(trees), time_trees.children_of(trees)
    at_tips = np.full((len(trees), time_trees.tip_count(trees), 2), -1)
    return {
        "tree/tree/heights": time_trees.heights_of(trees),
        "tree/tree/parent": np.c_[parents, np.full(len(trees), -1)],
        "tree/tree/children": np.concatenate([at_tips, children], axis=1),
    }


def assert_valid(trees, tip_heights):
    """With two children to each inner node and branches of positive length, there is no cycle."""
    tips = len(tip_heights)
    assert (time_trees.heights_of(trees)[..., :tips] == tip_heights).all()
    assert (np.sort(time_trees.parents_of(trees)) == np.arange(tips, 2 * tips - 1).repeat(2)).all()
    assert (trees[..., -1] == -1).all()
    assert (time_trees.branch_lengths(trees) > 0).all()


def tree_features(draws):
    """Of the tree and its rate categories, whatever the numbers of the inner nodes."""
    trees = draws["tree"]
    tips, heights = time_trees.tip_count(trees), time_trees.heights_of(trees)
    ranked = tips + np.argsort(heights[:, tips:])
    codes = 2 ** np.arange(tips) @ time_trees.lineages(trees)[:, :tips]
    clades = np.take_along_axis(codes, ranked, 1)[:, :-1]
    ages = np.take_along_axis(heights, ranked, 1)
    sizes = np.bitwise_count(clades)
    found = {
        "ages": ages,
        "intervals": np.diff(ages),
        "relative ages": ages[:, :-1] / ages[:, -1:],
        "meetings": time_trees.meeting_heights(trees, tips)[:, *np.triu_indices(tips, 1)],
        "ranked clades": 1.0 * (clades[..., None] == np.arange(3, 2**tips - 1)),
        "ranked sizes": sizes,
        "cherries": np.sum(sizes == 2, axis=1),
    }
    if "categories" in draws:
        branches = np.c_[np.tile(np.arange(tips), (len(trees), 1)), ranked[:, :-1]]
        categories = np.take_along_axis(draws["categories"], branches, 1)
        first, second = np.triu_indices(branches.shape[1], 1)
        found["categories"] = categories
        found["category gaps"] = np.abs(categories[:, first] - categories[:, second])
        lengths = np.take_along_axis(time_trees.branch_lengths(trees), branches, 1)
        found["categories by lengths"] = categories * lengths
    return found
