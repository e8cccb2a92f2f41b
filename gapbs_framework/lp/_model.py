"""The assignment LP."""

from typing import Any

import numpy as np

from gapbs_framework._arrays import Floats, Ints, fits, stable_order, totals
from gapbs_framework._market.market import Market
from gapbs_framework._market.pairs import Pairs
from gapbs_framework.errors import SolverError
from gapbs_framework.lp._solve import solve


def build_model(market: Market, *, whole: bool = False) -> Any:
    """The market's LP as a `ConcreteModel` that you may extend. With `whole`, its variables are binary.

    It has the variables `x[k]`, for each position in `market.pairs`, the objective `welfare`, and the constraints
    `capacity[b]` and `supply[j]`, for each position in `market.bins` and `market.items` that has a pair.
    """
    return _model(market.pairs, market.capacity, np.ones(len(market.items), dtype=np.int64), whole)


def point(model: Any, market: Market) -> Floats:
    """The `x` of a solved `build_model(market)`, with the solver's small excesses scaled away."""
    shares = [variable.value for variable in model.x.values()]
    if None in shares:
        raise SolverError("the model has no solution loaded: call solve(model) first")
    pairs = market.pairs
    x: Floats = np.clip(np.array(shares, dtype=np.float64), 0, 1)
    x /= np.maximum(1, totals(pairs.item, x, len(market.items)))[pairs.item]
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    over = ~fits(load, market.capacity)
    x *= np.divide(market.capacity, load, out=np.ones(len(load)), where=over)[pairs.bin]
    return x


def lp_bound(market: Market) -> float:
    """The optimum of the LP, which no assignment can exceed."""
    tables = market._tables  # copies share one variable here, which makes the LP of an ad market tiny
    rows = tables.rows[market._usable & market._reported_rows]
    return solve(_model(rows, market.capacity, tables.quantity, whole=False)).objective


def _model(pairs: Pairs, capacity: Floats, supply: Ints, whole: bool) -> Any:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel("assignment")
    model.x = pyo.Var(range(len(pairs)), domain=pyo.Binary if whole else pyo.NonNegativeReals)
    x = list(model.x.values())

    def weighted(weights: Floats, which: Ints) -> Any:
        return LinearExpression(linear_coefs=weights[which].tolist(), linear_vars=[x[k] for k in which.tolist()])

    of_bin, of_item = _members(pairs.bin), _members(pairs.item)
    ones = np.ones(len(pairs))
    model.welfare = pyo.Objective(expr=weighted(pairs.value, np.arange(len(pairs))), sense=pyo.maximize)
    model.capacity = pyo.Constraint(
        list(of_bin), rule=lambda _, b: weighted(pairs.size, of_bin[b]) <= float(capacity[b])
    )
    model.supply = pyo.Constraint(list(of_item), rule=lambda _, j: weighted(ones, of_item[j]) <= int(supply[j]))
    return model


def _members(groups: Ints) -> dict[int, Ints]:
    order = stable_order(groups)
    names, starts = np.unique(groups[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:]), strict=False))
