"""The slot graph of Shmoys and Tardos, and the exact arithmetic that the rounders share.

Each bin pours its pairs, largest size first, into slots that hold a mass of 1. In any matching of slots and items, a
bin's first slot fits alone, and its other slots together weigh at most its fractional load.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints

BITS = 61
ONE = 1 << BITS
"""Masses are whole multiples of 1 / ONE, so that sums are exact and a total of k never spills into slot k + 1."""

INDEX = np.int32  # SciPy 1.14's graph routines take no other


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


def before_in_runs(keys: Ints, amounts: Ints) -> Ints:
    """The sum of the earlier amounts of each run. A running total may overflow, but its last 64 bits stay right."""
    before = np.cumsum(amounts) - amounts
    earlier: Ints = before - before[np.arange(len(keys)) - places_in_runs(keys)]
    return earlier


def pour(owners: Ints, mass: Ints) -> tuple[Ints, Ints]:
    """Pour each run of masses into slots of its own. For each mass: the slot where it begins, and how full that is."""
    start = before_in_runs(owners, mass) % ONE
    return before_in_runs(owners, (start + mass) // ONE), start


def _within(most_slots: Ints, slot: Ints, start: Ints, mass: Ints) -> Ints:
    """The masses, less what spills over the last slot."""
    kept: Ints = np.clip(np.clip(most_slots - slot, 0, 2) * ONE - start, 0, mass)
    return kept


def split(owners: Ints, slot: Ints, start: Ints, mass: Ints) -> tuple[Ints, Ints, Ints]:
    """A piece for each poured mass, or two where it straddles slots: the mass's position, its slot, and its size."""
    first = np.minimum(mass, ONE - start)
    pieces = np.column_stack([first, mass - first]).ravel()
    poured, second = np.divmod(np.flatnonzero(pieces), 2)
    return poured, _numbered(owners[poured] * (len(mass) + 1) + slot[poured] + second), pieces[pieces > 0]


def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]


def perfect_matchings(left: Ints, right: Ints, mass: Ints) -> Iterator[tuple[int, Ints]]:
    """Birkhoff's method, for edges whose masses sum to `ONE` at every vertex: weights, and the edges of each matching.

    Each matching takes as much weight as its lightest edge has left, so there are no more matchings than edges.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    size = int(left.max(initial=-1)) + 1
    ends, mass, remaining = np.array([left, right], dtype=INDEX), mass.copy(), ONE
    while remaining:
        live = mass > 0
        graph = csr_array((live[live], tuple(ends[:, live])), shape=(size, size))
        matched = np.flatnonzero(maximum_bipartite_matching(graph, perm_type="column")[left] == right)
        weight = int(mass[matched].min(initial=remaining))
        mass[matched] -= weight
        remaining -= weight
        yield weight, matched


def without_noise(outcomes: Iterable[tuple[int, Ints]], mass: Ints) -> Iterator[tuple[float, Ints]]:
    """Weights as chances. Rounding errors in x leave outcomes with chances near 1e-16, which go to the next outcome."""
    noise, carried = min(ONE >> 46, int(mass.min(initial=ONE)) >> 20), 0
    for weight, outcome in outcomes:
        carried += weight
        if weight > noise:
            yield carried / ONE, outcome
            carried = 0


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
        self.mass[by_item] = _within(self.seats[by_item], *pour(self.item[by_item], mass), mass)
        self._slot, self.start = pour(self.bin, self.mass)
        if most_slots is not None:
            self.mass = _within(most_slots[self.bin], self._slot, self.start, self.mass)

    def edges(self) -> Edges:
        """One edge for each pair, or two where it straddles slots."""
        poured, slots, mass = split(self.bin, self._slot, self.start, self.mass)
        return Edges(poured, slots, _numbered(self.item[poured]), mass)

    def edges_with_seats(self) -> Edges:
        """A fractional matching in which no pair can be taken twice, and no item beyond its seats.

        Each pair stands in for its item, and is matched exactly once: to a slot of its bin, or else to a slot in which
        its item collects refusals. Full slots are always matched, so each item refuses enough pairs. The edges of
        refusals have -1 for `poured`.
        """
        poured, slots, mass = split(self.bin, self._slot, self.start, self.mass)
        by_item = np.argsort(self.item, kind="stable")
        items, rest = self.item[by_item], ONE - self.mass[by_item]
        refused, places, left = split(items, *pour(items, rest), rest)
        return Edges(
            np.append(poured, np.full(len(refused), -1)),
            np.append(slots, slots.max(initial=-1) + 1 + places),
            np.append(poured, by_item[refused]),
            np.append(mass, left),
        )
