"""The paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Floats, Reason
from gapbs_plugins._common.densities import FULL, item_ranks, refusals


@dataclass(frozen=True)
class MultipleKnapsack(FractionalMechanism):
    """Each bin in turn fills up with what is left of its items, densest first.

    It needs one value and one size for each item. It is truthful for any report, and keeps half of the LP's optimum
    before rounding. Source: Fadaei and Bichler, Algorithm 1.
    """

    needs = ("multiple-knapsack",)
    handles = ("seats",)
    ratio_against_lp = True

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=2).on(market)

    def allocate(self, market: Market) -> Floats:
        pairs, rank = market.pairs, item_ranks(market)
        left, x = market.seats.astype(np.float64), np.zeros(len(pairs))
        for bin, capacity in enumerate(market.capacity):
            own = pairs.of_bin(bin)
            turns = own.start + np.argsort(rank[pairs.item[own]])
            items, sizes = pairs.item[turns], pairs.size[turns]
            offered = np.minimum(left[items], 1)
            loads = np.append(0, np.cumsum(offered * sizes))
            room, noise = capacity - loads[:-1], FULL * capacity
            x[turns] = np.where(room <= noise, 0, np.where(loads[1:] <= capacity + noise, offered, room / sizes))
            left[items] -= x[turns]
        return x

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return refusals(market, branch.x, item_ranks(market)[market.pairs.item], "taken-earlier")
