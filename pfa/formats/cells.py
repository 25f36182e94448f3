"""Cells of text, kept as one string for a row or a column, with tabs between them.

A string for each cell would take five times the memory. `tidy` leaves no tab inside a cell.
"""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from pfa.errors import Location
from pfa.formats.names import tidy
from pfa.formats.sizes import check_cells, check_taxa, check_traits

MISSING_CELLS = frozenset(
    "".join(letters)
    for mark in ("", "?", "na", "nan", "n/a", "#n/a", "<na>", "null")
    for letters in product(*zip(mark, mark.upper(), strict=True))
)

_MOST_OTHER_ROWS = 1000
"""Titles, headers and comments."""
_CELLS_AT_ONCE = 2**15
_FEWEST_ROWS_AT_ONCE = 32


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    text: str
    width: int
    filled: int
    """How many cells are not empty."""

    @classmethod
    def of(cls, line: int, cells: list[str]) -> "Row":
        text = _tidy_text(cells)
        width = text.count("\t") + 1
        has_gaps = "\t\t" in f"\t{text}\t"
        return cls(line, text, width, width - (text.split("\t").count("") if has_gaps else 0))

    @property
    def cells(self) -> list[str]:
        return self.text.split("\t")

    def fitted(self, width: int) -> str:
        """Its text, cut or padded to that many cells."""
        if self.width > width:
            return self.text.rsplit("\t", self.width - width)[0]
        return self.text + "\t" * (width - self.width)


@dataclass(frozen=True)
class TextColumn:
    name: str
    text: str
    lines: Sequence[int]
    states: tuple[str, ...] = ()
    """In order, if the file itself says that the column is discrete."""

    @property
    def cells(self) -> list[str]:
        return self.text.split("\t")


def _tidy_text(cells: list[str]) -> str:
    """As `tidy` leaves each cell, but with no step for each unless one has odd characters."""
    if not "".join(cells).isprintable():
        return "\t".join(map(tidy, cells))
    text = unicodedata.normalize("NFC", "\t".join(cells))
    if " " not in text:
        return text
    return " ".join(filter(None, text.split(" "))).replace(" \t", "\t").replace("\t ", "\t")


def filled_rows(file: str, rows: Iterable[Row]) -> list[Row]:
    """Those that are not empty. It stops reading once they cannot be a table within the limits."""
    kept: list[Row] = []
    cells = checked = 0
    for row in rows:
        if row.filled:
            where = Location(file, row.line)
            # Besides its taxon, a row below the first may have a number.
            check_traits(where, row.filled - 1 - bool(kept), is_partial=True)
            check_taxa(where, len(kept) - _MOST_OTHER_ROWS, is_partial=True)
            kept.append(row)
            if (cells := cells + row.filled) > checked + _CELLS_AT_ONCE:
                check_cells(where, "the table up to this line", checked := cells)
    return kept


def transposed(rows: list[str], width: int) -> list[str]:
    """The text of each column. It empties `rows`, so that the table is never held twice."""
    step = max(_CELLS_AT_ONCE // width, _FEWEST_ROWS_AT_ONCE)
    columns: list[list[str]] = [[] for _ in range(width)]
    while rows:
        cells = "\t".join(rows[:step]).split("\t")
        del rows[:step]
        for index, pieces in enumerate(columns):
            pieces.append("\t".join(cells[index::width]))
    columns.reverse()
    return ["\t".join(columns.pop()) for _ in range(width)]
