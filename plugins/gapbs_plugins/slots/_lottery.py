"""The lottery of assignments that a slot graph gives, and the scales under which they all fit."""

from collections.abc import Iterator

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import TOLERANCE, Floats, Ints, Lottery, fits
from gapbs_plugins.slots._matchings import matchings
from gapbs_plugins.slots._slot_graph import ONE, SlotGraph, places_in_runs, within_limits


def scales_and_slots(market: Market) -> tuple[Floats, Ints]:
    """Each bin's scale, and the most slots that the argument for that scale allows."""
    smallest, largest = market.size_range
    idle = largest == 0  # a bin that can take nothing loses nothing, and should not spoil the ratio
    capacity, largest = np.where(idle, 1, market.capacity), np.where(idle, 1, largest)
    count = np.floor(np.minimum(capacity / largest * (1 + TOLERANCE / 2), ONE))
    by_load, by_count = 1 - largest / capacity, np.minimum(1, count * smallest / capacity)
    scales = np.where(idle, 1, np.maximum(0.5, np.maximum(by_load, by_count)))
    return scales, np.where(by_count > np.maximum(0.5, by_load), count, ONE).astype(np.int64)


class SlotLottery(Lottery):
    """Rounds a point whose loads are within `filled`. A bin of scale 1/2 keeps one of two halves, by a fair coin."""

    def __init__(self, market: Market, x: Floats, scales: Floats, most_slots: Ints, filled: Floats) -> None:
        self._capacity, self._halved = market.capacity, scales == 0.5
        support, shares = within_limits(market, x, filled)
        shares *= np.where(self._halved, 1, scales)[market.pairs.bin[support]]
        self._graph = SlotGraph(market, support, shares, most_slots)
        self._matchings = matchings(self._graph)

    def draw(self, rng: np.random.Generator) -> Ints:
        return self._kept(self._matchings.draw(rng), int(rng.integers(2)))

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        coins = (0, 1) if self._halved[self._graph.bin].any() else (0,)
        # Rounding noise in x leaves outcomes with chances near 1e-16. Their weight goes to the next outcome.
        noise, carried = min(ONE >> 46, int(self._graph.mass.min(initial=ONE)) >> 20), 0
        for weight, matching in self._matchings.outcomes():
            carried += weight
            if weight > noise:
                yield from ((carried / ONE / len(coins), self._kept(matching, coin)) for coin in coins)
                carried = 0

    def _kept(self, matching: Ints, coin: int) -> Ints:
        graph = self._graph
        bins = graph.bin[matching]
        slot = places_in_runs(bins)
        # The first slot and the rest always fit. Every other slot, where that fits, makes the two halves more alike.
        alternate = np.bincount(bins, graph.size[matching] * (slot % 2 == 0))[bins] <= self._capacity[bins]
        first_half = np.where(alternate, slot % 2 == 0, slot == 0)
        # Where a bound is tight, the last digit of x can overfill a bin, with a chance near 1e-15. Its rest fits.
        spare = (slot > 0) | fits(
            np.bincount(bins, graph.size[matching])[bins].astype(np.float64), self._capacity[bins]
        )
        kept: Ints = graph.pair[matching[np.where(self._halved[bins], first_half == (bins + coin) % 2, spare)]]
        return kept
