"""The stages of one path: a look at the prior, a pilot each way, then the steps themselves."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pfa.arrays import Floats
from pfa.evidence import schedule
from pfa.evidence.estimators import PathResult, estimate_path, integration_weights
from pfa.evidence.pace import Pace, pace_of
from pfa.evidence.paths import PathName, PowerPath
from pfa.evidence.tasks import StepResult, Task
from pfa.model.marginal import PathEstimator

DEFAULT_ERROR = 0.1
DEFAULT_MOST_SECONDS = 120.0
"""Of one core, for one path, unless an error is asked for."""
PILOT_DRAWS = 100
WARM_UP_DRAWS = 1000
FEWEST_DRAWS = 100
"""At one step, in one direction."""
CHEAP_SECONDS, CHEAP_DRAWS = 1.0, 2000
"""Draws are not saved on when this many cost less than that in all, unless --error is given."""
FEWEST_BLOCKS, BLOCK_SECONDS = 4, 20.0

Steps = dict[int, StepResult]


@dataclass(frozen=True)
class Settings:
    seed: int
    paper_schedule: bool = False
    steps: int | None = None
    error: float | None = None
    estimator: PathEstimator | None = None
    """If given, it decides the steps and their length."""


@dataclass(frozen=True)
class Walk:
    """A finished path."""

    name: PathName
    betas: Floats
    result: PathResult
    states: int
    was_capped: bool
    """Whether the default budget ran out before the default error was reached."""
    rows: list[Floats]
    """By step, if the XML asks for a log."""


def walk(path: PowerPath, settings: Settings) -> Generator[list[Task], list[Steps], Walk]:
    """Yields each stage's tasks and is sent their results. Every path has the same stages."""
    pace, estimator = pace_of(path), settings.estimator
    every = pace.states_per_draw
    pilot = Task(
        path.name,
        settings.seed,
        (0,),
        pace,
        betas=(0.0, 1e-9),
        steps=range(1),
        warm_up=PILOT_DRAWS * every,
        burn_in=PILOT_DRAWS * every // 2,
        draws=PILOT_DRAWS,
    )
    (at_prior,) = yield [pilot]

    coarse = schedule.pilot_betas(at_prior[0].summary, path.is_steep_near_one)
    everywhere = range(len(coarse))
    warm_up = max(WARM_UP_DRAWS * every, estimator.warm_up if estimator else 0)
    pilot = replace(pilot, betas=tuple(coarse), keeps_states=True)
    pilots = yield [
        replace(pilot, stream=(1, 0), steps=everywhere),
        replace(pilot, stream=(1, 1), steps=everywhere[::-1], warm_up=warm_up),
    ]

    survey = schedule.Survey.of(coarse, [[each[i].summary for i in everywhere] for each in pilots])
    betas, passes, was_capped = _plan(pilot, survey, settings)
    blocks = _blocks(len(betas), sum(task.seconds for task in passes))
    tasks = [
        _block_task(task, block, coarse, pilots[is_down], is_down=bool(is_down))
        for is_down, task in enumerate(passes)
        for block in blocks
    ]
    finished = yield tasks

    up, down = (
        [step for each in half for _, step in sorted(each.items())]
        for half in (finished[: len(blocks)], finished[len(blocks) :])
    )
    result = estimate_path(
        integration_weights(betas, trapezoid=estimator is not None),
        [step.summary for step in up],
        [step.summary for step in down],
        blocks,
    )
    rows = [
        np.concatenate([first.rows, second.rows])
        for first, second in zip(down, up, strict=True)
        if first.rows is not None and second.rows is not None
    ]
    states = sum(len(task.steps) * task.draws * task.pace.states_per_draw for task in tasks)
    return Walk(path.name, betas, result, states, was_capped, rows)


def _plan(
    pilot: Task, survey: schedule.Survey, settings: Settings
) -> tuple[Floats, list[Task], bool]:
    """The betas, a task over all of them for each direction, and whether the budget bound."""
    task, was_capped = replace(pilot, keeps_states=False), False
    if estimator := settings.estimator:
        betas, rows = estimator.betas, estimator.step_length // estimator.log.every
        pace = pilot.pace.at_interval(estimator.log.every)
        task = replace(
            task, pace=pace, burn_in=estimator.burn_in, integrates=False, keeps_rows=True
        )
        counts = [rows // 2, rows - rows // 2]
    else:
        if settings.paper_schedule:
            betas = schedule.beta_quantiles(settings.steps or schedule.PAPER_STEPS)
        else:
            betas = survey.placed(settings.steps or survey.step_count())
        draws, was_capped = _draws(survey, betas, pilot.pace, settings.error)
        burn_in = max(draws // 10, FEWEST_DRAWS // 5) * pilot.pace.states_per_draw
        # Weights taken from above are poor across the wide last interval of the paper's steps.
        integrates = not (settings.paper_schedule and survey.betas[-2] > 0.99)
        task, counts = replace(task, burn_in=burn_in, integrates=integrates), [draws, draws]
    task = replace(task, betas=tuple(betas), steps=range(len(betas)))
    return betas, [replace(task, draws=count) for count in counts], was_capped


def _draws(
    survey: schedule.Survey, betas: Floats, pace: Pace, error: float | None
) -> tuple[int, bool]:
    seconds = 2 * len(betas) * pace.seconds_per_draw
    wanted = survey.variance_times_draws(betas) / (error or DEFAULT_ERROR) ** 2 / 2
    most = math.inf if error else DEFAULT_MOST_SECONDS / seconds
    fewest = max(FEWEST_DRAWS, 0 if error else min(CHEAP_DRAWS, CHEAP_SECONDS / seconds))
    return math.ceil(max(min(wanted, most), fewest)), wanted > max(most, fewest)


def _blocks(steps: int, seconds: float) -> list[range]:
    count = min(max(FEWEST_BLOCKS, math.ceil(seconds / 2 / BLOCK_SECONDS)), steps)
    return [range(*ends) for ends in pairwise(steps * index // count for index in range(count + 1))]


def _block_task(task: Task, block: range, coarse: Floats, pilot: Steps, *, is_down: bool) -> Task:
    """Starts where the pilot in the same direction stood just before reaching the block."""
    steps = block[::-1] if is_down else block
    beta = task.betas[steps[0]]
    before = (
        np.searchsorted(coarse, beta) if is_down else np.searchsorted(coarse, beta, "right") - 1
    )
    start = pilot[int(before)].state or {}
    return replace(task, stream=(2, int(is_down), block.start), steps=steps, start=start)
