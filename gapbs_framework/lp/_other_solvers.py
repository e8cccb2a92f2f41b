"""Any other solver, through Pyomo. It gets the scaled problem as a model of its own, so the user's stays untouched."""

import difflib
import io
import logging
import math
import sys
import threading
from contextlib import nullcontext, redirect_stdout, suppress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression
from pyomo.opt import TerminationCondition as Ending
from scipy.sparse.linalg import lsqr

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.lp._problem import Problem
from gapbs_framework.lp._solver import Answer, Solver

_ONE_AT_A_TIME = threading.Lock()  # Pyomo's temporary files and its capture of output are global
_PRINTED = 2e-7  # how far off a number can be, as a share of it, once a solver has written it to a file
_STATUSES: dict[Ending, Any] = {
    Ending.optimal: "solved",
    Ending.globallyOptimal: "solved",
    Ending.feasible: "stopped",
    Ending.maxTimeLimit: "stopped",
    Ending.intermediateNonInteger: "stopped",
    Ending.infeasible: "infeasible",
    Ending.unbounded: "either",  # GLPK says so of some infeasible models too
    Ending.infeasibleOrUnbounded: "either",
}


class _Dialect(NamedTuple):
    """A solver's names for its options."""

    seconds: str
    gap: str
    absolute_gap: tuple[str, ...] = ()
    tolerances: tuple[str, ...] = ()
    largest_integer: float = 1e15  # that its solution file holds in full
    doubted: tuple[str, ...] = ()  # steps that can call a feasible model infeasible
    true_bound: bool = False  # others may give their best solution as the bound


_DIALECTS = {
    "cbc": _Dialect(
        "sec", "ratioGap", ("allowableGap",), ("integerTolerance", "primalTolerance"), 1e8, ("preprocess",)
    ),
    "cplex": _Dialect("timelimit", "mip_tolerances_mipgap", ("mip_tolerances_absmipgap",)),
    "glpk": _Dialect("tmlim", "mipgap"),
    "gurobi": _Dialect("TimeLimit", "MIPGap", ("MIPGapAbs",)),
    "highs": _Dialect("time_limit", "mip_rel_gap", ("mip_abs_gap",), ("mip_feasibility_tolerance",), true_bound=True),
    "scip": _Dialect("limits/time", "limits/gap", ("limits/absgap",)),
}


class OtherSolver(Solver):
    """A solver that Pyomo knows by name, or one that the caller made with `SolverFactory`."""

    def __init__(self, solver: Any, time_limit: float | None, gap: float) -> None:
        super().__init__(time_limit, gap)
        if not isinstance(solver, str) and not (hasattr(solver, "solve") and hasattr(solver, "options")):
            raise InputError(f"solver must be a name, or an object from pyomo.environ.SolverFactory, not {solver!r}")
        self.name = solver if isinstance(solver, str) else _name_of(solver)
        self._solver = _by_name(solver) if isinstance(solver, str) else solver
        self._dialect = next((_DIALECTS[word] for word in self.name.lower().split("_") if word in _DIALECTS), None)
        if self._dialect is None and gap:
            raise InputError(f"the name of {self.name}'s option for the gap is unknown; set it on a solver object")

    def _run(self, problem: Problem, tolerance: float, start: Floats | None) -> Answer:
        nothing, mip = np.zeros(len(problem.cost)), problem.integer.any()
        if not self.seconds:
            return Answer("stopped", "time limit reached", nothing)
        model = _model(problem)
        results, doubted = self._results(model, tolerance), self._dialect.doubted if self._dialect else ()
        if mip and doubted and results.solver.termination_condition == Ending.infeasible:
            with suppress(SolverError):  # without them, CBC can crash on a model that really is infeasible
                results = self._results(model, tolerance, without=doubted)
        if not mip and results.solver.termination_condition == Ending.other:
            model.one.domain = pyo.Integers  # GLPK says "infeasible" only of a MIP
            if self._results(model, tolerance).solver.termination_condition == Ending.infeasible:
                return Answer("infeasible", "infeasible", nothing)
        ending = results.solver.termination_condition
        answer = Answer(_STATUSES.get(ending, "failed"), str(ending), nothing)
        if answer.status not in ("solved", "stopped") or not len(results.solution):
            return answer._replace(status="failed") if answer.status == "solved" else answer
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo logs a warning for an answer that is only unproven
        model.solutions.load_from(results)
        x = _corner(problem, np.array([variable.value or 0.0 for variable in model.x.values()], dtype=np.float64))
        if self._dialect and (np.abs(x[problem.integer]) >= self._dialect.largest_integer).any():
            raise SolverError(f"{self.name} does not report all the digits of integers as large as this model's")
        if mip:
            return answer._replace(x=x, gap=self._gap(results, float(problem.cost @ x), answer.status == "solved"))
        if answer.status != "solved":
            return answer
        duals = np.array([model.dual.get(row, 0.0) for row in model.row.values()], dtype=np.float64)
        return answer._replace(x=x, gap=0, duals=_sharp_duals(problem, x, duals) if len(model.dual) else None)

    def _results(self, model: Any, tolerance: float, without: tuple[str, ...] = ()) -> Any:
        options: dict[str, float | str] = {}
        settings: dict[str, Any] = {}
        if dialect := self._dialect:
            options = {dialect.gap: self.gap, **dict.fromkeys(dialect.absolute_gap, 0)}
            options |= dict.fromkeys(dialect.tolerances, max(tolerance, 1e-9))
            options |= dict.fromkeys(without, "off")
        if self.seconds < math.inf:
            limits = options if dialect else settings
            limits[dialect.seconds if dialect else "timelimit"] = math.ceil(self.seconds)
        # The command sends both streams to one file. Pyomo's capture would then feed on its own output, and hang.
        apart = redirect_stdout(io.StringIO()) if sys.stdout is sys.stderr else nullcontext()
        with _ONE_AT_A_TIME, apart, LoggingIntercept(module="pyomo") if without else nullcontext():
            own = dict(self._solver.options)
            try:
                return self._solver.solve(model, load_solutions=False, options=options, **settings)
            except Exception as error:  # each interface has errors of its own
                raise SolverError(f"{self.name} failed: {type(error).__name__}: {error}") from error
            finally:  # some interfaces keep the options of a call, and the object is the caller's
                for option in options.keys() & set(self._solver.options):
                    del self._solver.options[option]
                self._solver.options.update(own)

    def _gap(self, results: Any, cost: float, solved: bool) -> float:
        """A solver whose options we cannot set may stop at a gap of its own, and still call that optimal."""
        bound = results.problem.lower_bound
        gap = cost - bound if isinstance(bound, int | float) and math.isfinite(bound) else math.inf
        if solved and self._dialect:
            allowed = self.gap * abs(cost) / max(1 - self.gap, 1e-9)
            return min(allowed, max(gap, 0)) if self._dialect.true_bound else allowed
        if gap <= _PRINTED * abs(cost):
            return 0 if solved else math.inf  # some interfaces give the incumbent as the bound
        return gap


def _name_of(solver: Any) -> str:
    """Some objects do not know the name under which `SolverFactory` made them."""
    registered = (name for name in pyo.SolverFactory if pyo.SolverFactory.get_class(name) is type(solver))
    return str(getattr(solver, "name", None) or next(registered, type(solver).__name__))


def _by_name(name: str) -> Any:
    # Pyomo would run any other name as a program, and a name can come from a saved run that a stranger made.
    if name not in pyo.SolverFactory:
        known = sorted(known for known in pyo.SolverFactory if not known.startswith("_"))
        close = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, known, 1))
        raise InputError(f"Pyomo knows no solver {name!r}; `pyomo help --solvers` lists them.{close}")
    with _ONE_AT_A_TIME, LoggingIntercept(module="pyomo", level=logging.WARNING):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise SolverError(f"the solver {name!r} is not installed, or not on the PATH")
    return solver


def _model(problem: Problem) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(problem.cost)))
    x, matrix = list(model.x.values()), problem.matrix
    for variable, whole, *bounds in zip(
        x, problem.integer, problem.lower.tolist(), problem.upper.tolist(), strict=True
    ):
        variable.domain, variable.bounds = pyo.Integers if whole else pyo.Reals, bounds
    model.one = pyo.Var(bounds=(1, 1))  # some solvers refuse a model with no row, or a row with no variable
    model.some_row = pyo.Constraint(expr=model.one <= 2)
    model.cost = pyo.Objective(expr=LinearExpression(linear_coefs=problem.cost.tolist(), linear_vars=x))

    def row(_: Any, k: int) -> Any:
        own = slice(matrix.indptr[k], matrix.indptr[k + 1])
        variables = [x[column] for column in matrix.indices[own].tolist()]
        if not variables:
            return model.one <= (2 if problem.limit[k] >= 0 else 0)
        return LinearExpression(linear_coefs=matrix.data[own].tolist(), linear_vars=variables) <= float(
            problem.limit[k]
        )

    model.row = pyo.Constraint(range(len(problem.limit)), rule=row)
    if not problem.integer.any():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _corner(problem: Problem, x: Floats) -> Floats:
    """CBC writes eight digits. The rest follow from the bounds and the rows that the solution touches."""
    for bound in (problem.lower, problem.upper):
        x = np.where(np.abs(x - bound) <= _PRINTED * np.abs(x) + 1e-12, bound, x)
    free = ~problem.integer & (x > problem.lower) & (x < problem.upper)
    slack = problem.slack(x)
    tight = np.abs(slack) <= _PRINTED * (abs(problem.matrix) @ (np.abs(x) * free))
    return _corrected(x, free, problem.matrix[tight], slack[tight])


def _sharp_duals(problem: Problem, x: Floats, duals: Floats) -> Floats:
    """The same for the duals, from the variables whose reduced cost is 0."""
    columns = problem.matrix.T.tocsr()
    reduced = problem.cost - columns @ duals
    basic = ((x > problem.lower) & (x < problem.upper)) | (np.abs(reduced) <= _PRINTED * (abs(columns) @ np.abs(duals)))
    return _corrected(duals, duals != 0, columns[basic], reduced[basic])


def _corrected(numbers: Floats, free: Bools, equations: Any, residual: Floats) -> Floats:
    """The least relative change in the free numbers that clears the residual, if it is within what printing loses."""
    if not free.any() or not residual.any():
        return numbers
    relative = equations[:, free] * np.abs(numbers[free])
    total = abs(relative).sum(axis=1)
    weight = np.where(total > 0, 1 / np.maximum(total, 1e-300), 0)
    change = lsqr(relative * weight[:, None], residual * weight, atol=1e-12, btol=1e-12, iter_lim=100 + 10 * free.sum())
    corrected = numbers.copy()
    corrected[free] += change[0] * np.abs(numbers[free])
    return corrected if np.abs(change[0]).max() <= 10 * _PRINTED else numbers
