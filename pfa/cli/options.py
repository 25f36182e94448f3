"""The argument and options that `run` and `check` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from pfa.limits import MAX_STATES

C = TypeVar("C", bound=Callable[..., None])

_SHARED = [
    click.argument("xml", type=click.Path(path_type=Path)),
    click.option("--prefix", "-prefix", default="", help="Put this before each output's name."),
    click.option(
        "--chain-length",
        type=click.IntRange(0, MAX_STATES),
        metavar="N",
        help="Number of states, in place of the XML's.",
    ),
    click.option(
        "--log-every",
        type=click.IntRange(1, MAX_STATES),
        metavar="N",
        help="States between the rows of each log file, in place of the XML's.",
    ),
    click.option(
        "--as-written",
        is_flag=True,
        help="Run only the listed operators, each as BEAST does. Slower to mix.",
    ),
]


def analysis_options(command: C) -> C:
    for option in reversed(_SHARED):
        command = option(command)
    return command
