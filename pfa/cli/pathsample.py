"""`pfa pathsample`."""

import math
import re
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pfa.cli.options import chosen_seed, output_options, seed_option
from pfa.cli.progress import Progress, duration, show
from pfa.limits import MAX_FACTORS, MAX_PATH_STEPS, available_cores

if TYPE_CHECKING:
    from pfa.evidence.tasks import Task
    from pfa.evidence.walk import Steps
    from pfa.jobs.local import LocalCores


def _counts(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> list[int] | None:
    if text is None:
        return None
    counts: set[int] = set()
    for item in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:-\s*([0-9]{1,4})\s*)?", item)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[0] < 1:
            raise click.BadParameter("give numbers of factors from 1 up, such as 3, 1-5 or 2,4,6.")
        counts.update(span)
    return sorted(counts)


@click.command()
@click.argument("xml", type=click.Path(path_type=Path))
@click.option(
    "--factors", callback=_counts, metavar="1-5", help="Compare these numbers of factors."
)
@click.option(
    "--json",
    "json_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write the results here.",
)
@click.option(
    "--error",
    type=click.FloatRange(min=0.001, max=1e6),
    metavar="X",
    help="Standard error to aim for, however long that takes. By default 0.1, within a budget.",
)
@click.option(
    "--schedule",
    type=click.Choice(["pilot", "beta"]),
    help="Place the steps from a pilot run, or at Beta(0.3, 1) quantiles. By default the XML's "
    "marginalLikelihoodEstimator decides, or else the pilot.",
)
@click.option(
    "--steps", type=click.IntRange(2, MAX_PATH_STEPS), metavar="N", help="Steps along the path."
)
@click.option(
    "--cores",
    "--threads",
    "-threads",
    type=click.IntRange(min=-1),
    default=0,
    metavar="N",
    help="Use at most this many. By default all that the process is allowed.",
)
@seed_option
@output_options
def pathsample(
    xml: Path,
    factors: list[int] | None,
    json_path: Path | None,
    error: float | None,
    schedule: str | None,
    steps: int | None,
    cores: int,
    seed: int | None,
    prefix: str,
    overwrite: bool,
) -> None:
    """Estimate the marginal likelihood of the analysis in XML, and choose the number of factors."""
    from pfa.cli.evidence_files import EvidenceFiles
    from pfa.cli.provenance import provenance
    from pfa.config import load_analysis
    from pfa.evidence import report
    from pfa.evidence.paths import estimator_of
    from pfa.evidence.study import Study
    from pfa.evidence.walk import Settings
    from pfa.jobs.local import LocalCores
    from pfa.model.factors import FactorModel

    if error is not None and math.isnan(error):
        raise click.BadParameter("it is not a number.", param_hint="--error")
    started, seed, analysis = time.monotonic(), chosen_seed(seed), load_analysis(xml)
    estimator = estimator_of(analysis)
    notes = [note for note in analysis.notes if not estimator or str(estimator.origin) not in note]
    if estimator and (schedule or steps or error):
        notes.append(f"the options take the place of {estimator.origin}; its log is not written.")
        estimator = None
    study = Study(
        xml, analysis, factors, Settings(seed, schedule == "beta", steps, error, estimator)
    )
    files = EvidenceFiles(study, json_path, prefix, overwrite=overwrite, by_count=bool(factors))
    files.check([xml, *analysis.other_inputs()])
    comments = provenance(analysis, xml, seed, as_written=False)
    click.echo("\n".join([*comments, *(f"Note: {note}" for note in notes)]), err=True)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with LocalCores(available_cores(cores)) as pool:
        evidence = study.run(lambda stage, tasks: _run_stage(pool, stage, tasks))
    traits = [model.precisions.size for model in analysis.every(FactorModel)]
    found = report.warnings(evidence, min([MAX_FACTORS, *traits]))
    lines = [*report.table(evidence), *(f"Warning: {text}" for text in found), ""]
    try:
        show(("\n".join(lines) + "".join(files.result_lines(evidence))).encode())
    finally:
        files.write(evidence, report.as_json(evidence, seed, found), comments)
    written = "".join(f"\nWrote {each.path}" for each in files.planned)
    click.echo(f"Finished in {duration(time.monotonic() - started)}.{written}", err=True)


def _stop(number: int, _frame: object) -> None:
    click.echo(f"\nStopped by {signal.Signals(number).name}; nothing was written.", err=True)
    sys.exit(128 + number)


def _run_stage(pool: "LocalCores", stage: str, tasks: list["Task"]) -> list["Steps"]:
    from pfa.evidence.tasks import run_task

    # The longest go first, so that no core is left with one at the end.
    order = sorted(range(len(tasks)), key=lambda place: -tasks[place].seconds)
    progress, done, results = Progress(), 0.0, {}
    total = sum(task.seconds for task in tasks)
    for place, result in pool.run(run_task, [tasks[place] for place in order]):
        results[order[place]] = result
        done += tasks[order[place]].seconds
        progress.report(done / total, f"{stage.lower()}: task {len(results)} of {len(tasks)}")
    progress.clear()
    return [results[place] for place in range(len(tasks))]
