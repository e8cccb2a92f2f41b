"""The closing round: each free seat goes on the menu of one bin, the next in a fixed ranking that reports its item."""

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priced_menu._outlook import Shelves, room, worth_of_offer
from gapbs_plugins.priced_menu._queues import Queues

_NOISE = 0.02  # without it, bins that are alike would rank alike on all items, and the first would overflow
_GOLDEN = 0x9E3779B1  # 2^32 over the golden ratio, which scatters neighbouring numbers
_SQUEEZE = 0.9  # keeps a claim with its noise below 1, so that item - claim sorts by item first


class Ranking:
    """For each free item, a ranking of the remaining bins. It is made from forecasts, never from their reports.

    Bins rank by what the item would add to them, which depends on what else they get. So ranks and worths are
    improved in turn, and the ranking with the best forecast is kept.

    Attributes:
        welfare: What the closing round is expected to give.
    """

    def __init__(self, shelves: Shelves, rounds: int) -> None:
        self._shelves = shelves
        item, claim, wanted = shelves.item, shelves.value.copy(), shelves.wanted.mean(axis=0)
        dearest = np.zeros(item.max() + 1)
        np.maximum.at(dearest, item, claim)
        weight, order = _SQUEEZE * _noise(shelves.pair) / dearest[item], np.arange(len(claim))
        queues, mean_size = Queues(np.sort(item)), shelves.totals(shelves.size) / shelves.lengths
        self.welfare = -1.0
        for done in range(rounds):
            # By item, then by falling claim. One key on top of the last order sorts much faster than two keys afresh.
            order = order[np.argsort((item - claim * weight)[order], kind="stable")]
            offered = np.empty(len(order))
            offered[order] = queues.fewer_before(wanted[order], shelves.seats[order])
            welfare, worth = _outcome(shelves, offered, mean_size)
            if welfare > self.welfare:
                self.welfare, self._order = welfare, order
            claim += (worth - claim) / (2 + done)  # the mean of all estimates so far

    def outranked(self, reported: Bools) -> Bools:
        """The catalogue pairs whose item's free seats all go to reporters of a higher rank.

        A bin's own report has no part in that.
        """
        shelves, order = self._shelves, self._order
        pair, item = shelves.pair[order], shelves.item[order]
        before = np.cumsum(reported[pair]) - reported[pair]
        outranked = np.zeros(len(reported), dtype=bool)
        outranked[pair] = before - before[item.searchsorted(item)] >= shelves.seats[order]
        return outranked


def _noise(pairs: Ints) -> Floats:
    """A fixed factor just above 1 for each pair, from the middle 16 bits of a square."""
    return np.asarray(1 + _NOISE * ((pairs * _GOLDEN % (1 << 32)) ** 2 >> 16 & 0xFFFF) / 0xFFFF)


def _outcome(shelves: Shelves, offered: Floats, mean_size: Floats) -> tuple[float, Floats]:
    """The expected welfare, and what each pair would add to it if its item came to its bin."""
    willing = shelves.willing(offered, shelves.value)
    moments, density = shelves.moments(willing * offered), shelves.value / shelves.size
    taken, worth = np.empty((2, len(offered)))
    for block in shelves.blocks:
        at, real = block.at, block.real
        size, chance = shelves.size.take(at), willing.take(at, axis=1)
        fits = room(moments.take(at, axis=-1), 1 - size / 2, mean_size[block.runs, None])
        taken[at[real]] = (chance * fits).mean(axis=0)[real]
        worth[at[real]] = (chance * worth_of_offer(fits, block.of(density, 0), size)).sum(axis=0)[real]
    return shelves.welfare(taken * offered), worth / shelves.wanted.sum(axis=0)
