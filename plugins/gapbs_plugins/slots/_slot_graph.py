"""The slot graph of Shmoys and Tardos, on which all the rounders rest.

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


def within_limits(market: Market, x: Floats, capacity: Floats | None = None) -> tuple[Ints, Floats]:
    """The support of x and its shares, less any excess that the tolerance on loads let through."""
    support = np.flatnonzero(x > 0)
    pairs, shares = market.pairs[support], x[support]
    capacity = market.capacity if capacity is None else capacity
    load = np.bincount(pairs.bin, shares * pairs.size)[pairs.bin] / capacity[pairs.bin]
    given = np.bincount(pairs.item, shares)[pairs.item] / market.seats[pairs.item]
    return support, shares / np.maximum(1, np.maximum(load, given))


def places_in_runs(keys: Ints) -> Ints:
    """For each key, how many equal keys stand directly before it."""
    index = np.arange(len(keys))
    return index - np.maximum.accumulate(np.where(np.diff(keys, prepend=-1) != 0, index, 0))


def _before_in_runs(keys: Ints, amounts: Ints) -> Ints:
    """The sum of the earlier amounts of each run. A running total may overflow, but its last 64 bits stay right."""
    before = np.cumsum(amounts) - amounts
    earlier: Ints = before - before[np.arange(len(keys)) - places_in_runs(keys)]
    return earlier


def _pour(owners: Ints, mass: Ints) -> tuple[Ints, Ints]:
    """Pour each run of masses into slots of its own. For each mass: the slot where it begins, and how full that is."""
    start = _before_in_runs(owners, mass) % ONE
    return _before_in_runs(owners, (start + mass) // ONE), start


def _within(most_slots: Ints, slot: Ints, start: Ints, mass: Ints) -> Ints:
    """The masses, less what spills over the last slot."""
    kept: Ints = np.clip(np.clip(most_slots - slot, 0, 2) * ONE - start, 0, mass)
    return kept


def _split(owners: Ints, slot: Ints, start: Ints, mass: Ints) -> tuple[Ints, Ints, Ints]:
    """A piece for each poured mass, or two where it straddles slots: the mass's position, its slot, and its size."""
    first = np.minimum(mass, ONE - start)
    pieces = np.column_stack([first, mass - first]).ravel()
    poured, second = np.divmod(np.flatnonzero(pieces), 2)
    return poured, _numbered(owners[poured] * (len(mass) + 1) + slot[poured] + second), pieces[pieces > 0]


def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]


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
        seats: Those of the pair's item.
        start: How full the slot is in which the pair begins.
    """

    def __init__(self, market: Market, support: Ints, shares: Floats, most_slots: Ints | None = None) -> None:
        pairs = market.pairs
        order = np.lexsort((-pairs.size[support], pairs.bin[support]))
        self.pair = support[order]
        self.bin, self.item, self.size = pairs.bin[self.pair], pairs.item[self.pair], pairs.size[self.pair]
        self.mass: Ints = (shares[order] * ONE).astype(np.int64)
        self.seats = market.seats[self.item]
        # As floats, an item's shares may sum to a hair over its seats, and a bin's to a hair over its number of slots.
        by_item = np.argsort(self.item, kind="stable")
        mass = self.mass[by_item]
        self.mass[by_item] = _within(self.seats[by_item], *_pour(self.item[by_item], mass), mass)
        self._slot, self.start = _pour(self.bin, self.mass)
        if most_slots is not None:
            self.mass = _within(most_slots[self.bin], self._slot, self.start, self.mass)

    def edges(self) -> Edges:
        """One edge for each pair, or two where it straddles slots."""
        poured, slots, mass = _split(self.bin, self._slot, self.start, self.mass)
        return Edges(poured, slots, _numbered(self.item[poured]), mass)

    def edges_with_seats(self) -> Edges:
        """A fractional matching in which no pair can be taken twice, and no item beyond its seats.

        Each pair stands in for its item, and is matched exactly once: to a slot of its bin, or else to a slot in which
        its item collects refusals. Full slots are always matched, so each item refuses enough pairs. The edges of
        refusals have -1 for `poured`.
        """
        poured, slots, mass = _split(self.bin, self._slot, self.start, self.mass)
        by_item = np.argsort(self.item, kind="stable")
        items, rest = self.item[by_item], ONE - self.mass[by_item]
        refused, places, left = _split(items, *_pour(items, rest), rest)
        return Edges(
            np.append(poured, np.full(len(refused), -1)),
            np.append(slots, slots.max(initial=-1) + 1 + places),
            np.append(poured, by_item[refused]),
            np.append(mass, left),
        )
