"""Joins the pieces of each factor model, and works out which moves are valid for it."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from pfa.arrays import Flags, Floats
from pfa.model.analysis import Analysis
from pfa.model.base import Dependents, Item, variables_of
from pfa.model.densities import Density, IndependentPrior
from pfa.model.discrete import DiscreteTrait, Liability
from pfa.model.factors import Diffusion, FactorModel, FactorPrior, IntegratedLikelihood
from pfa.model.operators import (
    FactorGibbs,
    LatentGibbs,
    LoadingsGibbs,
    Operator,
    PrecisionGibbs,
    RandomWalk,
    Scale,
    TipFactorGibbs,
    UniformDraw,
)
from pfa.model.parameters import Parameter
from pfa.model.traits import Trait

G = TypeVar("G", bound=FactorGibbs)


@dataclass(eq=False)
class FactorAnalysis:
    """One factor model, the same in both of BEAST's spellings."""

    model: FactorModel
    diffusion: Diffusion
    terms: list[Density]
    """Those whose product is the density of the traits, and of the factors if they are logged."""
    liability: Liability | None
    posterior: list[Density]
    """All the terms of the chain's target."""
    operators: list[Operator]
    """All the chain's operators."""
    terms_on: Dependents[Density]
    movers_of: Dependents[Operator]

    @cached_property
    def observed(self) -> Flags:
        return ~np.isnan(self.model.data.values)

    @property
    def discrete_traits(self) -> list[DiscreteTrait]:
        return self.liability.traits if self.liability else []

    @cached_property
    def is_discrete(self) -> Flags:
        columns = [trait.column for trait in self.discrete_traits]
        return np.isin(np.arange(self.model.precisions.size), columns)

    @cached_property
    def traits(self) -> list[Trait]:
        """Numbered from 1, with levels from 0, unless a table named them."""
        counts = {trait.column: trait.level_count for trait in self.discrete_traits}
        return self.model.named_traits or [
            Trait(f"trait{column + 1}", tuple(map(str, range(counts.get(column, 0)))))
            for column in range(self.model.precisions.size)
        ]

    def standardised(self) -> Floats:
        """The data as the model sees them, with zero for a missing cell."""
        values = self.model.data.values.copy()
        if (ddof := self.model.standardise_ddof) is not None:
            for column in np.flatnonzero(self.model.continuous & ~self.is_discrete):
                seen = values[self.observed[:, column], column]
                if len(seen) and seen.min() == seen.max():
                    raise self.model.origin.error(
                        f"trait {column + 1} has the same value wherever it was observed, so it "
                        "cannot be standardised.",
                        "Remove the trait.",
                    )
                if len(seen):
                    values[:, column] = (values[:, column] - seen.mean()) / seen.std(ddof=ddof)
        values[~self.observed] = 0.0
        return values

    @cached_property
    def _own_operators(self) -> list[FactorGibbs]:
        return [
            op for op in self.operators if isinstance(op, FactorGibbs) and op.model is self.model
        ]

    def gibbs(self, kind: type[G]) -> list[G]:
        return [operator for operator in self._own_operators if isinstance(operator, kind)]

    @property
    def triangular(self) -> bool:
        operators = self.gibbs(LoadingsGibbs)
        return bool(operators) and all(operator.triangular for operator in operators)

    def free_loadings(self, triangular: bool) -> Flags:
        everything = np.ones(self.model.loadings.shape, bool)
        return np.triu(everything) if triangular else everything

    @cached_property
    def fixed_cells(self) -> dict[Item, Flags]:
        """By piece, the loadings and precisions that their Gibbs operators leave as constants."""
        drawn = [trait for op in self.gibbs(PrecisionGibbs) for trait in op.traits]
        blocks = (
            (self.model.loadings, LoadingsGibbs, ~self.free_loadings(self.triangular).reshape(-1)),
            (self.model.precisions, PrecisionGibbs, ~np.isin(range(len(self.is_discrete)), drawn)),
        )
        cells: dict[Item, Flags] = {}
        for parameter, kind, fixed in blocks:
            if 0 < len(self.gibbs(kind)) == len(self.movers_of(parameter)):
                pieces = parameter.pieces()
                ends = np.cumsum([piece.size for piece in pieces])
                cells.update(zip(pieces, np.split(fixed, ends[:-1]), strict=True))
        return cells

    @cached_property
    def traits_cut_by(self) -> Dependents[DiscreteTrait]:
        return Dependents(self.discrete_traits)

    def is_always_zero(self, parameter: Parameter) -> bool:
        return not parameter.start().any() and not self.movers_of(parameter)

    @property
    def draws_factors(self) -> bool:
        """Whether the factors have a Gibbs step, and so may also be integrated out."""
        return self.model.factors is None or bool(self.gibbs(TipFactorGibbs))

    def loadings_obstacle(self) -> str | None:
        """Why the loadings may not be rescaled, or None if they may."""
        operators = self.gibbs(LoadingsGibbs)
        if not operators:
            return "the loadings have no Gibbs operator"
        if not self.is_always_zero(operators[0].prior.distribution.arguments[0]):
            return "the prior mean of the loadings is not zero"
        if self.triangular:
            start = self.model.loadings.start().reshape(self.model.loadings.shape)
            if start[~self.free_loadings(True)].any():
                return "loadings below the diagonal are not zero"
            if len(self.movers_of(self.model.loadings)) > len(operators):
                return "another operator may move the loadings below the diagonal"
        return None

    def ridge_obstacle(self) -> str | None:
        """Why the scale, shear and rotation moves are not valid, or None if they are."""
        if not self.draws_factors:
            return "the factors have no Gibbs operator"
        if not self.is_always_zero(self.diffusion.root_mean):
            return "the prior mean at the root is not zero"
        return self.loadings_obstacle()

    def cut_point_priors(self, trait: DiscreteTrait) -> list[Density]:
        return [term for term in self.terms_on(trait.cut_points) if term is not self.liability]

    def rescalable_traits(self) -> list[DiscreteTrait]:
        """The discrete traits whose latent values, loadings and cut-points are all free."""
        if self.loadings_obstacle() or not self.gibbs(LatentGibbs):
            return []
        free = set(variables_of(op for op in self.operators if _moves_each_value(op)))
        priors = [operator.prior for operator in self.gibbs(LoadingsGibbs)]
        uses = Counter(variables_of([*self.terms, *self.discrete_traits, *priors]))
        return [
            trait
            for trait in self.discrete_traits
            if all(each in free and uses[each] == 1 for each in trait.variables())
            and all(isinstance(term, IndependentPrior) for term in self.cut_point_priors(trait))
        ]


def _moves_each_value(operator: Operator) -> bool:
    if isinstance(operator, RandomWalk):
        return len(operator.indices) == operator.parameter.size
    return isinstance(operator, Scale | UniformDraw)


def factor_analyses(analysis: Analysis) -> list[FactorAnalysis]:
    models = analysis.every(FactorModel)
    for prior in analysis.every(FactorPrior):
        if not any(model.factors is prior.factors for model in models):
            raise prior.origin.error(
                f"{prior.origin} is supported only as the prior of the factors of a "
                "<latentFactorModel>.",
                "Give both the same factor parameter.",
            )
    for index, model in enumerate(models):
        for earlier in models[:index]:
            if ({model.data, model.factors} & {earlier.data, earlier.factors}) - {None}:
                raise model.origin.error(
                    f"{model.origin} shares its traits or factors with {earlier.origin}.",
                    "Keep one of the two models.",
                )
    return [_join(analysis, model) for model in models]


def _join(analysis: Analysis, model: FactorModel) -> FactorAnalysis:
    partners: list[FactorPrior | IntegratedLikelihood] = [
        *(item for item in analysis.every(FactorPrior) if item.factors is model.factors),
        *(item for item in analysis.every(IntegratedLikelihood) if item.model is model),
    ]
    if len(partners) != 1:
        tag = "multivariateTraitLikelihood" if model.factors else "traitDataLikelihood"
        raise model.origin.error(
            f"{model.origin} has {len(partners)} <{tag}> elements for its factors.",
            "Give it exactly one.",
        )
    liabilities = [item for item in analysis.every(Liability) if item.latent is model.data]
    if len(liabilities) > 1:
        raise liabilities[1].origin.error(
            f"{liabilities[0].origin} already gives the levels of these traits.",
            "Put all the discrete traits in one element.",
        )
    return FactorAnalysis(
        model,
        partners[0].diffusion,
        [partners[0], model] if model.factors else [partners[0]],
        liabilities[0] if liabilities else None,
        analysis.mcmc.posterior.terms(),
        analysis.mcmc.operators,
        analysis.mcmc.terms_on,
        analysis.mcmc.movers_of,
    )
