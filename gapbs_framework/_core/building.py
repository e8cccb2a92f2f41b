"""Checks the tables of pairs, bins, reports and items against each other."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs
from gapbs_framework._core.limits import check_memory
from gapbs_framework._core.reports import with_every_pair
from gapbs_framework._core.sheet import Sheet, portable
from gapbs_framework._core.tables import Details, FromAnswers, Tables
from gapbs_framework._core.text import number
from gapbs_framework.errors import InputError


def basic_tables(
    pairs: Sheet | None,
    bins: Sheet | None,
    reports: Sheet | None,
    items: Sheet | None,
    *,
    catalogue: bool | None,
    max_pairs: int,
    seats: int | None = None,
    max_items: int | None = None,
    max_size: float | None = None,
    max_memory: int | None = None,
    wanted: Bools | None = None,
) -> Tables:
    """Check the sheets, which share one `Faults`, and put their content in canonical order. See `build_tables`.

    `wanted` says which rows of the pairs, or of the reports that stand in for them, are answered with a yes.
    """
    check_count("seats", seats)
    check_count("max_items", max_items)
    all_pairs = pairs is None and items is not None and catalogue is not False
    in_full = pairs is None and reports is None
    if pairs is None:
        pairs, reports, catalogue = _ticks(reports, bins, items, catalogue), None, None
    faults = pairs.faults
    check_pair_count(len(pairs), max_pairs)
    if reports is not None and catalogue is False:
        faults.add(f"{reports.name}: a bids-only market has no reports, since the rows of {pairs.name} are the reports")

    bids = reports is None and not catalogue
    bin_labels, bin_of, capacity, largest, counted, stating = read_bins(pairs, bins, max_items, max_size, bids=bids)
    item_labels, item_of, quantity, places, clash = read_items(pairs, items, seats)
    if all_pairs and items is not None and not counted and not ("size" in items or "value" in items):
        hint = ", or size_from_times (--size-from-times) to use the hours from start to end" if "start" in items else ""
        faults.add(f"{items.name}: beside a capacity, items need a column size{hint}. To count items, use max_items")
        faults.raise_if_any()
    width = 0 if item_labels is None else len(item_labels)
    from_answers = FromAnswers(bids and bins is None, bids and items is None)
    if wanted is not None and bids:
        # A bin hides an item by saying no. The row stays, and so do the labels and the limit that it states.
        pairs.sorted_distinct(_pair_keys(bin_of.astype(np.int64), item_of, width), _pair_namer(pairs))
        pairs, bin_of, item_of = pairs.only(wanted), bin_of[wanted], item_of[wanted]
        from_answers, stating = FromAnswers(), None
    value, size, item_columns, budgeted = read_amounts(pairs, items, item_of, len(quantity), counted=counted)
    order, keys = pairs.sorted_distinct(_pair_keys(bin_of, item_of, width), _pair_namer(pairs))
    reported = None if not catalogue else np.ones(len(order), dtype=bool) if wanted is None else wanted[order]
    if reports is not None:
        claims = _pair_keys(
            reports.positions("bin", bin_labels if "bin" in pairs else None, (pairs if bins is None else bins).name),
            reports.positions(
                "item", item_labels if "item" in pairs else None, (pairs if items is None else items).name
            ),
            width,
        )
        reported = _reported(reports, claims, keys, pairs.name)

    faults.raise_if_any()
    assert bin_labels is not None
    assert item_labels is not None
    copies = quantity.sum() if quantity.max(initial=0) <= 1 else max(quantity.sum(), quantity[item_of].sum())
    check_pair_count(copies, max_pairs)
    if quantity.max(initial=0) > 1:
        check_memory(quantity.sum(), copies, max_memory)
    limit_on = None if stating is None else keys[stating[order]].tolist()
    values = value.take(order)
    sizes = values if size is value else size.take(order)
    # Arrays that have done their job are reused, since in a large market fresh ones cost more than the arithmetic.
    bin_of = np.floor_divide(keys, max(1, width), out=item_of)
    keys -= np.multiply(bin_of, width, out=order)
    tables = Tables(
        bin_labels,
        capacity,
        largest,
        item_labels,
        quantity.astype(np.int64),
        Pairs(bin_of, keys, values, sizes),
        reported,
        budgeted,
        item_columns,
        seats=None if places is None or (places == 1).all() else places.astype(np.int64),
        clash=clash,
        counted=counted,
        all_pairs=all_pairs,
        from_answers=from_answers._replace(limit_on=limit_on),
        details=Details(max_pairs=max_pairs),
    )
    if in_full:
        check_pair_count(len(bin_labels) * max(len(quantity), quantity.sum()), max_pairs)
        return replace(tables, pairs=with_every_pair(tables).pairs)
    return tables


def check_pair_count(count: float, max_pairs: int) -> None:
    """Refuse a market that is beyond the limit on pairs."""
    if count > max_pairs:
        raise InputError(
            f"the market has {number(count)} pairs or items, counting every copy, and the limit is {max_pairs:,}; "
            "max_pairs (--max-pairs) raises it"
        )


def check_count(name: str, count: object) -> None:
    """Refuse an option that should be a count."""
    if count is not None and (
        isinstance(count, bool) or not isinstance(count, int | np.integer) or not 0 < count < 1e15
    ):
        raise InputError(f"{name} (--{name.replace('_', '-')}) must be a whole number of at least 1, not {count!r}")


def _ticks(reports: Sheet | None, bins: Sheet | None, items: Sheet | None, catalogue: bool | None) -> Sheet:
    """The reports of a market with no table of pairs, which stand in for that table."""
    if reports is None:
        if not catalogue or bins is None or items is None:
            raise InputError(
                "a market needs a table of pairs, of reports or of wishes; or bins, items and catalogue=True"
            )
        return Sheet("reports", pd.DataFrame(columns=["bin", "item"]), bins.faults)
    if catalogue and items is None:
        reports.faults.add("a catalogue with no table of pairs needs a table of items, since bins control the reports")
    for name in ("value", "size"):
        if name in reports:
            reports.faults.add(f"{reports.name}: a {name} is the operator's, and stands in a table of pairs or items")
    return reports


def _pair_keys(bin_of: Ints, item_of: Ints, width: int) -> Ints:
    """One number for each pair, or -1 at a fault. They overwrite `bin_of`, which saves a large array."""
    faulty = (bin_of < 0) | (item_of < 0)
    bin_of *= width
    bin_of += item_of
    bin_of[faulty] = -1
    return bin_of


def _pair_namer(sheet: Sheet) -> Callable[[int], str]:
    return lambda at: f"pair (bin {sheet.cell(at, 'bin')}, item {sheet.cell(at, 'item')})"


def _reported(reports: Sheet, claims: Ints, keys: Ints, source: str) -> Bools:
    """Which of the sorted keys are claimed."""
    name = _pair_namer(reports)
    order, claimed = reports.sorted_distinct(claims, name)
    found = keys.searchsorted(claimed)
    known = np.append(keys, -1)[found] == claimed
    unknown = np.zeros(len(claims), dtype=bool)
    unknown[order[~known]] = True
    reports.flag(unknown, lambda at: f"the {name(at)} is not in {source}")
    reported = np.zeros(len(keys), dtype=bool)
    reported[found[known]] = True
    return reported


class Bins(NamedTuple):
    """Labels are None where the table is at fault."""

    labels: pd.Index | None
    of_row: Ints  # for each row of the pairs
    capacity: Floats
    max_size: Floats
    counted: bool
    stating: Bools | None = None  # the rows of bids that state their bin's limit, unless all do


def read_bins(pairs: Sheet, bins: Sheet | None, max_items: int | None, max_size: float | None, *, bids: bool) -> Bins:
    """`max_items` and `max_size` are for every bin that has none. With `bids`, bins can delete rows of the pairs."""
    home = pairs if bins is None else bins
    counted = max_items is not None or "max_items" in home
    limit = "max_items" if counted else "capacity"
    for other in ("capacity", "max_size") if counted else ():
        if other in home or other in pairs or (other == "max_size" and max_size is not None):
            home.faults.add(
                f"{(pairs if other in pairs else home).name}: {other} cannot go together with max_items, which counts "
                "every item as 1; keep one"
            )
    if bins is None:
        return _from_pairs(pairs, limit, max_items, max_size, bids)
    own = bins.own_labels("bin")
    capacity = bins.counts(limit, max_items, blank=max_items) if counted else bins.numbers(limit)
    largest = _max_sizes(bins)
    of_row = pairs.positions("bin", own, bins.name)
    if limit in pairs and own is not None and len(capacity) == len(own):
        pairs.flag_contradictions(limit, pairs.numbers(limit, blank=np.nan), np.append(capacity, np.nan)[of_row], "bin")
    for name in ("max_size", "max_items"):
        if name in pairs and name != limit:
            pairs.faults.note(
                f"{pairs.name}: the column {name!r} was ignored, since limits are taken from {bins.name}."
            )
    return Bins(own, of_row, capacity, _filled(largest, max_size), counted)


def _from_pairs(pairs: Sheet, limit: str, max_items: int | None, max_size: float | None, bids: bool) -> Bins:
    counted = limit == "max_items"
    of_row, labels = pairs.sorted_labels("bin")
    given = pairs.counts(limit, max_items, blank=np.inf) if counted else pairs.numbers(limit, blank=np.inf)
    capacity = _filled(_once_per_bin(pairs, limit, given, of_row, len(labels)), max_items)
    _flag_lacking(pairs, limit, capacity, of_row)
    sizes = _max_sizes(pairs)
    largest = _filled(_once_per_bin(pairs, "max_size", sizes, of_row, len(labels)), max_size)
    if not bids or pairs.faults:
        return Bins(labels, of_row, capacity, largest, counted)
    # A bin can delete all its rows but one. That row must then say what they all said, or else stop the run.
    alone = _filled(given, max_items)
    stating = np.isfinite(alone)
    _flag_deletable(pairs, limit, stating & (alone != capacity[of_row]), of_row)
    if "max_size" in pairs:
        differs = np.minimum(_filled(sizes, max_size), alone) != np.minimum(largest, capacity)[of_row]
        _flag_deletable(pairs, "max_size", stating & differs, of_row)
    if stating.all():
        return Bins(labels, of_row, capacity, largest, counted)
    pairs.faults.note(
        f"{pairs.name}: {limit} stands on only some of a bin's rows, so deleting such a row (as a rule the bin's "
        "first) would stop the run. To be safe, repeat it on every row, or give a table of bins."
    )
    return Bins(labels, of_row, capacity, largest, counted, stating)


def _filled(numbers: Floats, default: float | None) -> Floats:
    return numbers if default is None else np.where(np.isinf(numbers), default, numbers)


def _max_sizes(sheet: Sheet) -> Floats:
    if "max_size" in sheet:
        return sheet.numbers("max_size", blank=np.inf)
    return np.full(len(sheet), np.inf)


def _once_per_bin(pairs: Sheet, name: str, numbers: Floats, bin_of: Ints, count: int) -> Floats:
    """A number that belongs to the bin but stands in the pairs table, on any of the bin's rows."""
    per_bin = np.full(count + 1, np.inf)  # the spare entry takes the rows with no bin
    given = np.flatnonzero(numbers != np.inf)[::-1]
    if len(given):
        per_bin[bin_of[given]] = numbers[given]
        first = per_bin[bin_of]
        pairs.flag(
            np.isfinite(numbers) & np.isfinite(first) & (numbers != first) & (bin_of >= 0),
            lambda at: f"{name} {number(numbers[at])} differs from the {number(first[at])} on the bin's earlier row",
        )
    return per_bin[:count]


def _flag_lacking(pairs: Sheet, name: str, per_bin: Floats, bin_of: Ints) -> None:
    lacking = _first_of_bin(np.append(per_bin == np.inf, False)[bin_of], bin_of)
    pairs.flag(lacking, lambda at: f"bin {pairs.cell(at, 'bin')} has no {name} on any of its rows")


def _flag_deletable(pairs: Sheet, name: str, silent: Bools, bin_of: Ints) -> None:
    pairs.flag(
        _first_of_bin(silent, bin_of),
        lambda at: (
            f"{name} is empty here, but stands on another row of bin {pairs.cell(at, 'bin')}. By deleting that bid the "
            f"bin could change its {name}, and gain. Repeat it on every row, give a table of bins (--bins FILE), or "
            f"give all bins one {name} (--{name.replace('_', '-')} N)"
        ),
    )


def _first_of_bin(rows: Bools, bin_of: Ints) -> Bools:
    firsts, among = np.zeros(len(rows), dtype=bool), np.flatnonzero(rows)
    firsts[among[np.unique(bin_of[among], return_index=True)[1]]] = True
    return firsts


_MOST_SEATS = 2.0**53  # more than any market has bins, and still a whole number


class Items(NamedTuple):
    """Labels are None where the table is at fault."""

    labels: pd.Index | None
    of_row: Ints  # for each row of the pairs
    quantity: Floats
    seats: Floats | None = None
    clash: tuple[int | float | str | None, ...] | None = None


def read_items(pairs: Sheet, items: Sheet | None, seats: int | None) -> Items:
    """`seats` is the number for every item that has none."""
    labels: pd.Index | None
    if items is None:
        of_row, labels = pairs.sorted_labels("item")
        ones = np.ones(len(labels))
        return Items(labels, of_row, ones, None if seats is None else np.minimum(ones * seats, _MOST_SEATS))
    is_list = "item" in items and len(items.frame.columns) == 1  # in a plain list, repeats are copies
    if is_list:
        codes, labels = items.labels("item")
        quantity = np.bincount(codes[codes >= 0], minlength=len(labels)).astype(np.float64)
    else:
        quantity = items.counts("quantity", None) if "quantity" in items else np.ones(len(items))
        labels = items.own_labels("item")
    places = None
    if seats is not None or "seats" in items:
        places = np.minimum(items.counts("seats", seats, blank=seats), _MOST_SEATS)
        if "quantity" in items or len(quantity) < len(items):
            copies = "a repeated item" if is_list else "quantity"
            items.faults.add(
                f"{items.name}: seats cannot go together with {copies}. Seats go to different bins, while one bin "
                "may get several copies; keep one"
            )
    return Items(labels, pairs.positions("item", labels, items.name), quantity, places, _clashes(items))


def _clashes(items: Sheet) -> tuple[int | float | str | None, ...] | None:
    if "clash" not in items:
        return None
    column = items.frame["clash"]
    several = np.array([isinstance(cell, list | set | tuple) for cell in column.tolist()], dtype=bool)
    items.flag(several, lambda at: f"clash {items.cell(at, 'clash')} is a list, but an item has at most one label")
    labels = tuple(
        None if gap or not str(label).strip() else label
        for label, gap in zip(portable(column), column.isna().tolist(), strict=True)
    )
    return labels if any(label is not None for label in labels) else None


class Amounts(NamedTuple):
    """Values and sizes by row of the pairs, and what the tables declare about them."""

    value: Floats
    size: Floats
    by_item: dict[str, Floats]
    budgeted: bool = False


def read_amounts(pairs: Sheet, items: Sheet | None, item_of: Ints, count: int, *, counted: bool) -> Amounts:
    """Where only one of the two numbers is given, the other equals it, or follows from a declared density."""
    by_item = {} if items is None else _declared(items, counted)
    if counted:
        by_item["size"] = np.ones(count)
        for sheet in (pairs, items):
            if sheet is not None and "size" in sheet and (sheet.numbers("size") != 1).any():
                sheet.faults.add(
                    f"{sheet.name}: size cannot go together with max_items, which counts every item as 1; "
                    "give the bins a capacity instead, or leave the sizes out"
                )
    for name, other in (("value", "size"), ("size", "value")):
        if name in by_item and other not in by_item and other not in pairs:
            by_item[other] = by_item[name]
    found = {name: _by_row(column, item_of) for name, column in by_item.items()}
    for name in ("value", "size"):
        if name in pairs and name in found and not (counted and name == "size"):
            pairs.flag_contradictions(name, pairs.numbers(name), found[name], "item")
        elif name in pairs and name not in found:
            found[name] = pairs.numbers(name, copy=False)
    density = found.pop("density", None)
    if not found:
        found["value"] = pairs.numbers("value")  # it says what is missing
    if len(found) == 1:
        [(name, given)] = found.items()
        if density is None:
            return Amounts(given, given, by_item, budgeted=True)
        return Amounts(given, given / density, by_item) if name == "value" else Amounts(given * density, given, by_item)
    value, size = found["value"], found["size"]
    if len(by_item) < 2:
        _flag_zero_sizes(pairs, value, size)
    if density is not None:
        pairs.flag_contradictions("density", value / np.where(value * size > 0, size, np.nan), density, "item")
    return Amounts(value, size, by_item)


def _by_row(column: Floats, item_of: Ints) -> Floats:
    by_row: Floats = np.append(column, np.nan)[item_of]  # the spare entry takes the rows with no item
    return by_row


def _declared(items: Sheet, counted: bool) -> dict[str, Floats]:
    declared = {name: items.numbers(name) for name in ("value", "size") if name in items}
    if len(declared) == 2:
        _flag_zero_sizes(items, declared["value"], declared["size"])
    elif "density" in items and counted:
        items.faults.add(f"{items.name}: density cannot go together with max_items; call it value")
    elif "density" in items:
        density = items.numbers("density")
        items.flag(density == 0, lambda _: "density is zero")
        density = np.where(density > 0, density, np.nan)
        if "value" in declared:
            return {"value": declared["value"], "size": declared["value"] / density}
        return {"value": declared["size"] * density, "size": declared["size"]} if declared else {"density": density}
    return declared


def _flag_zero_sizes(sheet: Sheet, value: Floats, size: Floats) -> None:
    # A size of 0 beside a value of 0 is how a matrix says "no such pair", and that pair is set aside.
    sheet.flag((size == 0) & (value != 0), lambda _: "size is zero")
