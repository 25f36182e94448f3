"""The `pfa` command. Heavy imports wait inside each command, so that --help answers at once."""

import os
import sys

import click

from pfa import __version__
from pfa.cli.beast_flags import without_beagle_flags
from pfa.cli.check import check
from pfa.cli.init import init
from pfa.cli.pathsample import pathsample
from pfa.cli.run import run
from pfa.cli.simulate import simulate
from pfa.cli.summarize import summarize
from pfa.errors import InputError, PfaError

_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@click.group(
    commands=[run, check, pathsample, summarize, init, simulate],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="pfa", message="%(prog)s %(version)s")
def pfa() -> None:
    """Bayesian phylogenetic factor analysis."""


def main() -> None:
    # NumPy's BLAS would otherwise start a thread for every core of a shared node.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        pfa(without_beagle_flags(sys.argv[1:]), prog_name="pfa")
    except PfaError as error:
        for problem in error.problems if isinstance(error, InputError) else [error]:
            click.echo(f"Error: {problem}", err=True)
        sys.exit(error.exit_code)
    except MemoryError:
        click.echo("Error: out of memory.\n  Fix: Ask for more, or use less data.", err=True)
        sys.exit(1)
