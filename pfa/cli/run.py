"""`pfa run`."""

from pathlib import Path
from typing import Any

import click

from pfa.cli.cluster import Cluster, cluster_options
from pfa.cli.options import (
    a_number,
    analysis_options,
    overwrite_option,
    resuming_options,
    seed_option,
)
from pfa.limits import MAX_CHAINS, available_cores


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
    help="For long alignments and large tables; 0 or -1 for all the cores allowed. Default 1.",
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
    from pfa.cli.progress import watching

    with watching(max_time) as progress:
        from pfa.cli.running import run_one, run_several
        from pfa.config import load_analysis
        from pfa.sampling.request import Request

        folder = options["xml"].parent if working else Path()
        request = Request(**options, threads=available_cores(threads), folder=folder)
        analysis = load_analysis(request.xml)
        if not (chains or cluster.manages or cluster.task):
            run_one(analysis, request, progress)
            return

        from pfa.cli.managing import manage
        from pfa.sampling.chains import Chains

        work = Chains(analysis, request, chains)
        cluster.check_task(work)
        if cluster.manages:
            manage(cluster, work, threads)
        elif cluster.task:
            run_one(analysis, work.requests[cluster.task], progress)
        else:
            run_several(analysis, work, progress)
