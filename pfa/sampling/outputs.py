"""Output files: all are checked, and then all opened, before any is changed."""

import errno
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from pfa.errors import InputError, Problem, write_error
from pfa.jobs.locks import lock
from pfa.model.analysis import Analysis, Report
from pfa.model.base import Item

READ_BYTES = 2**20


@dataclass(frozen=True)
class Destination:
    owner: Item
    path: Path
    may_overwrite: bool

    def problem(self, cause: str, remedy: str) -> Problem:
        return Problem(self.owner.origin.where, f"the output '{self.path}' {cause}", remedy)


def prefixed(name: str, prefix: str) -> Path:
    return Path(name).parent / (prefix + Path(name).name)


def is_stream(path: Path) -> bool:
    """A device or a pipe, which can be neither read back nor trimmed."""
    special = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113
    return special or path.parent in (Path("/dev"), Path("/dev/fd"))


def of_chain(path: Path, chain: int | None) -> Path:
    if chain is None or is_stream(path):
        return path
    return path.with_name(f"{path.stem}.chain{chain}{path.suffix}")


def destinations(
    analysis: Analysis,
    prefix: str,
    overwrite: bool,
    folder: Path = Path(),
    chain: int | None = None,
) -> list[Destination]:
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
        Destination(owner, of_chain(folder / prefixed(name, prefix), chain), overwrite or allowed)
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
        where = each.owner.origin.where
        taken[real] = f"written by line {where.line}" if where.line else f"written by {where}"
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


class Mark(NamedTuple):
    """How much of a file had been written, and the CRC-32 of that."""

    length: int = 0
    checksum: int = 0


class OutputFile:
    """Unbuffered, and holding only whole writes: Tracer cannot load a cut row."""

    def __init__(self, file: FileIO, destination: Destination, *, is_new: bool) -> None:
        self._file = file
        self.destination = destination
        self.path = destination.path
        self.is_new = is_new
        self.is_stream = is_stream(self.path)
        self.mark = Mark()

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def matches_mark(self) -> bool:
        left, checksum = self.mark.length, 0
        with suppress(OSError), self.path.open("rb") as file:
            while left and (block := file.read(min(left, READ_BYTES))):
                left, checksum = left - len(block), zlib.crc32(block, checksum)
        return not left and checksum == self.mark.checksum

    def trim(self) -> None:
        """Cuts off what follows the mark."""
        self.is_new = False
        try:
            if not self.is_stream:
                self._file.truncate(self.mark.length)
        except OSError as error:
            raise write_error(self.path, error) from None

    def write(self, content: bytes) -> None:
        remaining = memoryview(content)
        try:
            while remaining:
                remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self.mark.length)
            raise write_error(self.path, error) from None
        self.mark = Mark(self.mark.length + len(content), zlib.crc32(content, self.mark.checksum))

    def sync(self) -> None:
        """A checkpoint must not reach the disk before the rows that it counts."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise write_error(self.path, error) from None

    def remove_if_unused(self) -> None:
        if self.is_new:
            with suppress(OSError):
                self.path.unlink()


Files = dict[Item, OutputFile]


@contextmanager
def claim_outputs(planned: list[Destination]) -> Iterator[Files]:
    """Opens and locks them all. Until a file is trimmed it is left as it was found."""
    with ExitStack() as stack:
        files = {}
        for each in planned:
            is_new = not os.path.lexists(each.path)
            try:
                opened = stack.enter_context(FileIO(each.path, "a"))
            except OSError as error:
                remedy = "Choose a file in a folder that exists and that you can write to."
                raise InputError(
                    each.problem(f"cannot be opened: {error.strerror}.", remedy)
                ) from None
            file = files[each.owner] = OutputFile(opened, each, is_new=is_new)
            if not file.is_stream:
                lock(opened, each.path)
            # Another job may have made and filled it while this one waited for the lock.
            file.is_new &= not file.size
            stack.callback(file.remove_if_unused)
        yield files


def found_in_the_way(files: Files) -> list[Problem]:
    return in_the_way([file.destination for file in files.values() if not file.is_new])
