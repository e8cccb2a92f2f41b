"""Compares densities without letting rounding noise break their ties."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints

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
