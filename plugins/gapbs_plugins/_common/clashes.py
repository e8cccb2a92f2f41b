"""Finds the pairs that a clash shuts out."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Bools


def clash_with(market: Market, held: Bools) -> Bools:
    """The pairs whose bin holds an item of the same clash. Both masks are over `market.pairs`."""
    clash = market.clash[market.pairs.item]
    group = market.pairs.bin * (clash.max(initial=0) + 1) + clash
    return (clash >= 0) & np.isin(group, group[held & (clash >= 0)])
