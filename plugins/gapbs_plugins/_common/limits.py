"""What whole assignments can make of the rules' limits. A point that goes beyond that is no lottery of them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gapbs_framework import Market
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints, fits


def _whole(bound: Floats, unit: Floats) -> Floats:
    """An upper bound, rounded down to a multiple of the unit: with whole items, "at most 1.5" means "at most 1"."""
    count = bound / np.abs(unit)
    return np.asarray(np.floor(count * (1 + TOLERANCE * np.sign(count))) * np.abs(unit))


def tighten(model: Any, market: Market) -> None:
    """Cut from a `build_model` the points that no rounder could round. Whole assignments all stay.

    Where limits nest, their bounds become whole. Under upper limits, a pair that breaks one by itself gets nothing.
    No report can change either cut.
    """
    nested, upper_limits = market.meets("nested-limits"), market.meets("upper-limits")
    for row in model.rules.values() if hasattr(model, "rules") else ():
        weights, shares = row.body.linear_coefs, row.body.linear_vars
        if nested and weights:
            bounds = np.array([np.inf if row.lb is None else -row.lb, np.inf if row.ub is None else row.ub])
            whole = _whole(bounds, np.array(weights[0]))
            if not np.allclose(whole, bounds, rtol=TOLERANCE, atol=0):
                if whole.sum() < 0:
                    raise UnmetRulesError("a limit's least and greatest amount have no whole number between them")
                lower, upper = (float(end) if np.isfinite(end) else None for end in whole * [-1, 1])
                row.set_value((lower, row.body, upper))
        if upper_limits and row.ub is not None:
            for term in np.flatnonzero(~fits(np.array(weights), row.ub)).tolist():
                shares[term].setub(0)


@dataclass(frozen=True, eq=False)
class Limits:
    """The seats of each item, and after them the rows of the rules, in a market that has only upper limits.

    Attributes:
        limit: For each term, the number of its limit. The terms are sorted by that.
        pair: For each term, a position in `market.pairs`.
        weight: For each term, how much of the limit the whole pair uses.
        most: For each limit, its bound.
        barred: The pairs that break a limit all by themselves.
    """

    limit: Ints
    pair: Ints
    weight: Floats
    most: Floats
    barred: Bools

    @classmethod
    def of(cls, market: Market) -> "Limits":
        """The limits over the market's reported pairs."""
        pairs, rows = market.pairs, market.rows
        upper = rows.upper
        if market.meets("nested-limits"):  # then all pairs of a row count the same, whichever are reported
            unit = np.ones(len(rows))
            unit[rows.row] = rows.coefficient
            upper = _whole(upper, unit)
        by_item = np.argsort(pairs.item, kind="stable")
        limit, pair = np.append(pairs.item[by_item], len(market.seats) + rows.row), np.append(by_item, rows.column)
        weight, most = (
            np.append(np.ones(len(pairs)), rows.coefficient),
            np.append(market.seats, upper).astype(np.float64),
        )
        barred = np.zeros(len(pairs), dtype=bool)
        barred[pair[~fits(weight, most[limit])]] = True
        return cls(limit, pair, weight, most, barred)

    def by_pair(self, order: Ints) -> tuple[list[int], list[int], list[float]]:
        """Where each pair's terms start, and their limits and weights. Within a pair, terms keep the given order."""
        order = order[np.argsort(self.pair[order], kind="stable")]
        starts = self.pair[order].searchsorted(np.arange(len(self.barred) + 1))
        return starts.tolist(), self.limit[order].tolist(), self.weight[order].tolist()


def wish_lists(market: Market, barred: Bools) -> list[list[int]]:
    """For each bin, its pairs that are not barred, from the worst to the best. Ties favour the earlier item."""
    pairs = market.pairs
    order = np.lexsort((-pairs.item, pairs.value, pairs.bin))
    order = order[~barred[order]]
    ends, listed = pairs.bin[order].searchsorted(np.arange(len(market.capacity) + 1)).tolist(), order.tolist()
    return [listed[start:end] for start, end in pairwise(ends)]
