"""Compares a saved table with what it should hold, by content: spreadsheets and git change a file's bytes."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError, canonicalize

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE
from gapbs_framework._organiser.pages.spreadsheet import rows_of, sheet_rows
from gapbs_framework._organiser.runs.loading import decoded, unix_lines
from gapbs_framework._organiser.runs.record import WORKBOOK
from gapbs_framework.errors import InputError

Rows = list[Sequence[Any]]

_DATES = re.compile(rb"(?<=>)\d{4}-\d\d-\d\dT[\d:.]+Z(?=</dcterms:)")
_KEYS = ("bin", "item", "measure")  # the columns that tell one row from another


class Difference(NamedTuple):
    """Names of columns."""

    wrong: Sequence[str] = ()
    absent: Sequence[str] = ()
    added: Sequence[str] = ()


def csv_difference(data: bytes, table: pd.DataFrame) -> Difference:
    """How a CSV file differs from the table."""
    try:
        text = decoded(data)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
        found: Rows = [[cell.removeprefix("'") for cell in line] for line in lines]  # the guard against formulas
    except csv.Error:
        return Difference(wrong=list(table.columns))
    return _difference(found, rows_of(table), table, decimal="," if separator == ";" else ".")


def sheet_difference(found: Rows, table: pd.DataFrame) -> Difference:
    """How a sheet differs from the table."""
    return _difference(found, sheet_rows(table), table)


def same_workbook(found: bytes, written: bytes) -> bool:
    """Whether all their parts are the same, but for the time of writing. A format can make a cell show anything."""
    try:
        theirs, ours = zipfile.ZipFile(io.BytesIO(found)), zipfile.ZipFile(io.BytesIO(written))
        return (
            sorted(theirs.namelist()) == sorted(ours.namelist())
            and min(part.header_offset for part in theirs.infolist()) == 0
            and all(
                theirs.getinfo(part.filename).file_size <= 2 * part.file_size
                and _same_xml(theirs.read(part.filename), ours.read(part))
                for part in ours.infolist()
            )
        )
    except (zipfile.BadZipFile, zlib.error, ParseError, ValueError, RuntimeError, EOFError, OSError):
        return False


def _same_xml(found: bytes, written: bytes) -> bool:
    """openpyxl spells the same XML in two ways, with and without lxml."""
    found, written = _DATES.sub(b"", found), _DATES.sub(b"", written)
    return found == written or (b"<!" not in found and canonicalize(found.decode()) == canonicalize(written.decode()))


def read_sheets(data: bytes, limit: int) -> dict[str, Rows] | None:
    """The cells of each sheet, or None if this is no workbook."""
    from openpyxl import load_workbook

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limit:
            raise InputError(
                f"{WORKBOOK} unpacks to {unpacked:,} bytes, and the limit is {limit:,}; "
                "max_file_size (--max-file-size) raises it"
            )
        sheets: dict[str, Rows] = {}
        for sheet in load_workbook(io.BytesIO(data), read_only=True).worksheets:
            sheet.reset_dimensions()  # a false extent would hide rows from the check
            sheets[sheet.title] = [row for row in sheet.values if any(cell is not None for cell in row)]
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever the zip and XML layers raise
        return None
    return sheets


def _difference(found: Rows, expected: Iterable[Sequence[Any]], table: pd.DataFrame, decimal: str = ".") -> Difference:
    wanted = {column[0]: column[1:] for column in zip(*expected, strict=True)}
    lines = (line for line in found if any(_text(cell).strip() for cell in line))
    columns = [(_text(column[0]).strip(), column[1:]) for column in zip_longest(*lines)]
    known = [(name, cells) for name, cells in columns if name in wanted]  # a repeated header is checked each time
    absent = [name for name in wanted if name not in dict(known)]
    added = [name for name, cells in columns if name not in wanted and (name or any(map(_text, cells)))]
    keys = [name for name in _KEYS if name in wanted]
    if set(keys) & set(absent) or any(len(cells) != len(table) for _, cells in known):
        return Difference(list(wanted), absent, added)

    def comparable(name: str, cells: Sequence[Any]) -> "np.ndarray[Any, Any]":
        if name not in keys and table[name].dtype.kind in "iuf":
            return np.array([_amount(_text(cell).replace(decimal, ".")) for cell in cells], dtype=np.float64)
        texts = {_text(cell) for cell in wanted[name] if isinstance(cell, str)}
        return np.array([text if (text := _text(cell)) in texts else _numeral(text) for cell in cells], dtype=object)

    def sorting(source: dict[str, Any]) -> list[int]:
        labels = list(zip(*(comparable(key, source[key]) for key in keys), strict=True))
        return sorted(range(len(table)), key=labels.__getitem__) if keys else list(range(len(table)))

    ours, theirs = sorting(wanted), sorting(dict(known))
    wrong = [
        name
        for name, cells in known
        if not _same(comparable(name, cells)[theirs], comparable(name, wanted[name])[ours])
    ]
    return Difference(wrong, absent, added)


def _same(found: "np.ndarray[Any, Any]", wanted: "np.ndarray[Any, Any]") -> bool:
    if wanted.dtype == object:
        return np.array_equal(found, wanted)
    return np.allclose(found, wanted, rtol=TOLERANCE, atol=0, equal_nan=True)


def _text(cell: Any) -> str:
    return "" if cell is None else unix_lines(str(cell).encode("utf-8", "backslashreplace")).decode()


def _amount(text: str) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return -np.inf  # equal to no amount


def _numeral(text: str) -> str:
    """One spelling of a label that is a number, marked so that it equals no label that is text."""
    try:
        return f"\0{int(text)}"
    except ValueError:
        amount = _amount(text)
    return f"\0{int(amount)}" if amount.is_integer() else f"\0{amount:.15g}"
