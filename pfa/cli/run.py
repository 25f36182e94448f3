"""`pfa run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pfa.cli.cluster import Cluster, cluster_options
from pfa.cli.options import (
    a_number,
    analysis_options,
    overwrite_option,
    resuming_options,
    seed_option,
)
from pfa.cli.progress import Progress, duration, watching
from pfa.jobs.stop import GO_ON
from pfa.limits import MAX_CHAINS, available_cores

if TYPE_CHECKING:
    from pfa.model.analysis import Analysis
    from pfa.sampling.chains import Chains
    from pfa.sampling.request import Request


@click.command()
@analysis_options
@seed_option
@overwrite_option
@click.option(
    "--threads",
    "-threads",
    type=click.IntRange(min=-1),
    default=1,
    metavar="N",
    help="Threads for long alignments; 0 or -1 for all the cores allowed. Default 1.",
)
@click.option("--working", "-working", is_flag=True, help="Write outputs beside the XML file.")
@click.option(
    "--chains",
    type=click.IntRange(1, MAX_CHAINS),
    metavar="N",
    help="Run this many chains from dispersed starts, and compare them.",
)
@click.option(
    "--target-ess",
    type=click.FloatRange(min=1, max=1e9),
    callback=a_number,
    metavar="X",
    help="Run each chain until every column has this ESS. Only --chain-length then limits it.",
)
@resuming_options
@cluster_options
def run(
    threads: int,
    working: bool,
    chains: int | None,
    max_time: float | None,
    cluster: Cluster,
    **options: Any,
) -> None:
    """Sample from the posterior of the analysis in XML."""
    with watching(max_time) as progress:
        from pfa.config import load_analysis
        from pfa.sampling.request import Request

        folder = options["xml"].parent if working else Path()
        request = Request(**options, threads=available_cores(threads), folder=folder)
        analysis = load_analysis(request.xml)
        if not (chains or cluster.manages or cluster.task):
            _run_one(analysis, request, progress)
            return

        from pfa.sampling.chains import Chains

        work = Chains(analysis, request, chains)
        cluster.check_task(work)
        if cluster.manages:
            cluster.manage(work, max(threads, 1))
        elif cluster.task:
            _run_one(analysis, work.requests[cluster.task], progress)
        else:
            _run_several(analysis, work, progress)


def _run_one(analysis: "Analysis", request: "Request", progress: Progress) -> None:
    from pfa.cli.describe import overview
    from pfa.sampling.closing import closing_tables
    from pfa.sampling.session import open_session

    with open_session(analysis, request) as session:
        sampler, was_finished = session.run, session.is_finished
        progress.note("\n".join([*session.comments, *overview(sampler.compiled.builder)]))
        if session.is_resumed and not was_finished:
            progress.note("\n".join([f"Resuming at state {sampler.chain.step:,}.", *session.notes]))
        session.sample(progress)
    progress.show(closing_tables(sampler, session.files))
    place = f"state {sampler.chain.step:,}"
    if was_finished:
        progress.note(f"The run had finished already, at {place}; --chain-length extends it.")
        return
    written = "".join(f"\nWrote {file.path}" for file in session.files.values())
    ending = f"{place} in {duration(sampler.seconds)}.{written}"
    if not session.is_finished:
        raise progress.stop.error(f" at {ending}" + f"\n{GO_ON}" * bool(session.checkpoints.path))
    progress.note("\n".join([*session.goal.verdict(), f"Reached {ending}"]))


def _run_several(analysis: "Analysis", work: "Chains", progress: Progress) -> None:
    from pfa.cli.describe import overview

    unfinished = work.prepare(list(work.requests))
    with work.open(1) as session:
        lines = [*session.comments, *overview(session.run.compiled.builder), *work.notes]
    del session  # It holds a whole chain.
    progress.note("\n".join(lines).replace(" [chain=1]", ""))
    if unfinished:
        work.sample(unfinished, progress)
    progress.show(work.comparison())
    paths = [each.path for task in unfinished for each in work.requests[task].outputs(analysis)]
    written = "\n".join(f"Wrote {path}" for path in paths)
    progress.note(written or "Every chain had finished already; --chain-length extends them.")
