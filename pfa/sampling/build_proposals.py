"""Kernels for Metropolis-Hastings operators, and the terms that judge each."""

from cython_kernels.density import Density, DensitySum

from cython_kernels import operators, proposals
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.operators import (
    DeltaExchange,
    IntegerDraw,
    LatentGibbs,
    Proposal,
    RandomWalk,
    Scale,
    Swap,
    UniformDraw,
    UpDown,
)
from pfa.sampling.build_factors import kernels_of
from pfa.sampling.builder import Builder, build


def metropolis(item: Proposal, builder: Builder, move: operators.Proposal) -> operators.Metropolis:
    mcmc = builder.analysis.mcmc
    adapts = mcmc.adapts if item.adapts is None else item.adapts
    share = item.weight / sum(operator.weight for operator in mcmc.operators)
    adapt_after = round(mcmc.adaptation_delay * share) if adapts else -1
    target = target_of(item, builder)
    return operators.Metropolis(builder.state, item.title, move, target, adapt_after)


def target_of(item: Proposal, builder: Builder) -> Density:
    """The terms that the move can change, with what it can do without integrated out."""
    moved = set(item.variables())
    posterior = builder.analysis.mcmc.posterior.terms()
    terms = [term for term in posterior if not moved.isdisjoint(term.variables())]
    replacements: list[Density] = []
    for analysis in builder.factor_analyses:
        kernels = kernels_of(analysis.model, builder)
        if any(term in analysis.terms for term in terms):
            if _integrates_factors(item, analysis, builder):
                terms = [term for term in terms if term not in analysis.terms]
                replacements.append(kernels.integrated)
        elif analysis.liability in terms and analysis.gibbs(LatentGibbs) and not builder.as_written:
            terms = [term for term in terms if term is not analysis.liability]
            replacements += [
                probit
                for trait, probit in kernels.probits.items()
                if not moved.isdisjoint(trait.variables())
            ]
    terms.sort(key=lambda term: term.is_costly)
    return DensitySum(builder.state, [*map(builder.density, terms), *replacements])


def _integrates_factors(item: Proposal, analysis: FactorAnalysis, builder: Builder) -> bool:
    factors = analysis.model.factors
    return factors is None or (
        analysis.draws_factors and not builder.as_written and factors not in item.variables()
    )


@build.register
def _scale(item: Scale, builder: Builder) -> operators.Metropolis:
    parameter = builder.parameter(item.parameter)
    move = proposals.Scale(builder.state, parameter, item.scale_factor, item.each)
    return metropolis(item, builder, move)


@build.register
def _up_down(item: UpDown, builder: Builder) -> operators.Metropolis:
    up, down = ([builder.parameter(each) for each in side] for side in (item.up, item.down))
    return metropolis(item, builder, proposals.UpDown(builder.state, up, down, item.scale_factor))


@build.register
def _random_walk(item: RandomWalk, builder: Builder) -> operators.Metropolis:
    parameter = builder.parameter(item.parameter)
    move = proposals.RandomWalk(builder.state, parameter, item.window, item.boundary, item.indices)
    return metropolis(item, builder, move)


@build.register
def _uniform(item: UniformDraw, builder: Builder) -> operators.Metropolis:
    move = proposals.UniformDraw(builder.state, builder.parameter(item.parameter))
    return metropolis(item, builder, move)


@build.register
def _delta_exchange(item: DeltaExchange, builder: Builder) -> operators.Metropolis:
    parameter = builder.parameter(item.parameter)
    move = proposals.DeltaExchange(builder.state, parameter, item.delta, item.value_weights)
    return metropolis(item, builder, move)


@build.register
def _integer_draw(item: IntegerDraw, builder: Builder) -> operators.Metropolis:
    move = proposals.IntegerDraw(builder.state, builder.parameter(item.parameter), item.window)
    return metropolis(item, builder, move)


@build.register
def _swap(item: Swap, builder: Builder) -> operators.Metropolis:
    move = proposals.Swap(builder.state, builder.parameter(item.parameter), item.count)
    return metropolis(item, builder, move)
