"""The items, with their copies, seats and clashes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._tables.labels import portable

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
