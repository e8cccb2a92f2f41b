"""Saves a run."""

from pathlib import Path

from gapbs_framework._bounds import quick_bound
from gapbs_framework._facts.draw import Facts
from gapbs_framework._storage.folder import write_folder
from gapbs_framework._storage.record import ALL_FILES, RECORD, REPORT, WORKBOOK, data_files, record_file
from gapbs_framework._text import listed, plain, quoted
from gapbs_framework._views.report import report_bytes
from gapbs_framework._views.spreadsheet import csv_bytes, workbook_bytes
from gapbs_framework._views.tables import saved_tables
from gapbs_framework.errors import InputError

_LEFT_BY_FILE_MANAGERS = (".DS_Store", "Thumbs.db", "desktop.ini")


def check_destination(folder: Path, *, force: bool) -> bool:
    """Refuse a place where saving would lose something. Return whether there is something to replace."""
    try:
        if not folder.exists():
            return False
        names = {file.name for file in folder.iterdir()}
        is_here = folder.samefile(".")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save to {plain(folder)}: {getattr(error, 'strerror', None) or error}") from None
    content = names - set(_LEFT_BY_FILE_MANAGERS)
    foreign = sorted(content - set(ALL_FILES) if RECORD in content else content)
    if foreign:
        shown = listed([quoted(name) for name in foreign[:3]], len(foreign))
        raise InputError(f"{plain(folder)} holds {shown}, which no run wrote; save to a new or empty folder")
    if content and not force:
        raise InputError(f"{plain(folder)} already holds a run; force (--force) replaces it")
    if is_here:
        raise InputError("a run is saved as a whole folder, so it cannot be the current one; name a new folder")
    return bool(names)


def save_run(facts: Facts, folder: Path, *, workbook: bool, force: bool) -> None:
    """Make every file in memory, and then write the folder in one step."""
    check_destination(folder, force=force)
    bound, tables = quick_bound(facts.market, lambda: facts.lp_bound), saved_tables(facts)
    files = {WORKBOOK: workbook_bytes(tables)} if workbook else {f"{n}.csv": csv_bytes(t) for n, t in tables.items()}
    files |= {REPORT: report_bytes(facts, bound), **data_files(facts)}
    files[RECORD] = record_file(facts, bound, files)
    try:
        write_folder(folder.resolve(), files, replace=check_destination(folder, force=force))
    except OSError as error:
        raise InputError(f"cannot save to {plain(folder)}: {error.strerror}. Nothing was changed") from None
