"""Turns DataFrames into validated tables."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.building import basic_tables
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.times import DAY_COLUMNS, read_times
from gapbs_framework._tables.columns import Columns, Further, Request
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.fixed import with_fixed
from gapbs_framework._tables.requests import read_limits
from gapbs_framework._tables.wishes import read_wishes, wish_notices, wishing
from gapbs_framework.errors import InputError

ROLES = {
    "pairs": ("bin", "item", "value", "size", "capacity", "max_size", "max_items"),
    "bins": ("bin", "capacity", "max_size", "max_items"),
    "reports": ("bin", "item"),
    "wishes": ("bin", "item", "rank", "score"),
    "fixed": ("bin", "item"),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash"),
}


def as_sheet(name: str, table: Any, faults: Faults) -> Sheet:
    """A sheet from a DataFrame, or from anything that makes one. Items may be a plain list of labels."""
    if isinstance(table, Set):
        raise InputError(f"{name} cannot be a set, since its order breaks ties; give a list")
    if name == "items" and isinstance(table, Iterable) and not isinstance(table, pd.DataFrame | Mapping | str):
        rows = table if isinstance(table, pd.Series | pd.Index) else list(table)
        table = rows if isinstance(next(iter(rows), None), Mapping) else {"item": rows}
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a DataFrame, not {type(table).__name__}: {error}") from None
    if name in ("reports", "wishes", "fixed") and frame.shape == (0, 0):
        frame = pd.DataFrame(columns=ROLES[name][:3])
    return Sheet(name, frame, faults)


def note_ignored(table: str, sheet: Sheet, pairs: Sheet | None, used: Set[tuple[str, str]]) -> None:
    """Name the columns of a frame that nothing read. Reports may be rows of the pairs, with all their columns."""
    roles = ROLES[table]
    if table in ("reports", "wishes") and pairs is None:
        table, roles = "pairs", tuple(dict.fromkeys(roles + ROLES["pairs"]))
    spare = [name for name in sheet.frame.columns if name not in roles and (table, name) not in used]
    if table in ("reports", "wishes", "fixed") and pairs is not None:
        spare = [name for name in spare if name not in pairs]
    if spare:
        names = listed([quoted(name) for name in spare[:30]], len(spare))
        sheet.faults.note(
            f"{sheet.name}: ignored the column{'s' * (len(spare) > 1)} {names}. Only {listed(roles)} are read, "
            "so rename a column that is one of these"
            + (", and leave out the rows that say no." if table in ("pairs", "reports") else ".")
            + " For start and end to count, add rules=['no-overlap']." * (table == "items" and "start" in spare)
        )


def build_tables(
    pairs: Sheet | None,
    bins: Sheet | None,
    reports: Sheet | None,
    items: Sheet | None,
    *,
    wishes: Sheet | None = None,
    limits: Sheet | None = None,
    fixed: Sheet | None = None,
    unlisted: str | None = None,
    timed: bool = False,
    rest: str | None = None,
    size_from_times: bool = False,
    own_limits: bool = False,
    own_names: bool = False,
    **basic: Any,
) -> Tables:
    """Check the sheets, which share one `Faults`. The rules that they ask for are not compiled yet.

    `timed` asks for no-overlap if the items have times. `basic` goes to `basic_tables`.
    """
    duty = _is_duty(unlisted, pairs, reports if wishes is None else wishes, items)
    if wishes is not None and reports is not None:
        raise InputError(f"{wishes.name} stands in place of {reports.name}; keep one of the two")
    answers, requests = reports if wishes is None else wishes, () if limits is None else read_limits(limits)
    times = read_times(items) if items is not None and (timed or size_from_times) else None
    if times is not None and timed:
        assert items is not None
        requests = (Request("no-overlap", {} if rest is None else {"rest": rest}, items.name), *requests)
    elif rest is not None:
        raise InputError("rest (--rest) is the time between two items, so the items need the columns start and end")
    sized = _with_hours(items, times) if size_from_times else items
    read = None if wishes is None else read_wishes(wishes)
    tables = basic_tables(pairs, bins, answers, sized, **basic)
    main = pairs if pairs is not None else answers
    used = {("items", name) for name in ("start", "end", *DAY_COLUMNS) if times and items is not None and name in items}
    tables = replace(
        tables,
        times=times,
        requests=requests,
        columns=Columns(_further(tables, bins, items, main), frozenset(used)),
        own_limits=own_limits or (pairs is None and bins is None and _states_limits(answers)),
        own_names=own_names or (pairs is None and bins is None),
    )
    if wishes is not None and read is not None:
        kind, numbers = read
        stated = np.full(len(tables.rows) + 1, np.nan)
        stated[tables.scope.positions(*_positions(tables, wishes))] = numbers
        _note_unused_values(tables, pairs, items)
        for notice in wish_notices(tables, kind, stated[:-1], duty=duty):
            wishes.faults.note(f"{wishes.name}: {notice}")
        tables = wishing(tables, kind, stated[:-1], duty=duty)
    elif duty:  # a tick is then a wish, whose score is the operator's value
        tables = wishing(tables, "score", np.where(tables.asked, tables.rows.value, np.nan), duty=True)
    return tables if fixed is None else with_fixed(tables, fixed)


def _is_duty(unlisted: str | None, pairs: Sheet | None, answers: Sheet | None, items: Sheet | None) -> bool:
    if unlisted not in (None, "forbidden", "allowed"):
        raise InputError(f"unlisted (--unlisted) is 'allowed' or 'forbidden', not {unlisted!r}")
    if unlisted == "allowed" and answers is None:
        raise InputError("unlisted (--unlisted) is about pairs that bins did not list, so it needs wishes or reports")
    if unlisted == "allowed" and pairs is None and items is None:
        raise InputError(
            "with unlisted (--unlisted) allowed, a bin may get items that nobody listed, so a list of all items is "
            "needed: give `items` (--items FILE)"
        )
    return unlisted == "allowed"


def _with_hours(items: Sheet | None, times: Any) -> Sheet:
    if items is not None:
        items.faults.raise_if_any()
    if items is None or times is None:
        raise InputError("size_from_times (--size-from-times) needs items with the columns start and end")
    hours = pd.Series((times.end - times.start) / 3600, index=items.frame.index)
    if "size" in items and items.frame["size"].notna().all():
        raise InputError(
            f"{items.name}: every item has a size, so size_from_times (--size-from-times) would be ignored"
        )
    size = items.frame["size"].where(items.frame["size"].notna(), hours) if "size" in items else hours
    return Sheet(items.name, items.frame.assign(size=size), items.faults)


def _states_limits(answers: Sheet | None) -> bool:
    return answers is not None and any(name in answers for name in ROLES["bins"][1:])


def _positions(tables: Tables, sheet: Sheet) -> tuple[Ints, Ints]:
    """Of the bin and the item on each row of a sheet that was checked."""
    return sheet.positions("bin", tables.bins, ""), sheet.positions("item", tables.items, "")


def _further(tables: Tables, bins: Sheet | None, items: Sheet | None, pairs: Sheet | None) -> dict[str, Further]:
    found = {}
    for table, sheet in (("bins", bins), ("items", items), ("pairs", pairs)):
        own = {*ROLES[table], *(("rank", "score", "reported") if table == "pairs" else ())}
        names = [] if sheet is None else [name for name in sheet.frame.columns if name not in own]
        if sheet is not None and names:
            places = _positions(tables, sheet) if table == "pairs" else ()
            found[table] = Further(sheet.name, sheet.frame[names].copy(), *places)
    return found


def _note_unused_values(tables: Tables, *sheets: Sheet | None) -> None:
    for sheet in sheets:
        if sheet is not None and "value" in sheet and (tables.counted or (tables.rows.value != tables.rows.size).any()):
            sheet.faults.note(f"{sheet.name}: the column 'value' is not used, since the bins' wishes take its place.")
