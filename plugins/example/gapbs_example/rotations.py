"""Two example mechanisms: one that gives whole items, and a lottery of those."""

from dataclasses import dataclass, replace

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market, WholeMechanism
from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Bools, Solution


@dataclass(frozen=True)
class InTurn(WholeMechanism):
    """Bins take their best bundles in turn. What is left for a bin does not depend on its report, so no lie pays.

    Args:
        start: The position of the bin that goes first.
    """

    start: int = 0

    def guarantee(self, market: Market) -> Guarantee:
        # `on` leaves out what this market does not allow anyone to promise.
        return Guarantee("any-report").on(market)

    def assign(self, market: Market) -> Bools:
        pairs, given = market.pairs, np.zeros(len(market.pairs), dtype=bool)
        free = np.ones(len(market.items), dtype=bool)
        for bin in np.roll(np.arange(len(market.bins)), -self.start):
            menu = np.flatnonzero((pairs.bin == bin) & free[pairs.item])
            taken = menu[best_bundle(pairs.value[menu], pairs.size[menu], market.capacity[bin])]
            given[taken], free[pairs.item[taken]] = True, False
        return given


class Rotations(FractionalMechanism):
    """Bins take their best bundles in turn, and a fair draw decides which bin starts.

    A mechanism never draws. It returns one branch for each start, so that expected values stay exact. Every branch is
    truthful. With n bins, each starts with the chance 1/n and then gets at least what the optimum gives it.
    """

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=max(1, len(market.bins))).on(market)

    def allocate(self, market: Market) -> Solution:
        count = max(1, len(market.bins))
        branches = [InTurn(start).allocate(market) for start in range(count)]
        return Solution([replace(one, chance=1 / count, label=f"start {k + 1}") for k, one in enumerate(branches)])
