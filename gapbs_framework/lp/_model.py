"""The assignment LP."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import TOLERANCE, Floats, Ints, clash_groups, fits, stable_sort, totals
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework.errors import SolverError
from gapbs_framework.lp._solve import solve


def build_model(market: Market, *, whole: bool = False, merge_copies: bool = False) -> Any:
    """The market's LP as a `ConcreteModel` that you may extend.

    It has the variables `x[k]`, for each position in `market.pairs`, the objective `welfare`, and the constraints
    `capacity[b]` and `supply[j]`, for each position in `market.bins` and `market.items` that has a pair. With
    seats, each `x[k]` is at most 1. With clashes, `clash[b, c]` lets bin `b` have one item of `c` in `market.clash`.
    The parameter `load_tolerance` tells `solve` by what share a load may exceed its capacity, as `fits` allows.

    Args:
        market: The market.
        whole: Make the variables integers.
        merge_copies: Let all copies of an item share their variables, which is much faster. Then `k` counts the rows
            of `result.marginals`, and `j` those of the table of items.
    """
    content = content_of(market)
    if merge_copies:
        rows, supply, clash = content.tables.rows[content.in_play], content.tables.supply, content.structure.clash
    else:
        rows, supply, clash = market.pairs, market.seats, market.clash
    return _model(rows, market.capacity, supply, clash, whole=whole, seats="seats" in market.features)


def point(model: Any, market: Market) -> Floats:
    """A solved `build_model(market)` as a share for each of `market.pairs`, less the solver's small excesses."""
    amounts = [variable.value for variable in model.x.values()]
    if None in amounts:
        raise SolverError("the model has no solution loaded: call solve(model) first")
    pairs = market.pairs
    x: Floats = np.array(amounts, dtype=np.float64)
    x = np.clip(x if len(x) == len(pairs) else _dealt(market, x), 0, 1)
    x /= np.maximum(1, totals(pairs.item, x, len(market.seats)) / np.maximum(1, market.seats))[pairs.item]
    group = clash_groups(pairs.bin, market.clash[pairs.item]) + 1
    x /= np.where(group > 0, np.maximum(1, totals(group, x, 1))[group], 1)
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    over = ~fits(load, market.capacity)
    x *= np.divide(market.capacity, load, out=np.ones(len(load)), where=over)[pairs.bin]
    return x


def lp_bound(market: Market) -> float:
    """The optimum of the LP, which no assignment can exceed."""
    return solve(build_model(market, merge_copies=True)).objective


def _dealt(market: Market, merged: Floats) -> Floats:
    """Deal out each item's copies: its bins take consecutive stretches of them."""
    rows, amounts = content_of(market).tables.rows, np.zeros(len(content_of(market).tables.rows))
    amounts[content_of(market).in_play] = np.maximum(merged, 0)
    end = pd.Series(amounts).groupby(rows.item).cumsum().to_numpy()[content_of(market).row_of_pair]
    copy = content_of(market).copies.number[market.pairs.item]
    return np.asarray(np.minimum(end, copy + 1) - np.maximum(end - amounts[content_of(market).row_of_pair], copy))


def _model(pairs: Pairs, capacity: Floats, supply: Ints, clash: Ints, *, whole: bool, seats: bool) -> Any:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel("assignment")
    integers = pyo.Binary if seats or supply.max(initial=0) <= 1 else pyo.NonNegativeIntegers
    shares = pyo.UnitInterval if seats else pyo.NonNegativeReals
    model.x = pyo.Var(range(len(pairs)), domain=integers if whole else shares)
    x = list(model.x.values())

    def weighted(weights: Floats, which: Ints) -> Any:
        return LinearExpression(linear_coefs=weights[which].tolist(), linear_vars=[x[k] for k in which.tolist()])

    of_bin, of_item = _members(pairs.bin), _members(pairs.item)
    ones = np.ones(len(pairs))
    model.welfare = pyo.Objective(expr=weighted(pairs.value, np.arange(len(pairs))), sense=pyo.maximize)
    model.capacity = pyo.Constraint(
        list(of_bin), rule=lambda _, b: weighted(pairs.size, of_bin[b]) <= float(capacity[b])
    )
    model.load_tolerance = pyo.Param(initialize=TOLERANCE)
    model.supply = pyo.Constraint(list(of_item), rule=lambda _, j: weighted(ones, of_item[j]) <= int(supply[j]))
    if (clash >= 0).any():
        groups = _members(clash_groups(pairs.bin, clash[pairs.item]) + 1)
        rivals = {(int(pairs.bin[k[0]]), int(clash[pairs.item[k[0]]])): k for group, k in groups.items() if group}
        model.clash = pyo.Constraint(list(rivals), rule=lambda _, b, c: weighted(ones, rivals[b, c]) <= 1)
    return model


def _members(groups: Ints) -> dict[int, Ints]:
    order, ordered = stable_sort(groups.copy())
    names, starts = np.unique(ordered, return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:]), strict=False))
