"""Tables as JSON records, CSV and workbooks. In a spreadsheet, users' text must stay text."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from gapbs_framework._core.sheet import portable
from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError

_FORMULA = re.compile(r"[\t\r\n']|\s*[-=+@\uff0b\uff0d\uff1d\uff20]")
_MOST_ROWS = (1 << 20) - 1


def rows_of(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The header and then each row, as text and plain numbers. A missing value is None."""
    yield tuple(table.columns)
    yield from zip(*(_cells(column) for _, column in table.items()), strict=True)


def _cells(column: "pd.Series[Any]") -> list[Any]:
    is_plain = column.dtype.kind in "iuf" or isinstance(column.dtype, pd.StringDtype)
    cells: list[Any] = column.tolist() if is_plain else portable(column)
    if not column.hasnans:
        return cells
    return [None if gap else cell for cell, gap in zip(cells, column.isna().tolist(), strict=True)]


def _as_text(cells: list[Any]) -> list[Any]:
    safe = {cell: f"'{cell}" for cell in set(cells) if isinstance(cell, str) and _FORMULA.match(cell)}
    return [safe.get(cell, cell) for cell in cells] if safe else cells


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as JSON holds them."""
    header, *rows = rows_of(table)
    return [dict(zip(header, row, strict=True)) for row in rows]


def csv_text(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, as does text that has one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(table.columns)
    columns = (_as_text(_cells(column)) for _, column in table.items())
    # All text is quoted, or a spreadsheet that splits at semicolons could find a formula inside a label.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*columns, strict=True))
    return text.getvalue()


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs if there is more than ASCII."""
    text = csv_text(table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def sheet_rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The rows as a sheet can hold them: no control characters, and long integers as text, to keep their digits."""
    for row in rows_of(table):
        as_text = [isinstance(cell, str) or (isinstance(cell, int) and abs(cell) >= 10**15) for cell in row]
        yield [plain(cell)[:32767] if text else cell for cell, text in zip(row, as_text, strict=True)]


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    for name, table in tables.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"the table {name} has {len(table):,} rows, more than a sheet holds; write CSV instead")
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in sheet_rows(table):
            cells = [WriteOnlyCell(sheet, cell) if isinstance(cell, str) else cell for cell in row]
            for cell, given in zip(cells, row, strict=True):
                if isinstance(given, str):
                    cell.data_type = "s"  # or openpyxl makes a formula of "=1+1"
            sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
