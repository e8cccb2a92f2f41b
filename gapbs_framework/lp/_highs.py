"""HiGHS, called directly. Pyomo's interface to it is slower, and captures output in a way that deadlocks threads."""

import os
import signal
import threading
from typing import Any, Literal

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from gapbs_framework._core.arrays import Floats
from gapbs_framework.lp._problem import Problem
from gapbs_framework.lp._ranged import Minimum, Ranged
from gapbs_framework.lp._solver import LARGEST_COST, Answer, Solver, normaliser

_LARGE_ROWS = 1000  # from here on, the interior-point method is several times faster than the simplex method
_EXACT = {"mip_abs_gap": 0.0, "primal_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
_STATUSES: dict[Status, Any] = {
    Status.kOptimal: "solved",
    Status.kTimeLimit: "stopped",
    Status.kSolutionLimit: "stopped",
    Status.kInfeasible: "infeasible",
    Status.kUnbounded: "unbounded",
    Status.kUnboundedOrInfeasible: "either",
}

if hasattr(os, "register_at_fork"):
    # A child would inherit HiGHS's scheduler without its threads, and wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class Highs(Solver):
    """The default solver."""

    name = "HiGHS"

    def _run(self, problem: Problem, tolerance: float, start: Floats | None) -> Answer:
        highs = _loaded(problem, time_limit=self.seconds, mip_rel_gap=self.gap, mip_feasibility_tolerance=tolerance)
        if self.nodes is not None:
            highs.setOptionValue("mip_max_nodes", min(self.nodes, 2**31 - 1))
            for heuristic in ("rens", "root_reduced_cost"):  # they ignore the start, and no limit on nodes binds them
                highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        if start is not None and problem.integer.any():
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        _run_until_ctrl_c(highs)
        status, solution = highs.getModelStatus(), highs.getSolution()
        x = np.array(solution.col_value) if solution.value_valid else np.zeros(len(problem.cost))
        answer = Answer(_STATUSES.get(status, "failed"), highs.modelStatusToString(status).lower(), x)
        if not problem.integer.any():
            return answer._replace(gap=0, duals=np.array(solution.row_dual)) if status == Status.kOptimal else answer
        closed = status == Status.kOptimal and self.gap == 0
        return answer._replace(gap=0 if closed else float(problem.cost @ x) - highs.getInfo().mip_dual_bound)


class LiveHighs:
    """One HiGHS that follows the changes to an LP, and so keeps its basis."""

    def __init__(self, ranged: Ranged) -> None:
        self._ranged = ranged
        self._forget()

    def run(self, cost: Floats, seconds: float) -> Minimum | Literal["infeasible", "unproved"]:
        """What HiGHS finds, as far as its duals prove it."""
        ranged, cost_scale = self._ranged, float(LARGEST_COST * normaliser(np.abs(cost).max(initial=0)))
        if ranged.matrix.shape != (len(self._row_scale), len(self._cost)):
            self._grow()
        self._follow(cost * cost_scale)
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on from solve to solve
        _run_until_ctrl_c(highs)
        if (status := highs.getModelStatus()) == Status.kOptimal:
            solution = highs.getSolution()
            duals = np.array(solution.row_dual) * self._row_scale / cost_scale
            return ranged.optimum(cost, np.array(solution.col_value), duals) or "unproved"
        if status == Status.kInfeasible and ranged.refuted_by(highs.getDualRay()[2] * self._row_scale):
            return "infeasible"
        return "unproved"

    def _forget(self) -> None:
        self._highs = _new(simplex_strategy=0, presolve="off")  # 0 is the primal method, if the basis is feasible
        self._bounds, self._limits = np.zeros((2, 0)), np.zeros((2, 0))
        self._cost, self._row_scale = np.zeros(0), np.zeros(0)

    def _grow(self) -> None:
        """Hand over the new columns and rows, with their bounds and limits at 0."""
        matrix: Any = self._ranged.matrix
        largest, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
        largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
        scale = normaliser(largest)
        if (np.abs(np.log2(scale[: len(self._row_scale)] / self._row_scale)) > 10).any():  # new columns outgrew a row
            self._forget()
        rows, columns = len(self._row_scale), len(self._cost)
        scale[:rows] = self._row_scale
        if count := matrix.shape[1] - columns:
            new, zeros = matrix[:rows, columns:].tocsc(), np.zeros((3, count))
            self._highs.addCols(count, *zeros, new.nnz, new.indptr[:-1], new.indices, new.data * scale[new.indices])
            self._cost, self._bounds = np.append(self._cost, zeros[0]), np.hstack([self._bounds, zeros[1:]])
        if count := matrix.shape[0] - rows:
            new, zeros = matrix[rows:], np.zeros((2, count))
            entries = new.data * np.repeat(scale[rows:], np.diff(new.indptr))
            self._highs.addRows(count, *zeros, new.nnz, new.indptr[:-1], new.indices, entries)
            self._limits, self._row_scale = np.hstack([self._limits, zeros]), scale

    def _follow(self, cost: Floats) -> None:
        """Hand over the numbers that have changed."""
        highs, ranged = self._highs, self._ranged
        bounds, limits = ranged.bounds.copy(), ranged.limits * self._row_scale
        for change, old, new in (
            (highs.changeColsCost, self._cost[None, :], cost[None, :]),
            (highs.changeColsBounds, self._bounds, bounds),
            (highs.changeRowsBounds, self._limits, limits),
        ):
            if len(changed := np.flatnonzero((old != new).any(axis=0))):
                change(len(changed), changed, *new[:, changed])
        self._cost, self._bounds, self._limits = cost, bounds, limits


def _new(**options: float | str) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **_EXACT, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def _loaded(problem: Problem, **options: float) -> Any:
    highs = _new(**options)
    lp, matrix = highspy.HighsLp(), problem.matrix.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.cost, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = np.full(len(problem.limit), -np.inf), problem.limit.copy()
    columns = lp.a_matrix_
    columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
    if problem.integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[whole] for whole in problem.integer.tolist()]
    elif len(problem.limit) > _LARGE_ROWS:
        highs.setOptionValue("solver", "ipx")  # it still ends at a corner
    highs.passModel(lp)
    return highs


def _run_until_ctrl_c(highs: Any) -> None:
    """Raised inside HiGHS, `KeyboardInterrupt` would become a mere "solve error". So it is noted, and raised after."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        highs.run()
        return
    pressed: list[int] = []
    polls = highs.cbSimplexInterrupt, highs.cbMipInterrupt, highs.cbIpmInterrupt
    for poll in polls:
        poll.subscribe(lambda event: event.interrupt(bool(pressed)))
    previous = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        highs.run()
    finally:
        signal.signal(signal.SIGINT, previous)
        for poll in polls:
            poll.clear()
    if pressed:
        signal.raise_signal(signal.SIGINT)
