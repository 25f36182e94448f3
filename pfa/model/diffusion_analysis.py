"""Joins the pieces of each diffusion model, and works out which moves are valid for it."""

from dataclasses import dataclass

from pfa.model.analysis import Analysis
from pfa.model.diffusion import DiffusionModel, WishartPrior
from pfa.model.discrete import DiscreteTrait
from pfa.model.factors import FactorModel
from pfa.model.operators import DiffusionGibbs, LiabilityGibbs, WishartGibbs
from pfa.model.trait_analysis import TraitAnalysis, liability_of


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

    def rescalable_traits(self) -> list[DiscreteTrait]:
        """The discrete traits whose latent values, variance and cut-points are all free."""
        root_mean = self.diffusion.root_mean
        if not (self.conjugate_prior and self.gibbs(LiabilityGibbs)) or self.movers_of(root_mean):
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
        DiffusionAnalysis(
            model,
            model.diffusion,
            [model],
            liability_of(analysis, model.data),
            mcmc.posterior.terms(),
            mcmc.operators,
            mcmc.terms_on,
            mcmc.movers_of,
        )
        for model in models
    ]
