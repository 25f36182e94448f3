"""A file too large to hold, in which each record is one line that belongs to a state."""

import codecs
import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pfa.arrays import Integers
from pfa.formats.files import file_error, unreadable


class IndexedLines:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_cut = False
        """Whether an unfinished last record was left out."""
        self.input_digests: set[str] = set()
        """The SHA-256 of each input of the run that wrote it, if that was pfa."""
        self._states, self._offsets, self._numbers = array("q"), array("q"), array("q")

    @property
    def states(self) -> Integers:
        return np.frombuffer(self._states, np.int64)

    def lines(self, records: Integers) -> Iterator[tuple[int, bytes]]:
        """The line number and the text of each of these records."""
        with self._opened() as file:
            for record in records.tolist():
                file.seek(self._offsets[record])
                yield self._numbers[record], file.readline().strip()

    def _scan(self) -> Iterator[tuple[int, int, bytes]]:
        """The number, offset and text of every line."""
        with self._opened() as file:
            offset = file.seek(3 if file.read(3) == codecs.BOM_UTF8 else 0)
            for number, line in enumerate(file, 1):
                if not self._states and (named := re.search(rb"input .* sha256=(\w{64})", line)):
                    self.input_digests.add(named[1].decode())
                yield number, offset, line
                offset += len(line)

    def _add(self, state: int, number: int, offset: int) -> None:
        if self._states and state <= self._states[-1]:
            cause = f"state {state:,} follows state {self._states[-1]:,}."
            raise file_error(self.path, number, cause, "Keep each run in a file of its own.")
        self._states.append(state)
        self._offsets.append(offset)
        self._numbers.append(number)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise unreadable(self.path, error) from None
