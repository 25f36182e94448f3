"""Where a tree's nodes and tip labels go: in rows if they fit on a page, or else in a fan."""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from pfa.arrays import Floats, Integers
from pfa.formats.time_tree import TimeTree
from pfa.report.axes import Scale, round_up, x_axis
from pfa.report.drawing import BODY, MARGIN, PAGE_WIDTH, SMALL, Lines, Mark, Text, segment
from pfa.report.lettering import fitted, number, widest
from pfa.summary.tip_order import clade_spans

MOST_ROWS = 80
_TIP_GAP = 7.0
"""Between the youngest tip and its label; the tip's own mark goes there."""


def _slots(tree: TimeTree, starts: Integers) -> Floats:
    """Tips are at 0, 1, ..., and a node is midway between its children."""
    slots = starts[: len(tree.names)].tolist()
    for left, right in tree.merges.tolist():
        slots.append((slots[left] + slots[right]) / 2)
    return np.array(slots, np.float64)


class Layout(ABC):
    width: float
    height: float
    spacing: float
    """Between neighbouring tips."""
    label_size: float
    labels: dict[int, str]
    """By tip, for the tips that there is room to name."""

    def __init__(self, tree: TimeTree) -> None:
        self.tree = tree
        starts, self.clade_sizes = clade_spans(tree)
        self.slots = _slots(tree, starts)
        self.duration = tree.height or 1.0
        self.depths = 1 - tree.heights / self.duration

    @abstractmethod
    def place(self, depths: Floats, slots: Floats, beyond: float = 0.0) -> Floats:
        """Adds a last axis of (x, y). Depth runs from 0 at the root to 1; `beyond` is in points."""

    @abstractmethod
    def crossbars(self, nodes: Integers) -> list[Floats]:
        """The line between the children of each of these inner nodes."""

    @abstractmethod
    def direction(self, node: int) -> float:
        """Away from the root, in degrees clockwise from the x axis."""

    @abstractmethod
    def time_scale(self) -> list[Mark]: ...

    def tip_label(self, tip: int, tooltip: str) -> Text:
        x, y = self.place(np.array(1.0), self.slots[tip], _TIP_GAP).tolist()
        angle, label, size = self.direction(tip), self.labels[tip], self.label_size
        if 90 < angle % 360 < 270:
            return Text(x, y, label, size, "end", angle - 180, is_italic=True, tooltip=tooltip)
        return Text(x, y, label, size, "start", angle, is_italic=True, tooltip=tooltip)

    def _label(self, tips: list[int], room: float) -> float:
        """Names these tips, and returns the room that the names take."""
        names = {tip: self.tree.names[tip].replace("_", " ") for tip in tips}
        self.labels = {tip: fitted(name, self.label_size, room) for tip, name in names.items()}
        return _TIP_GAP + widest(self.labels.values(), self.label_size)

    def _spans(self, nodes: Integers) -> Floats:
        return self.slots[self.tree.merges[nodes - len(self.tree.names)]]


class Rows(Layout):
    def __init__(self, tree: TimeTree) -> None:
        super().__init__(tree)
        tips = len(tree.names)
        self.label_size = BODY
        self.spacing = min(max(330 / tips, 8.0), 14.0)
        label_width = self._label(list(range(tips)), 150.0)
        self._x = Scale(0, 1, MARGIN + 8, MARGIN + max(150.0, 236 - label_width))
        self.width = self._x.end + label_width + MARGIN
        self._foot = MARGIN + (tips + 0.4) * self.spacing
        self.height = self._foot + 26

    def place(self, depths: Floats, slots: Floats, beyond: float = 0.0) -> Floats:
        x, y = self._x(depths) + beyond, MARGIN + (slots + 0.5) * self.spacing
        return np.stack(np.broadcast_arrays(x, y), axis=-1)

    def crossbars(self, nodes: Integers) -> list[Floats]:
        return list(self.place(self.depths[nodes, None], self._spans(nodes)))

    def direction(self, node: int) -> float:
        return 0.0

    def time_scale(self) -> list[Mark]:
        scale = Scale(0, self.duration, self._x.end, self._x.start)
        return x_axis(scale, self._foot, scale.ticks(), "Height above the youngest tip")


class Fan(Layout):
    _SWEEP = math.radians(354)
    _ARC_STEP = math.radians(2)

    def __init__(self, tree: TimeTree) -> None:
        super().__init__(tree)
        tips = len(tree.names)
        self.label_size = SMALL
        self.width = PAGE_WIDTH
        self.height = PAGE_WIDTH + 14
        self._step = self._SWEEP / (tips - 1)
        in_order = np.argsort(self.slots[:tips]).tolist()
        # The names that are shown set the radius, which sets how many there is room for.
        for stride in itertools.count(math.ceil(SMALL / (self._step * PAGE_WIDTH / 2))):
            self._radius = PAGE_WIDTH / 2 - MARGIN - self._label(in_order[::stride], 84.0)
            self.spacing = self._radius * self._step
            if stride * self.spacing >= SMALL + 0.3:
                break

    def place(self, depths: Floats, slots: Floats, beyond: float = 0.0) -> Floats:
        radius, angle = depths * self._radius + beyond, slots * self._step
        return PAGE_WIDTH / 2 + np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)

    def crossbars(self, nodes: Integers) -> list[Floats]:
        spans = self._spans(nodes)
        widths = spans[:, 1] - spans[:, 0]
        pieces = np.ceil(np.abs(widths) * self._step / self._ARC_STEP).astype(np.int64)
        arcs: list[Floats] = []
        for count in np.unique(pieces).tolist():
            alike = pieces == count
            slots = spans[alike, :1] + widths[alike, None] * np.linspace(0, 1, count + 1)
            arcs += list(self.place(self.depths[nodes[alike], None], slots))
        return arcs

    def direction(self, node: int) -> float:
        return math.degrees(self.slots[node] * self._step)

    def time_scale(self) -> list[Mark]:
        length = round_up(self.duration / 8)
        right, y = self.width - MARGIN, self.height - 14
        left = right - self._radius * length / self.duration
        label = f"Branch length {number(length, 'g')}"
        return [
            Lines([segment(left, y, right, y)], width=1),
            Text(right, y + 8, label, BODY, "end"),
        ]


def lay_out(tree: TimeTree) -> Layout:
    return Rows(tree) if len(tree.names) <= MOST_ROWS else Fan(tree)
