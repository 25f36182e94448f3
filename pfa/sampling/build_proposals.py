"""Kernels for Metropolis-Hastings operators, and the terms that judge each."""

from cython_kernels import operators, proposals
from cython_kernels.diffusion_moves import CarryingLatents
from cython_kernels.thresholds import DiscreteTrait
from pfa.model.operators import (
    DeltaExchange,
    IntegerDraw,
    Proposal,
    RandomWalk,
    Scale,
    Swap,
    UniformDraw,
    UpDown,
)
from pfa.model.parameters import Parameter
from pfa.sampling.build_diffusions import diffusion_kernels
from pfa.sampling.build_trees import starting_tree
from pfa.sampling.builder import Builder, build
from pfa.sampling.targets import carried, target_of


def metropolis(item: Proposal, builder: Builder, move: operators.Proposal) -> operators.Metropolis:
    mcmc = builder.analysis.mcmc
    adapts = mcmc.adapts if item.adapts is None else item.adapts
    share = item.weight / mcmc.total_weight
    adapt_after = round(mcmc.adaptation_delay * share) if adapts else -1
    for analysis in builder.diffusion_analyses:
        if traits := [
            builder.kernel(each, DiscreteTrait) for each in carried(item, analysis, builder)
        ]:
            model = diffusion_kernels(analysis.model, builder).model
            move = CarryingLatents(builder.state, move, model, traits)
    target = target_of(item, builder)
    return operators.Metropolis(builder.state, item.title, move, target, adapt_after)


@build.register
def _scale(item: Scale, builder: Builder) -> operators.Metropolis:
    parameter = builder.parameter(item.parameter)
    move = proposals.Scale(builder.state, parameter, item.scale_factor, item.each)
    return metropolis(item, builder, move)


@build.register
def _up_down(item: UpDown, builder: Builder) -> operators.Metropolis:
    up, down = ([builder.parameter(each) for each in side] for side in (item.up, item.down))
    copies = _tied_factors(item.up, builder) - _tied_factors(item.down, builder)
    move = proposals.UpDown(builder.state, up, down, item.scale_factor, copies)
    return metropolis(item, builder, move)


def _tied_factors(parameters: list[Parameter], builder: Builder) -> int:
    """How many of the values are copies, because their tip is at distance zero from another."""
    pieces, count = [piece for each in parameters for piece in each.pieces()], 0
    for model in (analysis.model for analysis in builder.factor_analyses):
        if model.factors in pieces:
            anchors = builder.shared(starting_tree, model.data.tree).tip_anchors()
            count += (len(anchors) - len(set(anchors))) * model.factor_count
    return count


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
