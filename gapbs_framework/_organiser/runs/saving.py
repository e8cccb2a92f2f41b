"""Saves a run."""

from pathlib import Path

import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import plain, some
from gapbs_framework._organiser.explaining.bounds import Bound, quick_bound, shown_bound
from gapbs_framework._organiser.pages.html import Pages
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes, saved_tables, workbook_bytes
from gapbs_framework._organiser.runs.folder import write_folder
from gapbs_framework._organiser.runs.format1 import page as page_1
from gapbs_framework._organiser.runs.record import (
    ALL_FILES,
    RECORD,
    REPORT,
    WORKBOOK,
    data_files,
    format_of,
    record_file,
    sha256,
)
from gapbs_framework.errors import InputError

LEFT_BY_FILE_MANAGERS = (".DS_Store", "Thumbs.db", "desktop.ini")


def check_destination(folder: Path, *, force: bool) -> bool:
    """Refuse a place where saving would lose something. Return whether there is something to replace."""
    try:
        if not folder.exists():
            return False
        names = {file.name for file in folder.iterdir()}
        is_here = folder.samefile(".")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save to {plain(folder)}: {getattr(error, 'strerror', None) or error}") from None
    content = names - set(LEFT_BY_FILE_MANAGERS)
    foreign = sorted(content - set(ALL_FILES) if RECORD in content else content)
    if foreign:
        shown = some(foreign, 3)
        raise InputError(f"{plain(folder)} holds {shown}, which is not part of a run; save to a new or empty folder")
    if content and not force:
        raise InputError(f"{plain(folder)} already holds a run; force (--force) replaces it")
    if is_here:
        raise InputError("cannot save into the current folder, because saving replaces the folder; name a new one")
    return bool(names)


def saved_tables_of(facts: Facts) -> dict[str, pd.DataFrame]:
    """The tables of the run's format."""
    return (page_1.saved_tables if format_of(facts) == 1 else saved_tables)(facts)


def page_of(facts: Facts, bound: Bound) -> bytes:
    """The page of the run's format."""
    return page_1.report_bytes(facts, bound) if format_of(facts) == 1 else Pages(facts).full(bound)


def save_run(facts: Facts, folder: Path, *, workbook: bool, force: bool) -> None:
    """Make every file in memory, and then write the folder in one step."""
    check_destination(folder, force=force)
    if not isinstance(facts.title, str):
        raise InputError(f"a title is text, not {facts.title!r}")
    if format_of(facts) == 1 and facts.title:
        raise InputError("a run of release 0.1 cannot be saved with a title; `gapbs publish` writes pages with one")
    bound = shown_bound(facts) if format_of(facts) >= 3 else quick_bound(facts.market)
    tables = saved_tables_of(facts)
    files = {WORKBOOK: workbook_bytes(tables)} if workbook else {f"{n}.csv": csv_bytes(t) for n, t in tables.items()}
    files |= {REPORT: page_of(facts, bound), **data_files(facts)}
    files[RECORD] = record_file(facts, bound, {name: sha256(data) for name, data in files.items()})
    try:
        write_folder(folder.resolve(), files, replace=check_destination(folder, force=force))
    except OSError as error:
        raise InputError(f"cannot save to {plain(folder)}: {error.strerror}. Nothing was changed") from None
