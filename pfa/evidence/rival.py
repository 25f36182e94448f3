"""Puts the paper's rival, a diffusion of the same traits, in the place of a factor model."""

from dataclasses import replace

import numpy as np

from pfa.errors import some
from pfa.model.analysis import Analysis
from pfa.model.base import Origin, variables_of
from pfa.model.densities import DensitySum, IndependentPrior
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
    old, process, mcmc = joined.model, joined.diffusion, analysis.mcmc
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

    own = {*variables_of([old.loadings, old.precisions]), *filter(None, [old.factors])}
    terms = [
        term
        for term in mcmc.posterior.terms()
        if term not in (*joined.terms, old)
        and not (isinstance(term, IndependentPrior) and own.issuperset(variables_of(term.subjects)))
    ]
    dropped = [
        *joined.gibbs(FactorGibbs),
        *(op for op in mcmc.operators if own & {*op.variables()}),
    ]
    sweeping = sum(operator.weight for operator in joined.gibbs(FactorGibbs) if operator.sweeps)
    added: list[Operator] = [WishartGibbs(origin, sweeping, model, prior)]
    if joined.liability:
        added.append(LiabilityGibbs(origin, sweeping, model, joined.liability))
    analysis.mcmc = replace(
        mcmc,
        posterior=DensitySum(mcmc.posterior.origin, [*terms, prior, model]),
        operators=[*(operator for operator in mcmc.operators if operator not in dropped), *added],
    )
    kept = [item for item in analysis.items if item not in (*joined.terms, old)]
    analysis.items = [*kept, prior, model]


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
