"""What to simulate."""

from dataclasses import dataclass

from pfa.formats.time_tree import TimeTree


@dataclass(frozen=True)
class TableTrait:
    name: str
    levels: tuple[str, ...] = ()
    """None for a continuous trait."""
    is_ordered: bool = True

    @property
    def columns(self) -> list[str]:
        """An unordered trait has a latent column for each level but the first."""
        if self.is_ordered:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]


@dataclass(frozen=True)
class Structure:
    name: str
    landmarks: int

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}_{axis}{at + 1}" for at in range(self.landmarks) for axis in "xy"]


@dataclass(frozen=True, kw_only=True)
class Design:
    tree: TimeTree | int
    """Or the number of tips of a random one."""
    factors: int | None
    """None for diffusion."""
    traits: tuple[TableTrait, ...] = ()
    structures: tuple[Structure, ...] = ()
    precision: float | None = None
    """Of the residuals of every continuous column. By default each has its own."""
    root_sample_size: float | None = None
    """The precision of the values at the root. By default they make the tips average zero."""
    missing_cells: int = 0
    missing_structures: int = 0
    """How many taxa each lack one whole structure."""
    sites: int = 0

    @property
    def taxon_count(self) -> int:
        return self.tree if isinstance(self.tree, int) else len(self.tree.names)

    @property
    def columns(self) -> list[str]:
        """Those of the model: the table's, and then each structure's."""
        parts: list[TableTrait | Structure] = [*self.traits, *self.structures]
        return [column for part in parts for column in part.columns]

    @property
    def latent_columns(self) -> list[int]:
        """Those of the discrete traits."""
        owners = (trait for trait in self.traits for _ in trait.columns)
        return [column for column, trait in enumerate(owners) if trait.levels]
