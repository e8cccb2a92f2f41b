"""Serves bins one at a time, each from a menu that its own report cannot change."""

import hashlib

import numpy as np

from gapbs_framework import Market
from gapbs_framework.knapsack import best_bundle, off_grid, public_grids
from gapbs_framework.plugin import Bools, Branch, Feature, Ints, Reason, Solution
from gapbs_plugins._common.options import require, require_positive

HANDLES: tuple[Feature, ...] = ("seats", "clashes")
"""What `Service` respects."""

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
            f"{moved:,} of the {len(pairs):,} sizes were rounded up a little, so {{a bin}} may be left with some room. "
            "A smaller value of the option grid rounds less."
        )
        return Solution([Branch(self._x, whole=True, detail=self._status)], notices=[notice] if moved else [])


def service_reasons(market: Market, branch: Branch) -> list[Reason]:
    """The reasons for a branch that `Service` made."""
    taken, held_back, outranked, offered = (branch.detail == s for s in (_TAKEN, _HELD_BACK, _OUTRANKED, _OFFERED))
    return [
        Reason("rule", "", offered & (market.rows.blocking(branch.x) >= 0), "rule"),
        Reason("taken", "", taken, "taken-earlier"),
        Reason("held-back", "", held_back, "held-for-later"),
        Reason("held-back", "", outranked, "held-for-higher"),
        Reason("not-in-best-bundle", "", offered, "not-best"),
    ]
