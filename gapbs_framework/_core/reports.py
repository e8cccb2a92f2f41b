"""The same market with other reports, other pairs, or its bins and items in another order."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, stable_sort, totals
from gapbs_framework._core.forms import moved
from gapbs_framework._core.tables import Tables, Wishes
from gapbs_framework._core.text import quoted
from gapbs_framework.errors import InputError, UnfitMarketError

_WORST_RANK = 1_000_000
RANK_FAULT = f"is not a whole number from 1 to {_WORST_RANK:,}"


def bad_ranks(numbers: Floats) -> Bools:
    """Where a number is given, and is no rank."""
    return (numbers < 1) | (numbers > np.floor(numbers)) | (numbers > _WORST_RANK)


def options(tables: Tables, bin: int) -> tuple[Pairs, Bools]:
    """The pairs that a bin could report, and which of them it does."""
    own = tables.pairs.of_bin(bin)
    if not tables.all_pairs:
        return tables.pairs[own], tables.asked[own]
    items = np.arange(len(tables.items))
    pairs = tables.implied(np.full(len(items), bin), items)
    if tables.wishes:
        pairs = replace(pairs, value=totals(tables.pairs.item[own], tables.pairs.value[own], len(items)))
    return pairs, np.isin(items, tables.pairs.item[own][tables.asked[own]])


def wishes_of(tables: Tables, bin: Hashable) -> dict[Hashable, float]:
    """See `Market.wishes`."""
    wishes, own = _wishes(tables), tables.pairs.of_bin(tables.position(bin))
    listed = ~np.isnan(wishes.stated[own])
    numbers = wishes.stated[own][listed].astype(np.int64 if wishes.kind == "rank" else np.float64)
    return dict(zip(tables.items[tables.pairs.item[own][listed]].tolist(), numbers.tolist(), strict=True))


def with_report(tables: Tables, bin: Hashable, items: Iterable[Hashable]) -> Tables:
    """See `Market.with_report`."""
    return with_items(tables, tables.position(bin), _places(tables, bin, items))


def with_wishes(tables: Tables, bin: Hashable, stated: Mapping[Hashable, float]) -> Tables:
    """See `Market.with_wishes`."""
    kind = _wishes(tables).kind
    for item, number in stated.items():
        fault = "is not a number" if not (isinstance(number, Real) and abs(float(number)) <= 1e100) else ""
        if fault or (kind == "rank" and bad_ranks(np.array([number], dtype=np.float64)).any()):
            raise InputError(f"the {kind} {quoted(number)} for item {quoted(item)} {fault or RANK_FAULT}")
    numbers = np.array(list(stated.values()), dtype=np.float64) + 0.0
    return with_items(tables, tables.position(bin), _places(tables, bin, stated), numbers)


def with_items(given: Tables, bin: int, items: Ints, stated: Floats | None = None) -> Tables:
    """The tables in which a bin reports just these of its `options`, given by their places among the items.

    With wishes, `stated` has a rank or score for each. Without it they keep theirs, and a new one ties for last.
    """
    tables = including(given, np.full(len(items), bin), items) if given.all_pairs else given
    own, asked = tables.pairs.of_bin(bin), tables.asked.copy()
    asked[own] = np.isin(tables.pairs.item[own], items)
    if (wishes := tables.wishes) is not None:
        numbers = wishes.stated.copy()
        if stated is None:
            known = numbers[own][~np.isnan(numbers[own])]
            last = known.max(initial=1) if wishes.kind == "rank" else known.min() if len(known) else 1
            numbers[own] = np.nan_to_num(numbers[own], nan=last)
        else:
            numbers[own.start + tables.pairs.item[own].searchsorted(items)] = stated
        asked &= wishes.duty | (numbers >= 0)
        tables = replace(tables, wishes=wishes._replace(stated=numbers))
    return _sharing_public_data(given, asking(tables, asked))


def without_reports(tables: Tables) -> Tables:
    """See `Market.public`."""
    if tables.reported is None and tables.fixed is None and tables.wishes is None:
        return _sharing_public_data(tables, replace(tables, pairs=tables.pairs[:0]))
    return _sharing_public_data(tables, asking(tables, np.zeros(len(tables.pairs), dtype=bool)))


def asking(tables: Tables, asked: Bools) -> Tables:
    """The tables in which bins report just these pairs."""
    tables = _scored(tables, asked)
    if tables.reported is not None:
        return replace(tables, reported=asked)
    kept = asked if tables.fixed is None else asked | (tables.fixed > 0)
    unasked = None if asked.sum() == kept.sum() else ~asked[kept]
    changes: dict[str, Any] = _by_pair(tables, np.flatnonzero(kept)) | {"unasked": unasked}
    return replace(tables, pairs=tables.pairs[kept], **changes)


def including(tables: Tables, bins: Ints, items: Ints) -> Tables:
    """Tables whose pairs are the reports, with these pairs too. Nobody asks for the new ones."""
    width = max(1, len(tables.items))
    keys = np.union1d(tables.pairs.bin * width + tables.pairs.item, bins * width + items)
    return _widened(tables, tables.implied(*np.divmod(keys, width)))


def with_every_pair(tables: Tables) -> Tables:
    """The unbuilt catalogue, built and reported in full."""
    bins, items, most = len(tables.bins), len(tables.items), tables.details.max_pairs
    if (count := bins * max(items, int(tables.quantity.sum()))) > most:
        raise UnfitMarketError(
            f"this needs the catalogue of all {count:,} pairs, and the limit is {most:,}; "
            "max_pairs (--max-pairs) raises it. Most mechanisms need no catalogue"
        )
    pairs = tables.implied(*np.divmod(np.arange(bins * items), max(1, items)))
    return replace(_widened(tables, pairs), reported=np.ones(len(pairs), dtype=bool), unasked=None, all_pairs=False)


def picked(tables: Tables, bins: Ints, items: Ints) -> tuple[Tables, Ints]:
    """These bins and items, in this order; and the old position of each of the new pairs."""
    new_bin, new_item = np.full(len(tables.bins), -1), np.full(len(tables.items), -1)
    new_bin[bins], new_item[items] = np.arange(len(bins)), np.arange(len(items))
    bin_of, item_of, times = new_bin[tables.pairs.bin], new_item[tables.pairs.item], tables.times
    source, keys = stable_sort(np.where((bin_of < 0) | (item_of < 0), -1, bin_of * len(items) + item_of))
    source = source[keys.searchsorted(0) :]
    chosen = {"bins": bins, "items": items, "pairs": source}

    def cells(table: str, column: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(column[at] for at in chosen[table].tolist())

    new = replace(
        tables,
        bins=tables.bins[bins],
        capacity=tables.capacity[bins],
        max_size=tables.max_size[bins],
        items=tables.items[items],
        quantity=tables.quantity[items],
        pairs=Pairs(bin_of[source], item_of[source], tables.pairs.value[source], tables.pairs.size[source]),
        item_columns={name: column[items] for name, column in tables.item_columns.items()},
        seats=None if tables.seats is None or not len(items) else tables.seats[items],
        clash=None if tables.clash is None else cells("items", tables.clash),
        rules=tuple(moved(form, new_bin, new_item) for form in tables.rules),
        times=times and times._replace(start=times.start[items], end=times.end[items]),
        public_columns={
            table: {name: cells(table, column) for name, column in columns.items()}
            for table, columns in tables.public_columns.items()
        },
        from_answers=tables.from_answers._replace(limit_on=None),  # it holds positions, and only audits read it
        details=replace(tables.details, contacts=None, shown={}, extra={}, used=frozenset()),
        **_by_pair(tables, source),
    )
    return new, source


def _sharing_public_data(given: Tables, tables: Tables) -> Tables:
    """An audit makes many markets that differ only in their reports."""
    shared = ["copies", "structure", "forms"]
    if tables.reported is not None:
        shared += ["available"] if tables.wishes else ["available", "expanded"]
        if "given_rows" in vars(given):
            shared.append("given_rows")
    return given.sharing(tables, shared)


def _by_pair(tables: Tables, source: Ints) -> dict[str, Any]:
    """The fields with an entry for each pair, for pairs that come from these. At -1 stands a pair that is new."""

    def taken(column: Any, new: float) -> Any:
        return None if column is None else np.append(column, new)[source]

    wishes = tables.wishes and tables.wishes._replace(stated=taken(tables.wishes.stated, np.nan))
    masks = {"reported": taken(tables.reported, False), "unasked": taken(tables.unasked, True)}
    return {"wishes": wishes, "fixed": taken(tables.fixed, 0), **masks}


def _widened(tables: Tables, pairs: Pairs) -> Tables:
    source = tables.scope.positions(pairs.bin, pairs.item)
    asked = np.append(tables.asked, False)[source]
    changes: dict[str, Any] = _by_pair(tables, source) | {"pairs": pairs, "unasked": None if asked.all() else ~asked}
    return _scored(replace(tables, **changes), asked)


def _scored(tables: Tables, listed: Bools) -> Tables:
    """A rank counts from the bin's own worst rank. A common scale would let one bin change another's scores."""
    if tables.wishes is None:
        return tables
    pairs, stated = tables.pairs, np.where(listed, tables.wishes.stated, np.nan)
    score = stated
    if tables.wishes.kind == "rank":
        worst = np.zeros(len(tables.bins))
        np.maximum.at(worst, pairs.bin[listed], stated[listed])
        score = (worst[pairs.bin] + 1 - stated) * pairs.size
    scored = Pairs(pairs.bin, pairs.item, np.where(listed, score, 0.0), pairs.size)
    return replace(tables, pairs=scored, wishes=tables.wishes._replace(stated=stated))


def _wishes(tables: Tables) -> Wishes:
    if tables.wishes is None:
        raise InputError("this market has no wishes, only reports")
    return tables.wishes


def _places(tables: Tables, bin: Hashable, items: Iterable[Hashable]) -> Ints:
    own = options(tables, tables.position(bin))[0].item
    known = dict(zip(tables.items[own].tolist(), own.tolist(), strict=True))
    try:
        return np.array([known[item] for item in items], dtype=np.int64)
    except KeyError as unknown:
        raise InputError(
            f"bin {quoted(bin)} cannot report item {quoted(unknown.args[0])}: the market has no such pair"
        ) from None
