"""Randomized meta-rounding."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Literal

import numpy as np

from gapbs_framework import Market, Rounder
from gapbs_framework.errors import PluginError, SolverError
from gapbs_framework.lp import build_model, point, solve
from gapbs_framework.plugin import TOLERANCE, Floats, Ints, Lottery, fits, progress
from gapbs_plugins._common.options import require, require_solver
from gapbs_plugins._common.slot_graph import SlotGraph, places_in_runs, within_limits

_Verifier = Callable[[Market, Floats, Floats], Ints]
_COVERED = 1 + TOLERANCE / 4


@dataclass(frozen=True)
class Meta(Rounder):
    """Writes x / 2 as a convex combination of assignments, which it generates as they are needed.

    Source: Carr and Vempala (2000), as in Fadaei and Bichler's Theorem 2.

    Args:
        verifier: "matching", "mip", or a function `(market, x, prices)`. It returns the positions in `market.pairs`
            of a feasible assignment, within x's support, whose prices sum to at least `prices @ x / 2`.
        solver: The name of any solver that Pyomo knows.
    """

    handles = ("seats",)

    verifier: Literal["matching", "mip"] | _Verifier = "matching"
    solver: str = "highs"

    def __post_init__(self) -> None:
        valid = callable(self.verifier) or self.verifier in tuple(_VERIFIERS)
        require(valid, "verifier", self.verifier, "'matching', 'mip' or a function")
        require_solver(self.solver)

    def scales(self, market: Market) -> Floats:
        return np.full(len(market.bins), 0.5)

    def round(self, market: Market, x: Floats) -> Lottery:
        support, shares = within_limits(market, x)
        verifier = self.verifier if callable(self.verifier) else partial(_VERIFIERS[self.verifier], solver=self.solver)
        lottery = _Thinned(support, shares / 2, _cover(market, x, support, shares / 2, verifier, self.solver))
        if not np.allclose(lottery.marginals(), x[support] / 2, rtol=2 * TOLERANCE, atol=0):
            raise SolverError("meta-rounding could not match x / 2 to within the tolerance; the rounder slots can")
        return lottery


def _cover(
    market: Market, x: Floats, support: Ints, target: Floats, verifier: _Verifier, solver: str
) -> list[tuple[float, Ints]]:
    """Weighted assignments, as positions in the support, that cover the target with a total weight of at most 1.

    The model is the dual of that covering problem: the dearest prices under which no assignment costs more than 1.
    """
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.price = pyo.Var(range(len(support)), bounds=(0, 1))
    price = list(model.price.values())
    model.worth = pyo.Objective(
        expr=pyo.sum_product(target.tolist(), price, index=range(len(price))), sense=pyo.maximize
    )
    model.affordable = pyo.ConstraintList()
    assignments = []
    prices = np.zeros(len(x))
    for _ in progress(count(), "meta-rounding"):
        solved = solve(model, solver=solver)
        if solved.objective <= _COVERED:
            break
        prices[support] = [variable.value for variable in price]
        found = _checked(market, x, prices, verifier(market, x, prices.copy()))
        assignments.append(support.searchsorted(found))
        model.affordable.add(pyo.quicksum(price[k] for k in assignments[-1].tolist()) <= 1)
    if assignments and not solved.duals:
        raise SolverError(f"meta-rounding needs the LP's duals, and the solver {solver!r} gives none")
    weights = [solved.duals[row] for row in model.affordable.values()]
    cover = [(weight, assignment) for weight, assignment in zip(weights, assignments, strict=True) if weight > 0]
    # A pair alone is an assignment too. These make up what the bounds p <= 1 and the solver's tolerance left short.
    short = target - _coverage(cover, len(target))
    return cover + [(float(short[k]), np.array([k])) for k in np.flatnonzero(short > 1e-13 * target)]


def _checked(market: Market, x: Floats, prices: Floats, found: Ints) -> Ints:
    found = np.asarray(found, dtype=np.int64)
    if found.ndim != 1 or not np.isin(found, np.flatnonzero(x)).all():
        raise PluginError("meta's verifier must return positions in market.pairs at which x is positive")
    pairs = market.pairs[found]
    load = np.bincount(pairs.bin, pairs.size, len(market.bins)).astype(np.float64)
    seated = (np.bincount(pairs.item, minlength=len(market.seats)) <= market.seats).all()
    if len(np.unique(found)) < len(found) or not seated or not fits(load, market.capacity).all():
        raise PluginError("meta's verifier returned an assignment that is not feasible")
    if prices[found].sum() <= 1 + TOLERANCE / 8:
        raise PluginError(
            f"meta's verifier returned an assignment of price {prices[found].sum():.12g}, "
            f"but must reach prices @ x / 2 = {prices @ x / 2:.12g}"
        )
    return np.sort(found)


def _coverage(cover: list[tuple[float, Ints]], size: int) -> Floats:
    covered = np.zeros(size)
    for weight, assignment in cover:
        covered[assignment] += weight
    return covered


class _Thinned(Lottery):
    """Draws an assignment of the cover. One shared uniform number then decides which of its pairs stay."""

    def __init__(self, support: Ints, target: Floats, cover: list[tuple[float, Ints]]) -> None:
        total = sum(weight for weight, _ in cover)
        self._support = support
        self._cover = [(weight / max(1, total), assignment) for weight, assignment in cover]
        if total < 1:
            self._cover.append((1 - total, support[:0]))
        self._covered = _coverage(self._cover, len(target))
        self._stays = np.divide(target, self._covered, out=np.ones(len(target)), where=self._covered > target)

    def marginals(self) -> Floats:
        return self._covered * self._stays

    def draw(self, rng: np.random.Generator) -> Ints:
        assignment = Lottery.of(self._cover).draw(rng)
        return self._support[assignment[self._stays[assignment] > rng.random()]]

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        for weight, assignment in self._cover:
            stays, below = self._stays[assignment], 0.0
            for threshold in np.union1d(stays, [1.0]).tolist():
                yield weight * (threshold - below), self._support[assignment[stays >= threshold]]
                below = threshold


def matching_verifier(market: Market, x: Floats, prices: Floats, solver: str = "highs") -> Ints:
    """The slot graph's heaviest matching is worth p(x). Each bin keeps the better of its first slot and the rest."""
    graph = SlotGraph(market, *within_limits(market, x))
    edges = graph.edges()
    pair = graph.pair[edges.poured]
    matched = pair[_heaviest_matching(market, edges.slot, pair, prices[pair], solver)]
    bins = market.pairs.bin[matched]
    first = places_in_runs(bins) == 0
    first_is_better = np.bincount(bins, np.where(first, 1, -1) * prices[matched])[bins] >= 0
    return _filled(market, x, prices, matched[first == first_is_better])


def mip_verifier(market: Market, x: Floats, prices: Floats, solver: str = "highs") -> Ints:
    """The assignment of the greatest price, by mixed-integer programming."""
    import pyomo.environ as pyo

    model = build_model(market, whole=True)
    for pair in np.flatnonzero(prices <= 0).tolist():
        model.x[pair].fix(0)
    model.welfare.expr = pyo.quicksum(prices[pair] * model.x[pair] for pair in np.flatnonzero(prices > 0).tolist())
    solve(model, solver=solver)
    return _filled(market, x, prices, np.flatnonzero(point(model, market)))


def _heaviest_matching(market: Market, slot: Ints, pair: Ints, weights: Floats, solver: str) -> Ints:
    """The edges of the best flow from slots through pairs to items' seats. As an LP, its corners are whole."""
    import pyomo.environ as pyo

    priced = np.flatnonzero(weights > 0).tolist()
    model = pyo.ConcreteModel()
    model.used = pyo.Var(priced, bounds=(0, 1))
    model.weight = pyo.Objective(expr=pyo.quicksum(weights[k] * model.used[k] for k in priced), sense=pyo.maximize)
    model.once = pyo.ConstraintList()
    item, ones = market.pairs.item[pair], np.ones(len(pair), dtype=np.int64)
    seats = market.seats[item]
    # A pair that straddles two slots could take two seats. With one seat, the item's row already forbids that.
    for ends, most in ((slot, ones), (item, seats), (pair, np.where(seats > 1, 1, 2))):
        meeting: dict[int, list[int]] = {}
        for k, end in zip(priced, ends[priced].tolist(), strict=True):
            meeting.setdefault(end, []).append(k)
        for rivals in meeting.values():
            if len(rivals) > most[rivals[0]]:
                model.once.add(pyo.quicksum(model.used[k] for k in rivals) <= int(most[rivals[0]]))
    solve(model, solver=solver)
    return np.array([k for k in priced if model.used[k].value > 0.5], dtype=np.int64)


def _filled(market: Market, x: Floats, prices: Floats, chosen: Ints) -> Ints:
    """Add what else of the support fits, which saves rounds. Thinning takes any excess away again."""
    pairs = market.pairs
    load = np.zeros(len(market.bins))
    np.add.at(load, pairs.bin[chosen], pairs.size[chosen])
    free, filled = market.seats - np.bincount(pairs.item[chosen], minlength=len(market.seats)), chosen.tolist()
    support = np.setdiff1d(np.flatnonzero(x > 0), chosen)
    for pair in support[np.lexsort((-x[support], -prices[support]))].tolist():
        bin, item = pairs.bin[pair], int(pairs.item[pair])
        if free[item] and fits(load[bin] + pairs.size[pair], market.capacity[bin]):
            load[bin] += pairs.size[pair]
            free[item] -= 1
            filled.append(pair)
    return np.array(filled, dtype=np.int64)


_VERIFIERS = {"matching": matching_verifier, "mip": mip_verifier}
