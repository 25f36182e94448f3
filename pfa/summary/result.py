"""The summary of a factor analysis: all that the tables, the figures and the report show."""

from dataclasses import dataclass

from pfa.arrays import Floats, Integers
from pfa.formats.time_tree import TimeTree
from pfa.model.traits import Trait


@dataclass(frozen=True)
class Posterior:
    """Arrays of one shape: means, and the ends of the 95% highest-density intervals."""

    mean: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Diagnosed(Posterior):
    """Both diagnostics are NaN for a constant."""

    ess: Floats
    r_hat: Floats


@dataclass(frozen=True)
class SummaryTree:
    """The tree itself if it was fixed, or else the maximum clade credibility tree."""

    tree: TimeTree
    clade_probabilities: Floats
    """By node."""
    factors: Posterior
    """Nodes by factors."""


@dataclass(frozen=True)
class Shapes:
    """Draws of one structure's landmarks, in Procrustes coordinates."""

    structure: str
    mean: Floats
    """Landmarks by axes."""
    per_unit_factor: Floats
    """Draws by factors by landmarks by axes: what one unit of a factor adds to the mean."""
    tip: str
    fractions: Floats
    """Of the way from the root to `tip`, from 0 to 1."""
    ancestral: Floats
    """Draws by fractions by landmarks by axes."""


@dataclass(frozen=True)
class Trace:
    name: str
    states: list[Integers]
    values: list[Floats]
    """One array for each chain, thinned for plotting, burn-in included."""


@dataclass(frozen=True)
class FactorEvidence:
    """From `pfa pathsample`, by number of factors."""

    factors: Integers
    log_marginal_likelihood: Floats
    standard_error: Floats
    probability: Floats


@dataclass(frozen=True)
class Summary:
    title: str
    description: list[str]
    """The data, the model and the run, in sentences."""
    verdict: list[str]
    """Whether the chains can be trusted, and if not what to do, in sentences."""
    converged: bool
    taxa: list[str]
    traits: list[Trait]
    loadings: Diagnosed
    """Factors by traits, relabelled, on the model's scale."""
    sign_probabilities: Floats
    """That each loading has the sign of its mean; NaN for a structural zero."""
    precisions: Diagnosed
    """By trait."""
    cut_point_names: list[str]
    cut_points: Diagnosed
    variance_explained: Posterior
    """Shares of the variance among tips: by each factor, and last by all of them."""
    tip_factors: Posterior
    """Taxa by factors."""
    tree: SummaryTree
    shapes: list[Shapes]
    traces: list[Trace]
    burn_in_state: int
    evidence: FactorEvidence | None
