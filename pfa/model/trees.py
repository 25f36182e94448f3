"""Taxa, trees, and parameters that live on a tree."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pfa.arrays import Floats
from pfa.errors import Location
from pfa.formats.newick import TimeTree
from pfa.model.base import Item, Quantity, Variable
from pfa.model.parameters import Parameter


@dataclass(frozen=True)
class Attribute:
    text: str
    where: Location


@dataclass(eq=False)
class Taxon(Item):
    attributes: dict[str, Attribute] = field(default_factory=dict)


@dataclass(eq=False)
class Taxa(Item):
    members: list[Taxon]


@dataclass(eq=False)
class GivenTree(Item):
    taxa: list[Taxon]
    tree: TimeTree


@dataclass(eq=False)
class TreeModel(Variable):
    taxa: list[Taxon]
    start: TimeTree


@dataclass(eq=False)
class NodeHeights(Quantity):
    tree: TreeModel
    inner: bool
    root: bool

    @property
    def size(self) -> int:
        return self.inner * (len(self.tree.taxa) - 2) + self.root

    def inputs(self) -> Iterable[Item]:
        return [self.tree]


@dataclass(eq=False)
class TipValues(Parameter, Variable):
    """A row of values for each tip of a tree, with NaN for a missing cell."""

    tree: TreeModel
    trait_name: str
    values: Floats

    @property
    def size(self) -> int:
        return self.values.size

    def start(self) -> Floats:
        return np.where(np.isnan(self.values), 0.0, self.values).reshape(-1)

    def labels(self) -> list[str]:
        return tip_labels(self.trait_name, self.tree, self.values.shape[1])


def tip_labels(stem: str, tree: TreeModel, count: int) -> list[str]:
    return [f"{stem}.{taxon.name}.{index + 1}" for taxon in tree.taxa for index in range(count)]
