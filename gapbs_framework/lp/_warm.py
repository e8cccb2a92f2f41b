"""`WarmModel`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import Floats, Ints, totals
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.lp import TimeLimitError
from gapbs_framework.lp._search import Found
from gapbs_framework.lp._solve import chosen_solver, search, unsolved
from gapbs_framework.lp._solver import Solver

if TYPE_CHECKING:
    from gapbs_framework.lp._compile import Compiled
    from gapbs_framework.lp._ranged import Minimum


@dataclass(frozen=True, eq=False)
class Optimum:
    """A checked optimum of a `WarmModel`. It is proven, unless a limit on nodes ended the search.

    Attributes:
        objective: The objective's value.
        x: The value of each column. Integers are exactly whole, unless the model was relaxed.
        duals: For each row, the objective's change per unit of the limit that binds. Empty for a MIP.
        reduced: The same for each column and its bounds. In both, a mere rounding error is given as exactly 0.
        bound: No solution is better than this. Where the optimum is proven, it equals `objective`.
    """

    objective: float
    x: Floats
    duals: Floats
    reduced: Floats
    bound: float = np.nan


class WarmModel:
    """A linear Pyomo model that is compiled once, and then changed and solved many times.

    Variables and constraints are addressed by number: see `columns` and `rows`. The model's own objective is not
    used, and the Pyomo model changes only when you call `load`. HiGHS starts each LP from the basis of the last one.
    Any other solver starts afresh.

    Args:
        model: A `ConcreteModel`, or None to start with no rows and no columns.
        solver: As for `solve`.
    """

    def __init__(self, model: Any, *, solver: Any = "highs") -> None:
        from gapbs_framework.lp._highs import Highs, LiveHighs  # HiGHS and SciPy are slow to load
        from gapbs_framework.lp._ranged import Ranged

        self._ranged, self._solver = Ranged(), solver
        self._live = LiveHighs(self._ranged) if isinstance(chosen_solver(solver, None, 0), Highs) else None
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        self._constraints: list[Any] = []
        self._compiled = None if model is None else self._compile(model)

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
        return int(self.add_rows(lower, upper, self._dense(columns, weights)[None, :])[0])

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: Any = None) -> Ints:
        """Add `lower <= matrix @ x <= upper`, and return the rows' numbers. With no matrix they start empty."""
        known, width = self._ranged.matrix.shape
        matrix = _sparse((np.broadcast(lower, upper).size, width) if matrix is None else matrix, 1, width)
        self._ranged.add_rows(matrix, _ends(matrix.shape[0], lower, upper))
        return np.arange(known, known + matrix.shape[0])

    def add_columns(self, matrix: Any, lower: ArrayLike = 0, upper: ArrayLike = 1, *, whole: ArrayLike = True) -> Ints:
        """Add variables, and return their numbers. The matrix, dense or sparse, has their weights in all rows."""
        height, known = self._ranged.matrix.shape
        matrix = _sparse(matrix, 0, height)
        count = matrix.shape[1]
        self._ranged.add_columns(matrix, _ends(count, lower, upper), np.full(count, whole, dtype=bool))
        return np.arange(known, known + count)

    def maximise(
        self,
        columns: ArrayLike,
        weights: ArrayLike = 1.0,
        *,
        relax: bool = False,
        start: Floats | None = None,
        time_limit: float | None = None,
        nodes: int | None = None,
    ) -> Optimum | None:
        """The optimum of `weights @ x[columns]`, or None if the model is infeasible. To minimise, negate the weights.

        Args:
            columns: The columns in the objective.
            weights: Their coefficients.
            relax: Let integer variables take fractions, in this solve only.
            start: A value for every column, such as an earlier `x`. If it is feasible, HiGHS starts a MIP from it.
            time_limit: In seconds, for this solve.
            nodes: After so many nodes, HiGHS ends a MIP with its best solution so far, which does not depend on the
                clock. Give a feasible `start` too. Other solvers refuse it.

        Raises:
            SolverError: If the model is unbounded, or cannot be solved to optimality.
            TimeLimitError: If the time runs out.
        """
        ranged, cost = self._ranged, -self._dense(columns, weights)
        solver, relax = chosen_solver(self._solver, time_limit, 0), relax or not ranged.integer.any()
        if start is not None and np.shape(start) != cost.shape:
            raise InputError(f"start needs a value for each of the {len(cost)} columns")
        if nodes is not None and (self._live is None or start is None or not nodes > 0):
            raise InputError("a limit on nodes must be positive, and needs a start and the solver 'highs'")
        found = self._live.run(cost, solver.seconds) if relax and self._live else "unproved"
        if found == "unproved":
            solver.start, solver.nodes = start, nodes
            found = self._afresh(cost, solver, relax=relax)
        if isinstance(found, str):
            return None
        objective = 0.0 - float((cost * found.x).sum())
        return Optimum(objective, found.x, -found.duals, -found.reduced, objective + found.gap)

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
        if self._compiled is None:
            raise InputError("there is no Pyomo model to load the values into")
        self._compiled.load(optimum.x[: len(self._column)])

    def _compile(self, model: Any) -> "Compiled":
        from gapbs_framework.lp._compile import Compiled  # Pyomo takes a second to load

        compiled = Compiled(model, reused=True)
        self._column = {id(variable): k for k, variable in enumerate(compiled.columns)}
        self._constraints = list({id(one.constraint): one.constraint for one in compiled.rows}.values())
        self._row = {id(constraint): k for k, constraint in enumerate(self._constraints)}
        ends = np.array([(self._row[id(one.constraint)], one.side) for one in compiled.rows], dtype=np.int64)
        self._ranged.fill(compiled.problem, *ends.reshape(-1, 2).T)
        return compiled

    def _afresh(self, cost: Floats, solver: Solver, *, relax: bool) -> "Minimum | Literal['infeasible']":
        from gapbs_framework.lp._ranged import Minimum

        ranged = self._ranged
        problem, row, side = ranged.problem(cost, relax=relax)
        if (problem.lower > problem.upper).any() or (problem.limit < -problem.allowance)[problem.largest == 0].any():
            return "infeasible"
        found = search(problem, solver, lambda k: self._name(int(row[k])))
        if not isinstance(found, Found):
            if found.status == "infeasible":
                return "infeasible"
            raise unsolved(solver, found)
        if not problem.close(found.x, found.bound):
            if solver.nodes is not None and solver.seconds:
                return Minimum(found.x, np.zeros(0), np.zeros(0), problem.value(found.x) - found.bound)
            kind = TimeLimitError if solver.seconds < np.inf else SolverError
            raise kind(f"{solver.name} stopped before it had proved its answer optimal; raise its time limit")
        if not relax:
            return Minimum(found.x, np.zeros(0), np.zeros(0))
        if found.duals is None:
            raise SolverError(f"{solver.name} gave no duals for the LP; choose another solver")
        duals = totals(row, side * found.duals, ranged.matrix.shape[0])
        return ranged.optimum(cost, found.x, duals) or ranged.priced(cost, found.x, duals)

    def _dense(self, columns: ArrayLike, weights: ArrayLike) -> Floats:
        count = len(self._ranged.integer)
        which = _positions(columns, count)
        dense = np.bincount(which, _spread_over(which, weights), count).astype(np.float64)
        if not np.isfinite(dense).all():
            raise InputError("a weight is infinite")
        return dense

    def _name(self, row: int) -> str:
        return str(self._constraints[row].name) if row < len(self._constraints) else f"that was added as row {row}"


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


def _sparse(given: Any, axis: int, length: int) -> Any:
    from scipy.sparse import csr_array

    matrix = csr_array(given, dtype=np.float64, copy=True)
    if matrix.ndim != 2 or matrix.shape[axis] != length or not np.isfinite(matrix.data).all():
        raise InputError(f"the matrix needs {length} {('rows', 'columns')[axis]}, and finite numbers")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _ends(count: int, lower: ArrayLike, upper: ArrayLike) -> Floats:
    ends = np.zeros((2, count))
    _set(ends, np.arange(count), lower, upper)
    return ends


def _set(ends: Floats, which: ArrayLike, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
    positions = _positions(which, ends.shape[1])
    new = [ends[k, positions] if end is None else _spread_over(positions, end) for k, end in enumerate((lower, upper))]
    if (new[0] == np.inf).any() or (new[1] == -np.inf).any():
        raise InputError("a lower limit cannot be infinity, nor an upper limit minus infinity")
    ends[:, positions] = new
