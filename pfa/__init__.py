"""Bayesian phylogenetic factor analysis: the `pfa` command, and its steps as functions."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfa.api.data import Simulation, init, simulate
    from pfa.api.results import summarize
    from pfa.api.sampling import Chain, pathsample, run
    from pfa.errors import InputError, PfaError
    from pfa.summary.result import (
        FactorEvidence,
        LoadingsSummary,
        RunSummary,
        Summary,
        TraitSummary,
    )

__version__ = "0.2.0"
__all__ = [
    "Chain",
    "FactorEvidence",
    "InputError",
    "LoadingsSummary",
    "PfaError",
    "RunSummary",
    "Simulation",
    "Summary",
    "TraitSummary",
    "init",
    "pathsample",
    "run",
    "simulate",
    "summarize",
]

_HOMES = ("errors", "summary.result", "api.data", "api.sampling", "api.results")


def __getattr__(name: str) -> object:
    """Imports on first use, so that the command starts at once."""
    from importlib import import_module

    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"pfa.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'pfa' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
