"""The bins and their limits, from a table of their own or from the pairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Floats, Ints
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import number


class Bins(NamedTuple):
    """Labels are None where the table is at fault."""

    labels: pd.Index | None
    of_row: Ints  # for each row of the pairs
    capacity: Floats
    max_size: Floats
    counted: bool


def read_bins(pairs: Sheet, bins: Sheet | None, max_items: int | None) -> Bins:
    """`max_items` is the number for every bin that has none."""
    home = pairs if bins is None else bins
    counted = max_items is not None or "max_items" in home
    limit = "max_items" if counted else "capacity"
    for other in ("capacity", "max_size") if counted else ():
        if other in home:
            home.faults.add(
                f"{home.name}: {other} cannot go together with max_items, which counts every item as 1; keep one"
            )
    if bins is None:
        of_row, labels = pairs.sorted_labels("bin")
        given = pairs.counts(limit, max_items, blank=np.inf) if counted else pairs.numbers(limit, blank=np.inf)
        capacity = _once_per_bin(pairs, limit, given, of_row, len(labels))
        if max_items is None:
            _flag_lacking(pairs, limit, capacity, of_row)
        else:
            capacity[np.isinf(capacity)] = max_items
        max_size = _once_per_bin(pairs, "max_size", _max_sizes(pairs), of_row, len(labels))
        return Bins(labels, of_row, capacity, max_size, counted)
    own = bins.own_labels("bin")
    capacity = bins.counts(limit, max_items, blank=max_items) if counted else bins.numbers(limit)
    max_size = _max_sizes(bins)
    of_row = pairs.positions("bin", own, bins.name)
    if limit in pairs and own is not None and len(capacity) == len(own):
        pairs.flag_contradictions(limit, pairs.numbers(limit, blank=np.nan), np.append(capacity, np.nan)[of_row], "bin")
    return Bins(own, of_row, capacity, max_size, counted)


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
    heads = np.zeros(len(pairs), dtype=bool)
    lacking = np.flatnonzero(np.append(per_bin == np.inf, False)[bin_of])
    heads[lacking[np.unique(bin_of[lacking], return_index=True)[1]]] = True
    pairs.flag(heads, lambda at: f"bin {pairs.cell(at, 'bin')} has no {name} on any of its rows")
