"""Takes models of the traits out of an analysis, and may put another in their place."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pfa.model.analysis import Analysis
from pfa.model.base import Item
from pfa.model.densities import Density, DensitySum
from pfa.model.factors import FactorPrior
from pfa.model.operators import Gibbs, Operator
from pfa.model.trees import TipValues


def exchange(
    analysis: Analysis,
    unwanted: Iterable[Item],
    new_terms: Sequence[Density] = (),
    new_operators: Sequence[Operator] = (),
) -> None:
    """Changes the graph in place; anything joined or compiled from it before is out of date."""
    mcmc, gone = analysis.mcmc, set(unwanted)
    terms = [term for term in mcmc.terms if term not in gone]
    operators = [operator for operator in mcmc.operators if operator not in gone]
    analysis.mcmc = replace(
        mcmc,
        posterior=DensitySum(mcmc.posterior.origin, [*terms, *new_terms]),
        operators=[*operators, *new_operators],
    )
    analysis.items = [*(item for item in analysis.items if item not in gone), *new_terms]


def remove_trait_models(analysis: Analysis) -> None:
    """The priors of their parameters stay, and integrate to one."""
    terms = [term for term in analysis.mcmc.terms if term.tempers_itself]
    operators = [
        operator
        for operator in analysis.mcmc.operators
        if isinstance(operator, Gibbs)
        or any(isinstance(variable, TipValues) for variable in operator.variables())
    ]
    exchange(analysis, [*analysis.trait_models(), *analysis.every(FactorPrior), *terms, *operators])
