"""`WarmModel`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._arrays import Floats, Ints
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.lp._search import Found
from gapbs_framework.lp._solve import chosen_solver, search


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked and proven optimum of a `WarmModel`.

    Attributes:
        objective: The objective's value.
        x: The value of each column. Integers are exactly whole, unless the model was relaxed.
        duals: For each row, the objective's change per unit of the limit that binds. Empty for a MIP.
        reduced: The same for each column and its bounds. In both, a mere rounding error is given as exactly 0.
    """

    objective: float
    x: Floats
    duals: Floats
    reduced: Floats


class WarmModel:
    """A linear Pyomo model that is compiled once, and then changed and solved many times.

    Variables and constraints are addressed by number: see `columns` and `rows`. The model's own objective is not
    used, and the Pyomo model changes only when you call `load`. HiGHS starts each LP from the basis of the last one.
    Any other solver starts afresh.

    Args:
        model: A `ConcreteModel`.
        solver: As for `solve`.
    """

    def __init__(self, model: Any, *, solver: Any = "highs") -> None:
        from gapbs_framework.lp._compile import Compiled  # Pyomo takes a second to load
        from gapbs_framework.lp._highs import Highs, LiveHighs
        from gapbs_framework.lp._ranged import Ranged

        self._compiled, self._solver = Compiled(model, reused=True), solver
        self._column = {id(variable): k for k, variable in enumerate(self._compiled.columns)}
        self._row: dict[int, int] = {}
        row = [self._row.setdefault(id(one.constraint), len(self._row)) for one in self._compiled.rows]
        self._names = {number: k for k, number in enumerate(row)}
        side = [one.side for one in self._compiled.rows]
        self._ranged = Ranged(self._compiled.problem, np.array(row, dtype=np.int64), np.array(side, dtype=np.int64))
        warm = isinstance(chosen_solver(solver, None, 0), Highs)
        self._live = LiveHighs(self._ranged) if warm else None

    def columns(self, variables: Iterable[Any]) -> Ints:
        """The numbers of these variables, such as `model.x.values()`."""
        return _numbers(self._column, variables, "a variable of the model that is not fixed")

    def rows(self, constraints: Iterable[Any]) -> Ints:
        """The numbers of these constraints, such as `model.capacity.values()`."""
        return _numbers(self._row, constraints, "an active constraint of the model with a finite limit")

    @property
    def bounds(self) -> Floats:
        """A copy of the columns' bounds: `lower, upper = warm.bounds`."""
        return self._ranged.bounds.copy()

    @property
    def limits(self) -> Floats:
        """A copy of the rows' limits: `lower, upper = warm.limits`. A row's constant terms are moved into them."""
        return self._ranged.limits.copy()

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Change the bounds of one column or of many. None leaves that side as it is, and infinity removes it."""
        _set(self._ranged.bounds, columns, lower, upper)

    def set_limits(self, rows: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Change the limits of one row or of many. None leaves that side as it is, and infinity removes it."""
        ranged, before = self._ranged, self.limits
        _set(ranged.limits, rows, lower, upper)
        ranged.rest[ranged.limits != before] = 0

    def add_row(self, columns: ArrayLike, weights: ArrayLike, lower: float = -np.inf, upper: float = np.inf) -> int:
        """Add `lower <= weights @ x[columns] <= upper`, and return the number of the row."""
        from scipy.sparse import csr_array

        limits = np.empty((2, 1))
        _set(limits, 0, lower, upper)
        self._ranged.add(csr_array(self._dense(columns, weights)[None, :]), limits)
        return len(self._ranged.limits[0]) - 1

    def maximise(
        self,
        columns: ArrayLike,
        weights: ArrayLike = 1.0,
        *,
        relax: bool = False,
        start: Floats | None = None,
        time_limit: float | None = None,
    ) -> Optimum | None:
        """The optimum of `weights @ x[columns]`, or None if the model is infeasible. To minimise, negate the weights.

        Args:
            columns: The columns in the objective.
            weights: Their coefficients.
            relax: Let integer variables take fractions, in this solve only.
            start: A value for every column, such as an earlier `x`. If it is feasible, HiGHS starts a MIP from it.
            time_limit: In seconds, for this solve.

        Raises:
            SolverError: If the model is unbounded, or is not solved to optimality in time.
        """
        ranged, cost = self._ranged, -self._dense(columns, weights)
        solver, relax = chosen_solver(self._solver, time_limit, 0), relax or not ranged.integer.any()
        if start is not None and np.shape(start) != cost.shape:
            raise InputError(f"start needs a value for each of the {len(cost)} columns")
        if relax and self._live and (quick := self._live.run(cost, solver.seconds)):
            x, prices = quick
            return Optimum(float(-cost @ x) + 0.0, x, -prices.duals, -prices.reduced)
        problem, row, side = ranged.problem(cost, relax=relax)
        empty = problem.largest == 0
        if (problem.lower > problem.upper).any() or (problem.limit < -problem.allowance)[empty].any():
            return None
        solver.start = start
        found = search(problem, solver, lambda k: self._name(int(row[k])))
        if not isinstance(found, Found):
            if found.status == "infeasible":
                return None
            raise SolverError(f"{solver.name} did not solve the model: {found.words}")
        if not problem.close(found.x, found.bound):
            raise SolverError("the solver stopped before it had proved its answer optimal; raise the time limit")
        if not relax:
            return Optimum(-problem.value(found.x) + 0.0, found.x, np.zeros(0), np.zeros(0))
        if found.duals is None:
            raise SolverError(f"{solver.name} gave no duals for the LP; choose another solver")
        prices = ranged.prices(cost, np.bincount(row, side * found.duals, len(ranged.limits[0])).astype(np.float64))
        return Optimum(-problem.value(found.x) + 0.0, found.x, -prices.duals, -prices.reduced)

    def keep_optimal(self, optimum: Optimum) -> None:
        """From now on allow only the optima of the LP that was just solved.

        Every row and column that has a price is held at the limit where it stands. A row that held the objective at its
        rounded value would instead make later LPs infeasible, or let them gain from the rounding.
        """
        ranged = self._ranged
        if len(optimum.reduced) != len(optimum.x) or len(optimum.duals) != len(ranged.limits[0]):
            raise InputError("keep_optimal needs the optimum of an LP, with no row added since")
        for ends, at, price in (
            (ranged.limits, ranged.ends(optimum.x)[1], optimum.duals),
            (ranged.bounds, optimum.x == ranged.bounds, optimum.reduced),
        ):
            low, high = at[0] & (price < 0), at[1] & (price > 0)
            ends[1, low], ends[0, high] = ends[0, low], ends[1, high]

    def load(self, optimum: Optimum) -> None:
        """Give the Pyomo model's variables these values, for instance to call `point`."""
        self._compiled.load(optimum.x)

    def _dense(self, columns: ArrayLike, weights: ArrayLike) -> Floats:
        count = len(self._column)
        which = _positions(columns, count)
        dense = np.bincount(which, _spread_over(which, weights), count).astype(np.float64)
        if not np.isfinite(dense).all():
            raise InputError("a weight is infinite")
        return dense

    def _name(self, row: int) -> str:
        return self._compiled.name(self._names[row]) if row in self._names else f"that was added as row {row}"


def _numbers(known: dict[int, int], components: Iterable[Any], kind: str) -> Ints:
    components = list(components)
    for component in components:
        if id(component) not in known:
            raise InputError(f"{component} is not {kind}")
    return np.array([known[id(component)] for component in components], dtype=np.int64)


def _positions(which: ArrayLike, count: int) -> Ints:
    positions = np.ravel(which)
    if len(positions) and (positions.dtype.kind not in "iu" or positions.min() < 0 or positions.max() >= count):
        raise InputError(f"rows and columns are given by whole numbers, here from 0 to {count - 1}")
    return positions.astype(np.int64)


def _spread_over(positions: Ints, numbers: ArrayLike) -> Floats:
    given = np.asarray(numbers, dtype=np.float64)
    if given.shape not in ((), positions.shape) or np.isnan(given).any():
        raise InputError(f"give one number, or one for each of the {len(positions)} rows or columns, and no NaN")
    return np.broadcast_to(given, positions.shape)


def _set(ends: Floats, which: ArrayLike, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
    positions = _positions(which, ends.shape[1])
    new = [ends[k, positions] if end is None else _spread_over(positions, end) for k, end in enumerate((lower, upper))]
    if (new[0] == np.inf).any() or (new[1] == -np.inf).any():
        raise InputError("a lower limit cannot be infinity, nor an upper limit minus infinity")
    ends[:, positions] = new
