"""The closing round: each free seat goes on the menu of one bin, the next in a fixed ranking that reports its item."""

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priced_menu._layout import Layout
from gapbs_plugins.priced_menu._outlook import Queues, Shelves, load_moments, room, worth_of_offer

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
        by_item = np.argsort(item, kind="stable")
        queues, seats, outcome = Queues(item[by_item]), shelves.seats[by_item], _Outcome(shelves)
        self.welfare = -1.0
        for done in range(rounds):
            # By item, then by falling claim. One key on top of the last order sorts much faster than two keys afresh.
            order = order[np.argsort((item - claim * weight)[order], kind="stable")]
            offered = np.empty(len(order))
            offered[order] = queues.fewer_before(wanted[order], seats)
            welfare, worth = outcome.of(offered)
            if welfare > self.welfare:
                self.welfare, self._order = welfare, order
            claim += (worth - claim) / (2 + done)  # the mean of all estimates so far

    def outranked(self, reported: Bools) -> Bools:
        """The catalogue pairs whose item's free seats all go to reporters of a higher rank.

        A bin's own report has no part in that.
        """
        shelves, order = self._shelves, self._order
        pair, item = shelves.pair[order], shelves.item[order]
        before: Ints = np.cumsum(reported[pair]) - reported[pair]
        outranked = np.zeros(len(reported), dtype=bool)
        outranked[pair] = before - before[item.searchsorted(item)] >= shelves.seats[order]
        return outranked


def _noise(pairs: Ints) -> Floats:
    """A fixed factor just above 1 for each pair, from the middle 16 bits of a square."""
    return np.asarray(1 + _NOISE * ((pairs * _GOLDEN % (1 << 32)) ** 2 >> 16 & 0xFFFF) / 0xFFFF)


class _Outcome:
    """A forecast of what the bins make of their offers."""

    def __init__(self, shelves: Shelves) -> None:
        self._layout = layout = Layout(shelves.lengths)
        self._shelves = padded = shelves.padded(layout)
        self._reports = shelves.wanted.sum(axis=0)
        mean_size = layout.padded((layout.totals(padded.size) / shelves.lengths).repeat(shelves.lengths), 1)
        self._columns = layout.blocks(np.array([padded.value / padded.size, padded.size, padded.copies, mean_size]))

    def of(self, offered: Floats) -> tuple[float, Floats]:
        """The expected welfare, and what each pair would add to it if its item came to its bin."""
        layout, shelves = self._layout, self._shelves
        offered = layout.padded(offered, 0)
        willing, (taken, worth) = shelves.willing(offered, shelves.value), np.empty((2, len(offered)))
        steps = zip(self._columns, *map(layout.blocks, (offered, willing, taken, worth)), strict=True)
        for (density, size, copies, mean_size), on_offer, chance, own_taken, own_worth in steps:
            fits = room(load_moments(chance * on_offer, size, copies), 1 - size / 2, mean_size)
            np.add.reduce(chance * fits, out=own_taken)
            np.add.reduce(chance * worth_of_offer(fits, density, size), out=own_worth)
        return shelves.welfare(layout, taken / len(willing) * offered), worth[layout.cell] / self._reports
