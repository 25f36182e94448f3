"""Assembles the kernel that reads, from each draw, the slope of the path and its weights."""

from cython_kernels import path_probe
from cython_kernels.density import DensitySum
from cython_kernels.thresholds import DiscreteTrait
from pfa.evidence.paths import PowerPath
from pfa.sampling.build_diffusions import diffusion_kernels
from pfa.sampling.build_factors import kernels_of
from pfa.sampling.builder import Builder


def probe_of(path: PowerPath, builder: Builder, integrates: bool) -> path_probe.PathProbe:
    """`integrates` takes the factors, or the precision matrix, out of the weights."""
    state = builder.state
    powers = [builder.density(term) for term in path.tempered if not term.tempers_itself]
    terms: list[path_probe.PathTerm] = [path_probe.PowerTerm(DensitySum(state, list(powers)))]
    for analysis in path.factor_analyses:
        kernels = kernels_of(analysis.model, builder)
        terms += [
            path_probe.CountedThreshold(state, builder.kernel(trait, DiscreteTrait))
            if trait.rivals
            else path_probe.SoftThreshold(state, probit, integrates)
            for trait, probit in kernels.probits.items()
        ]
        terms.append(
            path_probe.IntegratedTraits(state, kernels.integrated, kernels.statistics)
            if integrates
            else path_probe.TraitsGivenFactors(state, kernels.statistics)
        )
    for diffusion in path.diffusion_analyses:
        own = diffusion_kernels(diffusion.model, builder)
        terms += [
            path_probe.CountedThreshold(state, builder.kernel(trait, DiscreteTrait))
            for trait in diffusion.discrete_traits
        ]
        terms.append(
            path_probe.IntegratedDiffusion(state, own.integrated)
            if integrates
            else path_probe.TraitsGivenPrecision(own.model)
        )
    return path_probe.PathProbe(state, terms)
