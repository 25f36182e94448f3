"""A figure as a list of marks, in points from its top left corner.

The figures lay themselves out, and `svg` and `pdf` only copy the marks. A plotting library would
take several times as long as the rest of a small analysis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pfa.arrays import Floats
from pfa.report.colours import INK

PAGE_WIDTH = 510.0
"""180 mm: two columns of a journal."""
MARGIN = 6.0
SMALL, BODY, HEADING = 6.0, 7.0, 8.5

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Lines:
    paths: Sequence[Floats]
    """Each is points by (x, y)."""
    colour: str = INK
    width: float = 0.5
    opacity: float = 1.0
    is_dashed: bool = False


@dataclass(frozen=True)
class Area:
    """Outlines that turn the same way are filled as their union."""

    paths: Sequence[Floats]
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float
    colour: str
    opacity: float = 1.0
    tooltip: str = ""


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    """Of the middle of the letters."""
    content: str
    size: float = BODY
    anchor: Anchor = "start"
    angle: float = 0.0
    """Degrees clockwise."""
    colour: str = INK
    is_italic: bool = False
    tooltip: str = ""

    @property
    def drop(self) -> float:
        """From the middle of the letters to their baseline."""
        return 0.34 * self.size


Mark = Lines | Area | Circle | Text


@dataclass
class Drawing:
    width: float
    height: float
    marks: list[Mark] = field(default_factory=list)

    def add(self, *marks: Mark) -> None:
        self.marks += marks


@dataclass(frozen=True)
class Figure:
    name: str
    """The stem of its files."""
    caption: str
    drawing: Drawing


def segment(x0: float, y0: float, x1: float, y1: float) -> Floats:
    return np.array([[x0, y0], [x1, y1]])


def box(left: float, top: float, width: float, height: float) -> Floats:
    right, bottom = left + width, top + height
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def path_commands(paths: Sequence[Floats], move: str, line: str) -> str:
    """`move` and `line` are a format's templates for a path's first point and for the others."""
    template = "".join(move + line * (len(path) - 1) for path in paths)
    return template % tuple(np.concatenate(paths).ravel().tolist()) if len(paths) else ""
