"""One independent piece of work: a run of steps along one path."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cython_kernels.chain import Chain, Recorder
from cython_kernels.density import DensitySum
from cython_kernels.parameter import Quantity
from cython_kernels.state import NumericalFailure
from pfa.arrays import Floats
from pfa.errors import ChainError
from pfa.evidence.estimators import StepSummary, summarise_step
from pfa.evidence.pace import Pace
from pfa.evidence.paths import PathName, PowerPath, estimator_of
from pfa.evidence.probe import probe_of
from pfa.sampling.builder import Builder
from pfa.sampling.compiler import CompiledAnalysis, compile_analysis

ChainState = dict[str, NDArray[np.generic]]

CHUNK_SECONDS = 0.2
BUFFERED_ROWS = 1024
USES_REMEMBERED = 30


@dataclass(frozen=True)
class Task:
    path: PathName
    seed: int
    stream: tuple[int, ...]
    """Tells its random numbers from those of the other tasks of its path."""
    pace: Pace
    betas: tuple[float, ...]
    """Of the whole path."""
    steps: range
    """Those that this task takes, in order."""
    warm_up: int
    burn_in: int
    """States before the first step, and before each."""
    draws: int
    integrates: bool = True
    """Whether to integrate the factors out of the weights. BEAST's log needs them left in."""
    start: ChainState = field(default_factory=dict)
    keeps_states: bool = False
    keeps_rows: bool = False

    @property
    def seconds(self) -> float:
        burnt = (self.warm_up + len(self.steps) * self.burn_in) / self.pace.states_per_draw
        return (burnt + len(self.steps) * self.draws) * self.pace.seconds_per_draw


@dataclass(frozen=True)
class StepResult:
    summary: StepSummary
    state: ChainState | None
    rows: Floats | None
    """The slope, the log density of the priors, then the other columns of the XML's log."""


def compile_path(path: PowerPath, seed: int) -> CompiledAnalysis:
    return compile_analysis(path.analysis, seed, tempered=path.tempered)


def run_task(task: Task) -> dict[int, StepResult]:
    path = PowerPath(task.path)
    # The shared seed comes first: a random tree that stays fixed must be the same in every task.
    compiled = compile_path(path, task.seed)
    state = compiled.builder.state
    pristine, _ = state.save()
    key = (task.path.factors or 0, int(task.path.part), *task.stream)
    state.load(
        task.start, np.random.PCG64DXSM(np.random.SeedSequence(task.seed, spawn_key=key)).state
    )

    probe = probe_of(path, compiled.builder, task.integrates)
    logged = _logged(path, compiled.builder) if task.keeps_rows else []
    every = task.pace.states_per_draw
    recorder = Recorder(state, [probe, *logged], every, BUFFERED_ROWS)
    burning, recording = (
        Chain(state, compiled.operators, task.pace.weights, recorders)
        for recorders in ([], [recorder])
    )
    chunk = max(1, int(CHUNK_SECONDS / task.pace.seconds_per_draw * every))
    results: dict[int, StepResult] = {}
    for step in task.steps:
        state.set_beta(beta := task.betas[step])
        neighbours = task.betas[max(step - 1, 0) : step + 2]
        probe.set_neighbours(neighbours[0], neighbours[-1])
        for operator in compiled.operators:
            operator.rewind(USES_REMEMBERED)
        try:
            state.adapting = True
            _advance(burning, task.burn_in + (0 if results else task.warm_up), chunk, recorder)
            state.adapting = False
            rows = _advance(recording, task.draws * every, chunk, recorder)[-task.draws :]
        except NumericalFailure as failure:
            raise ChainError(
                f"the chain stopped at beta = {beta:.4g}: {failure}.\n"
                "  Fix: Standardise the traits, and use less diffuse priors."
            ) from None
        results[step] = StepResult(
            summarise_step(rows[:, :3]),
            _changes(compiled, pristine) if task.keeps_states else None,
            np.delete(rows, [1, 2], axis=1) if task.keeps_rows else None,
        )
    return results


def _advance(chain: Chain, states: int, chunk: int, recorder: Recorder) -> Floats:
    last, rows = chain.step + states, [recorder.take()[1]]
    while chain.step < last or chain.pending:
        chain.run_to(min(chain.step + chunk, last))
        rows.append(recorder.take()[1].copy())
    return np.concatenate(rows)


def _changes(compiled: CompiledAnalysis, pristine: ChainState) -> ChainState:
    """Leaves out what never moves, such as a large table of continuous traits."""
    arrays, _ = compiled.builder.state.save()
    return {name: arrays[name] for name, old in pristine.items() if np.any(arrays[name] != old)}


def _logged(path: PowerPath, builder: Builder) -> list[Quantity]:
    estimator = estimator_of(path.analysis)
    assert estimator is not None
    priors = [term for term in path.analysis.mcmc.posterior.terms() if term not in path.tempered]
    others = [
        each.quantity for each in estimator.log.columns if each.quantity is not estimator.path
    ]
    return [
        DensitySum(builder.state, [*map(builder.density, priors)]),
        *map(builder.quantity, others),
    ]
