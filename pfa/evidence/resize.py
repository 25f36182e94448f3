"""Gives a factor model another number of factors."""

from dataclasses import replace

import numpy as np

from pfa.errors import InputError
from pfa.model.analysis import Analysis
from pfa.model.base import Item, Origin
from pfa.model.densities import Density, IndependentPrior
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.operators import DeltaExchange, RandomWalk
from pfa.model.parameters import Matrix, Parameter, Vector, unbounded
from pfa.model.starting_loadings import principal_loadings


def resize(analysis: Analysis, joined: FactorAnalysis, count: int) -> None:
    """Changes the graph in place; anything joined or compiled from it before is out of date."""
    model, process = joined.model, joined.diffusion
    loadings = model.loadings
    if count == model.factor_count:
        return
    _refuse_differences_between_factors(analysis, joined)
    walks = [op for op in analysis.mcmc.operators if isinstance(op, RandomWalk)]
    walks = [walk for walk in walks if not _is_masked(walk)]

    lower, upper = loadings.parts[0].bounds()
    unnamed = Origin("parameter", None, loadings.origin.where)
    # A row of zeros would be beyond the reach of a scale operator.
    starts = np.tile(loadings.parts[0].start(), (count, 1))
    if joined.loadings_obstacle() is None:
        starts = principal_loadings(joined.standardised(), count)
    starts = np.triu(starts) if joined.triangular else starts
    loadings.parts = [Vector(unnamed, np.clip(row, lower, upper), lower, upper) for row in starts]
    process.root_mean = unbounded(unnamed, np.full(count, process.root_mean.start()[0]))
    if model.factors:
        model.factors.values = np.zeros((len(model.factors.values), count))
    for walk in walks:
        walk.indices = np.arange(walk.parameter.size)
    # A new object, since the old one has indexed the old variables.
    analysis.mcmc = replace(analysis.mcmc)


def _refuse_differences_between_factors(analysis: Analysis, joined: FactorAnalysis) -> None:
    loadings, root_mean = joined.model.loadings, joined.diffusion.root_mean
    whole: list[Item] = [loadings, *([joined.model.factors] if joined.model.factors else [])]
    users = [
        each
        for item in whole
        for each in (*joined.mcmc.terms_on(item), *joined.mcmc.movers_of(item))
    ]
    for user in users:
        if _depends_on_the_count(user, joined):
            raise _unresizable(user, f"{user.origin} depends on the number of factors")
        if _reaches_a_row(user, loadings):
            raise _unresizable(user, f"{user.origin} treats one factor apart from the others")
    if np.ptp(root_mean.start()) or joined.mcmc.movers_of(root_mean):
        raise _unresizable(root_mean, "the mean at the root is not one constant for all factors")
    bounds = [np.stack(row.bounds()) for row in loadings.parts]
    if any(not np.array_equal(each, bounds[0]) for each in bounds):
        raise _unresizable(loadings, "the factors' loadings have different bounds")
    if joined.triangular and np.tril(loadings.start().reshape(loadings.shape), -1).any():
        raise _unresizable(loadings, "loadings below the diagonal are fixed, and not at zero")


def _depends_on_the_count(user: Item, joined: FactorAnalysis) -> bool:
    """`user` is a term or an operator, of the loadings or the factors."""
    if isinstance(user, Density):
        return user not in joined.terms and not isinstance(user, IndependentPrior)
    return isinstance(user, DeltaExchange) or (isinstance(user, RandomWalk) and _is_masked(user))


def _is_masked(walk: RandomWalk) -> bool:
    return len(walk.indices) < walk.parameter.size


def _reaches_a_row(item: Item, loadings: Matrix) -> bool:
    """Whether it names part of the loadings other than through the whole matrix."""
    rows: list[Parameter] = loadings.pieces()
    return item is not loadings and (
        item in rows or any(_reaches_a_row(each, loadings) for each in item.inputs())
    )


def _unresizable(item: Item, why: str) -> InputError:
    return item.origin.error(
        f"--factors cannot resize the model, because {why}.",
        "Treat all the factors alike, or write one XML file for each number of factors.",
    )
