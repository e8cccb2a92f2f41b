"""How much better a result could be: upper bounds on welfare, and what giving up a part of the promise would bring."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, Pairs, fits
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._organiser.explaining.outcomes import asked
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import WarmModel, build_model, lp_bound, solve

_MOST_MIP_PAIRS = 20_000
_MOST_LP_PAIRS = 200_000
_MOST_LP_PAIRS_FOR_A_PAGE = 30_000  # beyond this, one figure on the page would take longer than the allocation
# Up to so many pairs, a search of one node took about two seconds: where limits nest, items are counted, or neither.
_QUICK_NESTED, _QUICK_COUNTED, _QUICK_SIZED = 30_000, 5_000, 1_500
_CLOSE = 0.02  # an amount that is this near to its bound is worth stating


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
    small = np.count_nonzero(tables_of(market).in_play) <= _MOST_MIP_PAIRS
    return mip_bound(market, time_limit) if small else quick_bound(market)


def quick_bound(market: Market) -> Bound:
    """The LP's optimum if that takes a few seconds at most, and else the simple bound."""
    if np.count_nonzero(tables_of(market).in_play) <= _MOST_LP_PAIRS:
        return Bound("lp", lp_bound(market))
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
    if "wishes" in market.features or np.count_nonzero(tables_of(market).in_play) > _MOST_LP_PAIRS_FOR_A_PAGE:
        return simple
    return Bound("lp", facts.lp_bound)


def simple_bound(market: Market) -> Bound:
    """A bound that needs no solver."""
    pairs = market.pairs[market.pairs.value > 0]
    return Bound("simple", _most(market, pairs, pairs.value) + float(market.held.value.sum()))


class Alternative(NamedTuple):
    """The total size that goes to bins that asked for it: in this run, and under an option that makes it the most."""

    option: Literal["fill", "listed_first"]
    now: float
    then: float
    proved: bool  # if not, `then` is close


def alternative(facts: Facts) -> Alternative | None:
    """What --fill would hand out; or under a duty, how much --listed-first would keep within the lists.

    It is None if that is not quick to find, which depends on size and counted work and never on the clock.
    """
    if len(facts.tables.pairs) > _MOST_LP_PAIRS:
        return None
    market, tables, wanted = facts.market, facts.tables, facts.tables.pairs.size * asked(facts)
    duty, now, fixed = market.meets("duty"), float(wanted @ facts.received), float(wanted @ tables.fixed_copies)
    found = Alternative("listed_first" if duty else "fill", now, now, proved=True)
    pairs = market.pairs[wanted[tables.source_pair] > 0]
    if fits(fixed + _most(market, pairs, pairs.size), now):
        return found
    in_play = np.flatnonzero(tables.in_play)
    most = _QUICK_NESTED if market.meets("nested-limits") else _QUICK_COUNTED if tables.counted else _QUICK_SIZED
    if len(in_play) > most:
        return None
    model, size = build_model(market, whole=True, merge_copies=True), tables.pairs.size[in_play]
    warm = WarmModel(model)
    x, start = warm.columns(model.x.values()), np.zeros(warm.bounds.shape[1])
    start[x] = (facts.received - tables.fixed_copies)[in_play]
    if duty:  # the most work still comes first
        warm.add_row(x, size, lower=float(size @ start[x]) * (1 - TOLERANCE))
    try:
        best = warm.maximise(x, wanted[in_play], start=start, nodes=1)
    except SolverError:
        return None
    if best is None or best.bound - best.objective > _CLOSE * best.bound:
        return None
    if (then := fixed + best.objective) <= now * (1 + TOLERANCE):
        then = now
    return found._replace(then=then, proved=bool(fits(best.bound, best.objective)) and not facts.cut_short)


def _most(market: Market, pairs: Pairs, value: Floats) -> float:
    """The lesser of: every item goes to its best bins, and every bin fills up as if it were alone."""
    by_item = _best_fill(pairs.item, value, np.ones(len(pairs)), market.seats.astype(np.float64))
    return min(by_item, _best_fill(pairs.bin, value, pairs.size, market.capacity))


def _best_fill(group: Ints, value: Floats, size: Floats, room: Floats) -> float:
    """The value if each group fills its room with its densest entries, the last of them in part."""
    order = np.lexsort((-value / size, group))
    group, value, size = group[order], value[order], size[order]
    # One running sum over all groups would lose small sizes beside the large ones of earlier groups.
    before = pd.Series(size).groupby(group).cumsum().to_numpy() - size
    return float((np.clip((room[group] - before) / size, 0, 1) * value).sum())
