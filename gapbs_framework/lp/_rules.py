"""The rules' rows in a Pyomo model, and the search for those that cannot be met."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats
from gapbs_framework._core.rows import Rows, origin, plain, sums
from gapbs_framework.lp._solve import solve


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
