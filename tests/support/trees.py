"""Trees whose tips are numbered in the order that their Newick text lists them."""

import numpy as np

from tests.twins.brownian import Tree, shared_paths


def random_tree(rng, tip_count, *, most_children=2, zero_share=0.0):
    """Tips lie at unequal depths, and about `zero_share` of the branches have no length."""
    parents, open_nodes = [-1] * tip_count, list(range(tip_count))
    while len(open_nodes) > 1:
        count = rng.integers(2, min(most_children, len(open_nodes)) + 1)
        first = rng.integers(len(open_nodes) - count + 1)
        for child in open_nodes[first : first + count]:
            parents[child] = len(parents)
        open_nodes[first : first + count] = [len(parents)]
        parents.append(-1)
    lengths = rng.uniform(0.05, 2.0, len(parents) - 1)
    lengths[1:] *= rng.random(len(lengths) - 1) >= zero_share
    return Tree(np.array(parents[:-1]), lengths)


def ladder(tip_lengths, rung_lengths):
    """Tips 0 and 1 join first, and the last tip hangs from the root."""
    joints = len(tip_lengths) + np.arange(len(tip_lengths) - 1)
    return Tree(np.r_[joints[0], joints, joints[1:]], np.r_[tip_lengths, rung_lengths])


def distinct_tips(tree):
    """One tip from each group at distance zero."""
    paths = shared_paths(tree)
    distances = np.add.outer(np.diag(paths), np.diag(paths)) - 2 * paths
    return np.unique(np.argmax(distances < 1e-9, axis=0))


def newick(tree):
    children = [[] for _ in range(len(tree.parents) + 1)]
    for node, parent in enumerate(tree.parents):
        first, text = _subtree(node, children[node])
        children[parent].append((first, f"{text}:{tree.lengths[node]:.17g}"))
        children[node] = None
    return _subtree(None, children[-1])[1] + ";"


def _subtree(node, children):
    if not children:
        return node, f"t{node}"
    return min(children)[0], f"({','.join(text for _, text in sorted(children))})"
