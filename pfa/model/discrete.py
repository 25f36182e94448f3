"""Characters with a finite set of states, and their thresholds on latent values."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfa.arrays import Integers
from pfa.errors import Location
from pfa.model.base import Item
from pfa.model.densities import Density
from pfa.model.parameters import Parameter
from pfa.model.trees import Taxon, TipValues

UNKNOWN = -1


@dataclass(eq=False)
class DataType(Item):
    codes: dict[str, int]
    """What each symbol is stored as."""
    is_nucleotide: bool = False


@dataclass(eq=False)
class Alignment(Item):
    data_type: DataType
    taxa: list[Taxon]
    places: list[Location]
    """Where each taxon's sequence is written."""
    states: NDArray[np.int16]
    """Taxa by sites."""


@dataclass(eq=False)
class DiscreteTrait(Item):
    latent: TipValues
    column: int
    level_count: int
    levels: Integers
    """By tip; UNKNOWN where it was not seen."""
    cut_points: Parameter
    """Those after the first, which is zero."""

    def inputs(self) -> Iterable[Item]:
        return [self.cut_points]


@dataclass(eq=False)
class Liability(Density):
    """One if each latent value lies in the interval of its level, and otherwise zero."""

    tempers_itself = True

    latent: TipValues
    traits: list[DiscreteTrait]

    def inputs(self) -> Iterable[Item]:
        return [self.latent, *self.traits]
