"""An example mechanism that is a lottery of branches."""

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Branch, Floats, Solution


class Rotations(FractionalMechanism):
    """Bins take their best bundles in turn, and a fair draw decides which bin starts.

    A mechanism never draws. It returns one branch for each start, so that expected values stay exact. What is left for
    a bin does not depend on its own report, so every branch is truthful for any report. With n bins, each starts with
    the chance 1/n and then gets at least what the optimum gives it.
    """

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=max(1, len(market.bins)))

    def allocate(self, market: Market) -> Solution:
        count = max(1, len(market.bins))
        # These branches are whole on every market, so they may skip rounding.
        return Solution(
            [
                Branch(_in_turn(market, start), chance=1 / count, label=f"start {start + 1}", whole=True)
                for start in range(count)
            ]
        )


def _in_turn(market: Market, start: int) -> Floats:
    pairs, x = market.pairs, np.zeros(len(market.pairs))
    free = np.ones(len(market.items), dtype=bool)
    for bin in np.roll(np.arange(len(market.bins)), -start):
        menu = np.flatnonzero((pairs.bin == bin) & free[pairs.item])
        taken = menu[best_bundle(pairs.value[menu], pairs.size[menu], market.capacity[bin])]
        x[taken], free[pairs.item[taken]] = 1, False
    return x
