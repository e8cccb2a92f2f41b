"""Rewrites a problem with big-M rows or mixed magnitudes so that a solver's bound on it can be trusted."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from gapbs_framework._core.arrays import Bools, Floats, totals
from gapbs_framework.lp._problem import WIDE, Problem, exact_sum
from gapbs_framework.lp._solver import normaliser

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
