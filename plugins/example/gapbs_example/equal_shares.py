"""An example mechanism."""

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.knapsack import fractional_bundle
from gapbs_framework.plugin import Floats


class EqualShares(FractionalMechanism):
    """Each bin fills up from an equal share of every item that it reports.

    Its shares do not depend on its report, so it is truthful for any report. With n bins, it keeps 1/n of the optimum.
    """

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=max(1, len(market.bins))).on(market)

    def allocate(self, market: Market) -> Floats:
        pairs = market.pairs
        share = 1 / np.bincount(pairs.item)[pairs.item]
        x = np.zeros(len(pairs))
        for bin, capacity in enumerate(market.capacity):
            own = pairs.of_bin(bin)
            x[own] = fractional_bundle(pairs.value[own], pairs.size[own], capacity, share[own])
        return x
