"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from gapbs_framework._files.options import Options
from gapbs_framework._files.source import TOP_ROWS, Header, Row, Source, as_text, trimmed
from gapbs_framework._tables.faults import Faults
from gapbs_framework._text import plain, quoted
from gapbs_framework.errors import GapbsError, InputError

_NEVER_CALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MOST_ROWS = 1 << 20  # Excel's own limit


def open_workbook(name: str, data: bytes, options: Options, faults: Faults) -> dict[str, Source]:
    """The sheets by title. A sheet is read when it is first used."""
    import openpyxl

    with _damage_reported(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > options.max_unpacked_size:
            raise InputError(
                f"{name} unpacks to {size:,} bytes, over the limit of {options.max_unpacked_size:,}; "
                "max_unpacked_size (--max-unpacked-size) raises it"
            )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return {s.title: _Sheet(f"{name}, sheet {quoted(s.title)}", s, options, faults) for s in book.worksheets}


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and the like
            yield
    except (GapbsError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever the zip and XML layers raise
        raise InputError(f"{name} is damaged, or is not an .xlsx workbook: {plain(error)}") from None


class _Sheet(Source):
    def __init__(self, name: str, sheet: Any, options: Options, faults: Faults) -> None:
        super().__init__(name, options, faults)
        self._sheet = sheet

    def tops(self) -> list[list[Header]]:
        return [[Header(number, [as_text(cell) for cell in cells], "") for number, cells in self._rows[:TOP_ROWS]]]

    def rows(self, delimiter: str) -> list[Row]:
        return self._rows

    def lines(self) -> list[tuple[int, str]]:
        return [(number, ",".join(map(as_text, cells))) for number, cells in self._rows]

    @cached_property
    def _rows(self) -> list[Row]:
        rows: list[Row] = []
        cells = 0
        with _damage_reported(self.name):
            # Such a formula would read as an empty cell, and an empty cell can mean "no pair".
            with self._sheet._get_source() as xml:  # noqa: SLF001
                if formula := _NEVER_CALCULATED.search(xml.read()):
                    raise InputError(
                        f"{self.name}: the formula in {formula.group(1).decode()} was never calculated; "
                        "open the workbook in a spreadsheet program and save it"
                    )
            self._sheet.reset_dimensions()  # the size that a file claims may be wrong
            for number, row in enumerate(self._sheet.iter_rows(), start=1):
                cells += len(row)
                self.options.check_cells(self.name, cells)
                if number > _MOST_ROWS:
                    raise ValueError("it has more rows than a sheet can")
                if kept := trimmed([_content(cell) for cell in row]):
                    rows.append((number, kept))
        indent = min((next(k for k, cell in enumerate(row) if as_text(cell)) for _, row in rows), default=0)
        return [(number, row[indent:]) for number, row in rows]


def _content(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and (re.fullmatch("00+", cell.number_format) or abs(value) > 2**53):
        return str(value).zfill(len(cell.number_format) if cell.number_format.isdigit() else 0)  # 7 shown as 007
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
