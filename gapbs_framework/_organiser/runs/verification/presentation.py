"""Checks that each file of a run is what this release would write.

Whoever edits a file can mend its checksum too, so each is made again. A table that differs is then compared cell by
cell: a spreadsheet may have saved it again, which is no forgery, but the verdict can no longer vouch for how it looks.
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes, workbook_bytes
from gapbs_framework._organiser.runs.cells import (
    Difference,
    csv_difference,
    read_sheets,
    same_workbook,
    sheet_difference,
)
from gapbs_framework._organiser.runs.data import market_file, outcome_file
from gapbs_framework._organiser.runs.format1 import tables as tables_1
from gapbs_framework._organiser.runs.loading import ChangedError, SavedRun, bare
from gapbs_framework._organiser.runs.record import MARKET, OUTCOME, RECORD, REPORT, WORKBOOK, record_file
from gapbs_framework._organiser.runs.saving import LEFT_BY_FILE_MANAGERS, page_of, saved_tables_of
from gapbs_framework._organiser.runs.verification.ledger import Ledger

UNTRUE = f"does not show what {RECORD} and {OUTCOME} hold"
_NAMES_SHOWN = 5


def check_files(saved: SavedRun, ledger: Ledger) -> list[Path]:
    """Check the run's own files, and return whatever else is in its folder."""
    tables = saved_tables_of(saved.facts)
    present, written = {path.name for path in saved.folder.iterdir()}, set(saved.record["files"])
    needed = written | {REPORT} | (set() if WORKBOOK in written else {f"{name}.csv" for name in tables_1.COLUMNS})
    files = [file for file in (WORKBOOK, *(f"{name}.csv" for name in tables), REPORT) if file in present | needed]
    for file in files:
        try:
            if file == REPORT:
                _check_page(saved, ledger)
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
    return listed([quoted(name) for name in labels[:_NAMES_SHOWN]], len(labels))


def _check_page(saved: SavedRun, ledger: Ledger) -> None:
    fresh = page_of(saved.facts, saved.bound)
    ledger.wording(REPORT, bare(saved.unchanged(REPORT)) == bare(fresh), finding=f"{REPORT} {UNTRUE}")


def _check_json(saved: SavedRun, checksums: Mapping[str, str], ledger: Ledger) -> None:
    """A person can read in these files what the loader passes over, such as a key that stands twice."""
    facts = saved.facts
    written = {
        RECORD: record_file(facts, saved.bound, checksums),
        MARKET: market_file(facts.market),
        OUTCOME: outcome_file(facts),
    }
    for file, data in written.items():
        if bare(saved.read(file)) != bare(data):
            ledger.caveat(f"the text of {file}", f"the text of {file}: it may hold more than what was checked")


def _check_csv(saved: SavedRun, file: str, table: pd.DataFrame, ledger: Ledger) -> None:
    data = saved.read(file)
    if bare(data) == bare(csv_bytes(table)):
        ledger.recomputed.append(file)
    else:
        _rewritten(file, "layout", ledger)
        _enter(file, file.removesuffix(".csv"), csv_difference(data, table), ledger)


def _check_workbook(saved: SavedRun, tables: Mapping[str, pd.DataFrame], ledger: Ledger) -> None:
    data, places = saved.read(WORKBOOK), {name: f"{WORKBOOK} (sheet {name})" for name in tables}
    if same_workbook(data, workbook_bytes(tables)):
        ledger.recomputed += places.values()
        return
    sheets = read_sheets(data, saved.max_file_size)
    if sheets is None:
        raise ChangedError(f"{WORKBOOK} is damaged")
    _rewritten(WORKBOOK, "formats", ledger)
    for name, table in tables.items():
        if name in sheets:
            _enter(places[name], name, sheet_difference(sheets[name], table), ledger)
        elif name in tables_1.COLUMNS:
            ledger.refutations.append(f"{WORKBOOK} lacks the sheet {name}")
    if others := [name for name in sheets if name not in tables]:
        ledger.not_recomputed.append(f"the added sheets of {WORKBOOK}: {names(others)}")


def _rewritten(file: str, looks: str, ledger: Ledger) -> None:
    ledger.caveat(file, f"{file}: it is not as this release writes it. Its cells were compared, but not its {looks}")


def _enter(place: str, name: str, difference: Difference, ledger: Ledger) -> None:
    """The columns of format 1 are promised. Another release may leave out the others, or fill them differently."""
    promised = set(tables_1.COLUMNS.get(name, ()))
    if lacking := [column for column in difference.absent if column in promised]:
        ledger.refutations.append(f"{place} lacks {names(lacking)} in its first row")
    elif broken := [column for column in difference.wrong if column in promised]:
        ledger.refutations.append(f"{place} {UNTRUE}, under {names(broken)}")
    elif difference.wrong:
        columns = names(list(difference.wrong))
        ledger.wording(f"{columns} in {place}", False, finding=f"{place} {UNTRUE}, under {columns}")
    else:
        ledger.recomputed.append(place)
    if difference.added:
        ledger.not_recomputed.append(f"the added columns of {place}: {names(list(difference.added))}")
