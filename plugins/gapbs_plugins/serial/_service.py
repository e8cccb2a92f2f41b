"""Serves bins one at a time, each from a menu that its own report cannot change."""

import hashlib

import numpy as np

from gapbs_framework import Market
from gapbs_framework.knapsack import best_bundle, off_grid, public_grids
from gapbs_framework.plugin import Bools, Branch, Ints, Reason, Solution
from gapbs_plugins._common.clashes import clash_with
from gapbs_plugins._common.options import require, require_positive

_TAKEN, _HELD_BACK, _OUTRANKED, _OFFERED = range(4)


def check_service_options(order_seed: int | str | None, grid: float | None) -> None:
    """Check the options that all serial mechanisms share."""
    valid = order_seed is None or (isinstance(order_seed, int | np.integer | str) and not isinstance(order_seed, bool))
    require(valid, "order_seed", order_seed, "a whole number or text")
    require_positive("grid", grid)


def service_order(market: Market, seed: int | str | None) -> Ints:
    """The table's order; or with a seed, that of SHA-256("seed:label"), which anyone can recompute."""
    if seed is None:
        return np.arange(len(market.bins))
    tickets = [hashlib.sha256(f"{seed}:{bin}".encode("utf-8", "surrogatepass")).hexdigest() for bin in market.bins]
    return np.argsort(tickets, kind="stable")


class Service:
    """The state of one pass over the bins.

    Attributes:
        seats: How many seats of each item no bin has taken yet.
    """

    def __init__(self, market: Market, grid: float | None) -> None:
        self._market = market
        self._grids = public_grids(market.public, grid)
        self._ends = market.pairs.bin.searchsorted(np.arange(len(market.capacity) + 1)).tolist()
        self._x = np.zeros(len(market.pairs))
        self._status = np.full(len(market.pairs), _TAKEN, dtype=np.int8)
        self.seats: Ints = market.seats.copy()

    def serve(self, bin: int, menu: Bools | None = None, outranked: Bools | None = None) -> None:
        """The bin takes its best bundle of the free items that are on the menu, and on which it is not outranked.

        Both masks are over its reported pairs.
        """
        market, pairs = self._market, self._market.pairs
        own = slice(self._ends[bin], self._ends[bin + 1])
        status = self._status[own]
        status[self.seats[pairs.item[own]] > 0] = _OFFERED
        if menu is not None:
            status[(status == _OFFERED) & ~menu] = _HELD_BACK
        if outranked is not None:
            status[outranked] = _OUTRANKED
        offered = own.start + np.flatnonzero(status == _OFFERED)
        value, size, capacity = pairs.value[offered], pairs.size[offered], market.capacity[bin]
        clash = market.clash[pairs.item[offered]] if "clashes" in market.features else None
        bundle = offered[best_bundle(value, size, capacity, grid=self._grids[bin], clash=clash)]
        self._x[bundle] = 1
        self.seats[pairs.item[bundle]] -= 1

    def solution(self) -> Solution:
        """The whole assignment, with a notice if the grid moved any size."""
        pairs = self._market.pairs
        moved = int(np.count_nonzero(off_grid(pairs.size, self._grids[pairs.bin])))
        notice = (
            f"Sizes rounded up to the knapsack's grid: {moved:,} of {len(pairs):,}. The option grid sets a finer one."
        )
        return Solution([Branch(self._x, whole=True, detail=self._status)], notices=[notice] if moved else [])


def service_reasons(market: Market, branch: Branch) -> list[Reason]:
    """The reasons for a branch that `Service` made. Saved runs hold the list, so only a feature may lengthen it."""
    taken, held_back, outranked, offered = (branch.detail == s for s in (_TAKEN, _HELD_BACK, _OUTRANKED, _OFFERED))
    reasons = []
    if "seats" in market.features:
        several = market.seats[market.pairs.item] > 1
        reasons += [
            Reason("taken", "bins served earlier took all its seats", taken & several),
            Reason(
                "held-back",
                "its free seats were held for bins that rank higher on it, and reported it",
                outranked & several,
            ),
        ]
    if "clashes" in market.features:
        clashing = offered & clash_with(market, branch.x > 0)
        reasons.append(Reason("clash", "it was on offer, but clashes with an item in the bin's best bundle", clashing))
    return [
        *reasons,
        Reason("taken", "a bin served earlier took it", taken),
        Reason("held-back", "it was held back for bins served later", held_back),
        Reason("held-back", "it was held for a bin that ranks higher on it, and reported it", outranked),
        Reason("not-in-best-bundle", "it was on offer, but is not in the bin's best bundle", offered),
    ]
