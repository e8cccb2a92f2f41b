"""Upper bounds on welfare, from the tightest to the cheapest."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from gapbs_framework._market.market import Market, content_of
from gapbs_framework.knapsack import fractional_bundle
from gapbs_framework.lp import build_model, lp_bound, solve

_MOST_MIP_ROWS = 20_000
_MOST_LP_ROWS = 200_000


class Bound(NamedTuple):
    """No assignment is worth more than `value`."""

    kind: Literal["optimum", "mip-bound", "lp", "simple"]
    value: float


def mip_bound(market: Market, time_limit: float) -> Bound:
    """The optimum, or the solver's bound if time runs out."""
    solved = solve(build_model(market, whole=True, merge_copies=True), time_limit=time_limit, accept_unproven=True)
    if solved.proven:
        return Bound("optimum", solved.objective)
    return min(Bound("mip-bound", solved.bound), quick_bound(market), key=lambda bound: bound.value)


def best_affordable_bound(market: Market, time_limit: float) -> Bound:
    """The tightest bound that the market's size allows."""
    small = np.count_nonzero(content_of(market).in_play) <= _MOST_MIP_ROWS
    return mip_bound(market, time_limit) if small else quick_bound(market)


def quick_bound(market: Market, solve_lp: Callable[[], float] | None = None) -> Bound:
    """The LP's optimum if that takes a few seconds at most, and else the simple bound.

    A run passes its own `solve_lp`, which remembers the answer.
    """
    if np.count_nonzero(content_of(market).in_play) <= _MOST_LP_ROWS:
        return Bound("lp", solve_lp() if solve_lp else lp_bound(market))
    return simple_bound(market)


def simple_bound(market: Market) -> Bound:
    """The lesser of: every item goes to its best bins, and every bin fills up as if it were alone."""
    pairs = market.pairs
    if "seats" in market.features:
        order = np.lexsort((-pairs.value, pairs.item))
        item = pairs.item[order]
        best = pairs.value[order][np.arange(len(item)) - item.searchsorted(item) < market.seats[item]]
    else:
        best = np.zeros(len(market.items))
        np.maximum.at(best, pairs.item, pairs.value)
    alone = 0.0
    for bin, capacity in enumerate(market.capacity):
        own = pairs[pairs.of_bin(bin)]
        alone += float((fractional_bundle(own.value, own.size, capacity) * own.value).sum())
    return Bound("simple", min(float(best.sum()), alone))
