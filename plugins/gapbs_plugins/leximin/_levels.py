"""The leximin point of a market's LP, found level by level."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework import Market
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import Optimum, WarmModel, build_model, point
from gapbs_framework.plugin import Floats, progress

_TOO_FAR_APART = "leximin cannot be computed exactly, because the market's values, sizes or weights lie too far apart"


def leximin_point(market: Market, weights: Floats, solver: str, *, most_welfare: bool = False) -> Floats:
    """The point at which the bins' standings, sorted from the lowest, are highest.

    A standing is value / weight. With `most_welfare`, only the optima of the LP are considered.
    """
    import pyomo.environ as pyo

    if not len(market.pairs):
        return np.zeros(0)
    model = build_model(market, merge_copies=True)
    bins, standings = list(model.capacity), _standings(model, market.held.value, weights)
    model.standing, model.level = pyo.Var(bins), pyo.Var()
    model.measure = pyo.Constraint(bins, rule=lambda _, bin: standings[bin] == model.standing[bin])
    model.floor = pyo.Constraint(bins, rule=lambda _, bin: model.standing[bin] >= model.level)

    lp = WarmModel(model, solver=solver)
    x = lp.columns(model.x.values())
    if most_welfare:
        lp.keep_optimal(_found(lp.maximise(x, model.welfare.expr.linear_coefs)))
    if not _serve_all_in_full(lp, model):
        _raise_level_by_level(lp, model)
    lp.load(_found(lp.maximise(x, _tie_breaks(model))))
    return point(model, market)


def _raise_level_by_level(lp: WarmModel, model: Any) -> None:
    """Leave only the leximin points in the LP."""
    level, standing = lp.columns([model.level]), lp.columns(model.standing.values())
    floor, rising = lp.rows(model.floor.values()), np.ones(len(standing), dtype=bool)
    for settled in progress(range(len(standing)), "leximin: raising the bins"):
        while np.count_nonzero(~rising) <= settled:
            highest = _found(lp.maximise(level))
            lp.keep_optimal(highest)
            stuck = rising & (highest.duals[floor] != 0)  # a floor with a price holds the level down
            if not stuck.any():
                raise SolverError(_TOO_FAR_APART)
            # These bins leave the level, but stay equal to each other. Among the optima, that fixes their standing.
            lp.set_limits(floor[stuck], -np.inf, np.inf)
            first, *others = standing[stuck]
            for other in others:
                lp.add_row([first, other], [1, -1], 0, 0)
            rising &= ~stuck


def _serve_all_in_full(lp: WarmModel, model: Any) -> bool:
    """If every bin can have its best at once, leave only those points. That saves one level for each bin."""
    best = _found(lp.maximise(lp.columns(model.standing.values())))
    if np.delete(best.duals, lp.rows([*model.capacity.values(), *model.measure.values()])).any():
        return False  # an item or a rule has a price, so the bins may compete for it
    lp.keep_optimal(best)
    return True


def _found(optimum: Optimum | None) -> Optimum:
    if optimum is None:  # the point before was feasible, so only rounding errors can cause this
        raise SolverError(_TOO_FAR_APART)
    return optimum


def _standings(model: Any, held: Floats, weights: Floats) -> dict[int, Any]:
    """Each bin's standing as an expression, in a unit that brings the coefficients near 1."""
    from pyomo.core.expr import LinearExpression

    value = np.array(model.welfare.expr.linear_coefs)
    own = {bin: row.body.linear_vars for bin, row in model.capacity.items()}
    gains = {bin: value[[x.index() for x in own[bin]]] / weights[bin] for bin in own}
    unit = float(np.exp2(np.round(np.log2(np.concatenate(list(gains.values()))).mean())))
    return {
        bin: LinearExpression(
            constant=float(held[bin] / weights[bin] / unit),
            linear_coefs=(gains[bin] / unit).tolist(),
            linear_vars=own[bin],
        )
        for bin in own
    }


def _tie_breaks(model: Any) -> Floats:
    """An arbitrary but fixed number for each (bin, item), so that no solver chooses between equally even points."""
    key = np.zeros(len(model.x), dtype=np.uint64)
    for rows, shift in ((model.capacity, 32), (model.supply, 0)):
        for position, row in rows.items():
            key[[x.index() for x in row.body.linear_vars]] += np.uint64(position << shift)
    return np.asarray(pd.util.hash_array(key) / 2.0**64)
