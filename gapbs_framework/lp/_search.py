"""Finds an answer that passes the checks: the solver's first if it does, and else by branching around its faults."""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gapbs_framework._core.arrays import Bools, Floats, totals
from gapbs_framework.errors import SolverError
from gapbs_framework.lp._problem import WIDE, Problem, exact_sum
from gapbs_framework.lp._solver import LOOSE, TIGHT, Answer, Solver, normaliser

_MOST_BRANCHES = 2000
_MOST_LIMITED_SPLITS = 20  # under a limit on nodes, since each split may use that many


class Found(NamedTuple):
    """A solution that breaks no row, and a value that no solution is below."""

    x: Floats
    bound: float
    duals: Floats | None = None


class UnsettledError(SolverError):
    """The solver's answers did not pass the checks."""

    def __init__(self, row: int | None = None) -> None:
        self.row = row  # one that they broke


def best_of_lp(problem: Problem, solver: Solver) -> Found | Answer:
    """The optimum, or the answer that says why there is none. A doubtful one must be proved by its duals."""
    doubtful = problem.delicate or _spread(problem.cost) > 1e3
    refusals, row = [], None
    for units, magnify in _scalings(problem):
        answer = solver.run(problem, LOOSE, units, magnify)
        if answer.status == "stopped" or (answer.status != "solved" and not doubtful):
            return answer
        if answer.status != "solved":
            refusals.append(answer)
            continue
        x = problem.rounded(answer.x)
        if problem.broken(x).any():
            x = problem.rounded(np.clip(x, *problem.implied))
            if (broken := problem.broken(x)).any():
                row = int(broken.argmax())
                continue
        if not doubtful or (answer.duals is not None and problem.close(x, problem.dual_bound(x, answer.duals))):
            return Found(x, problem.value(x), answer.duals)
        refusals.append(answer)
    lower, upper = problem.implied
    if (lower > upper).any():
        return Answer("infeasible", "infeasible", lower)
    verdicts = {answer.status for answer in refusals} - {"failed"}
    if verdicts == {"infeasible"} or (verdicts == {"unbounded"} and not np.isfinite(problem.reach).all()):
        return next(answer for answer in refusals if answer.status in verdicts)
    raise UnsettledError(row)


def best_of_mip(problem: Problem, solver: Solver) -> Found | Answer:
    """The optimum or, if the time or the gap ends the search, the best so far. Else why there is none."""
    known = (
        solver.start if solver.nodes and solver.start is not None and not problem.broken(solver.start).any() else None
    )
    for tolerance in (LOOSE, TIGHT):
        answer = solver.run(problem, tolerance)
        if answer.status not in ("solved", "stopped"):
            return _Branching(problem, solver, known).finish() if problem.delicate else answer
        x = problem.rounded(answer.x)
        if not problem.broken(x).any():
            break
    else:
        return _Branching(problem, solver, known).finish()
    bound = problem.value(answer.x) - answer.gap
    unseen = problem.value(x) - 1e-12 * np.abs(problem.cost).max()  # the solver cannot tell this from x's value
    trusted = not problem.delicate and _spread(problem.cost) <= WIDE_COSTS and problem.close(x, unseen)
    if trusted and (answer.gap > 0 or problem.close(x, bound)):
        return Found(x, bound)
    return _Branching(problem, solver, x).finish()


class _Branching:
    """Branch and bound over the integers that the solver mishandles, with the solver bounding each branch.

    A solution gives way only to a better one, so a first answer that was right stays.
    """

    def __init__(self, problem: Problem, solver: Solver, first: Floats | None) -> None:
        self._problem, self._solver, self._best = problem, solver, first
        self._row: int | None = None

    def finish(self) -> Found | Answer:
        problem, order = self._problem, count()
        waiting = [(-math.inf, 0, problem.lower, problem.upper)]
        limited = self._solver.nodes is not None and self._best is not None
        splits = min(self._solver.nodes or 0, _MOST_LIMITED_SPLITS) if limited else math.inf
        while waiting and not self._reached(waiting[0][0]) and self._solver.seconds and (splits := splits - 1) >= 0:
            bound, _, lower, upper = heapq.heappop(waiting)
            for child_bound, low, high in self._split(bound, lower, upper):
                if (number := next(order)) > _MOST_BRANCHES:
                    raise UnsettledError(self._row)
                heapq.heappush(waiting, (child_bound, -number, low, high))
        if self._best is not None:
            return Found(self._best, min([problem.value(self._best), *(branch[0] for branch in waiting)]))
        if waiting:
            return Answer("stopped", "time limit reached", problem.lower)
        return Answer("infeasible", "infeasible", problem.lower)

    def _reached(self, bound: float) -> bool:
        if self._best is None:
            return False
        value = self._problem.value(self._best)
        return self._problem.close(self._best, bound) or value - bound <= self._solver.gap * abs(value)

    def _split(self, bound: float, lower: Floats, upper: Floats) -> list[tuple[float, Floats, Floats]]:
        """Bound one branch, keep any better solution in it, and return what is left of it."""
        problem = self._problem
        ceiling = math.inf if self._best is None else problem.value(self._best)
        branch = narrowed(problem.within(lower, upper), ceiling)
        if branch is None:
            return []
        free = problem.integer & (branch.lower < branch.upper)
        if not free.any():
            return [] if self._complete(branch.lower) else [(bound, lower, upper)]
        relaxation, units, doubt = relaxed(branch)
        answer = self._solver.run(relaxation, _safe_tolerance(relaxation, units), units)
        if answer.status == "infeasible":
            return []
        x = branch.rounded(answer.x)
        if answer.status in ("solved", "stopped"):
            bound = max(bound, branch.value(answer.x) - answer.gap - doubt)
            with suppress(UnsettledError):  # it matters only if a branch comes down to these very integers
                self._complete(x)
        if self._reached(bound) or not self._solver.seconds:
            return [(bound, lower, upper)]
        column = self._culprit(branch, x, free)
        children = []
        for low, high in ((-math.inf, x[column] - 1), (x[column] + 1, math.inf), (x[column], x[column])):
            child = np.where(problem.integer, branch.lower, lower), np.where(problem.integer, branch.upper, upper)
            child[0][column], child[1][column] = max(low, child[0][column]), min(high, child[1][column])
            if child[0][column] <= child[1][column]:
                children.append((bound, *child))
        return children

    def _complete(self, x: Floats) -> bool:
        """Find the best solution with these integers, and keep it if it is better. False if time ran out."""
        problem = self._problem
        if not problem.integer.all():
            fixed = problem.within(*(np.where(problem.integer, x, bound) for bound in (problem.lower, problem.upper)))
            found = best_of_lp(fixed.continuous(), self._solver)
            if isinstance(found, Answer):
                if found.status not in ("infeasible", "stopped"):
                    raise SolverError(f"{self._solver.name} did not solve the model: {found.words}")
                return found.status == "infeasible"
            x = found.x
        if (broken := problem.broken(x)).any():
            self._row = int(broken.argmax())
        elif self._best is None or not problem.close(self._best, problem.value(x)):
            self._best = x
        return True

    def _culprit(self, branch: Problem, x: Floats, free: Bools) -> int:
        """The free integer whose coefficient most dwarfs others, in a row that x breaks if there is one."""
        column, size = branch.matrix.indices, np.abs(branch.matrix.data)
        can_help = branch.matrix.data * x[column] > branch.extremes(branch.lower, branch.upper)[0]
        guilty = branch.broken(x)[branch.row] & free[column]
        guilty = guilty & can_help if (guilty & can_help).any() else guilty
        score = np.abs(branch.cost) / np.abs(branch.cost)[branch.cost != 0].min(initial=np.inf)
        weight = size / branch.smallest[branch.row]
        if guilty.any():
            score, weight = np.zeros(len(score)), np.where(guilty, weight, 0)
        np.maximum.at(score, column, weight)
        return int(np.where(free, score, -1).argmax())


def _safe_tolerance(problem: Problem, units: Floats) -> float:
    """Below the rounding of its largest variable, a solver would discard solutions for that rounding alone."""
    sizes = np.abs([problem.lower, problem.upper]) / units
    return float(np.clip(1e-14 * sizes[np.isfinite(sizes)].max(initial=0), TIGHT, LOOSE))


def _scalings(problem: Problem) -> Iterator[tuple[Floats | None, float]]:
    """The usual scaling, and then others that may suit the solver better."""
    yield None, 1
    for magnify, units in product((1, 2.0**20), choices_of_units(problem)):
        if magnify == 1 or _spread(problem.cost * units) > 1e3:
            yield units, magnify


def _spread(numbers: Floats) -> float:
    sizes = np.abs(numbers[numbers != 0])
    return float(sizes.max(initial=0) / sizes.min(initial=np.inf))


WIDE_COSTS = 1e9  # costs are scaled up, so they can lie further apart than the numbers of a row


def narrowed(problem: Problem, ceiling: float) -> Problem | None:
    """The problem within the bounds that hold for all solutions up to this value. None if there are no such."""
    capped = problem
    if ceiling < math.inf and problem.cost.any():
        limit = exact_sum([ceiling, -problem.offset[0], -problem.offset[1]])
        capped = replace(
            problem,
            matrix=vstack([problem.matrix, csr_array(problem.cost[None, :])], format="csr"),
            limits=np.vstack([problem.limits, limit]),
            allowance=np.append(problem.allowance, 1e-6 * abs(ceiling)),
        )
    lower, upper = capped.implied
    return None if (lower > upper).any() else problem.within(lower, upper)


def relaxed(problem: Problem) -> tuple[Problem, Floats, float]:
    """A relaxation with no wide row, the units to solve it in, and what to take off the solver's bound."""
    problem = _tightened(problem)
    units = min(choices_of_units(problem)[1:3], key=lambda units: int(_faint(problem, units).sum()))
    matrix, faint = problem.matrix.copy(), _faint(problem, units)
    # A term too small for the solver to see is taken at its least. If it has none, the row goes.
    least = np.where(faint, problem.extremes(problem.lower, problem.upper)[0], 0)
    limit = problem.limit - totals(problem.row, least, len(problem.limit))
    whole = problem.by_row(np.minimum, problem.integer[matrix.indices] | faint, 1) > 0
    limit += np.where(whole, problem.allowance, 0)
    matrix.data[faint] = 0
    matrix.eliminate_zeros()
    kept = limit < np.inf
    weight = np.abs(problem.cost) * units
    cheap = (weight > 0) & ((weight * WIDE_COSTS < weight.max()) | _nearly_fixed(problem, units))
    doubt = 1e-12 * weight.max() + float(np.abs(problem.cost[cheap]) @ (problem.upper - problem.lower)[cheap])
    limits = np.column_stack([limit, np.zeros(len(limit))])[kept]
    return replace(problem, matrix=matrix[kept], limits=limits, allowance=problem.allowance[kept]), units, doubt


def choices_of_units(problem: Problem) -> list[Floats]:
    """Units for the continuous variables: their own, their reach if it is small, their reach, and balanced ones."""
    reach = np.where(np.isfinite(problem.reach) & (problem.reach > 0), problem.reach, 1)
    column, size = problem.matrix.indices, np.log2(np.abs(problem.matrix.data))
    in_row, in_column = np.diff(problem.matrix.indptr), np.bincount(column, minlength=len(reach))
    power = np.zeros(len(reach))
    for _ in range(8):  # bring the geometric mean of each row and of each column near 1
        row_power = totals(problem.row, size + power[column], len(in_row)) / np.maximum(in_row, 1)
        power = totals(column, row_power[problem.row] - size, len(reach)) / np.maximum(in_column, 1)
    choices = np.ones(len(reach)), np.minimum(reach, 1), reach, np.exp2(power)
    return [np.where(problem.integer, 1, 1 / normaliser(choice)) for choice in choices]


def _faint(problem: Problem, units: Floats) -> Bools:
    size = np.abs(problem.matrix.data) * units[problem.matrix.indices]
    size[_nearly_fixed(problem, units)[problem.matrix.indices]] = 0
    return np.asarray(size * WIDE <= problem.by_row(np.maximum, size, 0)[problem.row])


def _nearly_fixed(problem: Problem, units: Floats) -> Bools:
    return np.asarray((problem.upper - problem.lower) * WIDE < units)


def _tightened(problem: Problem) -> Problem:
    """Shrink each big M to twice the most by which its row can be exceeded. The whole solutions stay the same."""
    matrix, limits = problem.matrix.copy(), problem.limits.copy()
    most = problem.extremes(problem.lower, problem.upper)[1]
    bounded = problem.by_row(np.minimum, np.isfinite(most), 1) > 0
    for row in np.flatnonzero(bounded).tolist():
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        excess, coefficient = -problem.left(most, row)[0], matrix.data[own]
        if excess <= problem.allowance[row]:
            matrix.data[own], limits[row] = 0, 0
        elif problem.wide[row]:
            shrink = np.where(problem.integer[matrix.indices[own]], np.minimum(1, 2 * excess / np.abs(coefficient)), 1)
            limits[row] = exact_sum([*limits[row], *(most[own] * shrink), *-most[own]])
            matrix.data[own] *= shrink
    matrix.eliminate_zeros()
    return replace(problem, matrix=matrix, limits=limits)
