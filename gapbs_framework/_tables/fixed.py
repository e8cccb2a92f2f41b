"""The table `fixed`: pairs that are given beforehand."""

from dataclasses import replace

import numpy as np

from gapbs_framework._core.arrays import fits, totals
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import number, quoted


def with_fixed(tables: Tables, fixed: Sheet) -> Tables:
    """Each row of the sheet gives one copy. A pair that nobody asked for is added, if its numbers are public."""
    bins, items = fixed.positions("bin", tables.bins, "the bins"), fixed.positions("item", tables.items, "the items")
    fixed.faults.raise_if_any()
    if tables.reported is None and ("value" in tables.item_columns or tables.wishes) and "size" in tables.item_columns:
        tables = tables.including(bins, items)
    rows = tables.scope.positions(bins, items)

    def pair(at: int) -> str:
        return f"the pair (bin {fixed.cell(at, 'bin')}, item {fixed.cell(at, 'item')})"

    fixed.flag(rows < 0, lambda at: f"{pair(at)} is not in the table of pairs; add it there")
    fixed.faults.raise_if_any()
    copies = np.bincount(rows, minlength=len(tables.rows))
    again = (copies[rows] > 1) & (tables.quantity[items] == 1)
    fixed.flag(again, lambda at: f"{pair(at)} stands more than once")
    fixed.faults.raise_if_any()
    given, load = (
        np.bincount(items, minlength=len(tables.items)),
        totals(bins, tables.rows.size[rows], len(tables.bins)),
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
