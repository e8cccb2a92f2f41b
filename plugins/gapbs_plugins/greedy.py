"""Greedy by density, where that is truthful."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Ints, Reason
from gapbs_plugins._common.densities import comparable
from gapbs_plugins.equal_density._proposals import FULL, refusals

_CHUNK = 1 << 13


@dataclass(frozen=True)
class Greedy(FractionalMechanism):
    """Pairs go by falling value per size, and each gets as much as its bin's room and its item's seats allow.

    It needs one size for each item, as in a counted market, where it is always whole. It is truthful for any report,
    and keeps half of the LP's optimum before rounding. With clashes or with sizes by pair it would not be truthful.
    It extends Fadaei and Bichler's Algorithm 1 to values by pair.
    """

    needs = ("item-sizes",)
    handles = ("seats",)
    ratio_against_lp = True

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=2)

    def allocate(self, market: Market) -> Branch:
        pairs, order = market.pairs, _by_density(market)
        room, left, x = market.capacity.copy(), market.seats.astype(np.float64), np.zeros(len(pairs))
        noise = FULL * market.capacity
        for start in range(0, len(order), _CHUNK):
            turns = order[start : start + _CHUNK]
            turns = turns[(room[pairs.bin[turns]] > 0) & (left[pairs.item[turns]] > 0)]  # most drop out here at once
            columns = (column.tolist() for column in (turns, pairs.bin[turns], pairs.item[turns], pairs.size[turns]))
            for pair, bin, item, size in zip(*columns, strict=True):
                if left[item] > FULL and room[bin] > noise[bin]:
                    offered = min(1.0, left[item])
                    x[pair] = share = offered if offered * size <= room[bin] + noise[bin] else room[bin] / size
                    left[item] -= share
                    room[bin] -= share * size
        return Branch(x, whole=market.meets("counted"))

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        turn = np.argsort(_by_density(market))
        return refusals(market, branch.x, turn, "taken-by-value")


def _by_density(market: Market) -> Ints:
    """Ties go to the earlier bin and then the earlier item, which is the order of the pairs."""
    return np.argsort(-comparable(market.pairs.value / market.pairs.size), kind="stable")
