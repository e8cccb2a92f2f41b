"""Workbooks and their sheets, whether Excel or LibreOffice wrote them."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import plain, quoted
from gapbs_framework._organiser.reading.cells.source import TOP_ROWS, Column, Header, Source, as_text, few, trimmed
from gapbs_framework._organiser.reading.moments import spelt
from gapbs_framework._organiser.reading.options import Options, over_limit
from gapbs_framework.errors import GapbsError, InputError

UNCALCULATED = (
    "the formula in {} was never calculated; open the workbook in a spreadsheet program, let it recalculate "
    "(Ctrl+Shift+F9 in LibreOffice), and save it"
)


@dataclass
class Cells:
    """What a sheet holds. Rows count from 1, as a spreadsheet shows them, and columns from 0."""

    rows: dict[int, list[str | float]] = field(default_factory=dict)
    broken: dict[tuple[int, int], str] = field(default_factory=dict)  # what is wrong, with {} for the cell's name
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows and columns
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


class Loader(NamedTuple):
    """What gives a sheet's cells, under the name that messages call it by."""

    load: Callable[[str], Cells]
    is_hidden: bool


class _Midnight(str):
    """A date that the sheet shows with the time 00:00. As a label it has no time, but as an end it is no whole day."""

    __slots__ = ()


def time_text(
    value: datetime.date | datetime.time | datetime.timedelta, *, clock_shown: bool, seconds_shown: bool
) -> str:
    """A date, time or duration as text. It has seconds if the sheet shows them, as its CSV file would."""
    text = spelt(value)
    if clock_shown and ":" not in text:
        return _Midnight(text)
    return text if seconds_shown else text.removesuffix(":00")


def error_in(shown: object) -> str:
    """The fault of a cell whose formula failed."""
    return f"the cell {{}} holds the error {quoted(shown).replace('{', '(').replace('}', ')')}; mend its formula"


def letters(column: int) -> str:
    """'A' for 0, 'AA' for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Worksheet(Source):
    """It is loaded when it is first used."""

    def __init__(self, book: str, title: str, loader: Loader, options: Options, faults: Faults) -> None:
        super().__init__(f"{book}, sheet {quoted(title)}", title, options, faults)
        self._load, self.is_hidden = loader

    @cached_property
    def tops(self) -> list[list[Header]]:
        first = list(self._rows.items())[:TOP_ROWS]
        return [[Header(number, [as_text(cell) for cell in cells], "") for number, cells in first]]

    def body(self, header: Header) -> list[Column]:
        width = len(header.cells)
        rows = {number: cells for number, cells in self._rows.items() if number > header.number}
        self.options.check_cells(self.name, len(rows) * width)
        long = [number for number, cells in rows.items() if len(cells) > width]
        self.flag_long_rows(header, long, [len(rows[number]) for number in long])
        index, table = pd.Index(list(rows), dtype=np.int64), np.full((len(rows), width), "", dtype=object)
        for k, cells in enumerate(rows.values()):
            table[k, : len(cells)] = cells[:width]
        numbers = index.to_numpy()
        for down, across in self._merged_below(header):  # a merged cell shows its content in every cell that it covers
            top, left = numbers.searchsorted(down.start), across.start - self._indent
            if down.start in rows and 0 <= left < width:
                table[top : numbers.searchsorted(down.stop), left : across.stop - self._indent] = table[top, left]
        columns = []
        for k, own in enumerate(table.T):
            column = header.column(k, index, pa.array(list(map(as_text, own)), pa.string()))
            amounts = np.array([cell if isinstance(cell, float) else np.nan for cell in own])
            midnights = np.array([isinstance(cell, _Midnight) for cell in own], dtype=bool)
            columns.append(replace(column, numbers=amounts, midnights=midnights))
        return columns

    def lines(self) -> list[tuple[int, str]]:
        return [(number, ",".join(map(as_text, cells))) for number, cells in self._rows.items()]

    def check(self, header: Header | None, used: Collection[Column]) -> None:
        places = {column.place + self._indent for column in used}
        cells = self._cells.broken
        broken = [(row, k) for row, k in sorted(cells) if row in self._rows]
        if header is not None:
            broken = [(row, k) for row, k in broken if row == header.number or (row > header.number and k in places)]
        if faults := [f"{self.name}: " + cells[row, k].format(f"{letters(k)}{row}") for row, k in broken]:
            self.faults.add_each(range(len(faults)), faults.__getitem__)
            self.faults.raise_if_any()  # other faults would only follow from these
        merged = [
            f"{letters(across.start)}{down.start}:{letters(across.stop - 1)}{down.stop - 1}"
            for down, across in (self._merged_below(header) if header else ())
            if across.start in places and down.start in self._rows
        ]
        if merged:
            self.note(f"merged cells ({few(merged, 5)}) count for every cell that they span.")
        self._note_hidden(places)

    def _note_hidden(self, places: set[int]) -> None:
        cells = self._cells
        hidden = [f"row {row}" for row in sorted(cells.hidden_rows & self._rows.keys())]
        hidden += [f"column {letters(column)}" for column in sorted(cells.hidden_columns & places)]
        if hidden and self.options.hidden is None:
            self.note(
                f"what is hidden was read too: {few(hidden, 8)}. "
                "Give --hidden skip to leave it out, or --hidden read to confirm."
            )

    def _merged_below(self, header: Header) -> list[tuple[range, range]]:
        below = [(down, across) for down, across in self._cells.merged if down.start > header.number]
        return sorted(below, key=lambda area: (area[0].start, area[1].start))

    @cached_property
    def _cells(self) -> Cells:
        with _damage_reported(self.name):
            cells = self._load(self.name)
        if self.options.hidden == "skip":
            for down, across in cells.merged:  # a merged cell still shows in its rows that are not hidden
                first = cells.rows.get(down.start, []) if down.start in cells.hidden_rows else []
                for row in filter(None, map(cells.rows.get, down[1:] if across.start < len(first) else ())):
                    row += [""] * (across.start + 1 - len(row))
                    row[across.start] = first[across.start]
            cells.rows = {
                number: ["" if k in cells.hidden_columns else cell for k, cell in enumerate(row)]
                for number, row in cells.rows.items()
                if number not in cells.hidden_rows
            }
            cells.broken = {at: fault for at, fault in cells.broken.items() if at[1] not in cells.hidden_columns}
        for number, row in cells.rows.items():
            longest = max((len(cell.encode(errors="replace")) for cell in row if isinstance(cell, str)), default=0)
            self.options.check_cell_size(f"{self.name}, row {number}", longest)
        cells.rows = {number: kept for number, row in sorted(cells.rows.items()) if (kept := list(trimmed(row)))}
        return cells

    @cached_property
    def _indent(self) -> int:
        starts = (next(k for k, cell in enumerate(row) if as_text(cell)) for row in self._cells.rows.values())
        return min(starts, default=0)

    @cached_property
    def _rows(self) -> dict[int, list[str | float]]:
        return {number: row[self._indent :] for number, row in self._cells.rows.items()}


WORKBOOKS = (".xlsx", ".xlsm", ".ods")
FOREIGN = (".xls", ".xlsb", ".numbers")


def is_workbook(name: str, data: bytes) -> bool:
    """Whether the file is a workbook and not text."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or name.lower().endswith((".xlsb", ".numbers")):
        raise InputError(
            f"{name} is locked with a password, or is in another program's format; save it as .xlsx, .ods or CSV"
        )
    return data.startswith(b"PK\x03\x04") or name.lower().endswith(WORKBOOKS)


def open_workbook(name: str, data: bytes, options: Options, faults: Faults) -> dict[str, Source]:
    """The sheets by title."""
    with _damage_reported(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        if size > options.max_unpacked_size:
            raise over_limit(f"{name} unpacks to {size:,} bytes, over", options.max_unpacked_size, "max_unpacked_size")
        dialect = "ods" if "content.xml" in archive.namelist() else "xlsx"  # openpyxl is slow to import
        sheets = import_module(f"{__package__}.{dialect}").sheets(name, data, options)
    return {title: Worksheet(name, title, loader, options, faults) for title, loader in sheets.items()}


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and the like
            yield
    except (GapbsError, MemoryError):
        raise
    except Exception as error:  # the zip and XML layers raise all kinds
        raise InputError(f"{name} is damaged, or is not an .xlsx or .ods workbook: {plain(error)[:300]}") from None
