"""The cells of an Excel workbook."""

import datetime
import io
import re
import zipfile
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import openpyxl
from defusedxml.ElementTree import fromstring
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from gapbs_framework._organiser.reading.cells.workbook import UNCALCULATED, Cells, Loader, error_in, time_text
from gapbs_framework._organiser.reading.options import Options

_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14  # Excel's own limits
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)  # of control characters, which openpyxl leaves in
_LITERAL = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]')  # text, colours and languages in a number format
# The strict form of the format differs, for our purposes, only in the names of its vocabularies.
_STRICT = re.compile(rb"""(?<==["'])http://purl\.oclc\.org/ooxml/(\w+)/""")


def sheets(name: str, data: bytes, options: Options) -> dict[str, Loader]:
    """For each title, what loads the sheet."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        main = next((archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml")), b"<none/>")
        if _STRICT.search(main):
            data = _transitional(archive)
    # Programs that cannot calculate ask the next one to. openpyxl would report this wish even where it is absent.
    stale = any(map(_is_uncalculated, fromstring(main)))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return {
        sheet.title: Loader(partial(_cells, sheet, stale, options), sheet.sheet_state != "visible")
        for sheet in book.worksheets
    }


def _is_uncalculated(settings: Element) -> bool:
    never = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false")
    return never or settings.get("fullCalcOnLoad") in ("1", "true")


def _transitional(archive: zipfile.ZipFile) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for part in dict.fromkeys(archive.namelist()):
            target.writestr(part, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(part)))
    return copy.getvalue()


class _Parser(WorkSheetParser):
    """openpyxl's streaming parser sees hidden rows and merged cells, which its read-only sheets do not pass on."""

    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element) | {"formula": element.find(FORMULA_TAG) is not None}


def _cells(sheet: Any, stale: bool, options: Options, name: str) -> Cells:
    cells, book, spanned = Cells(), sheet.parent, 0
    with sheet._get_source() as xml:  # noqa: SLF001
        parser: Any = _Parser(xml, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)  # noqa: SLF001
        for number, found in parser.parse():
            found = [cell for cell in found if cell["value"] is not None or cell["formula"]]
            width = max((cell["column"] for cell in found), default=0)
            if not 0 < number <= _MOST_ROWS or width > _MOST_COLUMNS:
                raise ValueError("it has more rows or columns than a sheet can")
            options.check_cells(name, spanned := spanned + width)
            row = cells.rows[number] = [""] * width
            for cell in found:
                column, is_formula = cell["column"] - 1, cell.pop("formula")
                row[column] = _content(ReadOnlyCell(sheet, **cell))
                # Some writers store no result for a formula, and others a 0. A result of "" has the type "str".
                if is_formula and cell["data_type"] != "str" and (cell["value"] is None or (stale and _is_zero(cell))):
                    row[column], cells.broken[number, column] = 0.0, UNCALCULATED
                elif cell["data_type"] == "e":
                    cells.broken[number, column] = error_in(cell["value"])
    cells.hidden_rows = {int(number) for number, row in parser.row_dimensions.items() if _is_hidden(row)}
    for columns in filter(_is_hidden, parser.column_dimensions.values()):
        cells.hidden_columns.update(range(int(columns["min"]) - 1, min(int(columns["max"]), _MOST_COLUMNS)))
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        cells.merged.append((range(area.min_row, area.max_row + 1), range(area.min_col - 1, area.max_col)))
    return cells


def _is_zero(cell: dict[str, Any]) -> bool:
    return bool(cell["value"] == datetime.time() or (cell["data_type"] == "n" and cell["value"] == 0))


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _content(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and (re.fullmatch("00+", cell.number_format) or abs(value) > 2**53):
        return str(value).zfill(len(cell.number_format) if cell.number_format.isdigit() else 0)  # 7 shown as 007
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return _time_text(value, cell.number_format)
    return "" if value is None else _ESCAPE.sub(lambda code: chr(int(code[1], 16)), str(value)).replace("\r\n", "\n")


def _time_text(value: datetime.date | datetime.time | datetime.timedelta, number_format: str) -> str:
    """A sum of times may pass midnight. It is then stored as a day early in 1900, and still shown as a time."""
    shown = _LITERAL.sub("", number_format.lower())
    clock_shown = "h" in shown
    if isinstance(value, datetime.datetime) and value.year < 1950 and clock_shown and not {"d", "y"} & set(shown):
        value = value.time()
    return time_text(value, clock_shown=clock_shown, seconds_shown=":s" in shown or not clock_shown)
