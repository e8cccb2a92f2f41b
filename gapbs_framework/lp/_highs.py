"""HiGHS, called directly. Pyomo's interface to it is slower, and captures output in a way that deadlocks threads."""

import os
import signal
import threading
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from gapbs_framework.lp._problem import Problem
from gapbs_framework.lp._solver import Answer, Solver

_LARGE_ROWS = 1000  # from here on, the interior-point method is several times faster than the simplex method
_EXACT = {"mip_abs_gap": 0.0, "primal_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}
_STATUSES: dict[Status, Any] = {
    Status.kOptimal: "solved",
    Status.kTimeLimit: "stopped",
    Status.kInfeasible: "infeasible",
    Status.kUnbounded: "unbounded",
}

if hasattr(os, "register_at_fork"):
    # A child would inherit HiGHS's scheduler without its threads, and wait for them for ever.
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class Highs(Solver):
    """The default solver."""

    name = "HiGHS"

    def _run(self, problem: Problem, tolerance: float) -> Answer:
        highs = _loaded(problem, time_limit=self.seconds, mip_rel_gap=self.gap, mip_feasibility_tolerance=tolerance)
        _run_until_ctrl_c(highs)
        status, solution = highs.getModelStatus(), highs.getSolution()
        x = np.array(solution.col_value) if solution.value_valid else np.zeros(len(problem.cost))
        answer = Answer(_STATUSES.get(status, "failed"), highs.modelStatusToString(status).lower(), x)
        if not problem.integer.any():
            return answer._replace(gap=0, duals=np.array(solution.row_dual)) if status == Status.kOptimal else answer
        closed = status == Status.kOptimal and self.gap == 0
        return answer._replace(gap=0 if closed else float(problem.cost @ x) - highs.getInfo().mip_dual_bound)


def _loaded(problem: Problem, **options: float) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **_EXACT, **options}.items():
        highs.setOptionValue(name, value)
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
    for poll in (highs.cbSimplexInterrupt, highs.cbMipInterrupt, highs.cbIpmInterrupt):
        poll.subscribe(lambda event: event.interrupt(bool(pressed)))
    previous = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        highs.run()
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        signal.raise_signal(signal.SIGINT)
