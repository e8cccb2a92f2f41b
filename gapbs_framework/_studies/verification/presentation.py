"""Checks that the tables and the page show what the record and the outcome hold.

Whoever edits a file can mend its checksum too, so each is made again. No library's version bears on that.
"""

from collections.abc import Mapping

import pandas as pd

from gapbs_framework._storage.cells import Difference, csv_difference, read_sheets, sheet_difference
from gapbs_framework._storage.format1 import tables as tables_1
from gapbs_framework._storage.loading import ChangedError, SavedRun, bare
from gapbs_framework._storage.record import MARKET, OUTCOME, RECORD, REPORT, WORKBOOK
from gapbs_framework._storage.saving import LEFT_BY_FILE_MANAGERS, page_of, tables_of
from gapbs_framework._studies.verification.ledger import Ledger
from gapbs_framework._text import listed, quoted

_UNTRUE = f"does not show what {RECORD} and {OUTCOME} hold"
_NAMES_SHOWN = 10


def check_files(saved: SavedRun, ledger: Ledger) -> None:
    """Each file of the folder is checked, or else listed as not checked."""
    tables = tables_of(saved.facts)
    present, written = {path.name for path in saved.folder.iterdir()}, set(saved.record["files"])
    needed = written | {REPORT} | (set() if WORKBOOK in written else {f"{name}.csv" for name in tables_1.COLUMNS})
    files = [WORKBOOK, *(f"{name}.csv" for name in tables), REPORT]
    for file in files:
        try:
            if file == REPORT:
                _check_page(saved, ledger)
            elif file == WORKBOOK and file in present | needed:
                _check_workbook(saved, tables, ledger)
            elif file in present | needed:
                name = file.removesuffix(".csv")
                _enter(file, name, csv_difference(saved.read(file), tables[name]), ledger)
        except ChangedError as error:
            ledger.refutations.append(str(error))
    if others := sorted(present - {*files, RECORD, MARKET, OUTCOME, *LEFT_BY_FILE_MANAGERS}):
        ledger.not_recomputed.append(f"{_names(others)} in the folder")


def _check_page(saved: SavedRun, ledger: Ledger) -> None:
    fresh = page_of(saved.facts, saved.bound)
    ledger.wording(REPORT, bare(saved.unchanged(REPORT)) == bare(fresh), finding=f"{REPORT} {_UNTRUE}")


def _check_workbook(saved: SavedRun, tables: Mapping[str, pd.DataFrame], ledger: Ledger) -> None:
    sheets = read_sheets(saved.read(WORKBOOK), saved.max_file_size)
    if sheets is None:
        raise ChangedError(f"{WORKBOOK} is damaged")
    for name, table in tables.items():
        if name in sheets:
            _enter(f"{WORKBOOK} (sheet {name})", name, sheet_difference(sheets[name], table), ledger)
        elif name in tables_1.COLUMNS:
            ledger.refutations.append(f"{WORKBOOK} lacks the sheet {name}")
    if others := [name for name in sheets if name not in tables]:
        ledger.not_recomputed.append(f"the added sheets of {WORKBOOK}: {_names(others)}")


def _enter(place: str, name: str, difference: Difference, ledger: Ledger) -> None:
    """The columns of format 1 are promised. Another release may leave out the others, or fill them differently."""
    promised = set(tables_1.COLUMNS.get(name, ()))
    if lacking := [column for column in difference.absent if column in promised]:
        ledger.refutations.append(f"{place} lacks {_names(lacking)} in its first row")
    elif broken := [column for column in difference.wrong if column in promised]:
        ledger.refutations.append(f"{place} {_UNTRUE}, under {_names(broken)}")
    elif difference.wrong:
        columns = _names(list(difference.wrong))
        ledger.wording(f"{columns} in {place}", False, finding=f"{place} {_UNTRUE}, under {columns}")
    else:
        ledger.recomputed.append(place)
    if difference.added:
        ledger.not_recomputed.append(f"the added columns of {place}: {_names(list(difference.added))}")


def _names(names: list[str]) -> str:
    return listed([quoted(name) for name in names[:_NAMES_SHOWN]], len(names))
