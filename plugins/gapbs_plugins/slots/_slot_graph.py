"""The slot graph of Shmoys and Tardos, on which both rounders rest.

Each bin pours its pairs, largest size first, into slots that hold a mass of 1. In any matching of slots and items, a
bin's first slot fits alone, and its other slots together weigh at most its fractional load.
"""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints

BITS = 61
ONE = 1 << BITS
"""Masses are whole multiples of 1 / ONE, so that sums are exact and a total of k never spills into slot k + 1."""


def within_limits(market: Market, x: Floats) -> tuple[Ints, Floats]:
    """The support of x and its shares, less any excess that the tolerance on loads let through."""
    support = np.flatnonzero(x > 0)
    pairs, shares = market.pairs[support], x[support]
    load = np.bincount(pairs.bin, shares * pairs.size)[pairs.bin] / market.capacity[pairs.bin]
    return support, shares / np.maximum(1, np.maximum(load, np.bincount(pairs.item, shares)[pairs.item]))


def places_in_runs(keys: Ints) -> Ints:
    """For each key, how many equal keys stand directly before it."""
    index = np.arange(len(keys))
    return index - np.maximum.accumulate(np.where(np.diff(keys, prepend=-1) != 0, index, 0))


def _before_in_runs(keys: Ints, amounts: Ints) -> Ints:
    """The sum of the earlier amounts of each run. A running total may overflow, but its last 64 bits stay right."""
    before = np.cumsum(amounts) - amounts
    earlier: Ints = before - before[np.arange(len(keys)) - places_in_runs(keys)]
    return earlier


@dataclass(frozen=True, eq=False)
class Edges:
    """A fractional matching, sorted by slot. Slots and items are numbered from 0 with no gaps."""

    poured: Ints  # the position in the `SlotGraph`
    slot: Ints
    item: Ints
    mass: Ints


class SlotGraph:
    """Arrays over the poured pairs, by bin and falling size.

    Attributes:
        pair: The position in `market.pairs`.
        mass: The pair's share.
        start: How full the slot is in which the pair begins.
    """

    def __init__(self, market: Market, support: Ints, shares: Floats, most_slots: Ints | None = None) -> None:
        pairs = market.pairs
        order = np.lexsort((-pairs.size[support], pairs.bin[support]))
        self.pair = support[order]
        self.bin, self.item, self.size = pairs.bin[self.pair], pairs.item[self.pair], pairs.size[self.pair]
        self.mass: Ints = (shares[order] * ONE).astype(np.int64)
        # As floats, an item's shares may sum to a hair over 1, and a bin's to a hair over its number of slots.
        by_item = np.argsort(self.item, kind="stable")
        left = ONE - _before_in_runs(self.item[by_item], self.mass[by_item])
        self.mass[by_item] = np.clip(left, 0, self.mass[by_item])
        self.start: Ints = _before_in_runs(self.bin, self.mass) % ONE
        self._slot = _before_in_runs(self.bin, (self.start + self.mass) // ONE)
        if most_slots is not None:
            slots_left = np.clip(most_slots[self.bin] - self._slot, 0, 2)
            self.mass = np.clip(slots_left * ONE - self.start, 0, self.mass)

    def edges(self) -> Edges:
        """One edge for each pair, or two where it straddles slots."""
        first = np.minimum(self.mass, ONE - self.start)
        mass = np.column_stack([first, self.mass - first]).ravel()
        poured, second = np.divmod(np.flatnonzero(mass), 2)
        slot = self.bin[poured] * (len(self.pair) + 1) + self._slot[poured] + second
        slots, items = (np.unique(keys, return_inverse=True)[1] for keys in (slot, self.item[poured]))
        return Edges(poured, slots, items, mass[mass > 0])
