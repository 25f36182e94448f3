"""Brownian motion on a tree, and the model in which the traits themselves follow it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfa.arrays import Flags, Floats, Integers
from pfa.limits import MAX_DIFFUSION_TRAITS
from pfa.model.base import Item, Origin, Quantity
from pfa.model.densities import Density
from pfa.model.parameters import Matrix, Parameter, unbounded
from pfa.model.traits import Trait
from pfa.model.trees import TipValues, TreeModel

TreeScaling = Literal["none", "height", "length"]


@dataclass(eq=False)
class DiffusionRate(Item):
    """The precision matrix of a Brownian motion, which for factors is the identity."""

    dimension: int
    entries: Parameter
    """The whole matrix, or its diagonal."""

    def start(self) -> Floats:
        values = self.entries.start()
        is_diagonal = len(values) == self.dimension
        return np.diag(values) if is_diagonal else values.reshape(self.dimension, -1)


@dataclass(eq=False)
class Diffusion(Item):
    tree: TreeModel
    rate: DiffusionRate
    scaling: TreeScaling
    root_mean: Parameter
    root_sample_size: Parameter

    def inputs(self) -> Iterable[Item]:
        return [self.tree, self.root_mean, self.root_sample_size]


@dataclass(eq=False)
class DiffusionModel(Density):
    """p(Z | precision matrix, tree), with the missing cells integrated out."""

    is_costly = True
    tempers_itself = True

    data: TipValues
    diffusion: Diffusion
    continuous: Flags
    standardise_ddof: int | None
    """None to take the data as they are."""
    named_traits: list[Trait] | None = None

    @property
    def precision(self) -> Parameter:
        return self.diffusion.rate.entries

    def inputs(self) -> Iterable[Item]:
        return [self.data, self.precision, self.diffusion]


def check_trait_count(owner: Origin, count: int) -> None:
    if count > MAX_DIFFUSION_TRAITS:
        cause = f"{count:,} traits are over a diffusion's limit of {MAX_DIFFUSION_TRAITS:,}."
        raise owner.error(cause, "Use fewer, or a factor model.")


@dataclass(eq=False)
class WishartPrior(Density):
    matrix: Matrix
    freedom: float
    scale: Floats

    def inputs(self) -> Iterable[Item]:
        return [self.matrix]


def default_wishart_prior(where: Origin, order: int) -> WishartPrior:
    """On a new matrix that starts at the identity: as many degrees of freedom as traits."""
    unnamed = Origin("parameter", None, where.where)
    rows: list[Parameter] = [unbounded(unnamed, row) for row in np.eye(order)]
    matrix = Matrix(Origin("matrixParameter", "precision", where.where), rows)
    origin = Origin("multivariateWishartPrior", None, where.where)
    return WishartPrior(origin, matrix, order, np.eye(order))


@dataclass(eq=False)
class MatrixCells(Quantity):
    """Cells of a precision matrix or of its inverse, for logging."""

    matrix: Matrix
    cells: Integers
    """Counted along the rows."""
    names: list[str]
    inverts: bool
    normalises: bool
    """Whether to scale them to correlations."""

    @property
    def size(self) -> int:
        return len(self.cells)

    def inputs(self) -> Iterable[Item]:
        return [self.matrix]

    def labels(self) -> list[str]:
        return self.names
