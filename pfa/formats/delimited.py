"""Rows of text that tabs, semicolons, commas, bars or spaces divide into cells."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from pfa.formats.files import Source
from pfa.formats.names import tidy
from pfa.formats.table import Row, Table, find_table

# Of two that fit equally, the earlier wins: commas may be decimal, and spaces part of names.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_SAMPLED_ROWS = 200


def read_delimited(source: Source, text: str, taxon_column: str | None) -> Table:
    if hint := _EXCEL_HINT.match(text):
        text = text[hint.end() :]
    separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator(text)
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    taxa, columns = find_table(source, _rows(source, text, separator), taxon_column)
    layout = f"separated by {_SEPARATORS[separator]}"
    return Table(source, taxa, columns, layout, prefers_decimal_comma=separator == ";")


def _separator(text: str) -> str:
    """The one that splits the most rows into one number of cells."""
    fits = dict.fromkeys(_SEPARATORS, 0)
    for separator in fits:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        widths: list[int] = []
        with suppress(csv.Error):
            widths += (len(row) for row in islice(filter(any, reader), _SAMPLED_ROWS))
        split = Counter(width for width in widths if width > 1)
        if 2 * split.total() > len(widths) and (separator != " " or not any(fits.values())):
            fits[separator] = max(split.values())
    return max(fits, key=fits.__getitem__)


def _rows(source: Source, text: str, separator: str) -> list[Row]:
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num > line:
                # A cell may span lines, but only if its quotes are in perfect order.
                spanned = lines[line - 1 : reader.line_num]
                next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            rows.append(Row(line, [_unguarded(tidy(cell)) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quote opens in this row and is not closed, or a cell is enormous."
        raise source.error(line, cause, 'Close the quote, or write it as "".') from None
    return rows


def _unguarded(cell: str) -> str:
    """An apostrophe before a sign only keeps a spreadsheet from taking the text for a formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) and cell[-1] != "'" else cell
