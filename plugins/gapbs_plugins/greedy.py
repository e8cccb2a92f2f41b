"""Greedy by density, where that is truthful."""

from dataclasses import dataclass, field

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Floats, Ints, Reason, Solution
from gapbs_plugins._common.cap import copies_of, is_cap, require_max_chance, shrinkage, with_cap_notice
from gapbs_plugins._common.densities import FULL, comparable, refusals

_CHUNK = 1 << 13


@dataclass(frozen=True)
class Greedy(FractionalMechanism):
    """Pairs go by falling value per size, and each gets as much as its bin's room and its item's seats allow.

    It needs one size for each item, as in a counted market, where it is whole unless it has a cap. It is truthful for
    any report, and keeps half of the LP's optimum before rounding. With rules or with sizes by pair it would not be
    truthful. It extends Fadaei and Bichler's Algorithm 1 to values by pair.

    Args:
        max_chance: A cap q on the chance of every pair that is not fixed. An item's copies count together. The ratio
            is then 1 + 1 / q, against the optimum with no cap; with up to n copies of an item, 1 + n / q.
    """

    max_chance: float | None = field(default=None, kw_only=True)

    needs = ("item-sizes",)
    handles = ("seats",)
    ratio_against_lp = True
    exact_on_any_version = True
    added_options = ("max_chance",)

    def __post_init__(self) -> None:
        require_max_chance(self.max_chance)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=1 + shrinkage(market, self.max_chance)).on(market)

    def allocate(self, market: Market) -> Floats | Branch | Solution:
        order = _by_density(market)
        if not is_cap(self.max_chance):
            return Branch(_pour(market, order, market.seats, 1.0), whole=market.meets("counted"))
        # The first copy of an item stands for all of them, and its share is then spread over them.
        first, copies = _first_copies(market), copies_of(market)[1]
        x = _pour(market, order[first[order] == order], market.seats * copies, float(self.max_chance))
        return with_cap_notice(market, x[first] / copies[market.pairs.item], self.max_chance)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        turn = np.argsort(_by_density(market))
        if is_cap(self.max_chance):
            turn = turn[_first_copies(market)]
        return refusals(market, branch.x, turn, "taken-by-value")


def _pour(market: Market, order: Ints, seats: Ints, cap: float) -> Floats:
    """Give each pair in turn the least of the cap, what is left of its item, and what fits its bin."""
    pairs = market.pairs
    room, left, x = market.capacity.copy(), seats.astype(np.float64), np.zeros(len(pairs))
    noise = FULL * market.capacity
    for start in range(0, len(order), _CHUNK):
        turns = order[start : start + _CHUNK]
        turns = turns[(room[pairs.bin[turns]] > 0) & (left[pairs.item[turns]] > 0)]  # most drop out here at once
        columns = (column.tolist() for column in (turns, pairs.bin[turns], pairs.item[turns], pairs.size[turns]))
        for pair, bin, item, size in zip(*columns, strict=True):
            if left[item] > FULL and room[bin] > noise[bin]:
                offered = min(cap, left[item])
                x[pair] = share = offered if offered * size <= room[bin] + noise[bin] else room[bin] / size
                left[item] -= share
                room[bin] -= share * size
    return x


def _by_density(market: Market) -> Ints:
    """Ties go to the earlier bin and then the earlier item, which is the order of the pairs."""
    return np.argsort(-comparable(market.pairs.value / market.pairs.size), kind="stable")


def _first_copies(market: Market) -> Ints:
    """For each pair, the pair of the same bin with the first copy of the same item."""
    kind = copies_of(market)[0]
    key = market.pairs.bin * len(kind) + kind[market.pairs.item]
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    return first[which]
