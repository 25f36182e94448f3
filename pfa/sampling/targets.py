"""Which terms judge a Metropolis-Hastings move."""

import numpy as np

from cython_kernels import distributions, priors
from cython_kernels.density import Density, DensitySum
from pfa.model import densities
from pfa.model.diffusion_analysis import DiffusionAnalysis
from pfa.model.discrete import DiscreteTrait
from pfa.model.factor_analysis import FactorAnalysis
from pfa.model.operators import LatentGibbs, LiabilityGibbs, Proposal
from pfa.model.parameters import Parameter
from pfa.sampling.build_diffusions import diffusion_kernels
from pfa.sampling.build_factors import kernels_of
from pfa.sampling.builder import Builder


def target_of(item: Proposal, builder: Builder) -> Density:
    """The terms that the move can change, with what it can do without integrated out."""
    terms = builder.analysis.mcmc.terms_on(item)
    replacements: list[Density] = []
    for analysis in builder.factor_analyses:
        kernels = kernels_of(analysis.model, builder)
        if any(term in analysis.terms for term in terms):
            if _integrates_factors(item, analysis, builder):
                terms = [term for term in terms if term not in analysis.terms]
                replacements.append(kernels.integrated)
        elif analysis.liability in terms and analysis.gibbs(LatentGibbs) and not builder.as_written:
            terms = [term for term in terms if term is not analysis.liability]
            replacements += [kernels.probits[trait] for trait in analysis.traits_cut_by(item)]
    for diffusion in builder.diffusion_analyses:
        if diffusion.imputes and (diffusion.model in terms or carried(item, diffusion, builder)):
            terms = [term for term in terms if term is not diffusion.model]
            replacements.append(_filled_in(item, diffusion, builder))
    terms.sort(key=lambda term: term.is_costly)
    kept = [builder.shared(_without_constants, term) for term in terms]
    return DensitySum(builder.state, [*kept, *replacements])


def carried(item: Proposal, analysis: DiffusionAnalysis, builder: Builder) -> list[DiscreteTrait]:
    """The traits whose latent values follow their cut-points in this move."""
    follows = analysis.gibbs(LiabilityGibbs) and not builder.as_written
    is_moved_too = analysis.model.data in item.variables()
    return analysis.traits_cut_by(item) if follows and not is_moved_too else []


def _filled_in(item: Proposal, analysis: DiffusionAnalysis, builder: Builder) -> Density:
    kernels = diffusion_kernels(analysis.model, builder)
    moves_precision = item in analysis.mcmc.movers_of(analysis.model.precision)
    if analysis.conjugate_prior and not builder.as_written and not moves_precision:
        return kernels.integrated
    return kernels.given_precision


def _integrates_factors(item: Proposal, analysis: FactorAnalysis, builder: Builder) -> bool:
    factors = analysis.model.factors
    return factors is None or (
        analysis.draws_factors and not builder.as_written and factors not in item.variables()
    )


def _without_constants(term: densities.Density, builder: Builder) -> Density:
    """Structural zeros and fixed precisions are logged, but must not inform a hyperparameter."""
    whole = builder.density(term)
    if not isinstance(term, densities.IndependentPrior):
        return whole
    cells = {
        piece: flags
        for analysis in builder.factor_analyses
        for piece, flags in analysis.fixed_cells.items()
    }
    pieces = [
        piece
        for subject in term.subjects
        for piece in (subject.pieces() if isinstance(subject, Parameter) else [subject])
    ]
    fixed = [cells.get(piece, np.zeros(piece.size, bool)) for piece in pieces]
    if not any(flags.any() for flags in fixed):
        return whole
    kernel = priors.IndependentPrior(
        builder.state,
        [builder.quantity(subject) for subject in term.subjects],
        builder.kernel(term.distribution, distributions.Distribution),
        term.distribution.offset,
        np.flatnonzero(~np.concatenate(fixed)),
    )
    kernel.tempered = whole.tempered
    return kernel
