"""Randomized meta-rounding."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

import numpy as np

from gapbs_framework import Market, Rounder
from gapbs_framework.errors import PluginError, SolverError, UnfitMarketError
from gapbs_framework.lp import solve
from gapbs_framework.plugin import TOLERANCE, Floats, Ints, Lottery, fits, progress
from gapbs_plugins._common.options import ALL_BUT_WISHES, is_number, require, require_solver
from gapbs_plugins._common.slot_graph import within_limits
from gapbs_plugins.meta._scale import proved_scale
from gapbs_plugins.meta._verifiers import limits_of, matching_verifier, mip_verifier

_COVERED = 1 + TOLERANCE / 4
_TOO_DEAR = 1 + TOLERANCE / 8  # an assignment above this price makes a new row


@dataclass(frozen=True)
class Meta(Rounder):
    """Writes scale * x as a convex combination of assignments, which it generates as they are needed.

    It keeps any upper limits. Source: Carr and Vempala (2000), as in Fadaei and Bichler's Theorem 2.

    Args:
        verifier: "mip" solves the market's own Pyomo model in each round. "matching" does so only where a quick search
            falls short. A function `(market, x, prices)` returns the positions in `market.pairs` of a feasible
            assignment, within x's support, whose prices sum to at least `scale * prices @ x`.
        solver: The name of any solver that Pyomo knows.
        scale: By default, one at which every point has a lottery: 1/2, or less under rules that do not nest. If a
            point has no lottery at the scale that you ask for, the run stops. Choose it before you see the reports.
    """

    needs = ("upper-limits",)
    handles = ALL_BUT_WISHES
    added_options = ("scale",)

    verifier: Literal["matching", "mip"] | Callable[[Market, Floats, Floats], Ints] = "matching"
    solver: str = "highs"
    scale: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        valid = callable(self.verifier) or self.verifier in ("matching", "mip")
        require(valid, "verifier", self.verifier, "'matching', 'mip' or a function")
        require_solver(self.solver)
        valid = self.scale is None or (is_number(self.scale) and 0 < self.scale <= 1)
        require(valid, "scale", self.scale, "a number above 0 and at most 1")

    def scales(self, market: Market) -> Floats:
        return np.full(len(market.bins), self._scale(market))

    def round(self, market: Market, x: Floats) -> Lottery:
        _require_each_pair_to_fit(market, x)
        scale, (support, shares) = self._scale(market), within_limits(market, x)
        lottery = _Thinned(support, shares * scale, self._cover(market, x, support, shares * scale))
        if not np.allclose(lottery.marginals(), x[support] * scale, rtol=2 * TOLERANCE, atol=0):
            raise SolverError(f"meta-rounding could not match {scale:g} * x to within the tolerance")
        return lottery

    def _scale(self, market: Market) -> float:
        return proved_scale(market) if self.scale is None else float(self.scale)

    def _cover(self, market: Market, x: Floats, support: Ints, target: Floats) -> list[tuple[float, Ints]]:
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
            solved = solve(model, solver=self.solver)
            if solved.objective <= _COVERED:
                break
            prices[support] = [variable.value for variable in price]
            found = self._verified(market, x, prices, solved.objective)
            if prices[found].sum() <= _TOO_DEAR:  # what is left to cover is a rounding error in x
                break
            assignments.append(support.searchsorted(np.sort(found)))
            model.affordable.add(pyo.quicksum(price[k] for k in assignments[-1].tolist()) <= 1)
        if assignments and not solved.duals:
            raise SolverError(f"meta-rounding needs the LP's duals, and the solver {self.solver!r} gives none")
        weights = [solved.duals[row] for row in model.affordable.values()]
        cover = [(weight, assignment) for weight, assignment in zip(weights, assignments, strict=True) if weight > 0]
        # A pair alone is an assignment too. These make up what the bounds p <= 1 and the solver's tolerance left short.
        short = target - _coverage(cover, len(target))
        return cover + [(float(short[k]), np.array([k])) for k in np.flatnonzero(short > 1e-13 * target)]

    def _verified(self, market: Market, x: Floats, prices: Floats, worth: float) -> Ints:
        """An assignment whose price is at least the target's. If there is none, no lottery has that mean price."""
        needed = worth * (1 - TOLERANCE)
        if callable(self.verifier):
            return _checked(market, x, prices, self.verifier(market, x, prices.copy()), worth)
        if self.verifier == "matching":
            found = matching_verifier(market, x, prices, self.solver)
            if prices[found].sum() >= needed:
                return found
        found = mip_verifier(market, x, prices, self.solver)
        if prices[found].sum() < needed:
            most = np.ceil(1000 * prices[found].sum() / (prices @ x) - TOLERANCE) / 1000
            raise UnfitMarketError(
                f"no lottery has the mechanism's shares at the scale {self._scale(market):g}, or at any scale above "
                f"{most:g}. 'meta' never lowers its scale, since a scale that follows the reports can reward a lie. "
                f"Leave the option scale out: {proved_scale(market):.3g} works here for any reports."
            )
        return found


def _require_each_pair_to_fit(market: Market, x: Floats) -> None:
    """The LP may give a share of a pair that breaks a rule all alone, but no assignment holds that pair."""
    blocking = market.rows.blocking(np.zeros(len(x)))
    for pair in np.flatnonzero((x > 0) & (blocking >= 0))[:1].tolist():
        bin, item = market.bins[market.pairs.bin[pair]], market.items[market.pairs.item[pair]]
        raise UnfitMarketError(
            f"no lottery has the mechanism's shares, at any scale. It gives {str(bin)!r} a share of {str(item)!r}, "
            f"which alone breaks the rule {market.rows.name(blocking[pair]).rule!r}. Leave that pair out of the tables."
        )


def _checked(market: Market, x: Floats, prices: Floats, found: Ints, worth: float) -> Ints:
    """The answer of a user's verifier. It need not reach the target's price, as long as it makes a new row."""
    found = np.asarray(found, dtype=np.int64)
    if found.ndim != 1 or not np.isin(found, np.flatnonzero(x)).all():
        raise PluginError("meta's verifier must return positions in market.pairs at which x is positive")
    row, pair, coefficient, upper = limits_of(market)
    times = np.bincount(found, minlength=len(x))
    load = np.bincount(row, coefficient * times[pair], len(upper)).astype(np.float64)
    if (times > 1).any() or not fits(load, upper).all():
        raise PluginError("meta's verifier returned an assignment that is not feasible")
    if prices[found].sum() <= _TOO_DEAR:
        raise PluginError(
            f"meta's verifier returned an assignment of price {prices[found].sum():.12g}, "
            f"but must reach scale * prices @ x = {worth:.12g}"
        )
    return found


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
