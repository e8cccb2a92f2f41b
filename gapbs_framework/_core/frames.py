"""Turns DataFrames into checked tables, with wishes, fixed pairs and limits; and tables back into DataFrames."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from gapbs_framework._core import above
from gapbs_framework._core.arrays import Floats, Ints, fits, totals
from gapbs_framework._core.building import basic_tables
from gapbs_framework._core.reports import RANK_FAULT, asking, bad_ranks, including, with_every_pair
from gapbs_framework._core.sheet import Faults, Sheet
from gapbs_framework._core.tables import COLUMNS, ExtraColumns, Request, Tables, Wishes
from gapbs_framework._core.text import counted, listed, number, quoted, some
from gapbs_framework.errors import InputError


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
        frame = pd.DataFrame(columns=COLUMNS[name][:3])
    return Sheet(name, frame, faults)


def note_ignored(table: str, sheet: Sheet, pairs: Sheet | None, used: Set[tuple[str, str]]) -> None:
    """Name the columns of a frame that nothing read. Reports may be rows of the pairs, with all their columns."""
    roles = COLUMNS[table]
    if table in ("reports", "wishes") and pairs is None:
        table, roles = "pairs", tuple(dict.fromkeys(roles + COLUMNS["pairs"]))
    spare = [name for name in sheet.frame.columns if name not in roles and (table, name) not in used]
    if table in ("reports", "wishes", "fixed") and pairs is not None:
        spare = [name for name in spare if name not in pairs]
    if spare:
        names = some(spare, 30)
        advice = ", and leave out the rows that say no." if table in ("pairs", "reports") else "."
        if table == "items" and "start" in spare:
            advice += " For start and end to count, add rules=['no-overlap']."
        sheet.faults.note(
            f"{sheet.name}: ignored the {'columns' if len(spare) > 1 else 'column'} {names}. Only {listed(roles)} are "
            f"read, so rename a column that is one of these{advice}"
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
    times = above.times.read_times(items) if items is not None and (timed or size_from_times) else None
    if times is not None and timed:
        assert items is not None
        requests = (
            Request("no-overlap", {} if rest is None else {"rest": rest}, items.name, implied=rest is None),
            *requests,
        )
    elif rest is not None:
        raise InputError("rest (--rest) is the time between two items, so the items need the columns start and end")
    sized = _with_hours(items) if size_from_times else items
    read = None if wishes is None else read_wishes(wishes)
    tables = basic_tables(pairs, bins, answers, sized, **basic)
    main = pairs if pairs is not None else answers
    used = (
        {("items", name) for name in ("start", "end", *above.times.DAY_COLUMNS) if name in (items or ())}
        if times
        else set()
    )
    tables = replace(
        tables,
        times=times,
        details=replace(
            tables.details, requests=requests, extra=_extra(tables, bins, items, main), used=frozenset(used)
        ),
        from_answers=tables.from_answers._replace(
            limits=own_limits or (pairs is None and bins is None and _states_limits(answers)),
            names=own_names or (pairs is None and bins is None),
        ),
    )
    if wishes is not None and read is not None:
        kind, numbers = read
        stated = np.full(len(tables.pairs) + 1, np.nan)
        stated[tables.scope.positions(*_positions(tables, wishes))] = numbers
        _note_unused_values(tables, pairs, items)
        for notice in wish_notices(tables, kind, stated[:-1], duty=duty):
            wishes.faults.note(f"{wishes.name}: {notice}")
        tables = wishing(tables, kind, stated[:-1], duty=duty)
    elif duty:  # a tick is then a wish, whose score is the operator's value
        tables = wishing(tables, "score", np.where(tables.asked, tables.pairs.value, np.nan), duty=True)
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


def _with_hours(items: Sheet | None) -> Sheet:
    times = None if items is None else above.times.read_times(items, steady=True)  # true hours, if the clocks change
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
    return answers is not None and any(name in answers for name in COLUMNS["bins"][1:])


def _positions(tables: Tables, sheet: Sheet) -> tuple[Ints, Ints]:
    """Of the bin and the item on each row of a sheet that was checked."""
    return sheet.positions("bin", tables.bins, ""), sheet.positions("item", tables.items, "")


def _extra(tables: Tables, bins: Sheet | None, items: Sheet | None, pairs: Sheet | None) -> dict[str, ExtraColumns]:
    found = {}
    for table, sheet in (("bins", bins), ("items", items), ("pairs", pairs)):
        own = {*COLUMNS[table], *(("rank", "score", "reported") if table == "pairs" else ())}
        names = [] if sheet is None else [name for name in sheet.frame.columns if name not in own]
        if sheet is not None and names:
            places = _positions(tables, sheet) if table == "pairs" else ()
            found[table] = ExtraColumns(sheet.name, sheet.frame[names].copy(), *places)
    return found


def _note_unused_values(tables: Tables, *sheets: Sheet | None) -> None:
    for sheet in sheets:
        if (
            sheet is not None
            and "value" in sheet
            and (tables.counted or (tables.pairs.value != tables.pairs.size).any())
        ):
            sheet.faults.note(f"{sheet.name}: the column 'value' is not used, since the bins' wishes take its place.")


Kind = Literal["rank", "score"]


def read_wishes(wishes: Sheet) -> tuple[Kind, Floats]:
    """The number on each row. NaN stands for an empty cell, which is no wish."""
    if ("rank" in wishes) == ("score" in wishes):
        wishes.faults.add(f"{wishes.name} needs one column rank (1 is best) or one column score (more is better)")
        return "score", np.full(len(wishes), np.nan)
    kind: Kind = "rank" if "rank" in wishes else "score"
    numbers = wishes.numbers(kind, blank=np.nan, signed=kind == "score")
    if kind == "rank":
        wishes.flag(bad_ranks(numbers), lambda at: f"rank {wishes.cell(at, 'rank')} {RANK_FAULT}")
    if empty := int(wishes.frame[kind].isna().sum()):
        wishes.faults.note(f"{wishes.name}: {counted(empty, 'row')} with no {kind} did not count as a wish.")
    return kind, numbers


def wishing(tables: Tables, kind: Kind, stated: Floats, *, duty: bool) -> Tables:
    """The tables in which these numbers, by row, take the place of the operator's values."""
    if duty:
        tables, stated = _allowed(tables, stated)
    sizes = {name: column for name, column in tables.item_columns.items() if name == "size"}
    tables = replace(tables, wishes=Wishes(kind, duty, stated), budgeted=False, item_columns=sizes)
    return asking(tables, ~np.isnan(stated) if duty else stated >= 0)


def _allowed(tables: Tables, stated: Floats) -> tuple[Tables, Floats]:
    """Every pair that the operator allows. One that they gave the value 0 is not among them."""
    every = tables
    if tables.all_pairs:  # the answers' own columns must not pass for the catalogue's
        extra = {table: columns for table, columns in tables.details.extra.items() if table != "pairs"}
        every = with_every_pair(tables).with_details(extra=extra)
    stated = np.append(stated, np.nan)[tables.scope.positions(every.pairs.bin, every.pairs.item)]
    allowed = every.pairs.value > 0
    return replace(every, pairs=every.pairs[allowed], reported=allowed[allowed]), stated[allowed]


def wish_notices(tables: Tables, kind: Kind, stated: Floats, *, duty: bool) -> list[str]:
    """How odd wishes were read."""
    barred = int((~np.isnan(stated) & (tables.pairs.value == 0)).sum()) if duty else 0
    notices = [f"Set aside {counted(barred, 'listed pair')} with value 0."] if barred else []
    if kind == "score" and not duty and (negative := int((stated < 0).sum())):
        notices.append(f"A negative score means no, so {counted(negative, 'pair')} cannot be given.")
    if kind == "rank" and len(gapped := _with_gaps(tables.pairs.bin[~np.isnan(stated)], stated[~np.isnan(stated)])):
        names = some(tables.bins[gapped], 5)
        notices.append(f"The ranks of {names} skip a number. They were kept as typed: a lower number is better.")
    return notices


def _with_gaps(bins: Ints, ranks: Floats) -> Ints:
    """Ties may be written 1, 1, 2 or 1, 1, 3. Neither is a gap."""
    order = np.lexsort((ranks, bins))
    bins, ranks = bins[order], ranks[order]
    place = np.arange(len(bins)) - bins.searchsorted(bins)
    before = np.where(place > 0, np.roll(ranks, 1), 0)
    return np.unique(bins[(ranks > before + 1) & (ranks != place + 1)])


def with_fixed(tables: Tables, fixed: Sheet) -> Tables:
    """Each row of the sheet gives one copy. A pair that nobody asked for is added, if its numbers are public."""
    bins, items = fixed.positions("bin", tables.bins, "the bins"), fixed.positions("item", tables.items, "the items")
    fixed.faults.raise_if_any()
    if tables.reported is None and ("value" in tables.item_columns or tables.wishes) and "size" in tables.item_columns:
        tables = including(tables, bins, items)
    rows = tables.scope.positions(bins, items)

    def pair(at: int) -> str:
        return f"the pair (bin {fixed.cell(at, 'bin')}, item {fixed.cell(at, 'item')})"

    fixed.flag(rows < 0, lambda at: f"{pair(at)} is not in the table of pairs; add it there")
    fixed.faults.raise_if_any()
    copies = np.bincount(rows, minlength=len(tables.pairs))
    again = (copies[rows] > 1) & (tables.quantity[items] == 1)
    fixed.flag(again, lambda at: f"{pair(at)} stands more than once")
    fixed.faults.raise_if_any()
    given, load = (
        np.bincount(items, minlength=len(tables.items)),
        totals(bins, tables.pairs.size[rows], len(tables.bins)),
    )
    for item in np.flatnonzero(given > tables.supply).tolist():
        fixed.faults.add(
            f"{fixed.name}: item {quoted(tables.items[item])} is fixed {given[item]} times, and can be given out "
            f"only {tables.supply[item]} times"
        )
    for bin in np.flatnonzero(~fits(load, tables.capacity)).tolist():
        fixed.faults.add(
            f"{fixed.name}: the items fixed for bin {quoted(tables.bins[bin])} add up to {number(load[bin])}, and "
            f"its limit is {number(tables.capacity[bin])}"
        )
    fixed.faults.raise_if_any()
    return replace(tables, fixed=copies if len(rows) else None)


_ANSWERS = dict.fromkeys(("yes", "y", "true", "x", "1", "1.0"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0"), False
)


def read_limits(limits: Sheet) -> tuple[Request, ...]:
    """An empty cell leaves its option out. A column that is misspelt would loosen a limit, so it is a fault."""
    for column in limits.frame.columns.difference(list(COLUMNS["limits"]), sort=False):
        limits.faults.add(
            f"{limits.name}: unknown column {quoted(column)}. Its columns are {listed(COLUMNS['limits'])}"
        )
    requests = []
    for at, row in enumerate(limits.frame.to_dict("records")):
        options = {str(name): cell for name, cell in row.items() if name in COLUMNS["limits"] and not _is_empty(cell)}
        place = f"{limits.name}, {limits.row(at)}"
        if "or_none" in options:
            options["or_none"] = _ANSWERS.get(str(options["or_none"]).strip().lower())
            if options["or_none"] is None:
                limits.faults.add(f"{place}: or_none {limits.cell(at, 'or_none')} is neither yes nor no")
        for name in options.keys() & {"min", "max"}:
            options[name] = _number_or_name(options[name])
        if "name" in options:
            options["name"] = str(options["name"])
        if options:
            requests.append(Request("limit", options, place))
    return tuple(requests)


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _number_or_name(cell: Any) -> Any:
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        return cell


def to_frames(tables: Tables) -> dict[str, Any]:
    """The arguments of `Market.from_frames` that give these tables again, but for rules and times."""
    pairs, asked, wishes = tables.frame(tables.pairs), tables.asked, tables.wishes
    bins = pd.DataFrame({"bin": tables.bins, "max_items" if tables.counted else "capacity": tables.capacity})
    if np.isfinite(tables.max_size).any():
        bins["max_size"] = np.where(np.isfinite(tables.max_size), tables.max_size, np.nan)
    items = pd.DataFrame({"item": tables.items, **tables.item_columns})
    if (tables.quantity != 1).any():
        items["quantity"] = tables.quantity
    if tables.seats is not None:
        items["seats"] = tables.seats
    if tables.clash is not None:
        items["clash"] = pd.Series(tables.clash, dtype=object)
    if tables.counted:
        implied = [name for name, column in tables.item_columns.items() if (column == 1).all()]
        pairs, items = pairs.drop(columns=implied), items.drop(columns=implied)
    frames: dict[str, Any] = {"pairs": pairs, "bins": bins, "items": items}
    if tables.budgeted or wishes:
        frames["pairs"] = pairs.drop(columns="value" if wishes else "size")
    if tables.is_catalogue or wishes:
        frames["reports"] = pairs.loc[asked, ["bin", "item"]].reset_index(drop=True)
    elif tables.unasked is not None and {"value", "size"} <= tables.item_columns.keys():
        frames["pairs"] = frames["pairs"][asked].reset_index(drop=True)
    if tables.all_pairs or (wishes and not tables.is_catalogue):
        del frames["pairs"]
    if wishes:
        frames["wishes"] = frames.pop("reports").assign(**{wishes.kind: wishes.stated[asked]})
        frames |= {"unlisted": "allowed"} if wishes.duty else {} if tables.is_catalogue else {"catalogue": False}
    if tables.fixed is not None:
        frames["fixed"] = (
            pairs[["bin", "item"]].take(np.repeat(np.arange(len(pairs)), tables.fixed)).reset_index(drop=True)
        )
    for table, columns in tables.public_columns.items():
        frames[table] = frames[table].assign(
            **{name: pd.Series(cells, dtype=object) for name, cells in columns.items()}
        )
        frames["public_columns"] = [*frames.get("public_columns", []), *(f"{table}.{name}" for name in columns)]
    return frames
