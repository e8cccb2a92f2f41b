"""What each bin could get from another's chances, and what it could get if it had no rivals."""

import math
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, Pairs, fits, joined, stable_sort, totals
from gapbs_framework._core.market import Market
from gapbs_framework._core.progress import progress
from gapbs_framework._core.tables import Tables
from gapbs_framework.errors import SolverError
from gapbs_framework.knapsack import best_bundle, public_grids
from gapbs_framework.lp import solve

_AT_ONCE = 200_000  # meetings of a bin's wish with another's chance of that item


def envy(tables: Tables, expected: Floats, most_meetings: float = math.inf) -> Floats:
    """See `Run.envy`. `expected` has the copies of each of `tables.pairs`. All is NaN if it would take too long.

    A bin meets only those who may get an item that it wants, and only one of those who have the same chances.
    """
    pairs, count = tables.pairs, len(tables.bins)
    own = totals(pairs.bin, expected * pairs.value, count)
    wanted = pairs[(tables.usable & tables.allowed) | (tables.fixed_copies > 0)]
    wanted = wanted[np.lexsort((-wanted.value / wanted.size, wanted.bin))]
    most = _filled(
        wanted.bin, wanted, np.where(wanted.value > 0, tables.quantity[wanted.item], 0.0), tables.capacity, count
    )
    wanted = wanted[(own < most - TOLERANCE * most)[wanted.bin]]  # nothing is better than all that a bin could hold
    held, bundles = _distinct_bundles(pairs, expected, count)
    holders = np.bincount(pairs.item[held], minlength=len(tables.items))
    meetings = totals(wanted.bin, holders[wanted.item].astype(np.float64), count)
    if meetings.sum() > most_meetings:
        return np.full(count, np.nan)
    best, met = own.copy(), np.zeros(count)
    lots = (np.cumsum(meetings) // max(_AT_ONCE, len(held)))[wanted.bin]
    for lot in progress(np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(lots)) + 1), "measuring envy"):
        wish, chance = joined(wanted.item[lot], pairs.item[held])
        order, keys = stable_sort(wanted.bin[lot[wish]] * count + pairs.bin[held[chance]])
        offered, first = wanted[lot[wish[order]]], np.diff(keys, prepend=-1) != 0
        worth = _filled(np.cumsum(first) - 1, offered, expected[held[chance[order]]], tables.capacity, 0)
        np.maximum.at(best, offered.bin[first], worth)
        met += np.bincount(offered.bin[first], minlength=count)
    # A bin with a chore envies one that has none of its items.
    best = np.where(met < bundles, np.maximum(best, 0), best)
    noise = TOLERANCE * totals(pairs.bin, np.abs(expected * pairs.value), count)
    return np.where(best - own > noise, best - own, 0.0)


def _distinct_bundles(pairs: Pairs, expected: Floats, count: int) -> tuple[Ints, int]:
    """The pairs that have a chance, leaving out each bin whose chances are an earlier one's; and how many bins stay."""
    held, prints = np.flatnonzero(expected > 0), np.zeros(count, dtype=np.uint64)
    entries = pd.DataFrame({"item": pairs.item[held], "copies": expected[held]})
    np.add.at(prints, pairs.bin[held], pd.util.hash_pandas_object(entries, index=False).to_numpy())
    first = ~pd.Series(prints).duplicated().to_numpy()
    return held[first[pairs.bin[held]]], int(first.sum())


def _filled(group: Ints, offered: Pairs, copies: Floats, capacity: Floats, groups: int) -> Floats:
    """For each group of one bin's pairs, the value of taking these copies in turn until the bin is full."""
    share = np.minimum(1, copies * offered.size / np.maximum(capacity[offered.bin], 1e-300))  # of the capacity
    before = np.cumsum(share) - share
    before -= np.maximum.accumulate(np.where(np.diff(group, prepend=-1) != 0, before, 0))
    taken = np.clip(1 - before, 0, share) * capacity[offered.bin] / offered.size
    return totals(group, taken * offered.value, groups)


def values_alone(market: Market) -> Floats:
    """Each bin's best value within its capacity and the upper limits. Other rows may need rivals, so they are left out.

    A knapsack settles nearly every bin, and a solver the rest.
    """
    pairs, rows, grids = market.pairs, market.rows, cache(partial(public_grids, market))
    helps = np.bincount(rows.row[(rows.coefficient < 0) | (rows.column >= len(pairs))], minlength=len(rows))
    terms = np.flatnonzero(((helps == 0) & np.isfinite(rows.upper))[rows.row])
    terms = terms[np.argsort(rows.column[terms], kind="stable")]
    columns, alone = rows.column[terms], market.held.value.copy()
    for bin, capacity in enumerate(market.capacity):
        own = pairs.of_bin(bin)
        menu, mine = pairs[own], terms[slice(*columns.searchsorted([own.start, own.stop]))]
        numbers, row = np.unique(rows.row[mine], return_inverse=True)
        column, weight, upper = rows.column[mine] - own.start, rows.coefficient[mine], rows.upper[numbers]
        value = menu.value.copy()
        value[column[~fits(weight, upper[row])]] = 0
        rivals = _one_of(row, column, weight, upper, len(menu))
        try:
            bundle = best_bundle(value, menu.size, capacity, clash=rivals)
        except SolverError:
            bundle = best_bundle(value, menu.size, capacity, clash=rivals, grid=grids()[bin])
        if fits(totals(row, np.where(np.isin(column, bundle), weight, 0), len(upper)), upper).all():
            alone[bin] += value[bundle].sum()
        else:
            alone[bin] += solve(_model(menu, capacity, row, column, weight, upper)).objective
    return alone


def _one_of(row: Ints, column: Ints, weight: Floats, upper: Floats, count: int) -> Ints | None:
    """For each pair, one of its rows that has no room for two pairs, or -1."""
    exclusive = np.bincount(row[fits(2 * weight, upper[row])], minlength=len(upper)) == 0
    terms = (exclusive & (np.bincount(row, minlength=len(upper)) > 1))[row]
    rivals = np.full(count, -1)
    rivals[column[terms]] = row[terms]
    return rivals if terms.any() else None


def _model(menu: Pairs, capacity: float, row: Ints, column: Ints, weight: Floats, upper: Floats) -> Any:
    import pyomo.environ as pyo

    def total(amounts: Floats, columns: Ints) -> Any:
        return pyo.quicksum(a * model.x[k] for a, k in zip(amounts.tolist(), columns.tolist(), strict=True))

    model, everything = pyo.ConcreteModel("one bin"), np.arange(len(menu))
    model.x = pyo.Var(range(len(menu)), domain=pyo.Binary)
    model.worth = pyo.Objective(expr=total(menu.value, everything), sense=pyo.maximize)
    model.room = pyo.Constraint(expr=total(menu.size, everything) <= capacity)
    model.rules = pyo.Constraint(
        range(len(upper)), rule=lambda _, r: total(weight[row == r], column[row == r]) <= upper[r]
    )
    return model
