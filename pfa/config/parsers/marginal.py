"""BEAST's elements for marginal likelihoods, which `pfa pathsample` runs."""

import numpy as np

from pfa.arrays import Floats
from pfa.config.element import Element
from pfa.config.parsers.mcmc import file_name
from pfa.config.rules import element
from pfa.limits import MAX_PATH_STEPS, MAX_STATES
from pfa.model.analysis import Mcmc, TraceLog
from pfa.model.densities import Density
from pfa.model.marginal import PathAnalysis, PathEstimator, PathLikelihood


@element("pathLikelihood", parts={"source destination": ""})
def path_likelihood(xml: Element) -> PathLikelihood:
    """The two ends of the path: the posterior as the source, the prior as the destination."""
    source, destination = xml.part("source").one(Density), xml.part("destination").one(Density)
    for term in set(destination.terms()) - set(source.terms()):
        raise xml.error(
            f"{term.origin} is in the destination but not in the source; working priors are not "
            "supported.",
            "Make the destination the prior.",
        )
    return PathLikelihood(xml.origin, source, destination)


def _betas(xml: Element) -> Floats:
    if xml.has("fixedValues"):
        betas = np.unique(xml.numbers("fixedValues"))
        if (betas[0], betas[-1]) != (0, 1):
            raise xml.invalid("fixedValues", "values that run from 1 to 0")
        return betas
    steps = xml.integer("pathSteps", least=1, most=MAX_PATH_STEPS)
    schemes = ["linear", "geometric", "betaquantile"]
    scheme = xml.choice("pathScheme", schemes, schemes[not xml.flag("linear", True)])
    if scheme == "geometric":
        return np.unique(np.append(0.0, 0.5 ** np.arange(steps)))
    power = 1 / xml.positive("alpha", 0.5) if scheme == "betaquantile" else 1.0
    return np.unique((np.arange(steps + 1) / steps) ** power)


@element(
    "marginalLikelihoodEstimator",
    "chainLength pathSteps pathScheme linear alpha fixedValues burnin prerun",
    hints="spawn lacing printOperatorAnalysis",
    parts={"samplers": ""},
)
def estimator(xml: Element) -> PathEstimator:
    """The steps of `pfa pathsample`. The pathScheme is linear, geometric or betaquantile."""
    mcmc, path = xml.part("samplers").one(Mcmc), xml.one(PathLikelihood)
    if set(path.source.terms()) != set(mcmc.posterior.terms()):
        cause = f"the source of {path.origin} is not the posterior of {mcmc.origin}."
        raise path.origin.error(cause, "Refer to the same element in both.")
    logs = [log for log in xml.children(TraceLog) if log.file_name]
    if len(logs) != 1 or not any(column.quantity is path for column in logs[0].columns):
        remedy = "Give it one <log> with a fileName and an idref to the <pathLikelihood>."
        raise xml.error(f"{xml.origin} needs exactly one log file, of its path.", remedy)
    length = xml.integer("chainLength", least=1, most=MAX_STATES)
    if length < 4 * logs[0].every:
        raise xml.invalid("chainLength", "at least four times the logEvery of its log")
    burn_in = xml.integer("burnin", length // 10, least=0, most=MAX_STATES)
    warm_up = xml.integer("prerun", 0, least=0, most=MAX_STATES)
    xml.note(f"{xml.origin} is run by `pfa pathsample`, not by `pfa run`.")
    return PathEstimator(xml.origin, path, _betas(xml), length, burn_in, warm_up, logs[0])


@element(
    "pathSamplingAnalysis steppingStoneSamplingAnalysis",
    "fileName resultsFileName",
    parts={"likelihoodColumn thetaColumn": "name"},
)
def path_analysis(xml: Element) -> PathAnalysis:
    """Prints that estimate from the estimator's log, and adds it to resultsFileName."""
    logged = {
        item.log.file_name: item for item in xml.context.items if isinstance(item, PathEstimator)
    }
    if xml.string("fileName") not in logged:
        raise xml.error(
            f"{xml.origin} reads '{xml.string('fileName')}', which no "
            "<marginalLikelihoodEstimator> above it writes.",
            "Give it the fileName of the estimator's log.",
        )
    stem = logged[xml.string("fileName")].path.name
    column = xml.part("likelihoodColumn").choice("name", [f"{stem}.delta"], f"{stem}.delta")
    xml.part("thetaColumn").choice("name", [f"{stem}.theta"], f"{stem}.theta")
    is_stepping_stone = xml.origin.tag != "pathSamplingAnalysis"
    return PathAnalysis(xml.origin, is_stepping_stone, column, file_name(xml, "resultsFileName"))
