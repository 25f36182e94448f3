"""What a trait means to the user."""

from dataclasses import dataclass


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
