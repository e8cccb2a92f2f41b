"""Compares a run's page and tables with what they should hold: by content, since spreadsheets change a file's bytes."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError, canonicalize

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE
from gapbs_framework._core.text import some
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes, rows_of, sheet_rows, workbook_bytes
from gapbs_framework._organiser.runs.format1 import page as page_1
from gapbs_framework._organiser.runs.loading import ChangedError, SavedRun, bare, check_size, decoded, unix_lines
from gapbs_framework._organiser.runs.record import MARKET, OUTCOME, RECORD, REPORT, WORKBOOK, data_files, record_file
from gapbs_framework._organiser.runs.saving import LEFT_BY_FILE_MANAGERS, page_of, saved_tables_of
from gapbs_framework._organiser.runs.verification.ledger import Claim, Ledger
from gapbs_framework.errors import InputError

_UNTRUE = f"does not show what {RECORD} and {OUTCOME} hold"
_REWRITTEN = "it is not as this release writes it. Its cells were compared, but not its"
_NAMES_SHOWN = 5


class Difference(NamedTuple):
    """Names of columns."""

    wrong: Sequence[str] = ()
    absent: Sequence[str] = ()
    added: Sequence[str] = ()


def check_files(saved: SavedRun, ledger: Ledger) -> list[Path]:
    """Check the run's own files, and return whatever else is in its folder."""
    tables = saved_tables_of(saved.facts)
    present, written = {path.name for path in saved.folder.iterdir()}, set(saved.record["files"])
    needed = written | {REPORT} | (set() if WORKBOOK in written else {f"{name}.csv" for name in page_1.COLUMNS})
    files = [file for file in (WORKBOOK, *(f"{name}.csv" for name in tables), REPORT) if file in present | needed]
    for file in files:
        try:
            if file == REPORT:
                same = bare(saved.unchanged(REPORT)) == bare(page_of(saved.facts, saved.bound))
                ledger.wording(Claim(REPORT), same, finding=f"{REPORT} {_UNTRUE}")
            elif file == WORKBOOK:
                _check_workbook(saved, tables, ledger)
            else:
                _check_csv(saved, file, tables[file.removesuffix(".csv")], ledger)
        except ChangedError as error:
            ledger.refutations.append(str(error))
    files += [MARKET, OUTCOME]
    if saved.format > 1:
        _check_json(saved, {file: saved.record["files"].get(file, "") for file in files}, ledger)
    others = (saved.folder / name for name in sorted(present - {*files, RECORD}))
    return [path for path in others if not is_litter(path)]


def is_litter(path: Path) -> bool:
    """Whether a file manager left it there."""
    return path.name in LEFT_BY_FILE_MANAGERS and path.is_file()


def names(labels: list[str]) -> str:
    """The first few, in quotes."""
    return some(labels, _NAMES_SHOWN)


def _check_json(saved: SavedRun, checksums: Mapping[str, str], ledger: Ledger) -> None:
    """A person can read in these files what the loader passes over, such as a key that stands twice."""
    for file, data in {RECORD: record_file(saved.facts, saved.bound, checksums), **data_files(saved.facts)}.items():
        if bare(saved.read(file)) != bare(data):
            ledger.caveat(f"the text of {file}", "it may hold more than what was checked")


def _check_csv(saved: SavedRun, file: str, table: pd.DataFrame, ledger: Ledger) -> None:
    data = saved.read(file)
    if bare(data) == bare(csv_bytes(table)):
        ledger.recomputed.append(Claim(file))
    else:
        ledger.caveat(file, f"{_REWRITTEN} layout")
        _enter(file, file.removesuffix(".csv"), _csv_difference(data, table), ledger)


def _check_workbook(saved: SavedRun, tables: Mapping[str, pd.DataFrame], ledger: Ledger) -> None:
    data, places = saved.read(WORKBOOK), {name: f"{WORKBOOK} (sheet {name})" for name in tables}
    if _same_workbook(data, workbook_bytes(tables)):
        ledger.recomputed += map(Claim, places.values())
        return
    sheets = _read_sheets(data, saved.max_file_size)
    if sheets is None:
        raise ChangedError(f"{WORKBOOK} is damaged")
    ledger.caveat(WORKBOOK, f"{_REWRITTEN} formats")
    for name, table in tables.items():
        if name in sheets:
            _enter(places[name], name, _difference(sheets[name], sheet_rows(table), table), ledger)
        elif name in page_1.COLUMNS:
            ledger.refutations.append(f"{WORKBOOK} lacks the sheet {name}")
    if others := [name for name in sheets if name not in tables]:
        ledger.not_recomputed.append(f"the added sheets of {WORKBOOK}: {names(others)}")


def _enter(place: str, name: str, difference: Difference, ledger: Ledger) -> None:
    """The columns of format 1 are promised. Another release may leave out the others, or fill them differently."""
    promised = set(page_1.COLUMNS.get(name, ()))
    if lacking := [column for column in difference.absent if column in promised]:
        ledger.refutations.append(f"{place} lacks {names(lacking)} in its first row")
    elif broken := [column for column in difference.wrong if column in promised]:
        ledger.refutations.append(f"{place} {_UNTRUE}, under {names(broken)}")
    elif difference.wrong:
        columns = names(list(difference.wrong))
        ledger.wording(Claim(f"{columns} in {place}"), False, finding=f"{place} {_UNTRUE}, under {columns}")
    else:
        ledger.recomputed.append(Claim(place))
    if difference.added:
        ledger.not_recomputed.append(f"the added columns of {place}: {names(list(difference.added))}")


Rows = list[Sequence[Any]]

_DATES = re.compile(rb"(?<=>)\d{4}-\d\d-\d\dT[\d:.]+Z(?=</dcterms:)")
_KEYS = ("bin", "item", "measure")  # the columns that tell one row from another


def _csv_difference(data: bytes, table: pd.DataFrame) -> Difference:
    """How a CSV file differs from the table."""
    try:
        text = decoded(data)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
        found: Rows = [[cell.removeprefix("'") for cell in line] for line in lines]  # the guard against formulas
    except csv.Error:
        return Difference(wrong=list(table.columns))
    return _difference(found, rows_of(table), table, decimal="," if separator == ";" else ".")


def _same_workbook(found: bytes, written: bytes) -> bool:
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


def _read_sheets(data: bytes, limit: int) -> dict[str, Rows] | None:
    """The cells of each sheet, or None if this is no workbook."""
    from openpyxl import load_workbook

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_size(f"{WORKBOOK} unpacks to", unpacked, limit)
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
