"""Prices each item by what it is worth to the bins still to come."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priced_menu._blocks import blocks
from gapbs_plugins.priced_menu._outlook import Shelves, room, worth_of_offer
from gapbs_plugins.priced_menu._queues import Queues

_LEAST_STEP = 0.4  # a round moves the estimates by 1, 1/2 and then this, or the two passes would chase each other
_NEXT_TO_NOTHING = 1e-300  # lost in any sum, but an empty one can be divided by
_ZERO = np.array(0.0)


class Holding:
    """A forecast of serving the remaining bins in turn.

    Attributes:
        reserve: For each catalogue pair, what a seat of its item is worth to the bins after this one.
    """

    def __init__(self, pairs: int, items: int) -> None:
        self._items = items
        self._taken = np.zeros(pairs)  # the chance that the bin takes the item, if it is free by then
        self._rounds = 0
        self.reserve = np.zeros(pairs)

    def update(self, shelves: Shelves, rounds: int) -> float:
        """Alternate between what will be free (forwards) and what it is worth (backwards). Return the welfare."""
        passes = _Passes(shelves, self._items)
        taken, reserve = self._taken[shelves.pair], self.reserve[shelves.pair]
        for done in range(rounds):
            self._rounds += 1
            fresh_taken, fresh_reserve = passes.backwards(*passes.forwards(taken), shelves.value - reserve)
            taken += max(_LEAST_STEP, 1 / self._rounds) * (fresh_taken - taken)
            reserve += max(_LEAST_STEP, 1 / (done + 1)) * (fresh_reserve - reserve)
        self._taken[shelves.pair], self.reserve[shelves.pair] = taken, reserve
        return shelves.welfare(passes.forwards(taken)[0] * taken)


class _Wave(NamedTuple):
    """The shelves of bins that share no item, as rows. Padding is a spare pair of a spare item, with no value."""

    at: Ints
    item: Ints
    value: Floats
    size: Floats
    starts: Ints  # of the rows, were they laid end to end


class _Passes:
    """The two passes. Bins that share no item do not affect each other, so each step takes a whole wave of them."""

    def __init__(self, shelves: Shelves, items: int) -> None:
        self._shelves, self._items = shelves, items
        self._waves = [
            _Wave(
                np.where(block.real, block.at, len(shelves.pair)),
                block.of(shelves.item, items),
                block.of(shelves.value, 0),
                block.of(shelves.size, 1),
                np.arange(0, block.at.size, block.at.shape[1])[:, None],
            )
            for block in blocks(shelves.lengths, _wave_numbers(shelves, items))
        ]
        self._by_item = np.argsort(shelves.item, kind="stable") if shelves.seats.max() > 1 else None
        self._queues = None if self._by_item is None else Queues(shelves.item[self._by_item])

    def forwards(self, taken: Floats) -> tuple[Floats, Floats | float]:
        """The chance that each pair's item is still free; and if it is, that just one seat of it is."""
        if self._queues is not None:
            order, free, several = self._by_item, np.empty(len(taken)), np.empty(len(taken))
            free[order] = self._queues.fewer_before(taken[order], self._shelves.seats[order])
            several[order] = self._queues.fewer_before(taken[order], self._shelves.seats[order] - 1)
            return free, 1 - several / (free + _NEXT_TO_NOTHING)
        left, free, taken = np.ones(self._items + 1), np.empty(len(taken) + 1), np.append(taken, 0)
        for at, item, *_ in self._waves:
            free[at] = so_far = left[item]
            left[item] = so_far - so_far * taken[at]
        return free[:-1], 1.0

    def backwards(self, free: Floats, last: Floats | float, gain: Floats) -> tuple[Floats, Floats]:
        """For each pair, the chance that the bin takes the item if it is free, and what it is worth to later bins.

        A seat more or less matters only to the bin that would take the last one.
        """
        shelves, kinds, spare = self._shelves, len(self._shelves.wanted), len(free)
        willing = shelves.willing(free * (gain > 0), gain)
        # One table, so that one call puts all of it in a wave's order.
        sizes = [shelves.size, np.ones(spare), 1 - shelves.size / 2]
        table = np.vstack([*shelves.moments(willing * free), willing * last, *sizes])
        later, reserves, served, rooms = np.zeros(self._items + 1), np.empty(spare + 1), [], []
        for at, item, value, size, starts in reversed(self._waves):
            reserves[at] = reserve = later[item]
            density = np.maximum((value - reserve) / size, _ZERO)
            order = (-density).argsort(kind="stable")[:, : np.count_nonzero(density)] + starts
            density, pair = density.take(order), at.take(order)
            own = table.take(pair, axis=1, mode="clip")
            sums = np.add.reduce(own[-3:-1], axis=-1, where=density > _ZERO, keepdims=True, initial=_NEXT_TO_NOTHING)
            fits = room(own[: 2 * kinds].reshape(2, kinds, *order.shape), own[-1], sums[0] / sums[1])
            added = np.add.reduce(own[2 * kinds : -3] * worth_of_offer(fits, density, own[-3])) / kinds
            later[item.take(order)] += added
            served.append(pair)
            rooms.append(fits.reshape(kinds, -1))
        taken, pair = np.zeros(spare + 1), np.concatenate(served, axis=None)
        taken[pair] = (willing.take(pair, axis=1, mode="clip") * np.concatenate(rooms, axis=1)).mean(axis=0)
        return taken[:-1] * (shelves.value > reserves[:-1]), reserves[:-1]


def _wave_numbers(shelves: Shelves, items: int) -> Ints:
    """For each bin, a number above those of all earlier bins that share an item with it."""
    passed, waves = np.zeros(items, dtype=np.int64), []
    for start, end in pairwise([0, *np.cumsum(shelves.lengths).tolist()]):
        item = shelves.item[start:end]
        waves.append(wave := passed[item].max())
        passed[item] = wave + 1
    return np.array(waves)
