"""A table in an Excel workbook (.xlsx)."""

import io
import warnings
from typing import Any

from pfa.errors import InputError, some, suggestion
from pfa.formats.files import Source
from pfa.formats.names import tidy
from pfa.formats.numbers import format_bytes
from pfa.formats.table import Row, Table, find_table
from pfa.limits import MAX_FILE_BYTES

_SAVE_AGAIN = "Save it as an Excel workbook (.xlsx) with no password, or as CSV."


def read_workbook(source: Source, sheet: str | None, taxon_column: str | None) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles that openpyxl does not keep.
            _check_archive(source)
            name, rows = _chosen_sheet(source, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can raise almost anything in openpyxl.
        raise source.error(None, f"the workbook cannot be read: {error}.", _SAVE_AGAIN) from None
    return Table(source, *find_table(source, rows, taxon_column), f"sheet '{name}'")


def _check_archive(source: Source) -> None:
    from zipfile import ZipFile

    members = ZipFile(io.BytesIO(source.content)).infolist()
    if not any(
        each.filename.startswith("xl/") and "workbook.xml" in each.filename for each in members
    ):
        cause = "the file is a zip archive or a document, but not an .xlsx workbook."
        raise source.error(None, cause, f"Unpack an archive. {_SAVE_AGAIN}")
    if (size := sum(each.file_size for each in members)) > MAX_FILE_BYTES:
        cause = f"the workbook unpacks to {format_bytes(size)}, which is over the limit."
        raise source.error(None, cause, "Save the one sheet as CSV.")


def _chosen_sheet(source: Source, wanted: str | None) -> tuple[str, list[Row]]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(source.content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    names = [sheet.title for sheet in values.worksheets]
    if wanted is not None and wanted not in names:
        remedy = f"{suggestion(wanted, names)}The sheets are {some(names, 20)}."
        raise source.error(None, f"there is no sheet '{wanted}'.", remedy)
    visible = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible"]
    sheets = {name: _rows(values[name]) for name in ([wanted] if wanted else visible)}
    tables = [name for name, rows in sheets.items() if sum(row.filled > 1 for row in rows) > 2]
    if len(tables) > 1:
        cause = f"more than one sheet holds a table: {some(tables, 20)}."
        raise source.error(None, cause, 'Choose one with --sheet NAME, or sheet="NAME" in the XML.')
    name = (tables or list(sheets))[0]
    _refuse_uncomputed(source, formulas[name], values[name])
    return name, sheets[name]


def _rows(sheet: Any) -> list[Row]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    numbered = enumerate(sheet.iter_rows(values_only=True), 1)
    rows = [Row(line, list(map(_text, cells))) for line, cells in numbered]
    rows = [row for row in rows if row.filled]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else tidy(str(value))


def _refuse_uncomputed(source: Source, formulas: Any, values: Any) -> None:
    """A formula that no spreadsheet program has computed would pass for a missing cell."""
    formulas.reset_dimensions()
    cells = [cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"]
    if not cells:
        return
    # A formula whose result is the empty text has the type "str".
    computed = {
        cell.coordinate
        for row in values.iter_rows()
        for cell in row
        if cell.value is not None or cell.data_type == "str"
    }
    for cell in cells:
        if cell.coordinate not in computed:
            cause = f"cell {cell.coordinate} holds a formula whose value was never saved."
            remedy = "Open the workbook in a spreadsheet program and save it again."
            raise source.error(cell.row, cause, remedy)
