"""Solves a linear Pyomo model on HiGHS.

Pyomo compiles the model to a matrix, and that goes to HiGHS from here, not through Pyomo's solver interface. So every
row can be scaled (HiGHS drops all rows if one coefficient reaches 1e15, and violates rows near 1e-6), and no output is
captured (Pyomo's capture deadlocks under threads).
"""

import signal
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gapbs_framework._arrays import TOLERANCE, Bools, Floats
from gapbs_framework.errors import InputError, SolverError

_LARGEST_COST = 2.0**20  # smaller costs lose near ties to HiGHS's absolute tolerances
_LARGE_ROWS = 1000  # from here on, the interior-point method is several times faster than the simplex method
_MIP_TOLERANCES = (1e-6, 1e-10)  # the tight one is slower, and is tried only if rounding breaks a row


@dataclass(frozen=True)
class Solved:
    """What `solve` found. The variables' values are loaded into the model.

    Attributes:
        objective: The objective's value at the solution.
        bound: No solution is better than this.
        proven: Whether the solution is optimal.
        duals: For each constraint of an LP, the objective's change per unit of its right-hand side. Empty for a MIP.
    """

    objective: float
    bound: float
    proven: bool
    duals: Mapping[Any, float]


def solve(model: Any, *, time_limit: float | None = None, gap: float = 0.0, accept_unproven: bool = False) -> Solved:
    """Solve a linear Pyomo model, with or without integer variables, and load the solution into it.

    Rows and objective are scaled, integers are rounded, and the answer is checked against every row.

    Args:
        model: A `ConcreteModel` with one objective.
        time_limit: In seconds.
        gap: The relative distance from the bound at which a MIP may stop.
        accept_unproven: Return a MIP's best solution so far if the limit or the gap ends the search. Such an answer
            depends on the solver's path, so a truthful mechanism must not use it.

    Raises:
        SolverError: If the model is infeasible, unbounded, not linear, or not solved to optimality.
    """
    if (time_limit is not None and not time_limit > 0) or not gap >= 0:
        raise InputError(f"time_limit must be positive and gap not negative, but they are {time_limit} and {gap}")
    problem = _Problem(model)
    deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)
    for tolerance in _MIP_TOLERANCES:
        x, bound, row_duals = problem.run(max(deadline - time.monotonic(), 0), gap, tolerance)
        broken = problem.broken_rows(x)
        if not broken.any():
            break
    else:
        row = problem.form.rows[int(broken.argmax())].constraint.name
        raise SolverError(f"HiGHS found no solution that meets the constraint {row}, given its tolerances and the time")
    cost = float(problem.cost @ x)
    proven = cost - bound <= TOLERANCE * abs(cost) + 1e-6
    if not proven and not accept_unproven:
        raise SolverError(
            "the solver stopped before it had proved its answer optimal; raise the time limit, or use no gap"
        )
    for variable, value in zip(problem.form.columns, x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    objective = problem.unscaled(cost)
    return Solved(objective, objective if proven else problem.unscaled(bound), proven, problem.duals(row_duals))


class _Problem:
    """Minimise `cost @ x` subject to `matrix @ x <= limit`. Scales are powers of two, so they change no digit."""

    def __init__(self, model: Any) -> None:
        import pyomo.environ as pyo

        self.form = form = _compile(model)
        self.sense = -1.0 if form.objectives[0].sense == pyo.maximize else 1.0
        cost = form.c.toarray().ravel()
        self.cost_scale = float(_LARGEST_COST * _normaliser(np.abs(cost).max(initial=0)))
        self.cost: Floats = cost * self.cost_scale
        self.matrix = form.A.tocsc().astype(np.float64)
        largest = np.zeros(len(form.rows))
        np.maximum.at(largest, self.matrix.indices, np.abs(self.matrix.data))
        self.row_scale = _normaliser(largest)
        self.matrix.data *= self.row_scale[self.matrix.indices]
        self.limit: Floats = np.asarray(form.rhs, dtype=np.float64) * self.row_scale
        if not all(np.isfinite(array).all() for array in (self.cost, self.matrix.data, self.limit)):
            raise SolverError("the model has a coefficient that is NaN or infinite")
        bounds = np.array([variable.bounds for variable in form.columns], dtype=np.float64).reshape(-1, 2)
        self.lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        self.integer = np.array([variable.is_integer() for variable in form.columns], dtype=bool)

    def run(self, seconds: float, gap: float, tolerance: float) -> tuple[Floats, float, Floats | None]:
        """A solution, a lower bound on the cost, and the duals of an LP."""
        from highspy import HighsModelStatus as Status

        if not len(self.cost):
            return np.zeros(0), 0.0, np.zeros(len(self.limit))
        highs = self._highs(time_limit=seconds, mip_rel_gap=float(gap), mip_feasibility_tolerance=tolerance)
        _run_until_ctrl_c(highs)
        status, solution, mip = highs.getModelStatus(), highs.getSolution(), self.integer.any()
        if status != Status.kOptimal and not (mip and status == Status.kTimeLimit):
            raise SolverError(f"HiGHS did not solve the model: {highs.modelStatusToString(status).lower()}")
        x = np.array(solution.col_value) if solution.value_valid else np.zeros(len(self.cost))
        x = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0
        if not mip:
            return x, float(self.cost @ x), np.array(solution.row_dual)
        closed = status == Status.kOptimal and gap == 0
        return x, float(self.cost @ x if closed else highs.getInfo().mip_dual_bound), None

    def _highs(self, **options: float) -> Any:
        import highspy

        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        exact = {"mip_abs_gap": 0.0, "primal_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
        for name, value in {"output_flag": False, **exact, **options}.items():
            highs.setOptionValue(name, value)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = self.matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = self.cost, self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = np.full(len(self.limit), -np.inf), self.limit
        columns = lp.a_matrix_
        columns.start_, columns.index_, columns.value_ = self.matrix.indptr, self.matrix.indices, self.matrix.data
        if self.integer.any():
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[whole] for whole in self.integer.tolist()]
        elif len(self.limit) > _LARGE_ROWS:
            highs.setOptionValue("solver", "ipx")  # it still ends at a corner
        highs.passModel(lp)
        return highs

    def broken_rows(self, x: Floats) -> Bools:
        """The rows that x violates. A row of integers alone gets only the tolerance on loads."""
        magnitudes = abs(self.matrix)
        allowed = TOLERANCE * np.abs(self.limit) + 1e-14 * (magnitudes @ np.abs(x))
        allowed += 1e-6 * (magnitudes @ ~self.integer > 0)
        return np.asarray(self.matrix @ x - self.limit > allowed)

    def unscaled(self, cost: float) -> float:
        """The model's objective at this cost."""
        return self.sense * (cost / self.cost_scale + float(self.form.c_offset[0])) + 0.0

    def duals(self, row_duals: Floats | None) -> dict[Any, float]:
        """The duals by constraint, in the model's units. An equality or a range is two rows here."""
        duals: dict[Any, float] = {}
        if row_duals is not None:
            unscaled = row_duals * self.row_scale * self.sense / self.cost_scale
            for (constraint, side), dual in zip(self.form.rows, unscaled.tolist(), strict=True):
                duals[constraint] = duals.get(constraint, 0.0) + int(side) * dual
        return duals


def _run_until_ctrl_c(highs: Any) -> None:
    """Raised inside HiGHS, `KeyboardInterrupt` would become a mere "solve error". So it is noted, and raised after."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        highs.run()
        return
    pressed: list[int] = []
    for poll in (highs.cbMipInterrupt, highs.cbIpmInterrupt):
        poll.subscribe(lambda event: event.interrupt(bool(pressed)))
    previous = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        highs.run()
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _compile(model: Any) -> Any:
    import pyomo.environ as pyo
    from pyomo.common.errors import PyomoException
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    try:
        form = LinearStandardFormCompiler().write(model)
    except (PyomoException, ValueError) as error:
        raise SolverError(f"the model cannot be solved: {error}") from None
    if len(form.objectives) != 1:
        raise SolverError(f"the model needs one active objective, but has {len(form.objectives)}")
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:  # a variable that stands in no row would stay unset
            lower, upper = variable.bounds
            variable.set_value(lower if lower is not None else min(upper or 0, 0), skip_validation=True)
    return form


def _normaliser(largest: Floats) -> Floats:
    """The power of two that brings each number into [1, 2)."""
    return np.ldexp(2.0, -np.frexp(largest)[1])
