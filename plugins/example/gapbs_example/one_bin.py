"""An example rounder."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gapbs_framework import Market, Rounder
from gapbs_framework.plugin import Floats, Ints, Lottery


class OneBin(Rounder):
    """Draws one bin, and rounds its shares alone. Simple and exact, but wasteful: the scale is 1 / (2 * bins).

    The bin's shares lie end to end, largest size first, and a comb with its teeth 1 apart picks the pairs. The first
    pick fits alone, the others fit together, and a coin keeps one of the two.
    """

    def scales(self, market: Market) -> Floats:
        return np.full(len(market.bins), 0.5 / max(1, len(market.bins)))

    def round(self, market: Market, x: Floats) -> Lottery:
        chances = self.scales(market)
        outcomes = [
            (chances[bin] * width, half)
            for bin in range(len(market.bins))
            for width, picks in _combed(market, x, bin)
            for half in (picks[:1], picks[1:])
        ]
        return Lottery.of(outcomes or [(1.0, np.zeros(0, dtype=np.int64))])


def _combed(market: Market, x: Floats, bin: int) -> Iterator[tuple[float, Ints]]:
    """Each range of the comb's offset, by its width, with the pairs that the comb picks there."""
    own = market.pairs.of_bin(bin)
    pairs = own.start + np.argsort(-market.pairs.size[own], kind="stable")
    ends = np.cumsum(x[pairs])
    for low, high in pairwise(np.union1d(ends % 1, [0, 1])):
        if high - low > 1e-12:  # narrower ranges are rounding noise
            teeth = np.arange((low + high) / 2, ends.max(initial=0))
            yield high - low, pairs[ends.searchsorted(teeth)]
