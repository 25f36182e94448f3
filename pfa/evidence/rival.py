"""Puts the paper's rival, a diffusion of the same traits, in the place of a factor model."""

import numpy as np

from pfa.errors import some
from pfa.evidence.removal import exchange
from pfa.model.analysis import Analysis
from pfa.model.base import Item, Origin, variables_of
from pfa.model.densities import IndependentPrior
from pfa.model.diffusion import (
    Diffusion,
    DiffusionModel,
    DiffusionRate,
    check_trait_count,
    default_wishart_prior,
)
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.operators import FactorGibbs, LiabilityGibbs, Operator, WishartGibbs
from pfa.model.parameters import unbounded
from pfa.sampling.build_traits import diffusion_table
from pfa.sampling.build_trees import is_inferred, starting_tree
from pfa.sampling.builder import Builder


def use_diffusion(analysis: Analysis, joined: FactorAnalysis) -> None:
    """Changes the graph in place. The data, their standardisation and the other priors stay."""
    old, process = joined.model, joined.diffusion
    origin, traits = Origin("diffusion", None, old.origin.where), old.precisions.size
    check_trait_count(old.origin, traits)
    prior = default_wishart_prior(origin, traits)
    rate = DiffusionRate(origin, traits, prior.matrix)
    root_mean = unbounded(origin, np.zeros(traits))
    process = Diffusion(
        origin, process.tree, rate, process.scaling, root_mean, process.root_sample_size
    )
    model = DiffusionModel(
        origin, old.data, process, old.continuous, old.standardise_ddof, old.named_traits
    )
    sweeping = sum(operator.weight for operator in joined.gibbs(FactorGibbs) if operator.sweeps)
    operators: list[Operator] = [WishartGibbs(origin, sweeping, model, prior)]
    if joined.liability:
        operators.append(LiabilityGibbs(origin, sweeping, model, joined.liability))
    exchange(analysis, _parts_of(joined), [prior, model], operators)


def _parts_of(joined: FactorAnalysis) -> list[Item]:
    """The model, with the priors and the operators of its own parameters."""
    model = joined.model
    own = {*variables_of([model.loadings, model.precisions]), *filter(None, [model.factors])}
    priors = [
        term
        for term in joined.mcmc.terms
        if isinstance(term, IndependentPrior) and own.issuperset(variables_of(term.subjects))
    ]
    movers = [operator for operator in joined.mcmc.operators if own & {*operator.variables()}]
    return [model, *joined.terms, *priors, *joined.gibbs(FactorGibbs), *movers]


def refuse_repeated_values(builder: Builder) -> None:
    """A value that tips at distance zero share counts once in a diffusion, and twice otherwise."""
    for analysis in builder.diffusion_analyses:
        tree, tips = analysis.diffusion.tree, []
        if builder.shared(diffusion_table, analysis).repeats:
            tips = builder.shared(starting_tree, tree).coincident_tips()
        elif is_inferred(tree, builder):
            tips = analysis.identical_taxa()
        if tips:
            raise analysis.model.origin.error(
                "the two models would not be densities of the same data, because tips that can be "
                f"at distance zero repeat each other's values (among {some(tips)}).",
                "Keep one tip of each such group, or fix a tree that holds them apart.",
            )
