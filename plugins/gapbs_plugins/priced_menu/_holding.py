"""Prices each item by what it is worth to the bins still to come, and makes menus from those prices."""

import numpy as np

from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Bools, Floats
from gapbs_plugins.priced_menu._outlook import Shelf, worth_of_offer

_FILLS = np.array([0.6, 0.8, 1, 1.2, 1.45, 1.8, 2.3, 3, 5, np.inf])


class Holding:
    """A forecast of serving the remaining bins in turn.

    Attributes:
        reserve: For each catalogue pair, what its item is worth to the bins after this one.
    """

    def __init__(self, pairs: int, items: int) -> None:
        self._items = items
        self._taken = np.zeros(pairs)  # the chance that the bin takes the item, if it is free by then
        self._rounds = 0
        self.reserve = np.zeros(pairs)

    def update(self, shelves: list[Shelf], rounds: int) -> float:
        """Alternate between what will be free (forwards) and what it is worth (backwards). Return the welfare."""
        for done in range(rounds):
            free, _ = self._forwards(shelves)
            self._rounds += 1  # steps are damped, or the two passes would chase each other
            self._backwards(shelves, free, max(0.4, 1 / self._rounds), max(0.4, 1 / (done + 1)))
        return self._forwards(shelves)[1]

    def _forwards(self, shelves: list[Shelf]) -> tuple[list[Floats], float]:
        left, free, welfare = np.ones(self._items), [], 0.0
        for shelf in shelves:
            free.append(left[shelf.item])
            taken = free[-1] * self._taken[shelf.pair]
            left[shelf.item] -= taken
            welfare += shelf.value_of(taken)
        return free, welfare

    def _backwards(self, shelves: list[Shelf], free: list[Floats], step: float, reserve_step: float) -> None:
        later = np.zeros(self._items)
        for shelf, offered in zip(reversed(shelves), reversed(free), strict=True):
            reserve = later[shelf.item]
            density = (shelf.value - reserve) / shelf.size
            order = np.argsort(-density, kind="stable")[: np.count_nonzero(density > 0)]
            taken = np.zeros(len(reserve))
            if len(order):
                room, wanted = shelf.room(offered, order), shelf.wanted[:, order]
                later[shelf.item[order]] += (wanted * worth_of_offer(room, density[order], shelf.size[order])).mean(
                    axis=0
                )
                taken[order] = (wanted * room).mean(axis=0)
            self._taken[shelf.pair] += step * (taken - self._taken[shelf.pair])
            self.reserve[shelf.pair] += reserve_step * (reserve - self.reserve[shelf.pair])


def best_menu(shelf: Shelf, reserve: Floats) -> Bools:
    """The menu under which the bin's own choice is expected to gain most over the reserves.

    The bin will choose by value, not by gain. So each candidate has the pairs of the best gain per size, enough to fill
    the bin some number of times, and as a fallback those that gain but are less dense than what it would choose.
    """
    gain = shelf.value - reserve
    unwanted_later: Bools = reserve == 0
    if shelf.wanted.min() > 0.97:  # the report is as good as known, so the bundle can be planned
        unwanted_later[best_bundle(gain, shelf.size, 1, grid=1e-4)] = True
        return unwanted_later
    order = np.argsort(-gain / shelf.size, kind="stable")
    load = shelf.wanted.mean(axis=0) * shelf.size
    before = np.empty(len(order))
    before[order] = np.cumsum(load[order]) - load[order]
    core = ((before <= _FILLS[:, None]) & (gain > 0)) | unwanted_later
    passed = np.cumsum(core * load, axis=1)
    fallback = (passed >= np.minimum(1, 0.8 * passed[:, -1:])) & (gain > 0)
    menus = np.concatenate([core | fallback, core])
    offered = menus[:, None, :].astype(np.float64)
    expected = (offered * shelf.wanted * shelf.room(offered) * gain).sum(axis=(1, 2))
    return np.asarray(menus[expected.argmax()])
