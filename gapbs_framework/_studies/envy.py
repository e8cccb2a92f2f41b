"""What each bin could get if it had no rivals."""

from functools import cache, partial
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints, Pairs, fits, totals
from gapbs_framework._core.market import Market
from gapbs_framework.errors import SolverError
from gapbs_framework.knapsack import best_bundle, public_grids
from gapbs_framework.lp import solve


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
        if fits(totals(row, weight * np.isin(column, bundle), len(upper)), upper).all():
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
