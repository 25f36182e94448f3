"""The least effective sample size of a run, from its .log files, whichever program wrote them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfa.arrays import Floats
from pfa.convergence.ess import after_burn_in, effective_sizes
from pfa.convergence.signs import aligned
from pfa.errors import PfaError
from pfa.formats.trace_log import unique_labels
from pfa.model.analysis import Analysis, TraceLog
from pfa.model.diffusion_analysis import DiffusionAnalysis, diffusion_analyses
from pfa.model.factor_analysis import FactorAnalysis, factor_analyses
from pfa.model.parameters import Parameter


@dataclass(frozen=True)
class Trace:
    """Columns of a log, without the states."""

    labels: list[str]
    draws: Floats


def _number(cell: str) -> float:
    """NaN for a cell that is not one, such as the {vector} that BEAST X writes for a tip."""
    try:
        return float(cell)
    except ValueError:
        return np.nan


def read_log(path: Path, last_state: int) -> Trace:
    """The rows after burn-in of a log that must reach `last_state`."""
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    lines = [line.rstrip("\t") for line in lines if line and line[0] not in "#["]
    if len(lines) < 2 or lines[-1].split("\t")[0] != str(last_state):
        raise PfaError(f"{path.name} does not reach state {last_state:,}.")
    rows = np.loadtxt(lines[1:], delimiter="\t", ndmin=2, converters=_number)
    return Trace(lines[0].split("\t")[1:], after_burn_in(rows[:, 1:]))


def _by_parameter(log: TraceLog, trace: Trace) -> dict[Parameter, Trace]:
    ours = unique_labels(label for column in log.columns for label in column.labels)
    # BEAST keeps the order of the columns, but not always their names or their number.
    labels = ours if len(ours) == len(trace.labels) else trace.labels
    position = {label: index for index, label in enumerate(labels)}
    found, start = {}, 0
    for column in log.columns:
        offset, start = start, start + len(column.labels)
        for piece in column.quantity.pieces() if isinstance(column.quantity, Parameter) else []:
            names, offset = ours[offset : offset + piece.size], offset + piece.size
            if all(name in position for name in names):
                found[piece] = Trace(names, trace.draws[:, [position[name] for name in names]])
    return found


def _joined(parameter: Parameter, logged: dict[Parameter, Trace]) -> Trace:
    for piece in parameter.pieces():
        if piece not in logged:
            raise PfaError(f"the least ESS needs {piece.name}, which is in no log file.")
    traces = [logged[piece] for piece in parameter.pieces()]
    labels = [label for trace in traces for label in trace.labels]
    return Trace(labels, np.hstack([trace.draws for trace in traces]))


def _judged(analysis: FactorAnalysis, logged: dict[Parameter, Trace]) -> list[Trace]:
    """The free aligned loadings, the residual precisions and the cut-points."""
    model = analysis.model
    loadings = _joined(model.loadings, logged)
    draws = loadings.draws.reshape(-1, *model.loadings.shape)
    free = analysis.free_loadings(analysis.triangular)
    labels = [loadings.labels[index] for index in np.flatnonzero(free).tolist()]
    others = [model.precisions, *(trait.cut_points for trait in analysis.discrete_traits)]
    return [
        Trace(labels, aligned(draws, rotate=not analysis.triangular)[:, free]),
        *(_joined(parameter, logged) for parameter in others if analysis.movers_of(parameter)),
    ]


def _judged_diffusion(analysis: DiffusionAnalysis, logged: dict[Parameter, Trace]) -> list[Trace]:
    """The correlations and the cut-points."""
    order = analysis.diffusion.rate.dimension
    precisions = _joined(analysis.model.precision, logged).draws
    covariances = np.linalg.inv(precisions.reshape(-1, order, order))
    spreads, (rows, columns) = np.sqrt(covariances.diagonal(0, 1, 2)), np.triu_indices(order, 1)
    labels = [f"correlation {i + 1}, {j + 1}" for i, j in zip(rows, columns, strict=True)]
    cuts = [trait.cut_points for trait in analysis.discrete_traits]
    return [
        Trace(labels, covariances[:, rows, columns] / spreads[:, rows] / spreads[:, columns]),
        *(_joined(parameter, logged) for parameter in cuts if analysis.movers_of(parameter)),
    ]


def least_ess(analysis: Analysis, folder: Path) -> tuple[float, str] | None:
    """The least ESS and its column, or None if no log file in `folder` has one that varies."""
    length = analysis.mcmc.chain_length
    traces = {
        log: read_log(folder / log.file_name, length - length % log.every)
        for log in analysis.mcmc.logs
        if isinstance(log, TraceLog) and log.file_name
    }
    judged = list(traces.values())
    models = factor_analyses(analysis)
    diffusions = [each for each in diffusion_analyses(analysis) if each.conjugate_prior]
    if traces and (models or diffusions):
        logged: dict[Parameter, Trace] = {}
        for log, trace in traces.items():
            logged = _by_parameter(log, trace) | logged
        judged = [trace for model in models for trace in _judged(model, logged)]
        judged += [trace for model in diffusions for trace in _judged_diffusion(model, logged)]
    sizes = [
        (float(size), label)
        for trace in judged
        for size, label in zip(effective_sizes(trace.draws), trace.labels, strict=True)
        if not np.isnan(size)
    ]
    return min(sizes, default=None)
