"""`pfa run`."""

import os
import sys
from pathlib import Path

import click

from pfa.cli.options import analysis_options, chosen_seed, overwrite_option, seed_option
from pfa.cli.progress import Progress, duration, show
from pfa.limits import available_cores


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
def run(
    xml: Path,
    prefix: str,
    chain_length: int | None,
    log_every: int | None,
    as_written: bool,
    seed: int | None,
    overwrite: bool,
    threads: int,
    working: bool,
) -> None:
    """Sample from the posterior of the analysis in XML."""
    from pfa.cli import closing, describe
    from pfa.cli.provenance import provenance
    from pfa.config import load_analysis
    from pfa.sampling import outputs
    from pfa.sampling.compiler import compile_analysis
    from pfa.sampling.runner import Run

    seed = chosen_seed(seed)
    analysis = load_analysis(xml)
    analysis.mcmc.override(chain_length, log_every)
    threads = available_cores(threads)
    sampler = Run(compile_analysis(analysis, seed, as_written=as_written, threads=threads))
    builder, inputs = sampler.compiled.builder, [xml.absolute(), *analysis.other_inputs()]
    if working:
        os.chdir(xml.parent)
    planned = outputs.destinations(analysis, prefix, overwrite)
    outputs.check_destinations(planned, inputs)

    progress = Progress()
    with outputs.open_outputs(planned) as files:
        comments = provenance(analysis, xml, seed, as_written=as_written)
        click.echo("\n".join([*comments, *describe.overview(builder)]), err=True)
        closing.write_reports(sampler, files, show, of_start=True)
        try:
            sampler.execute(files, comments, progress)
        finally:
            progress.clear()
        closing.write_closing(sampler, files, show)
    written = "".join(f"\nWrote {each.path}" for each in planned)
    ending = f"Stopped by {sampler.stopped_by.name} at" if sampler.stopped_by else "Reached"
    click.echo(
        f"{ending} state {sampler.chain.step:,} in {duration(sampler.seconds)}.{written}", err=True
    )
    if sampler.stopped_by:
        sys.exit(128 + sampler.stopped_by)
