"""Reads a .log some rows at a time."""

import re
from pathlib import Path

import numpy as np

from pfa.arrays import Floats, Integers
from pfa.errors import InputError
from pfa.formats.files import file_error
from pfa.formats.indexed_lines import IndexedLines

_STATE = re.compile(rb"([0-9]{1,18})\t")
_REPAIR = "Remove the row, or run again."


class TraceFile(IndexedLines):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.labels: list[str] = []
        fault: InputError | None = None
        for number, offset, line in self._scan():
            if not (text := line.strip()) or text.startswith((b"#", b"[")):
                continue
            if fault:
                raise fault
            if not self.labels:
                self.labels = self._header(text, number)
                continue
            state, width = _STATE.match(text), text.count(b"\t")
            # With no line end, the last number may have lost digits.
            if state and width == len(self.labels) and line.endswith(b"\n"):
                self._add(int(state[1]), number, offset)
            else:
                cause = f"the row is not a state and {len(self.labels):,} values, as the header is."
                fault = file_error(path, number, cause, _REPAIR)
        self.is_cut = fault is not None
        if not len(self.states):
            raise file_error(path, None, "the log has no whole row.", "Run the analysis first.")

    def _header(self, text: bytes, number: int) -> list[str]:
        first, *labels = text.decode(errors="replace").split("\t")
        if first.strip().lower() != "state" or not labels:
            cause = "this is not a log: it has no row of column names that begins with 'state'."
            remedy = "Give the tab-separated .log that the run wrote, not compressed."
            raise file_error(self.path, number, cause, remedy)
        return labels

    def rows(self, records: Integers) -> Floats:
        """Without their states."""
        lines = dict(self.lines(records))
        try:
            return _parse(list(lines.values()))
        except ValueError:
            number = next((number for number in lines if not _is_numeric(lines[number])), None)
            cause = "the row has a value that is not a number."
            raise file_error(self.path, number, cause, _REPAIR) from None


def _parse(lines: list[bytes]) -> Floats:
    texts = [line.decode("latin-1") for line in lines]
    return np.loadtxt(texts, delimiter="\t", comments=None, ndmin=2)[:, 1:]


def _is_numeric(line: bytes) -> bool:
    try:
        _parse([line])
    except ValueError:
        return False
    return True
