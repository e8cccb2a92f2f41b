"""The assignment LP with the rules' rows, and the search for rows that cannot be met."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, fits, stable_sort, totals
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.rows import Rows, broken, origin, plain, sums
from gapbs_framework.errors import SolverError
from gapbs_framework.lp._solve import solve


def build_model(market: Market, *, whole: bool = False, merge_copies: bool = False) -> Any:
    """The market's LP as a `ConcreteModel` that you may extend.

    It has the variables `x[k]`, for each position in `market.pairs`, the objective `welfare`, and the constraints
    `capacity[b]` and `supply[j]`, for each position in `market.bins` and `market.items` that has a pair. With
    seats, each `x[k]` is at most 1. `rules[r]` is row `r` of `market.rows`, and `own[v]` are the rules' own variables.
    The rows of clashes stand apart: `clash[b, c]` lets bin `b` have one item of `c` in `market.clash`.
    The parameter `load_tolerance` tells `solve` by what share a load may exceed its capacity, as `fits` allows.

    Args:
        market: The market.
        whole: Make the variables integers.
        merge_copies: Let all copies of an item share their variables, which is much faster. Then `k` counts the rows
            of `result.marginals`, and `j` those of the table of items.
    """
    model, rows = _model(market, whole=whole, merge_copies=merge_copies)
    if len(rows):
        add_rules(model, rows, list(model.x.values()), whole=whole)
    return model


def point(model: Any, market: Market) -> Floats:
    """A solved `build_model(market)` as a share for each of `market.pairs`, less the solver's small excesses."""
    amounts = [variable.value for variable in model.x.values()]
    if None in amounts:
        raise SolverError("the model has no solution loaded: call solve(model) first")
    pairs = market.pairs
    x: Floats = np.array(amounts, dtype=np.float64)
    x = np.clip(x if len(x) == len(pairs) else _dealt(market, x), 0, 1)
    x /= np.maximum(1, totals(pairs.item, x, len(market.seats)) / np.maximum(1, market.seats))[pairs.item]
    if market.rules and market.meets("upper-limits"):
        rows, factor = market.rows, np.ones(len(x))
        shrink, too_much = np.ones(len(rows)), broken(rows, x)
        shrink[too_much] = rows.upper[too_much] / sums(rows, x)[too_much]
        np.minimum.at(factor, rows.column, shrink[rows.row])
        x *= factor
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    over = ~fits(load, market.capacity)
    x *= np.divide(market.capacity, load, out=np.ones(len(load)), where=over)[pairs.bin]
    return x


def lp_bound(market: Market) -> float:
    """The optimum of the LP, which no assignment can exceed."""
    return solve(build_model(market, merge_copies=True)).objective + float(market.held.value.sum())


def rows_missed(market: Market, x: Floats | None = None, *, whole: bool = True) -> tuple[Rows, dict[int, float]]:
    """Rows, and by how much each is missed: at x, of those with a rule's own variables; else by the best assignment."""
    import pyomo.environ as pyo

    if x is not None:
        return market.rows, unmet(pyo.ConcreteModel(), market.rows, [None] * len(x), whole=whole, given=x)
    model, rows = _model(market, whole=True, merge_copies=True)
    model.welfare.deactivate()
    return rows, unmet(model, rows, list(model.x.values()), whole=True)


def _dealt(market: Market, merged: Floats) -> Floats:
    """Deal out each item's copies: its bins take consecutive stretches of them."""
    rows, amounts = tables_of(market).pairs, np.zeros(len(tables_of(market).pairs))
    amounts[tables_of(market).in_play] = np.maximum(merged, 0)
    end = pd.Series(amounts).groupby(rows.item).cumsum().to_numpy()[tables_of(market).source_pair]
    copy = tables_of(market).copies.number[market.pairs.item]
    return np.asarray(np.minimum(end, copy + 1) - np.maximum(end - amounts[tables_of(market).source_pair], copy))


def _model(market: Market, *, whole: bool, merge_copies: bool) -> tuple[Any, Rows]:
    """The model without rules, and their rows over its variables."""
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    tables, capacity, seats = tables_of(market), market.capacity, "seats" in market.features
    which = np.flatnonzero(tables.in_play) if merge_copies else tables.source_pair
    pairs, supply = (tables.pairs[which], tables.left.supply) if merge_copies else (market.pairs, market.seats)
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
    return model, tables.rows_over(which)


def _members(groups: Ints) -> dict[int, Ints]:
    order, ordered = stable_sort(groups.copy())
    names, starts = np.unique(ordered, return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:]), strict=False))


def add_rules(model: Any, rows: Rows, x: Sequence[Any], *, whole: bool) -> None:
    """Add `own` and `rules`. A kind of row that had a constraint of its own before there were rules keeps it."""
    import pyomo.environ as pyo

    bodies = _bodies(model, rows, x, whole=whole)
    places = [origin(rows, row) for row in range(len(rows))]
    components: dict[str, dict[Any, int]] = {}
    for row, place in enumerate(places):
        name, index = ("clash", place.numbers) if place.name.kind == "clash" else ("rules", row)
        components.setdefault(name, {})[index] = row

    def bounded(row: int) -> Any:
        lower, upper = (float(end) if np.isfinite(end) else None for end in (rows.lower[row], rows.upper[row]))
        return pyo.Constraint.Skip if lower is None and upper is None else (lower, bodies[row], upper)

    for name, members in components.items():
        constraint = pyo.Constraint(list(members))
        model.add_component(name, constraint)
        for index, row in members.items():
            constraint[index] = bounded(row)


def unmet(model: Any, rows: Rows, x: Sequence[Any], *, whole: bool, given: Floats | None = None) -> dict[int, float]:
    """The rows that are missed, and by how much, in an assignment that misses as little as possible.

    The model's own constraints are kept, and so is every row that an empty assignment meets, if no x is `given`.
    """
    import pyomo.environ as pyo

    bodies = _bodies(model, rows, x, whole=whole)
    used = np.zeros(len(rows)) if given is None else sums(rows, given)
    soft = ~plain(rows) if given is not None else (rows.lower > 0) | (rows.upper < 0)
    model.miss = pyo.Var(np.flatnonzero(soft).tolist(), domain=pyo.NonNegativeReals)
    model.elastic = pyo.ConstraintList()
    for row in np.flatnonzero(soft | (given is None)).tolist():
        miss = model.miss[row] if soft[row] else 0
        for side, end in ((1, rows.upper[row]), (-1, rows.lower[row])):
            if np.isfinite(end):
                model.elastic.add(side * bodies[row] - miss <= side * float(end - used[row]))
    scale = np.ones(len(rows))
    np.maximum.at(scale, rows.row, np.abs(rows.coefficient))
    model.missed = pyo.Objective(expr=sum(miss / float(scale[row]) for row, miss in model.miss.items()))
    solve(model)
    return {row: miss.value for row, miss in model.miss.items() if miss.value > 100 * TOLERANCE * scale[row]}


def _bodies(model: Any, rows: Rows, x: Sequence[Any], *, whole: bool) -> list[Any]:
    """The sum of each row. With no `x`, only the rules' own variables stand in it."""
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    lower, upper, integer = rows.variables
    if len(lower):
        model.own = pyo.Var(
            range(len(lower)),
            domain=lambda _, v: pyo.Integers if whole and integer[v] else pyo.Reals,
            bounds=lambda _, v: tuple(float(end) if np.isfinite(end) else None for end in (lower[v], upper[v])),
        )
    columns = [*x, *(model.own.values() if len(lower) else ())]
    starts = rows.row.searchsorted(np.arange(len(rows) + 1)).tolist()
    terms = list(zip(rows.coefficient.tolist(), (columns[column] for column in rows.column.tolist()), strict=True))
    bodies = []
    for start, stop in pairwise(starts):
        own = [term for term in terms[start:stop] if term[1] is not None]
        bodies.append(LinearExpression(linear_coefs=[c for c, _ in own], linear_vars=[v for _, v in own]))
    return bodies
