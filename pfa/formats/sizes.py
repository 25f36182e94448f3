"""Refuses input that is over a limit or cannot fit in memory, before the work of reading it."""

from pfa.errors import InputError, Location, Problem
from pfa.formats.numbers import format_bytes
from pfa.limits import MAX_TAXA, MAX_TRAITS, available_memory, memory_in_use

_NOT_WORTH_ASKING = 2**22
_BYTES_PER_CELL = 32
"""The least that a cell of traits takes between its file and the running chain."""


def check_taxa(where: Location, count: int, *, is_partial: bool = False) -> None:
    """`is_partial` if the counting stopped before the end."""
    _check_count(where, count, MAX_TAXA, "taxa", is_partial)


def check_traits(where: Location, count: int, *, is_partial: bool = False) -> None:
    _check_count(where, count, MAX_TRAITS, "traits", is_partial)


def _check_count(where: Location, count: int, most: int, kind: str, is_partial: bool) -> None:
    if count > most:
        subject = f"the {kind}" if is_partial else f"{count:,} {kind}"
        cause = f"{subject} are over the limit of {most:,}."
        raise InputError(Problem(where, cause, "Analyse a subset of them."))


def check_memory(where: Location, subject: str, size: int) -> None:
    """Refuses `subject` unless `size` more bytes fit beside what the process already holds."""
    if size <= _NOT_WORTH_ASKING:
        return
    available = available_memory()
    if size > (free := max(available - memory_in_use(), 0)):
        cause = (
            f"{subject} needs at least {format_bytes(size)} of memory, but only "
            f"{format_bytes(free)} of the {format_bytes(available)} available is free."
        )
        raise InputError(Problem(where, cause, "Ask for more memory, or use less data."))


def check_table(where: Location, taxa: int, traits: int) -> None:
    check_taxa(where, taxa)
    check_traits(where, traits)
    check_cells(where, f"a table of {taxa:,} taxa and {traits:,} traits", taxa * traits)


def check_cells(where: Location, subject: str, count: int) -> None:
    check_memory(where, subject, _BYTES_PER_CELL * count)
