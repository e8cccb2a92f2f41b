"""Lists every feasible assignment of a tiny market. That is exact, and there it is faster than a solver."""

from itertools import product

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, fits
from gapbs_framework._core.market import Market


def feasible_assignments(market: Market) -> Bools:
    """One row for each assignment, as a mask over `market.pairs`. The rules' own variables must be 0 or 1."""
    pairs = market.pairs
    chosen = np.zeros((1, len(pairs)), dtype=bool)
    for pair, (bin, item) in enumerate(zip(pairs.bin.tolist(), pairs.item.tolist(), strict=True)):
        allowed = fits(chosen @ (pairs.size * (pairs.bin == bin)) + pairs.size[pair], market.capacity[bin])
        extended = chosen[allowed & (chosen[:, pairs.item == item].sum(axis=1) < market.seats[item])]
        extended[:, pair] = True
        chosen = np.concatenate([chosen, extended])
    return chosen[_keep_the_rules(market, chosen)]


def ratio_of(market: Market, welfare: float) -> float:
    """The optimum over this welfare. It is 1 where there is nothing to be had."""
    values = market.pairs.value
    optimum = float((feasible_assignments(market) @ values).max(initial=0))
    if optimum <= TOLERANCE * -values.min(initial=0):  # scores of both signs may cancel but for a rounding error
        return 1.0
    return optimum / welfare if welfare > 0 else np.inf


def _keep_the_rules(market: Market, chosen: Bools) -> Bools:
    rows, pairs = market.rows, chosen.shape[1]
    matrix = np.zeros((pairs + len(rows.variables.lower), len(rows)))
    np.add.at(matrix, (rows.column, rows.row), rows.coefficient)
    sums, slack = chosen @ matrix[:pairs], TOLERANCE * (chosen @ np.abs(matrix[:pairs]))
    kept = np.zeros(len(chosen), dtype=bool)
    for own in product((0, 1), repeat=len(matrix) - pairs):
        total = sums + np.array(own) @ matrix[pairs:]
        kept |= ((total >= rows.lower - slack) & (total <= rows.upper + slack)).all(axis=1)
    return kept
