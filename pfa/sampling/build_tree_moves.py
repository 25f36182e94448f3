"""Kernels for the operators that change a tree's topology."""

from cython_kernels import operators, tree_moves
from cython_kernels.tree import Tree
from pfa.model.operators import Rearrangement, SubtreeLeap, SubtreeSlide, TreeSwitch
from pfa.sampling.build_proposals import metropolis
from pfa.sampling.builder import Builder, build
from pfa.sampling.targets import target_of

_REARRANGEMENTS = {
    "narrowExchange": tree_moves.NarrowExchange,
    "wideExchange": tree_moves.WideExchange,
    "wilsonBalding": tree_moves.WilsonBalding,
    "fixedHeightSubtreePruneRegraft": tree_moves.FixedHeightRegraft,
}


@build.register
def _rearrangement(item: Rearrangement, builder: Builder) -> operators.Metropolis:
    move = _REARRANGEMENTS[item.origin.tag](builder.state, builder.kernel(item.tree, Tree))
    return metropolis(item, builder, move)


@build.register
def _slide(item: SubtreeSlide, builder: Builder) -> operators.Metropolis:
    tree = builder.kernel(item.tree, Tree)
    move = tree_moves.SubtreeSlide(
        builder.state, tree, item.step, item.best_acceptance, item.gaussian
    )
    return metropolis(item, builder, move)


@build.register
def _leap(item: SubtreeLeap, builder: Builder) -> operators.Metropolis:
    tree = builder.kernel(item.tree, Tree)
    move = tree_moves.SubtreeLeap(builder.state, tree, item.step, item.best_acceptance)
    return metropolis(item, builder, move)


@build.register
def _switch(item: TreeSwitch, builder: Builder) -> operators.Operator:
    tree = builder.kernel(item.tree, Tree)
    move = tree_moves.TreeFromSample(builder.state, tree, item.sample.merges, item.sample.heights)
    if item.is_judged:
        return metropolis(item, builder, move)
    return operators.Unconditional(builder.state, item.title, move, target_of(item, builder))
