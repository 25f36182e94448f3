"""The options that commands share."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from pfa.limits import MAX_STATES

C = TypeVar("C", bound=Callable[..., None])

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
_SHARED = [
    click.argument("xml", type=click.Path(path_type=Path)),
    _prefix_option,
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


def output_options(command: C) -> C:
    return _prefix_option(overwrite_option(command))


def chosen_seed(seed: int | None) -> int:
    """From the system's entropy, so that jobs started together differ."""
    return secrets.randbits(48) + 1 if seed is None else seed
