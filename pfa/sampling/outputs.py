"""Output files: all are checked, and then all opened, before any is changed."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from pfa.errors import InputError, OutputError, Problem
from pfa.model.analysis import Analysis, Report
from pfa.model.base import Item


@dataclass(frozen=True)
class Destination:
    owner: Item
    path: Path
    may_overwrite: bool

    def problem(self, cause: str, remedy: str) -> Problem:
        return Problem(self.owner.origin.where, f"the output '{self.path}' {cause}", remedy)


def prefixed(name: str, prefix: str) -> Path:
    return Path(name).parent / (prefix + Path(name).name)


def destinations(analysis: Analysis, prefix: str, overwrite: bool) -> list[Destination]:
    mcmc = analysis.mcmc
    logs = [log for log in mcmc.logs if log.file_name]
    # The operator table and the reports have no attribute of their own, and follow the logs.
    follow = bool(logs) and all(log.overwrite for log in logs)
    named: list[tuple[Item, str | None, bool]] = [
        *((log, log.file_name, log.overwrite) for log in logs),
        (mcmc, mcmc.operator_file, follow),
        *((report, report.file_name, follow) for report in analysis.every(Report)),
    ]
    return [
        Destination(owner, prefixed(name, prefix), overwrite or allowed)
        for owner, name, allowed in named
        if name
    ]


def check_destinations(planned: list[Destination], inputs: list[Path]) -> None:
    """Refuses what no flag could make right."""
    problems = []
    taken = {os.path.realpath(path): "an input" for path in inputs}
    for each in planned:
        if (real := os.path.realpath(each.path)) in taken:
            problems.append(each.problem(f"is also {taken[real]}.", "Give it a name of its own."))
        if not os.path.isdir(each.path.parent):  # noqa: PTH112 (never raises)
            cause = "cannot be opened: its folder does not exist."
            problems.append(each.problem(cause, "Make the folder, or change the name."))
        elif os.path.isdir(each.path) or not _is_writable(each.path):  # noqa: PTH112
            cause = "cannot be opened: it is a folder, or you may not write there."
            problems.append(each.problem(cause, "Choose a file that you can write to."))
        taken[real] = f"written by {each.owner.origin.where}"
    if problems:
        raise InputError(*problems)


def _is_writable(path: Path) -> bool:
    return os.access(path if os.path.exists(path) else path.parent, os.W_OK)  # noqa: PTH110


def in_the_way(planned: list[Destination]) -> list[Problem]:
    remedy = "Pass --overwrite to replace it, or --prefix to write beside it."
    return [
        each.problem("already exists.", remedy)
        for each in planned
        if not each.may_overwrite and os.path.isfile(each.path)  # noqa: PTH113 (never raises)
    ]


class OutputFile:
    """Unbuffered, and holding only whole writes: Tracer cannot load a cut row."""

    def __init__(self, file: FileIO, path: Path) -> None:
        self._file = file
        self.path = path
        self.length = 0

    def write(self, content: bytes) -> None:
        remaining = memoryview(content)
        try:
            while remaining:
                remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self.length)
            raise OutputError(f"cannot write to '{self.path}': {error.strerror}.") from None
        self.length += len(content)


@contextmanager
def open_outputs(planned: list[Destination]) -> Iterator[dict[Item, OutputFile]]:
    if problems := in_the_way(planned):
        raise InputError(*problems)
    with ExitStack() as stack:
        files = []
        created: list[Path] = []
        for each in planned:
            try:
                is_new = not os.path.lexists(each.path)
                files.append(stack.enter_context(FileIO(each.path, "x" if is_new else "a")))
            except OSError as error:
                for path in created:
                    path.unlink()
                remedy = "Choose a file in a folder that exists and that you can write to."
                raise InputError(
                    each.problem(f"cannot be opened: {error.strerror}.", remedy)
                ) from None
            created += [each.path] if is_new else []
        for each, file in zip(planned, files, strict=True):
            if each.path.is_file():
                file.truncate(0)
        yield {
            each.owner: OutputFile(file, each.path)
            for each, file in zip(planned, files, strict=True)
        }
