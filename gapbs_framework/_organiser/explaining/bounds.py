"""Upper bounds on welfare, from the tightest to the cheapest."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework.lp import build_model, lp_bound, solve

_MOST_MIP_ROWS = 20_000
_MOST_LP_ROWS = 200_000
_MOST_LP_ROWS_FOR_A_PAGE = 30_000  # beyond this, one figure on the page would take longer than the allocation


class Bound(NamedTuple):
    """No assignment is worth more than `value`."""

    kind: Literal["optimum", "mip-bound", "lp", "simple"]
    value: float


def mip_bound(market: Market, time_limit: float) -> Bound:
    """The optimum, or the solver's bound if time runs out."""
    solved = solve(build_model(market, whole=True, merge_copies=True), time_limit=time_limit, accept_unproven=True)
    held = float(market.held.value.sum())
    if solved.proven:
        return Bound("optimum", solved.objective + held)
    return min(Bound("mip-bound", solved.bound + held), quick_bound(market), key=lambda bound: bound.value)


def best_affordable_bound(market: Market, time_limit: float) -> Bound:
    """The tightest bound that the market's size allows."""
    small = np.count_nonzero(tables_of(market).in_play) <= _MOST_MIP_ROWS
    return mip_bound(market, time_limit) if small else quick_bound(market)


def quick_bound(market: Market, solve_lp: Callable[[], float] | None = None) -> Bound:
    """The LP's optimum if that takes a few seconds at most, and else the simple bound.

    A run passes its own `solve_lp`, which remembers the answer.
    """
    if np.count_nonzero(tables_of(market).in_play) <= _MOST_LP_ROWS:
        return Bound("lp", solve_lp() if solve_lp else lp_bound(market))
    return simple_bound(market)


def shown_bound(facts: Facts) -> Bound:
    """The bound that is saved with a run: the LP's, unless the market is too large for that."""
    market, welfare = facts.market, facts.expected_welfare
    if facts.guarantee.ratio == 1:
        return Bound("optimum", welfare)
    simple = simple_bound(market)
    if welfare >= simple.value - TOLERANCE * abs(simple.value):
        return Bound("optimum", welfare)
    # Scores that people state themselves are on no common scale, so the pages do not show their sum.
    if "wishes" in market.features or np.count_nonzero(tables_of(market).in_play) > _MOST_LP_ROWS_FOR_A_PAGE:
        return simple
    return Bound("lp", facts.lp_bound)


def simple_bound(market: Market) -> Bound:
    """The lesser of: every item goes to its best bins, and every bin fills up as if it were alone."""
    pairs = market.pairs[market.pairs.value > 0]
    by_item = _best_fill(pairs.item, pairs.value, np.ones(len(pairs)), market.seats.astype(np.float64))
    by_bin = _best_fill(pairs.bin, pairs.value, pairs.size, market.capacity)
    return Bound("simple", min(by_item, by_bin) + float(market.held.value.sum()))


def _best_fill(group: Ints, value: Floats, size: Floats, room: Floats) -> float:
    """The value if each group fills its room with its densest entries, the last of them in part."""
    order = np.lexsort((-value / size, group))
    group, value, size = group[order], value[order], size[order]
    # One running sum over all groups would lose small sizes beside the large ones of earlier groups.
    before = pd.Series(size).groupby(group).cumsum().to_numpy() - size
    return float((np.clip((room[group] - before) / size, 0, 1) * value).sum())
