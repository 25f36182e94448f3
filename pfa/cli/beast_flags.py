"""Lets cluster scripts written for BEAST keep their flags."""

import click


class UnsupportedFlag(click.ClickException):
    exit_code = 2


_REMEDIES = {
    "save_every save_at save_time save_state save_stem load_state force_resume checkpoint_seed "
    "full_checkpoint_precision": "Remove it: pfa writes checkpoints of its own, for --resume.",
    "mc3_chains mc3_delta mc3_temperatures mc3_swap mc3_scheme particles mpi": "Remove it, and run "
    "independent chains with --chains.",
    "adaptation_off": 'Set autoOptimize="false" on <mcmc> instead.',
    "adaptation_target verbose warnings strict window options errors fail_threads ignore_versions "
    "tests threshold show_operators pattern_compression ambiguous_threshold citations_file "
    "citations_off plugins_dir": "Remove it.",
    "version": "Use pfa --version.",
    "help": "Use --help.",
}
_LACKING = {f"-{flag}": remedy for flags, remedy in _REMEDIES.items() for flag in flags.split()}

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
    """Drops the flags that only tune BEAST's speed, and refuses by name the others pfa lacks."""
    for argument in arguments:
        if remedy := _LACKING.get(argument):
            raise UnsupportedFlag(f"BEAST's flag {argument} is not supported.\n  Fix: {remedy}")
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
