"""What a trait means to the user."""

from dataclasses import dataclass

from pfa.arrays import Floats
from pfa.model.base import Item


@dataclass(frozen=True)
class Coordinate:
    """One coordinate of one Procrustes-aligned landmark. Both numbers count from zero."""

    structure: str
    landmark: int
    axis: int


@dataclass(frozen=True)
class Trait:
    name: str
    levels: tuple[str, ...] = ()
    """Lowest first; none for a continuous trait."""
    is_logged: bool = False
    """Whether the model holds the natural logarithm of the user's values."""
    coordinate: Coordinate | None = None


@dataclass(eq=False)
class TraitData(Item):
    """The traits of one file, before its taxa are matched to a tree."""

    file: str
    layout: str
    """How the file was read, in a few words."""
    taxa: list[str]
    lines: list[int]
    traits: list[Trait]
    values: Floats
    """Taxa by traits: values, their logarithms, or levels from 0; NaN for a missing cell."""
