"""Prices each item by what it is worth to the bins still to come."""

from itertools import pairwise

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priced_menu._layout import Layout
from gapbs_plugins.priced_menu._outlook import Queues, Shelves, load_moments, room, worth_of_offer

_LEAST_STEP = 0.4  # a round moves the estimates by 1, 1/2 and then this, or the two passes would chase each other
_NEXT_TO_NOTHING = 1e-300  # lost in any sum, but an empty one can be divided by
_ZERO = np.array(0.0)  # NumPy takes an array faster than a Python number


class Holding:
    """A forecast of serving the remaining bins in turn.

    Attributes:
        reserve: For each catalogue pair, what a seat of its item is worth to the bins after this one.
    """

    def __init__(self, pairs: int, items: int) -> None:
        self._items = items
        # Both arrays have a spare entry for padding.
        self._taken = np.zeros(pairs + 1)  # the chance that the bin takes the item, if it is free by then
        self._rounds = 0
        self.reserve = np.zeros(pairs + 1)

    def update(self, shelves: Shelves, rounds: int) -> float:
        """Alternate between what will be free (forwards) and what it is worth (backwards). Return the welfare."""
        layout = Layout(shelves.lengths, _wave_numbers(shelves, self._items))
        padded = shelves.padded(layout)
        forwards, backwards = _Forwards(shelves, padded, layout, self._items), _Backwards(padded, layout, self._items)
        taken, reserve = self._taken[padded.pair], self.reserve[padded.pair]
        for done in range(rounds):
            self._rounds += 1
            fresh_taken, fresh_reserve = backwards.run(*forwards.run(taken), padded.value - reserve)
            taken += max(_LEAST_STEP, 1 / self._rounds) * (fresh_taken - taken)
            reserve += max(_LEAST_STEP, 1 / (done + 1)) * (fresh_reserve - reserve)
        self._taken[padded.pair], self.reserve[padded.pair] = taken, reserve
        return padded.welfare(layout, forwards.run(taken)[0] * taken)


class _Forwards:
    """Follows the items from the first bin to the last."""

    def __init__(self, shelves: Shelves, padded: Shelves, layout: Layout, items: int) -> None:
        self._items = items
        self._taken, self._free, self._last = np.ones((3, len(padded.pair)))
        self._steps = list(zip(*map(layout.blocks, (padded.item, self._taken, self._free)), strict=True))
        self._queues = None
        if shelves.seats.max() > 1:
            order = np.argsort(shelves.item, kind="stable")
            self._queues, self._cells, self._seats = (
                Queues(shelves.item[order]),
                layout.cell[order],
                shelves.seats[order],
            )

    def run(self, taken: Floats) -> tuple[Floats, Floats]:
        """The chance that each pair's item is still free; and if it is, that just one seat of it is."""
        if self._queues is None:
            left, self._taken[:] = np.ones(self._items + 1), taken
            for item, chance, free in self._steps:
                free[...] = so_far = left[item]
                left[item] = so_far - so_far * chance
        else:
            free, several = (self._queues.fewer_before(taken[self._cells], self._seats - k) for k in (0, 1))
            self._free[self._cells], self._last[self._cells] = free, 1 - several / (free + _NEXT_TO_NOTHING)
        return self._free, self._last


class _Backwards:
    """Adds up what each item is worth, from the last bin to the first."""

    def __init__(self, padded: Shelves, layout: Layout, items: int) -> None:
        self._shelves, self._items = padded, items
        # All that a step needs of a pair is a column of one table, so that one call puts it in order.
        self._table = np.empty((3 * len(padded.wanted) + 4, len(padded.pair)))
        self._density, size, limit, self._last = self._table[:4]
        size[:], limit[:] = padded.size, 1 - padded.size / 2
        self._reserve = np.empty(len(size))
        arrays = padded.item, padded.value, size, layout.row_start, self._reserve, self._density
        self._steps = list(zip(*map(layout.blocks, arrays), strict=True))[::-1]

    def run(self, free: Floats, last: Floats, gain: Floats) -> tuple[Floats, Floats]:
        """For each pair, the chance that the bin takes the item if it is free, and what it is worth to later bins.

        One seat more or less matters only to the bin that would take the last one.
        """
        shelves, table, kinds = self._shelves, self._table, np.array(float(len(self._shelves.wanted)))
        by_kind = table[4:].reshape(3, -1, len(free))  # the two moments of the load, and the chance to be willing
        by_kind[2], self._last[:] = shelves.willing(np.where(gain > 0, free, 0), gain), last
        load_moments(by_kind[2] * free, shelves.size, shelves.copies, out=by_kind[:2])
        later, taken = np.zeros(self._items + 1), np.zeros(len(free))
        for item, value, size, row_start, reserve, density in self._steps:
            reserve[...] = later[item]
            np.maximum((value - reserve) / size, _ZERO, out=density)
            if not (gaining := np.count_nonzero(density)):
                continue
            order = ((-density).argsort(kind="stable") + row_start)[..., :gaining]
            own = table.take(order, axis=1, mode="clip")
            falling, sizes, own_by_kind = own[0], own[1], own[4:].reshape(3, -1, *order.shape)
            fits, willing = room(own_by_kind[:2], own[2], _mean_size(sizes, falling)), own_by_kind[2]
            added = np.add.reduce(willing * worth_of_offer(fits, falling, sizes)) / kinds
            later[shelves.item[order]] += added * own[3]
            taken[order] = np.add.reduce(willing * fits)
        return np.where(self._density > 0, taken / kinds, 0), self._reserve


def _mean_size(sizes: Floats, density: Floats) -> Floats:
    """The mean size of the pairs that gain, in each row. A single row comes with no others."""
    if sizes.ndim == 1:
        return np.asarray(np.add.reduce(sizes) / len(sizes))
    gains = density > 0
    total = np.add.reduce(sizes, axis=1, where=gains, keepdims=True)
    return np.asarray(total / np.maximum(1, np.add.reduce(gains, axis=1, keepdims=True)))


def _wave_numbers(shelves: Shelves, items: int) -> Ints:
    """For each bin, a number above those of all earlier bins that share an item with it.

    The bins of one wave do not affect each other, so a pass takes them in one step.
    """
    passed, waves = np.zeros(items, dtype=np.int64), []
    for start, end in pairwise([0, *np.cumsum(shelves.lengths).tolist()]):
        item = shelves.item[start:end]
        waves.append(wave := np.maximum.reduce(passed[item]))
        passed[item] = wave + 1
    return np.array(waves)
