"""For the mechanisms that fill bins by falling density: an order that rounding noise cannot move, and reasons."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints, Reason

FULL = 1e-12
"""Room below this share of the capacity is rounding noise."""

_BITS = 40


def comparable(density: Floats) -> Floats:
    """Densities cut to 12 digits, so that 0.3 / 0.1 ties with 3 / 1. Doubling a density doubles this exactly."""
    fraction, exponent = np.frexp(density)
    return np.asarray(np.ldexp(np.round(np.ldexp(fraction, _BITS)), exponent - _BITS))


def item_ranks(market: Market) -> Ints:
    """Each item's place by falling public density, ties to the earlier item."""
    assert market.density is not None
    order = np.argsort(-comparable(market.density), kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return ranks


def refusals(market: Market, x: Floats, item_rank: Ints, taken: str) -> list[Reason]:
    """Why a pair got nothing: its bin was full when the item's turn came, or else the code `taken`."""
    pairs = market.pairs
    load = np.bincount(pairs.bin, x * pairs.size, len(market.bins))
    last = np.full(len(market.bins), -1)
    np.maximum.at(last, pairs.bin[x > 0], item_rank[x > 0])
    full = (load >= market.capacity * (1 - 10 * FULL))[pairs.bin] & (item_rank > last[pairs.bin])
    return [
        Reason("bin-full", "", full, "full-at-its-turn"),
        Reason("taken", "", ~full, taken),
    ]
