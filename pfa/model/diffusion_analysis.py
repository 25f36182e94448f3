"""Joins the pieces of each diffusion model, and works out which moves are valid for it."""

from dataclasses import dataclass

import numpy as np

from pfa.model.analysis import Analysis
from pfa.model.diffusion import DiffusionModel, WishartPrior
from pfa.model.discrete import DiscreteTrait
from pfa.model.factors import FactorModel
from pfa.model.operators import DiffusionGibbs, LiabilityGibbs, WishartGibbs
from pfa.model.trait_analysis import TraitAnalysis, liability_of
from pfa.model.trees import Taxon


@dataclass(eq=False)
class DiffusionAnalysis(TraitAnalysis):
    model: DiffusionModel

    @property
    def conjugate_prior(self) -> WishartPrior | None:
        """That of the precision matrix, if a Gibbs step draws it."""
        return next((operator.prior for operator in self.gibbs(WishartGibbs)), None)

    @property
    def imputes(self) -> bool:
        """Whether the missing cells are drawn, rather than integrated out of every move."""
        return bool(self.gibbs(DiffusionGibbs))

    @property
    def has_gaps(self) -> bool:
        """Whether some tip has only some of its cells."""
        return bool(np.any(self.observed.any(axis=1) & ~self.observed.all(axis=1)))

    @property
    def knows_every_cell(self) -> bool:
        """Whether the state holds a value for each, as a draw of the ancestors needs."""
        return self.imputes or not self.has_gaps

    def identical_taxa(self) -> list[str]:
        """Two that agree in every cell, at least two of them continuous; or none."""
        table = np.where(self.missing, np.inf, self.observations() + 0.0)
        first: dict[bytes, Taxon] = {}
        counts = np.sum(self.observed & ~self.is_discrete, axis=1)
        for taxon, row, count in zip(self.diffusion.tree.taxa, table, counts, strict=True):
            if count > 1 and first.setdefault(row.tobytes(), taxon) is not taxon:
                return [first[row.tobytes()].name, taxon.name]
        return []

    def rescalable_traits(self) -> list[DiscreteTrait]:
        """The discrete traits whose latent values, variance and cut-points are all free."""
        root_mean = self.diffusion.root_mean
        if not (self.conjugate_prior and self.gibbs(LiabilityGibbs)) or self.mcmc.movers_of(
            root_mean
        ):
            return []
        means, traits = root_mean.start(), self.traits_with_free_cut_points([])
        return [trait for trait in traits if not means[trait.columns].any()]


def diffusion_analyses(analysis: Analysis) -> list[DiffusionAnalysis]:
    models, mcmc = analysis.every(DiffusionModel), analysis.mcmc
    for index, model in enumerate(models):
        earlier: list[FactorModel | DiffusionModel] = [
            *analysis.every(FactorModel),
            *models[:index],
        ]
        for other in (each for each in earlier if each.data is model.data):
            raise model.origin.error(
                f"{model.origin} shares its traits with {other.origin}.",
                "Keep one of the two models.",
            )
    return [
        DiffusionAnalysis(model, model.diffusion, [model], liability_of(analysis, model.data), mcmc)
        for model in models
    ]
