"""Fractional deferred acceptance, in which a bin may pass on what it held before."""

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Pairs
from gapbs_plugins._common.densities import comparable

_NOISE = 1e-14


class Acceptance:
    """Items offer their mass to bins by falling value. A bin holds the densest mass that fits, and passes on the rest.

    The state is `offers`: all the mass that has reached each pair so far. Offers only rise, so a run can go on from
    where another ended. Arrays follow `order`: by bin, and then by falling density.

    Attributes:
        order: The positions of the pairs.
        pairs: The pairs in that order.
    """

    def __init__(self, pairs: Pairs, bins: int) -> None:
        self.order = np.lexsort((-comparable(pairs.value / pairs.size), pairs.bin))
        self.pairs = pairs = pairs[self.order]
        self._own = [pairs.of_bin(bin) for bin in range(bins)]
        queue = np.lexsort((-pairs.value, pairs.item))
        follows = pairs.item[queue[1:]] == pairs.item[queue[:-1]]
        # What the last bin in an item's queue passes on goes to a spare place at the end, which belongs to no bin.
        self._next = np.full(len(pairs), len(pairs))
        self._next[queue[:-1][follows]] = queue[1:][follows]
        self._bin = np.append(pairs.bin, bins)

    def first_offers(self) -> Floats:
        """Each item stands whole before its first choice."""
        offers = np.ones(len(self._bin))
        offers[self._next] = 0
        return offers

    def held(self, bin: int, offers: Floats, capacity: float) -> Floats:
        """The mass that a bin holds of each of its pairs."""
        own = self._own[bin]
        offered, size = offers[own], self.pairs.size[own]
        loads = np.cumsum(offered * size)
        split = int(loads.searchsorted(capacity * (1 + _NOISE), side="right"))
        held = offered.copy()
        if split < len(held):
            room = capacity - (loads[split - 1] if split else 0)
            held[split:] = 0
            held[split] = min(offered[split], room / size[split]) if room > _NOISE * capacity else 0
        return held

    def worth(self, bin: int, offers: Floats, capacity: float) -> float:
        """The value of what a bin holds: the optimum of its fractional knapsack over the offers."""
        return float((self.held(bin, offers, capacity) * self.pairs.value[self._own[bin]]).sum())

    def settle(self, offers: Floats, capacity: Floats, start: int | None = None, closed: Bools | None = None) -> Floats:
        """Sweep the bins in order until nothing moves.

        Args:
            offers: Where to begin.
            capacity: By bin.
            start: The only bin that has something new to pass on, if the offers are settled but for that.
            closed: Pairs that no mass reaches.
        """
        gate: Floats = np.append(np.ones(len(self.order)) if closed is None else ~closed, 0.0)
        offers = offers * gate
        waiting = np.full(len(capacity) + 1, start is None)
        waiting[start or 0], waiting[-1], bin = True, False, 0
        while waiting.any():
            bin += int(waiting[bin:].argmax())
            if not waiting[bin]:
                bin = 0
                continue
            waiting[bin] = False
            own = self._own[bin]
            passed = offers[own] - self.held(bin, offers, capacity[bin])
            to = self._next[own]
            # Each pair is judged by its own mass. Judged by value, bins with small values would be cut short.
            rising = np.flatnonzero(passed * gate[to] > offers[to] * (1 + _NOISE / 10))
            offers[to[rising]] = passed[rising]
            waiting[self._bin[to[rising]]] = True
        return offers
