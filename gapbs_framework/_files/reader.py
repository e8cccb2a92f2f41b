"""The one way from a path to a market's tables."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gapbs_framework._files.decoding import read_bytes
from gapbs_framework._files.delimited import Delimited
from gapbs_framework._files.headers import Columns, normal
from gapbs_framework._files.layouts import items_table, long_table, matrix_pairs, reports_table
from gapbs_framework._files.options import Options
from gapbs_framework._files.orlib import problem_tables, split_problems
from gapbs_framework._files.source import Source
from gapbs_framework._files.spelling import unify, warn_of_total, warn_of_twins
from gapbs_framework._files.workbook import open_workbook
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.frames import build_tables
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._tables.tables import Tables
from gapbs_framework._tables.words import given_words
from gapbs_framework._text import listed, plain, quoted
from gapbs_framework.errors import InputError, InputWarning

_TABLES = {name: name for name in ("pairs", "bins", "reports", "items", "values", "sizes")}
_TABLES |= {name[:-1]: name for name in _TABLES} | {"capacities": "bins"}
_TEXT, _WORKBOOK = (".csv", ".tsv", ".txt"), (".xlsx", ".xlsm")


def read_tables(path: Path, options: Options) -> Tables:
    """The tables of one market."""
    problems = read_problems(path, options)
    if len(problems) > 1:
        warnings.warn(
            f"{plain(path.name)} holds {len(problems)} problems, and the first was read. "
            "Choose another with problem (--problem).",
            InputWarning,
            2,
        )
    return problems[0]


def read_problems(path: Path, options: Options) -> list[Tables]:
    """The tables of each market at the path. Only an OR-Library file can hold several."""
    faults = Faults()
    name = plain(path.name)
    if _is_folder(path):
        found = _in_folder(path, options, faults)
    else:
        data = read_bytes(path, options.max_file_size)
        if _is_workbook(name, data):
            found = _in_workbook(name, data, options, faults)
        else:
            text = Delimited(name, path, data, options, faults)
            if path.suffix.lower() not in (".csv", ".tsv") and text.is_orlib():
                return _from_orlib(name, text.data, options)
            found = {"pairs": text}
    if options.problem is not None:
        raise InputError(f"problem (--problem) chooses within an OR-Library file, and {plain(path)} is not one")
    found |= {table: _lone_source(file, table, options, faults) for table, file in options.files.items()}
    return [_from_sources(plain(path), found, options, faults)]


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # reading it will say why
        return False


def _is_workbook(name: str, data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0") or name.lower().endswith((".ods", ".numbers")):
        raise InputError(
            f"{name} is locked with a password, or is in another program's format; save it as .xlsx or CSV"
        )
    return data.startswith(b"PK\x03\x04") or name.lower().endswith(_WORKBOOK)


def _by_table(place: str, names: Iterable[str], stem: Callable[[str], str]) -> dict[str, str]:
    """The file or sheet that holds each table."""
    found: dict[str, str] = {}
    for name in sorted(names):
        table = _TABLES.get(normal(stem(name)))
        if table and found.setdefault(table, name) != name:
            raise InputError(f"{place} has both {quoted(found[table])} and {quoted(name)}; keep one table of {table}")
    return found


def _in_folder(folder: Path, options: Options, faults: Faults) -> dict[str, Source]:
    try:
        names = [file.name for file in folder.iterdir() if file.suffix.strip().lower() in _TEXT + _WORKBOOK]
    except OSError as error:
        raise InputError(f"cannot read {plain(folder)}: {error.strerror}") from None
    files = _by_table(plain(folder), names, lambda name: name.partition(".")[0])
    _warn_of_strays(plain(folder), set(names) - set(files.values()), files.keys() | options.files.keys())
    return {t: _lone_source(folder / file, t, options, faults) for t, file in files.items() if t not in options.files}


def _in_workbook(name: str, data: bytes, options: Options, faults: Faults) -> dict[str, Source]:
    sheets = open_workbook(name, data, options, faults)
    titles = _by_table(name, sheets, str) or ({"pairs": next(iter(sheets))} if len(sheets) == 1 else {})
    _warn_of_strays(name, set(sheets) - set(titles.values()), titles.keys() | options.files.keys())
    return {table: sheets[title] for table, title in titles.items()}


def _warn_of_strays(place: str, ignored: set[str], present: set[str]) -> None:
    """Without one of these tables a market is still valid, but is another market."""
    for table in ("reports", "items", "sizes"):
        for name in sorted(name for name in ignored if table not in present and table[:-1] in normal(name)):
            warnings.warn(f"{place}: {quoted(name)} was ignored. To use it, name it {table!r}.", InputWarning, 2)


def _lone_source(file: Path, table: str, options: Options, faults: Faults) -> Source:
    name, data = plain(file.name), read_bytes(file, options.max_file_size)
    if not _is_workbook(name, data):
        return Delimited(name, file, data, options, faults)
    sheets = open_workbook(name, data, options, faults)
    title = next(iter(sheets)) if len(sheets) == 1 else _by_table(name, sheets, str).get(table)
    if title is None:
        raise InputError(f"{name} has no sheet {table!r}; it has {listed([quoted(title) for title in sheets])}")
    return sheets[title]


def _from_orlib(name: str, data: bytes, options: Options) -> list[Tables]:
    if options.files.keys() - {"reports"} or options.catalogue is False:
        raise InputError(
            f"{name} is an OR-Library file: a catalogue with its own bins and items. Only reports can be added"
        )
    problems = split_problems(name, data, options.max_pairs)
    if options.problem is not None:
        if options.problem not in range(1, len(problems) + 1):
            raise InputError(f"{name} has no problem {options.problem!r}: they are numbered from 1 to {len(problems)}")
        problems = [problems[options.problem - 1]]
    markets = [problem_tables(name, numbers, options.max_pairs) for numbers in problems]
    if "reports" in options.files:
        markets = [_with_reports(name, tables, options) for tables in markets]
    return [_with_max_size(tables, options) for tables in markets]


def _with_reports(name: str, tables: Tables, options: Options) -> Tables:
    faults = Faults()
    reports = reports_table(
        _lone_source(options.files["reports"], "reports", options, faults), Columns(options.columns)
    )
    frames = tables.to_frames()
    pairs = Sheet(name, frames["pairs"].astype({"bin": str, "item": str}), faults)
    bins = Sheet(name, frames["bins"].astype({"bin": str}), faults)
    return replace(
        tables, reported=build_tables(pairs, bins, reports, None, catalogue=True, max_pairs=options.max_pairs).reported
    )


def _from_sources(place: str, found: dict[str, Source], options: Options, faults: Faults) -> Tables:
    columns, catalogue = Columns(options.columns), options.catalogue
    if options.public and found.keys() == {"bins", "items"}:
        found["reports"] = Delimited("reports", Path(), b"bin,item\n", options, faults)
    ticks_only = "reports" in found and not found.keys() & {"pairs", "values", "sizes"}
    if ("pairs" in found) == ("values" in found) and not ticks_only:
        problem = "has both pairs and values; keep one" if "pairs" in found else "has no table of pairs (pairs.csv)"
        raise InputError(f"{place} {problem}. A market needs pairs, or else the grids values and sizes")
    if ticks_only:
        pairs = reports_table(found.pop("reports"), columns)
    elif "pairs" in found:
        if "sizes" in found:
            raise InputError(f"{place} has both pairs and sizes; a grid of sizes goes with a grid named values")
        pairs = long_table(found["pairs"], "pairs", columns)
    else:
        pairs, catalogue = matrix_pairs(found["values"], found.get("sizes")), catalogue is not False
    bins = long_table(found["bins"], "bins", columns) if "bins" in found else None
    reports = reports_table(found["reports"], columns) if "reports" in found else None
    items = None
    if "items" in found:
        items = items_table(found["items"], columns, set(pairs.frame["item"].unique()) if "item" in pairs else ())
    for fault in columns.unused():
        faults.add(fault)
    if bins is None and "capacity" not in pairs and "max_items" not in pairs and options.max_items is None:
        faults.add(f"{place} has no table of bins (bins.csv or --bins), and {pairs.name} has no column 'capacity'")
        pairs.frame["capacity"] = 0.0
    if options.loose_labels:
        users = [pairs] if reports is None else [pairs, reports]
        unify("bin", bins, users)
        order = unify("item", items, users)
        items = Sheet(pairs.name, pd.DataFrame({"item": order}), faults) if items is None else items
    sheets = (None, bins, pairs, items) if ticks_only else (pairs, bins, reports, items)
    tables = build_tables(
        *sheets,
        catalogue=catalogue,
        max_pairs=options.max_pairs,
        seats=options.seats,
        max_items=options.max_items,
        max_size=options.max_size,
    )
    faults.warn()
    for role, own, labels in (("bin", bins, tables.bins), ("item", items, tables.items)):
        if own is None:
            warn_of_twins(role, labels)
        else:
            warn_of_total(role, labels, own.name)
    return _with_max_size(tables, options)


def _with_max_size(tables: Tables, options: Options) -> Tables:
    if options.words is not None:
        tables = replace(tables, words=given_words(options.words))
    if options.max_size is None:
        return tables
    return replace(tables, max_size=np.where(np.isinf(tables.max_size), options.max_size, tables.max_size))
