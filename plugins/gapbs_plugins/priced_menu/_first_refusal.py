"""The closing round: each item goes on the menu of one bin, the first in a fixed ranking that reports it."""

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priced_menu._outlook import Shelf, worth_of_offer


class Ranking:
    """For each free item, a ranking of the remaining bins. It is made from forecasts, never from their reports.

    Bins rank by what the item would add to them, which depends on what else they get. So ranks and worths are
    improved in turn, and the ranking with the best forecast is kept.

    Attributes:
        welfare: What the closing round is expected to give.
    """

    def __init__(self, shelves: list[Shelf], rounds: int) -> None:
        self._pair, self._item, claim, wanted = map(
            np.concatenate, zip(*((s.pair, s.item, s.value, s.wanted.mean(axis=0)) for s in shelves), strict=True)
        )
        # Without a little fixed noise, bins that are alike would rank alike on all items, and the first would overflow.
        noise = 1 + 0.02 * ((self._pair * 0x9E3779B1 % (1 << 32)) ** 2 >> 16 & 0xFFFF) / 0xFFFF
        dearest = np.zeros(self._item.max() + 1)
        np.maximum.at(dearest, self._item, claim)
        weight, order = 0.9 * noise / dearest[self._item], np.arange(len(claim))
        self.welfare = -1.0
        for done in range(rounds):
            # By item, then by falling claim. One key on top of the last order sorts much faster than two keys afresh.
            order = order[np.argsort((self._item - claim * weight)[order], kind="stable")]
            offered = np.empty(len(order))
            offered[order] = _nobody_before(self._item[order], wanted[order])
            welfare, worth = _outcome(shelves, offered)
            if welfare > self.welfare:
                self.welfare, self._order = welfare, order
            claim += (worth - claim) / (2 + done)

    def outranked(self, reported: Bools, seats: Ints) -> Bools:
        """The catalogue pairs whose item's seats all go to reporters of a higher rank. No bin's own report counts."""
        pair, item = self._pair[self._order], self._item[self._order]
        outranked = np.zeros(len(reported), dtype=bool)
        before = np.cumsum(reported[pair]) - reported[pair]
        outranked[pair] = before - before[item.searchsorted(item)] >= seats[item]
        return outranked


def _nobody_before(items: Ints, chances: Floats) -> Floats:
    """For each pair, the chance that none of the earlier pairs of its item is reported."""
    nobody = np.ones(len(items))
    follows = np.append(items[1:] == items[:-1], False)
    at = np.flatnonzero(np.diff(items, prepend=-1))
    while len(at := at[follows[at]]):
        nobody[at + 1] = nobody[at] * (1 - chances[at])
        at += 1
    return nobody


def _outcome(shelves: list[Shelf], offered: Floats) -> tuple[float, Floats]:
    """The expected welfare, and what each pair would add to it if its item came to its bin."""
    welfare, worth, start = 0.0, [], 0
    for shelf in shelves:
        own = offered[start : start + len(shelf.pair)]
        start += len(own)
        room = shelf.room(own)
        welfare += shelf.value_of((shelf.wanted * room).mean(axis=0) * own)
        added = worth_of_offer(room, shelf.value / shelf.size, shelf.size)
        worth.append((shelf.wanted * added).sum(axis=0) / shelf.wanted.sum(axis=0))
    return welfare, np.concatenate(worth)
