"""The bins and their limits, from a table of their own or from the pairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import number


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
