"""Each pair's value and size, from wherever they stand."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework._core.sheet import Sheet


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
        by_item["size"] = np.ones(count if items is None else len(items))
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
