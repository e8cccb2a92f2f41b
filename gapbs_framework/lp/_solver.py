"""What every solver offers, and the scaling that each needs.

HiGHS, for one, drops all rows if a coefficient reaches 1e15, and violates rows near 1e-6. Scales are powers of two, so
they change no digit.
"""

import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework.lp._problem import Problem

LOOSE, TIGHT = 1e-6, 1e-10
"""Tolerances for integers and their rows. The tight one is slower."""

LARGEST_COST = 2.0**20  # smaller costs lose near ties to absolute tolerances


class Answer(NamedTuple):
    """A solver's word, not yet checked."""

    status: Literal["solved", "stopped", "infeasible", "unbounded", "either", "failed"]  # either of the two before
    words: str  # the solver's own
    x: Floats
    gap: float = np.inf  # no solution is better than x by more than this
    duals: Floats | None = None


class Solver(ABC):
    """A solver with the time and the gap that one call of `solve` allows it."""

    name: str
    start: Floats | None = None  # a solution from which a MIP may start
    nodes: int | None = None  # after so many, a MIP stops with its best solution so far

    def __init__(self, time_limit: float | None, gap: float) -> None:
        self.gap = float(gap)
        self._deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return max(self._deadline - time.monotonic(), 0)

    def run(
        self, problem: Problem, tolerance: float = TIGHT, units: Floats | None = None, magnify: float = 1
    ) -> Answer:
        """Solve the problem, with each variable measured in its unit, and the costs magnified beyond the usual."""
        if not len(problem.cost):
            return Answer("solved", "", np.zeros(0), 0, np.zeros(len(problem.limit)))
        units = np.ones(len(problem.cost)) if units is None else units
        matrix = problem.matrix.copy()
        matrix.data *= units[matrix.indices]
        row_scale = normaliser(problem.by_row(np.maximum, np.abs(matrix.data), 0))
        matrix.data *= row_scale[problem.row]
        cost_scale = float(magnify * LARGEST_COST * normaliser(np.abs(problem.cost * units).max()))
        scaled = replace(
            problem,
            cost=problem.cost * units * cost_scale,
            matrix=matrix,
            limits=problem.limits * row_scale[:, None],
            lower=problem.lower / units,
            upper=problem.upper / units,
        )
        answer = self._run(scaled, tolerance, None if self.start is None else self.start / units)
        if answer.status == "either":  # with no objective, it cannot be unbounded
            answer = self._run(replace(scaled, cost=0 * scaled.cost), tolerance, None)
            if answer.status in ("solved", "either"):
                status: Any = "unbounded" if answer.status == "solved" else "infeasible"
                answer = Answer(status, status, answer.x)
        duals = None if answer.duals is None else answer.duals * row_scale / cost_scale
        return answer._replace(x=answer.x * units, gap=answer.gap / cost_scale, duals=duals)

    @abstractmethod
    def _run(self, problem: Problem, tolerance: float, start: Floats | None) -> Answer:
        """Solve a scaled problem, less its offset. Where the solver has no solution to give, x is 0."""


def normaliser(sizes: Floats) -> Floats:
    """The power of two that brings each number into [1, 2)."""
    return np.ldexp(2.0, -np.frexp(sizes)[1])
