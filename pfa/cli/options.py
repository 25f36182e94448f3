"""The options that commands share."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from pfa.cli.durations import seconds_in
from pfa.jobs.stop import CHECKPOINT_SECONDS
from pfa.limits import MAX_STATES

C = TypeVar("C", bound=Callable[..., None])


class _States(click.IntRange):
    """Takes 1,000,000, as pfa prints it, and 1e6."""

    name = "number of states"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", str(value)):
            value = value.replace(",", "")
        elif match := re.fullmatch(r"([0-9]+)(?:\.([0-9]+))?[eE]\+?([0-9]{1,2})", str(value)):
            whole, fraction, power = match.groups("")
            value = (
                whole + fraction.ljust(int(power), "0") if len(fraction) <= int(power) else value
            )
        return super().convert(value, param, ctx)


_prefix_option = click.option(
    "--prefix", "-prefix", default="", help="Put this before each output's name."
)
seed_option = click.option(
    "--seed",
    "-seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="Random seed; by default one is drawn, and written in the outputs.",
)
overwrite_option = click.option(
    "--overwrite", "-overwrite", is_flag=True, help="Replace existing outputs."
)
model_option = click.option(
    "--model",
    type=click.Choice(["factors", "diffusion"]),
    default="factors",
    help="Factors (the default), or multivariate Brownian diffusion.",
)
_ANALYSIS = [
    click.argument("xml", type=click.Path(path_type=Path)),
    _prefix_option,
    click.option(
        "--chain-length",
        type=_States(0, MAX_STATES),
        metavar="N",
        help="Number of states, in place of the XML's.",
    ),
    click.option(
        "--log-every",
        type=_States(1, MAX_STATES),
        metavar="N",
        help="States between the rows of each log file, in place of the XML's.",
    ),
    click.option(
        "--as-written",
        is_flag=True,
        help="Run only the listed operators, each as BEAST does. Slower to mix.",
    ),
]
_RESUMING = [
    click.option("--resume", is_flag=True, help="Go on from the checkpoint, if there is one."),
    click.option(
        "--max-time",
        callback=seconds_in,
        metavar="TIME",
        help="Stop at a checkpoint within this time, such as 90s, 30m, 12h or 12:00:00.",
    ),
    click.option(
        "--checkpoint-every",
        callback=seconds_in,
        default=f"{CHECKPOINT_SECONDS:g}s",
        show_default=True,
        metavar="TIME",
        help="Time between checkpoints.",
    ),
]


def with_options(options: Sequence[Callable[[Any], Any]], command: C) -> C:
    for option in reversed(options):
        command = option(command)
    return command


def analysis_options(command: C) -> C:
    return with_options(_ANALYSIS, command)


def output_options(command: C) -> C:
    return _prefix_option(overwrite_option(command))


def resuming_options(command: C) -> C:
    return with_options(_RESUMING, command)


def a_number(
    _context: click.Context, _option: click.Parameter, value: float | None
) -> float | None:
    """A range lets NaN through."""
    if value is not None and math.isnan(value):
        raise click.BadParameter("it is not a number.")
    return value
