"""BEAST's two spellings of phylogenetic factor analysis, and what can be logged of it."""

from dataclasses import dataclass

import numpy as np

from pfa.config.element import Element
from pfa.config.parsers.parameters import scalar, sized
from pfa.config.parsers.trees import tip_values
from pfa.config.rules import element
from pfa.limits import MAX_FACTORS
from pfa.model.base import Item
from pfa.model.factors import (
    Diffusion,
    DiffusionRate,
    FactorModel,
    FactorPrior,
    FactorProportions,
    IntegratedLikelihood,
    TipFactors,
    TreeScaling,
)
from pfa.model.parameters import DiagonalMatrix, Matrix, Parameter
from pfa.model.trees import TipValues, TreeModel

_DIFFUSION_ATTRIBUTES = "traitName scaleByTime useTreeLength integrateInternalTraits standardize"
_DIFFUSION_HINTS = "cacheBranches reportAsMultivariate allowIdentical allowSingular reciprocalRates"
_ROOT_PRIOR = {"conjugateRootPrior meanParameter priorSampleSize": ""}


@dataclass(eq=False)
class TipData(Item):
    values: TipValues


@element("multivariateDiffusionModel", parts={"precisionMatrix": ""})
def diffusion_model(xml: Element) -> DiffusionRate:
    """The rate of the factors' Brownian motion, which must be the identity."""
    part = xml.part("precisionMatrix")
    if diagonal := part.optional(DiagonalMatrix):
        entries, size = diagonal.diagonal, diagonal.diagonal.size
        identity = np.ones(size)
    else:
        matrix = part.one(Matrix)
        entries, size, identity = matrix, matrix.shape[0], np.eye(matrix.shape[0]).reshape(-1)
    if not np.array_equal(entries.start(), identity):
        raise part.error(
            "a precision matrix other than the identity is not supported.",
            "Factors have unit rate. Use the identity, and scale the prior of the loadings.",
        )
    return DiffusionRate(xml.origin, size, entries)


def _diffusion(xml: Element, tree: TreeModel, count: int) -> Diffusion:
    xml.require("integrateInternalTraits", True, "Set it to true; the posterior is the same.")
    xml.require("standardize", False, "Put it on the factor model instead.")
    rate = xml.one(DiffusionRate)
    if rate.dimension != count:
        raise xml.error(
            f"{rate.origin} has dimension {rate.dimension}, but there are {count} factors.",
            f"Give its precision matrix {count} ones on the diagonal.",
        )
    root = xml.part("conjugateRootPrior")
    mean = sized(root.part("meanParameter"), count, "each factor")
    size_part = root.part("priorSampleSize")
    sample_size = scalar(size_part)
    if sample_size.start()[0] <= 0:
        raise size_part.error("<priorSampleSize> is not positive.", "Use a value such as 1.0.")
    scaling: TreeScaling = "length" if xml.flag("useTreeLength") else "height"
    scaling = scaling if xml.flag("scaleByTime") else "none"
    return Diffusion(xml.origin, tree, rate, scaling, mean, sample_size)


@element(
    "multivariateTraitLikelihood",
    _DIFFUSION_ATTRIBUTES,
    _DIFFUSION_HINTS,
    _ROOT_PRIOR | {"traitParameter": ""},
)
def factor_prior(xml: Element) -> FactorPrior:
    """The Brownian prior of the factors of a latentFactorModel."""
    tree = xml.one(TreeModel)
    factors = tip_values(xml, tree)
    return FactorPrior(xml.origin, factors, _diffusion(xml, tree, factors.values.shape[1]))


@element("traitDataLikelihood", _DIFFUSION_ATTRIBUTES, _DIFFUSION_HINTS, _ROOT_PRIOR)
def integrated_likelihood(xml: Element) -> IntegratedLikelihood:
    """The likelihood of an integratedFactorModel, with Brownian factors integrated out."""
    model, tree = xml.one(FactorModel), xml.one(TreeModel)
    if model.factors or model.data.tree is not tree:
        raise xml.error(
            f"{model.origin} does not fit {xml.origin}.",
            "Give an <integratedFactorModel> on the same tree.",
        )
    return IntegratedLikelihood(xml.origin, model, _diffusion(xml, tree, model.factor_count))


@element("dataFromTreeTips", "traitName", parts={"traitParameter": ""})
def data_from_tree_tips(xml: Element) -> TipData:
    """The traits of a latentFactorModel, from an attribute of the taxa."""
    return TipData(xml.origin, tip_values(xml, xml.one(TreeModel)))


def _loadings(xml: Element, data: TipValues) -> Matrix:
    part = xml.part("loadings")
    loadings = part.one(Matrix)
    factors, traits = loadings.shape
    if traits != data.values.shape[1]:
        raise loadings.origin.error(
            f"{loadings.origin} has {traits} loadings for a factor, but there are "
            f"{data.values.shape[1]} traits.",
            "Give one parameter for each factor, with one value for each trait.",
        )
    if factors > MAX_FACTORS:
        cause = f"{factors} factors are over the limit of {MAX_FACTORS}."
        raise loadings.origin.error(cause, "Use fewer.")
    return loadings


def _checked_precisions(precisions: Parameter, traits: int) -> Parameter:
    if precisions.size != traits:
        cause = f"{precisions.origin} has {precisions.size} values, but there are {traits} traits."
        raise precisions.origin.error(cause, "Give one residual precision for each trait.")
    for index in np.flatnonzero(precisions.start() <= 0):
        raise precisions.origin.error(
            f"value {index + 1} of {precisions.origin} is not positive, so the start has zero "
            "density.",
            "Start every residual precision above zero.",
        )
    return precisions


@element(
    "latentFactorModel",
    "factorNumber scaleData computeResidualsForDiscrete",
    "recomputeResiduals recomputeFactors recomputeLoadings",
    {"factors data loadings rowPrecision columnPrecision continuous": ""},
)
def latent_factor_model(xml: Element) -> FactorModel:
    """The density of the traits given sampled factors. scaleData standardises with n - 1."""
    xml.require("computeResidualsForDiscrete", True, "Remove it.")
    data = xml.part("data").one(TipData).values
    factors = xml.part("factors").one(TipValues)
    loadings = _loadings(xml, data)
    count, traits = loadings.shape
    stated = xml.integer("factorNumber", count, least=1, most=MAX_FACTORS)
    if factors.values.shape[1] != count or stated != count:
        raise xml.error(
            f"the number of factors is {stated} in factorNumber, {count} in {loadings.origin} "
            f"and {factors.values.shape[1]} in {factors.origin}.",
            "Make them agree.",
        )
    if factors.tree is not data.tree or factors is data:
        raise xml.error(
            f"{factors.origin} cannot be the factors of {data.origin}.",
            "Give the traits and the factors a <nodeTraits> each, in one <treeModel>.",
        )
    row_precision = xml.optional_part("rowPrecision")
    if row_precision and np.any(row_precision.one(DiagonalMatrix).diagonal.start() != 1):
        raise row_precision.error("a <rowPrecision> other than 1 is not supported.", "Use ones.")
    precisions = _checked_precisions(
        xml.part("columnPrecision").one(DiagonalMatrix).diagonal, traits
    )
    flags = xml.optional_part("continuous")
    continuous = sized(flags, traits, "each trait").start() != 0 if flags else np.ones(traits, bool)
    ddof = 1 if xml.flag("scaleData", True) else None
    return FactorModel(xml.origin, data, loadings, precisions, factors, continuous, ddof)


@element(
    "integratedFactorModel",
    "traitName standardize nugget",
    "cachePrecision",
    {"loadings precision traitParameter": ""},
)
def integrated_factor_model(xml: Element) -> FactorModel:
    """The traits, loadings and precisions of a traitDataLikelihood. standardize divides by n."""
    if xml.number("nugget", 0.0):
        raise xml.invalid("nugget", "0", "Remove it: singular tips need no nugget here.")
    data = tip_values(xml, xml.one(TreeModel))
    loadings = _loadings(xml, data)
    traits = loadings.shape[1]
    precisions = _checked_precisions(xml.part("precision").one(Parameter), traits)
    ddof = 0 if xml.flag("standardize") else None
    return FactorModel(xml.origin, data, loadings, precisions, None, np.ones(traits, bool), ddof)


def factor_model_in(xml: Element) -> FactorModel:
    """The model that `xml` names, directly or through its likelihood, in either spelling."""
    models = xml.children(FactorModel)
    models += [likelihood.model for likelihood in xml.children(IntegratedLikelihood)]
    for prior in xml.children(FactorPrior):
        models += [
            item
            for item in xml.context.items
            if isinstance(item, FactorModel) and item.factors is prior.factors
        ]
    if len(set(models)) != 1:
        raise xml.error(
            f"{xml.origin} must name exactly one factor model.",
            "Refer to a <latentFactorModel>, or to an <integratedFactorModel> and its likelihood.",
        )
    return models[0]


@element("traitLogger", "traitName nodes", hints="taxonNameExplicit")
def trait_logger(xml: Element) -> TipFactors:
    """Logs the factors of each tip, as factors.<taxon>.<k>."""
    if xml.string("nodes", "all").lower() != "external":
        cause = f"{xml.origin} supports only the tips of the tree."
        raise xml.error(cause, 'Set nodes="external".')
    xml.optional(TreeModel)
    return TipFactors(xml.origin, factor_model_in(xml))


@element("factorProportionStatistic")
def factor_proportions(xml: Element) -> FactorProportions:
    """Logs the shares of the variance among tips that the factors explain."""
    return FactorProportions(xml.origin, factor_model_in(xml))
