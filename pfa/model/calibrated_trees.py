"""Starting trees whose heights are set to fit calibrations, as BEAST sets them."""

from dataclasses import dataclass, replace

import numpy as np

from pfa.formats.time_tree import TimeTree
from pfa.model.trees import StartingTree


@dataclass(eq=False)
class PinnedRoot(StartingTree):
    """The root goes to a height. The nodes below stay, but for those that would be above it."""

    source: StartingTree
    root_height: float

    def draw(self, rng: np.random.Generator) -> TimeTree:
        tree = self.source.draw(rng)
        tips, heights = len(tree.names), tree.heights.copy()
        too_high = tips + np.flatnonzero(heights[tips:-1] >= self.root_height)
        floor = np.delete(heights[:-1], too_high).max()
        # Parents have the higher numbers, so evenly spaced heights keep them above their children.
        heights[too_high] = np.linspace(floor, self.root_height, len(too_high) + 2)[1:-1]
        heights[-1] = self.root_height
        return tree.with_heights(heights)


def interpolated(tree: TimeTree, fixed: dict[int, float]) -> TimeTree:
    """Keeps the tips and the `fixed` heights, and makes up all the others from those.

    A node goes halfway from its higher child to its nearest fixed ancestor. With no such ancestor
    it goes above that child by one more than its number of ancestors.
    """
    heights, parents = tree.heights.tolist(), tree.parent.tolist()
    ceilings: list[float | None] = [None] * len(heights)
    depths = [1] * len(heights)
    for node in reversed(range(len(heights) - 1)):
        ceilings[node] = fixed.get(parents[node], ceilings[parents[node]])
        depths[node] = depths[parents[node]] + 1
    for node, (left, right) in enumerate(tree.merges.tolist(), len(tree.names)):
        floor, ceiling = max(heights[left], heights[right]), ceilings[node]
        free = floor + depths[node] if ceiling is None else (floor + ceiling) / 2
        heights[node] = fixed.get(node, free)
    return replace(tree, heights=np.array(heights))


def clade_node(tree: TimeTree, names: set[str]) -> int | None:
    """The inner node with exactly these tips below it."""
    sizes, inside = [1] * len(tree.names), [int(name in names) for name in tree.names]
    for left, right in tree.merges.tolist():
        sizes.append(sizes[left] + sizes[right])
        inside.append(inside[left] + inside[right])
        if sizes[-1] == inside[-1] == len(names):
            return len(sizes) - 1
    return None
