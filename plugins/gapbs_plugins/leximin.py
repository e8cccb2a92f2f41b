"""Leximin: the most even values that the LP allows, found level by level."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.lp import Optimum, WarmModel, build_model, point
from gapbs_framework.plugin import Branch, Floats, Ints, Reason, Solution, fits, progress
from gapbs_plugins._common.cap import cap_model, require_max_chance, with_cap_notice
from gapbs_plugins._common.limits import tighten
from gapbs_plugins._common.options import ALL_BUT_WISHES, require, require_solver, some_of

_LEAST_WEIGHT = 1e-3  # of the largest, for a bin that the catalogue's optimum leaves out
_NOISE_IN_FILES = 1e-6  # as a share of a price: solvers other than HiGHS hand over fewer digits
_TOO_FINE = (
    "leximin cannot be computed exactly on this market, since the result depends on differences too small for the "
    "solver. That happens where values, sizes or weights lie far apart, or multiply along a chain of bins that share "
    "items. Bring those numbers closer together, or use another mechanism"
)


@dataclass(frozen=True)
class Leximin(FractionalMechanism):
    """Over the LP, raises the least value of any bin as far as it goes, then the next least, and so on.

    It is truthful for any report, with any values and sizes and under any upper limits. It takes no wishes, since a bin
    would gain by stating low scores. Before rounding, no bin could get more unless another got less. It has no
    worst-case ratio: a bin whose values are all low takes many items. It stops with a `SolverError` if the solver's
    duals do not prove a level. Source: the idea is that of Bogomolnaia and Moulin (2004), and of Kurokawa, Procaccia
    and Shah (2018). The manual has the proof.

    Args:
        even: "values" compares the bins' values. "shares" compares each bin's value divided by its capacity.
            "catalogue" divides it by what the bin would get in the LP's optimum if all pairs were reported.
        weights: Compare each bin's value divided by its number in this column of the bins. It must be one of the
            market's `public_columns`.
        solver: The name of any solver that Pyomo knows.
        max_chance: A cap on the chance of every pair that is not fixed. An item's copies count together.
    """

    even: Literal["values", "shares", "catalogue"] = "values"
    weights: str | None = None
    solver: str = "highs"
    max_chance: float | None = field(default=None, kw_only=True)

    needs = ("upper-limits",)
    handles = ALL_BUT_WISHES
    stops_at_time_limit = True
    added_options = ("max_chance",)

    def __post_init__(self) -> None:
        require(self.even in ("values", "shares", "catalogue"), "even", self.even, "'values', 'shares' or 'catalogue'")
        named = isinstance(self.weights, str) and bool(self.weights.strip())
        require(self.weights is None or named, "weights", self.weights, "the name of a column of the bins")
        if named and self.even != "values":
            raise InputError(f"even={self.even!r} has weights of its own, so give either that or the option weights")
        require_solver(self.solver)
        require_max_chance(self.max_chance)
        if self.even == "catalogue":
            object.__setattr__(self, "needs", (*self.needs, "catalogue"))

    @property
    def columns(self) -> tuple[str, ...]:
        """The further columns that it reads."""
        return () if self.weights is None else (f"bins.{self.weights.removeprefix('bins.')}",)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report").on(market, steered_by_items=self.even == "catalogue")

    def allocate(self, market: Market) -> Floats | Solution:
        return with_cap_notice(market, _leximin_point(self, market, self._weights(market)), self.max_chance)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, x = market.pairs, branch.x
        load = np.bincount(pairs.bin, x * pairs.size, len(market.bins)).astype(np.float64)
        given = np.bincount(pairs.item, x, len(market.items)).astype(np.float64)
        return [
            Reason("bin-full", "", fits(market.capacity, load)[pairs.bin], "no-room"),
            Reason("taken", "", fits(market.seats.astype(np.float64), given)[pairs.item], "taken-for-evenness"),
        ]

    def _weights(self, market: Market) -> Floats:
        if self.even == "catalogue":
            return _values_in_catalogue(self, market.public)
        if self.weights is None:
            return _whole_capacity(market) if self.even == "shares" else np.ones(len(market.bins))
        column = market.column(*self.columns, numbers=True)
        if len(wrong := column.index[~(column > 0)]):
            raise InputError(
                f"every bin needs a number above 0 in the column {self.weights!r}, but these have none: "
                + some_of(wrong)
            )
        return column.to_numpy(dtype=np.float64)


def _whole_capacity(market: Market) -> Floats:
    return market.capacity + market.held.load


def _values_in_catalogue(options: Leximin, market: Market) -> Floats:
    """Each bin's value in the LP's optimum with all pairs reported. Of several optima, the most even one counts."""
    catalogue, labels = market.catalogue, market.items
    assert catalogue is not None
    for position, bin in enumerate(market.bins):
        market = market.with_report(bin, labels[catalogue.item[catalogue.of_bin(position)]].unique())
    x = _leximin_point(options, market, _whole_capacity(market), most_welfare=True)
    values = market.held.value + np.bincount(market.pairs.bin, x * market.pairs.value, len(market.bins))
    return np.asarray(np.maximum(values, _LEAST_WEIGHT * values.max(initial=0)))


def _leximin_point(options: Leximin, market: Market, weights: Floats, *, most_welfare: bool = False) -> Floats:
    """The point at which the bins' standings, sorted from the lowest, are highest.

    A standing is value / weight. With `most_welfare`, only the optima of the LP are considered.
    """
    if not len(market.pairs):
        return np.zeros(0)
    model = build_model(market, merge_copies=True)
    tighten(model, market)
    cap_model(model, options.max_chance)
    levels = _Levels(model, _standings(model, market.held.value, weights), options.solver)
    lp, x = levels.lp, levels.lp.columns(model.x.values())
    if most_welfare:
        lp.keep_optimal(levels.maximum(x, model.welfare.expr.linear_coefs))
    if not levels.serve_all_in_full():
        levels.raise_one_by_one()
    lp.load(levels.maximum(x, _tie_breaks(model)))
    return point(model, market)


class _Levels:
    """The LP with a standing for each bin, and a common level under them."""

    def __init__(self, model: Any, standings: dict[int, Any], solver: str) -> None:
        import pyomo.environ as pyo

        bins = list(standings)
        model.standing, model.level = pyo.Var(bins), pyo.Var()
        model.measure = pyo.Constraint(bins, rule=lambda _, bin: standings[bin] == model.standing[bin])
        model.floor = pyo.Constraint(bins, rule=lambda _, bin: model.standing[bin] >= model.level)
        self.lp = lp = WarmModel(model, solver=solver)
        self._level, self._standing = lp.columns([model.level]), lp.columns(model.standing.values())
        self._floor, self._measure = lp.rows(model.floor.values()), lp.rows(model.measure.values())
        self._capacity = lp.rows(model.capacity.values())
        # For each share: its column, its bin's row among the measures, and what it adds there.
        self._shares = lp.columns(x for standing in standings.values() for x in standing.linear_vars)
        self._measured_by = self._measure.repeat([len(standing.linear_vars) for standing in standings.values()])
        self._gain = np.concatenate([standing.linear_coefs for standing in standings.values()])
        self._noise = 0.0 if solver == "highs" else _NOISE_IN_FILES
        self._too_fine = (
            f"{_TOO_FINE}. The default solver may succeed where {solver!r} fails" if self._noise else _TOO_FINE
        )

    def serve_all_in_full(self) -> bool:
        """If every bin can have its best at once, leave only those points. That saves one level for each bin."""
        best = self.maximum(self._standing)
        contested = np.delete(best.duals, np.append(self._capacity, self._measure)).any()  # an item or a rule
        if contested or not self._is_proved(best):
            return False
        self.lp.keep_optimal(best)
        return True

    def raise_one_by_one(self) -> None:
        """Leave only the leximin points in the LP."""
        lp, floor, rising = self.lp, self._floor, np.ones(len(self._floor), dtype=bool)
        for settled in progress(range(len(floor)), "leximin: raising the levels"):
            while np.count_nonzero(~rising) <= settled:
                highest = self.maximum(self._level)
                stuck = rising & (highest.duals[floor] != 0)  # a floor with a price holds the level down
                if not (stuck.any() and self._is_proved(highest)):
                    raise SolverError(self._too_fine)
                lp.keep_optimal(highest)
                # These bins leave the level, but stay equal to each other. Among the optima, that fixes their standing.
                lp.set_limits(floor[stuck], -np.inf, np.inf)
                first, *others = self._standing[stuck]
                for other in others:
                    lp.add_row([first, other], [1, -1], 0, 0)
                rising &= ~stuck

    def maximum(self, columns: Ints, weights: ArrayLike = 1.0) -> Optimum:
        """The point before was feasible, and all are bounded. So a failure comes from the solver's precision."""
        try:
            optimum = self.lp.maximise(columns, weights)
        except SolverError as error:
            raise SolverError(f"{self._too_fine}: {error}" if self._noise else self._too_fine) from None
        if optimum is None:
            raise SolverError(self._too_fine)
        return optimum

    def _is_proved(self, optimum: Optimum) -> bool:
        """Whether each price stands at a bound that holds the objective back.

        A solver overlooks prices below its tolerance. That hardly changes the level, but it frees bins that must stay
        there: along a chain of trades, a tiny gain for the lowest bin may cost a bin at the far end nearly everything.
        """
        (least, most), (lower, upper) = self.lp.bounds[:, self._shares], self.lp.limits
        x, reduced, duals = optimum.x[self._shares], optimum.reduced[self._shares], optimum.duals
        noise = self._noise * self._gain * np.abs(duals[self._measured_by])
        movable = ((reduced > noise) & (x < most)) | ((reduced < -noise) & (x > least))
        unlimited = ((duals > 0) & np.isinf(upper)) | ((duals < 0) & np.isinf(lower))
        unmeasured = np.abs(optimum.reduced[self._standing]) > self._noise * np.abs(duals[self._measure])
        return not (movable.any() or unlimited.any() or unmeasured.any())


def _standings(model: Any, held: Floats, weights: Floats) -> dict[int, Any]:
    """Each bin's standing as an expression, in a unit that brings the coefficients near 1."""
    from pyomo.core.expr import LinearExpression

    value = np.array(model.welfare.expr.linear_coefs)
    own = {bin: row.body.linear_vars for bin, row in model.capacity.items()}
    gains = {bin: value[[x.index() for x in own[bin]]] / weights[bin] for bin in own}
    unit = float(np.exp2(np.round(np.log2(np.concatenate(list(gains.values()))).mean())))
    return {
        bin: LinearExpression(
            constant=float(held[bin] / weights[bin] / unit),
            linear_coefs=(gains[bin] / unit).tolist(),
            linear_vars=own[bin],
        )
        for bin in own
    }


def _tie_breaks(model: Any) -> Floats:
    """An arbitrary but fixed number for each (bin, item), so that no solver chooses between equally even points."""
    key = np.zeros(len(model.x), dtype=np.uint64)
    for rows, shift in ((model.capacity, 32), (model.supply, 0)):
        for position, row in rows.items():
            key[[x.index() for x in row.body.linear_vars]] += np.uint64(position << shift)
    return np.asarray(pd.util.hash_array(key) / 2.0**64)
