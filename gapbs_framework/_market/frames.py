"""Turns DataFrames into validated tables."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import TOLERANCE, Bools, Floats, Ints
from gapbs_framework._market.faults import Faults
from gapbs_framework._market.pairs import Pairs
from gapbs_framework._market.sheet import Sheet
from gapbs_framework._market.tables import Tables
from gapbs_framework._text import number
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
    if name == "reports" and frame.shape == (0, 0):
        frame = pd.DataFrame(columns=["bin", "item"])
    return Sheet(name, frame, faults)


def build_tables(
    pairs: Sheet,
    bins: Sheet | None,
    reports: Sheet | None,
    items: Sheet | None,
    *,
    catalogue: bool | None,
    max_pairs: int,
) -> Tables:
    """Check the sheets, which share one `Faults`, and put their content in canonical order."""
    faults = pairs.faults
    check_pair_count(len(pairs), max_pairs)
    if reports is not None and catalogue is False:
        faults.add(f"{reports.name}: a bids-only market has no reports, since the rows of {pairs.name} are the reports")

    bin_labels: pd.Index | None
    if bins is None:
        bin_of, bin_labels = pairs.sorted_labels("bin")
        capacity = _once_per_bin(pairs, "capacity", bin_of, len(bin_labels), required=True)
        max_size = _once_per_bin(pairs, "max_size", bin_of, len(bin_labels), required=False)
    else:
        bin_labels, capacity = _own_labels(bins, "bin"), bins.numbers("capacity")
        max_size = bins.numbers("max_size", blank=np.inf) if "max_size" in bins else np.full(len(bins), np.inf)
        bin_of = pairs.positions("bin", bin_labels, bins.name)
        if "capacity" in pairs and len(capacity) == len(bin_labels if bin_labels is not None else ()):
            given = pairs.numbers("capacity", blank=np.nan)
            _flag_contradictions(pairs, "capacity", given, np.append(capacity, np.nan)[bin_of], "bin")

    item_labels: pd.Index | None
    if items is None:
        item_of, item_labels = pairs.sorted_labels("item")
        quantity, item_columns = np.ones(len(item_labels)), {}
    else:
        item_labels, quantity = _items_and_quantities(items)
        item_columns = _declared_columns(items)
        item_of = pairs.positions("item", item_labels, items.name)

    value, size = _values_and_sizes(pairs, item_of, item_columns)
    width = 0 if item_labels is None else len(item_labels)
    order, keys = pairs.sorted_distinct(_pair_keys(bin_of, item_of, width), _pair_namer(pairs))
    reported = np.ones(len(order), dtype=bool) if catalogue else None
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
    values = value.take(order)
    sizes = values if size is value else size.take(order)
    # Arrays that have done their job are reused, since in a large market fresh ones cost more than the arithmetic.
    bin_of = np.floor_divide(keys, max(1, width), out=item_of)
    keys -= np.multiply(bin_of, width, out=order)
    rows = Pairs(bin_of, keys, values, sizes)
    budgeted = "size" not in pairs and not item_columns
    return Tables(
        bin_labels, capacity, max_size, item_labels, quantity.astype(np.int64), rows, reported, budgeted, item_columns
    )


def check_pair_count(count: float, max_pairs: int) -> None:
    """Refuse a market that is beyond the limit on pairs."""
    if count > max_pairs:
        raise InputError(
            f"the market has {number(count)} pairs or items, counting every copy, and the limit is {max_pairs:,}; "
            "max_pairs (--max-pairs) raises it"
        )


def _own_labels(sheet: Sheet, name: str) -> pd.Index | None:
    codes, labels = sheet.labels(name)
    if len(labels) < len(codes):
        sheet.sorted_distinct(codes.astype(np.int64), lambda at: f"{name} {sheet.cell(at, name)}")
    return labels if name in sheet else None


def _once_per_bin(pairs: Sheet, name: str, bin_of: Ints, count: int, *, required: bool) -> Floats:
    """A number that belongs to the bin but stands in the pairs table, on any of the bin's rows."""
    per_bin = np.full(count + 1, np.inf)  # the spare entry takes the rows with no bin
    if name in pairs or required:
        numbers = pairs.numbers(name, blank=np.inf)
        given = np.flatnonzero(numbers != np.inf)[::-1]
        per_bin[bin_of[given]] = numbers[given]
        first = per_bin[bin_of]
        pairs.flag(
            np.isfinite(numbers) & np.isfinite(first) & (numbers != first) & (bin_of >= 0),
            lambda at: f"{name} {number(numbers[at])} differs from the {number(first[at])} on the bin's earlier row",
        )
        if required:
            heads = np.zeros(len(pairs), dtype=bool)
            lacking = np.flatnonzero((first == np.inf) & (bin_of >= 0))
            heads[lacking[np.unique(bin_of[lacking], return_index=True)[1]]] = True
            pairs.flag(heads, lambda at: f"bin {pairs.cell(at, 'bin')} has no {name} on any of its rows")
    return per_bin[:count]


def _items_and_quantities(items: Sheet) -> tuple[pd.Index | None, Floats]:
    if "item" in items and len(items.frame.columns) == 1:  # a plain list, in which repeats are copies
        codes, labels = items.labels("item")
        return labels, np.bincount(codes[codes >= 0], minlength=len(labels)).astype(np.float64)
    quantity = items.numbers("quantity") if "quantity" in items else np.ones(len(items))
    items.flag(quantity % 1 > 0, lambda at: f"quantity {items.cell(at, 'quantity')} is not a whole number")
    return _own_labels(items, "item"), quantity


def _declared_columns(items: Sheet) -> dict[str, Floats]:
    if "value" in items or "size" in items:
        value, size = items.numbers("value"), items.numbers("size")
        _flag_zero_sizes(items, value, size)
        return {"value": value, "size": size}
    if "density" in items:
        density = items.numbers("density")
        items.flag(density == 0, lambda _: "density is zero")
        return {"density": np.where(density > 0, density, np.nan)}
    return {}


def _values_and_sizes(pairs: Sheet, item_of: Ints, item_columns: dict[str, Floats]) -> tuple[Floats, Floats]:
    declared = {name: np.append(column, np.nan)[item_of] for name, column in item_columns.items()}
    if "value" in declared:
        for name in ("value", "size"):
            if name in pairs:
                _flag_contradictions(pairs, name, pairs.numbers(name), declared[name])
        return declared["value"], declared["size"]
    if "density" in declared and "size" in pairs and "value" not in pairs:
        size = pairs.numbers("size")
        return size * declared["density"], size
    value = pairs.numbers("value", copy=False)
    if "size" not in pairs:
        return value, value / declared["density"] if declared else value
    size = pairs.numbers("size", copy=False)
    _flag_zero_sizes(pairs, value, size)
    if declared:
        _flag_contradictions(pairs, "density", value / np.where(value * size > 0, size, np.nan), declared["density"])
    return value, size


def _flag_zero_sizes(sheet: Sheet, value: Floats, size: Floats) -> None:
    # A size of 0 beside a value of 0 is how a matrix says "no such pair", and that pair is set aside.
    sheet.flag((size == 0) & (value != 0), lambda _: "size is zero")


def _flag_contradictions(pairs: Sheet, name: str, given: Floats, declared: Floats, owner: str = "item") -> None:
    pairs.flag(
        np.abs(given - declared) > TOLERANCE * declared,
        lambda at: (
            f"{name} {given[at]:.12g} differs from the {declared[at]:.12g} declared for {owner} {pairs.cell(at, owner)}"
        ),
    )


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
