"""Checks the tables of pairs, bins, reports and items against each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Ints
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Tables, Unlisted
from gapbs_framework._core.text import number
from gapbs_framework._tables.amounts import read_amounts
from gapbs_framework._tables.bins import read_bins
from gapbs_framework._tables.items import read_items
from gapbs_framework._tables.memory import check_memory
from gapbs_framework._tables.pairs import Pairs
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
        hint = ", or size_from_times (--size-from-times) to use the hours from start to end" * ("start" in items)
        faults.add(f"{items.name}: beside a capacity, items need a column size{hint}. To count items, use max_items")
        faults.raise_if_any()
    width = 0 if item_labels is None else len(item_labels)
    unlisted = Unlisted(bids and bins is None, bids and items is None)
    if wanted is not None and bids:
        # A bin hides an item by saying no. The row stays, and so do the labels and the limit that it states.
        pairs.sorted_distinct(_pair_keys(bin_of.astype(np.int64), item_of, width), _pair_namer(pairs))
        pairs, bin_of, item_of = pairs.only(wanted), bin_of[wanted], item_of[wanted]
        unlisted, stating = Unlisted(), None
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
    rows = Pairs(bin_of, keys, values, sizes)
    tables = Tables(
        bin_labels,
        capacity,
        largest,
        item_labels,
        quantity.astype(np.int64),
        rows,
        reported,
        budgeted,
        item_columns,
        seats=None if places is None or (places == 1).all() else places.astype(np.int64),
        clash=clash,
        counted=counted,
        all_pairs=all_pairs,
        max_pairs=max_pairs,
        unlisted=unlisted._replace(limit_on=limit_on),
    )
    if in_full:
        check_pair_count(len(bin_labels) * max(len(quantity), quantity.sum()), max_pairs)
        return replace(tables, rows=tables.with_every_pair().rows)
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
