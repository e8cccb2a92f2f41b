"""Lists every feasible assignment of a tiny market. That is exact, and there it is faster than a solver."""

import numpy as np

from gapbs_framework._arrays import Bools, fits
from gapbs_framework._market.market import Market


def feasible_assignments(market: Market) -> Bools:
    """One row for each assignment, as a mask over `market.pairs`. The first is empty."""
    pairs, clash = market.pairs, market.clash[market.pairs.item]
    chosen = np.zeros((1, len(pairs)), dtype=bool)
    for pair, (bin, item) in enumerate(zip(pairs.bin.tolist(), pairs.item.tolist(), strict=True)):
        own = pairs.bin == bin
        allowed = fits(chosen @ (pairs.size * own) + pairs.size[pair], market.capacity[bin])
        allowed &= chosen[:, pairs.item == item].sum(axis=1) < market.seats[item]
        if clash[pair] >= 0:
            allowed &= ~chosen[:, own & (clash == clash[pair])].any(axis=1)
        extended = chosen[allowed]
        extended[:, pair] = True
        chosen = np.concatenate([chosen, extended])
    return chosen


def ratio_of(market: Market, welfare: float) -> float:
    """The optimum over this welfare. It is 1 where there is nothing to be had."""
    optimum = float((feasible_assignments(market) @ market.pairs.value).max())
    return optimum / welfare if welfare > 0 else np.inf if optimum > 0 else 1.0
