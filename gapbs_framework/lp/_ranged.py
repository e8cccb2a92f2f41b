"""A linear problem that can be changed, with a lower and an upper limit on each row."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints
from gapbs_framework.lp._problem import Problem

_NOISE = 1e-11  # a sum that is below this share of its terms is 0 but for rounding
_SMALL = (1e-9, 1e-12, 1e-15, 1e-18, 0)


class Minimum(NamedTuple):
    """A solution with its duals and reduced costs. Those that are only rounding errors are 0."""

    x: Floats
    duals: Floats
    reduced: Floats
    gap: float = 0  # no solution is better by more than this


class Ranged:
    """`limits[0] <= matrix @ x <= limits[1]` and `bounds[0] <= x <= bounds[1]`."""

    def __init__(self) -> None:
        self.matrix, self.integer = csr_array((0, 0)), np.zeros(0, dtype=bool)
        self.bounds, self.limits = np.zeros((2, 0)), np.zeros((2, 0))
        self.rest = np.zeros((2, 0))  # the digits of a limit that its float leaves out
        self.allowance = np.zeros((2, 0))

    def fill(self, problem: Problem, row: Ints, side: Ints) -> None:
        """Start from `problem`. Each of its rows is the upper (`side` 1) or the lower (-1) end of `row`."""
        _, first = np.unique(row, return_index=True)
        self.add_columns(csr_array((0, len(problem.cost))), np.array([problem.lower, problem.upper]), problem.integer)
        self.add_rows(problem.matrix[first] * side[first, None], np.tile([[-np.inf], [np.inf]], len(first)))
        end = (side > 0).astype(np.int64), row
        self.limits[end], self.rest[end] = side * problem.limits.T
        self.allowance[end] = problem.allowance

    def add_rows(self, rows: Any, limits: Floats) -> None:
        """Add rows at the end."""
        self.matrix = vstack([self.matrix, csr_array(rows)], format="csr")
        self.limits = np.hstack([self.limits, limits])
        self.rest, self.allowance = (np.hstack([old, np.zeros_like(limits)]) for old in (self.rest, self.allowance))
        vars(self).pop("_forms", None)

    def add_columns(self, columns: Any, bounds: Floats, integer: Bools) -> None:
        """Add columns at the end."""
        self.matrix = hstack([self.matrix, csr_array(columns)], format="csr")
        self.bounds, self.integer = np.hstack([self.bounds, bounds]), np.append(self.integer, integer)
        vars(self).pop("_forms", None)

    def problem(self, cost: Floats, *, relax: bool) -> tuple[Problem, Ints, Ints]:
        """The problem with upper limits only, and the `row` and the `side` that each of its rows stands for."""
        end, row = np.nonzero(np.isfinite(self.limits))
        side, (lower, upper) = 2 * end - 1, self.bounds.copy()
        integer = self.integer & (not relax)
        lower[integer], upper[integer] = np.ceil(lower[integer] - TOLERANCE), np.floor(upper[integer] + TOLERANCE)
        matrix = csr_array(self.matrix[row] * side[:, None])
        limits = np.column_stack([self.limits[end, row], self.rest[end, row]]) * side[:, None]
        return Problem(cost, (0, 0), matrix, limits, self.allowance[end, row], lower, upper, integer, 0), row, side

    def ends(self, x: Floats) -> tuple[Bools, Bools]:
        """For the lower and the upper end of each row: whether x keeps it, and whether x touches it."""
        room = (self.limits - self.matrix @ x) * [[-1], [1]]
        error = TOLERANCE * (self._forms[0] @ np.abs(x)) + self.allowance
        return room >= -error, room <= error

    def optimum(self, cost: Floats, x: Floats, duals: Floats) -> Minimum | None:
        """A solver's answer without its rounding errors, if the duals prove it optimal.

        Every test is relative to the terms of one row or column, so it holds in any units. But then an error where a 0
        should be fails it. So small numbers are taken for 0, as far as the proof allows.
        """
        for point in _without_small(x):
            kept, touched = self.ends(point := np.clip(point, *self.bounds) + 0.0)
            for prices in _without_small(duals) if kept.all() else ():
                found = self.priced(cost, point, prices)
                if _binding(touched, prices) and _binding(point == self.bounds, found.reduced):
                    return found
        return None

    def priced(self, cost: Floats, x: Floats, duals: Floats) -> Minimum:
        """The point with its duals, and the reduced costs that follow from them."""
        return Minimum(x, duals, self._reduced(cost, duals))

    def refuted_by(self, ray: Floats) -> bool:
        """Whether these weights add the rows up to one that no point within the bounds can meet."""
        for weights in _without_small(ray):
            prices = np.append(weights, self._reduced(np.zeros(len(self.integer)), weights))
            low, high = np.hstack([self.limits, self.bounds])
            terms = prices * np.where(prices > 0, low, np.where(prices < 0, high, 0))
            if terms.sum() > TOLERANCE * np.abs(terms).sum() + np.abs(weights) @ self.allowance.max(axis=0):
                return True
        return False

    def _reduced(self, cost: Floats, duals: Floats) -> Floats:
        _, columns, sizes = self._forms
        reduced = cost - columns @ duals
        return np.where(np.abs(reduced) > _NOISE * (np.abs(cost) + sizes @ np.abs(duals)), reduced, 0)

    @cached_property
    def _forms(self) -> tuple[Any, Any, Any]:
        """The sizes of the coefficients, the matrix by columns, and the sizes by columns."""
        return abs(self.matrix), self.matrix.T, abs(self.matrix).T


def _binding(at: Bools, prices: Floats) -> bool:
    """Whether only those lower and upper ends have a price that are touched."""
    return not (((prices > 0) & ~at[0]) | ((prices < 0) & ~at[1])).any()


def _without_small(numbers: Floats) -> Iterator[Floats]:
    """The numbers with ever fewer of the smallest set to 0."""
    sizes, count = np.abs(numbers), -1
    for share in _SMALL:
        large = sizes > share * sizes.max(initial=0)
        if count < (count := int(np.count_nonzero(large))):
            yield numbers * large
