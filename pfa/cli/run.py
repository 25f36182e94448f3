"""`pfa run`."""

import os
import secrets
import sys
from pathlib import Path

import click

from pfa.cli.options import analysis_options
from pfa.cli.progress import Progress, duration, show
from pfa.limits import available_cores


@click.command()
@analysis_options
@click.option(
    "--seed",
    "-seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="Random seed; by default one is drawn, and written in the logs.",
)
@click.option("--overwrite", "-overwrite", is_flag=True, help="Replace existing outputs.")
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
    from pfa.config import load_analysis
    from pfa.sampling import outputs
    from pfa.sampling.compiler import compile_analysis
    from pfa.sampling.runner import Run

    seed = secrets.randbits(48) + 1 if seed is None else seed
    analysis = load_analysis(xml)
    analysis.mcmc.override(chain_length, log_every)
    threads = min(threads, available_cores()) if threads > 0 else available_cores()
    sampler = Run(compile_analysis(analysis, seed, as_written=as_written, threads=threads))
    builder, inputs = sampler.compiled.builder, [xml.absolute(), *analysis.other_inputs()]
    if working:
        os.chdir(xml.parent)
    planned = outputs.destinations(analysis, prefix, overwrite)
    outputs.check_destinations(planned, inputs)

    progress = Progress(sampler.length)
    with outputs.open_outputs(planned) as files:
        comments = describe.provenance(builder, xml, seed)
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
