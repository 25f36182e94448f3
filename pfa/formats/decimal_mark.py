"""Decides whether the numbers of a table have decimal points or decimal commas."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from pfa.formats.cells import TextColumn
from pfa.formats.table import Table

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[,.][0-9]{3}")


def uses_comma(table: Table, columns: list[TextColumn]) -> bool:
    """1,234 may be a fraction or a thousand, so the other cells decide."""
    sure_commas, sure_points = (
        (cell for cell in _fractions(columns, mark) if not _THOUSANDS.fullmatch(cell))
        for mark in ",."
    )
    # The commoner mark wins, which shows as soon as the other runs out.
    is_tied = False
    for comma, point in zip_longest(sure_commas, sure_points):
        if not (comma and point):
            return bool(comma)
        is_tied = True
    if is_tied or not (doubtful := min(_fractions(columns, ","), default=None)):
        return False
    if table.prefers_decimal_comma and not any(_fractions(columns, ".")):
        return True
    raise table.source.error(
        None,
        f"the comma in '{doubtful}' may mark decimals or thousands.",
        'If decimals, use --decimal comma (decimal="comma"). If thousands, remove the commas.',
    )


def _fractions(columns: list[TextColumn], mark: str) -> Iterator[str]:
    """The cells that are numbers with that decimal mark, once for each column."""
    form = re.compile(rf"[+-]?[0-9]*[{mark}][0-9]+([eE][+-]?[0-9]+)?")
    for column in columns:
        if mark in column.text:
            yield from filter(form.fullmatch, set(column.text.replace("\u2212", "-").split("\t")))
