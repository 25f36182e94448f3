"""Keeps two jobs from the same files. The system frees a lock when its process dies."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from pfa.errors import BusyError, write_error

PATIENCE_SECONDS = 2.0
"""A job that has just been killed may take a moment to let go."""


def lock(file: FileIO, path: Path, *, shared: bool = False) -> None:
    """Held until the file is closed."""
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    give_up = time.monotonic() + PATIENCE_SECONDS
    while not _try_to_lock(file, kind) and time.monotonic() < give_up:
        time.sleep(0.05)
    # A job that made the file and then backed out has removed it.
    if not _try_to_lock(file, kind) or not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise BusyError(
            f"another job is writing '{path}'.\n"
            "  Fix: Wait for it or stop it, or pass --prefix to write beside it."
        )


def _try_to_lock(file: FileIO, kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems are mounted without locks, and must stay usable.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


@contextmanager
def lock_file(path: Path, *, shared: bool = False) -> Iterator[None]:
    """Locks an empty file that stands for its folder, or for a part of the work in it."""
    try:
        file = FileIO(path, "a+")
    except OSError as error:
        raise write_error(path, error) from None
    with file:
        lock(file, path.parent, shared=shared)
        yield
