"""Lets cluster scripts written for BEAST keep their flags."""

import click

_TAKE_A_VALUE = {
    "order",
    "instances",
    "multipartition",
    "scaling",
    "rescale",
    "thread_count",
    "threads",
    "threading",
    "extra_buffer_count",
    "basta_threads",
}


def without_beagle_flags(arguments: list[str]) -> list[str]:
    kept, dropped = [], []
    remaining = iter(arguments)
    for argument in remaining:
        if argument.startswith("-beagle") or argument == "-java":
            dropped.append(argument)
            if argument.removeprefix("-beagle_") in _TAKE_A_VALUE:
                dropped.append(next(remaining, ""))
        else:
            kept.append(argument)
    if dropped:
        click.echo(f"Note: pfa has its own kernels, and ignores {' '.join(dropped)}", err=True)
    return kept
