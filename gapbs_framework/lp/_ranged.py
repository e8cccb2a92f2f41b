"""A linear problem that can be changed, with a lower and an upper limit on each row."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gapbs_framework._arrays import TOLERANCE, Bools, Floats, Ints
from gapbs_framework.lp._problem import Problem

_NOISE = 1e-11  # a sum that is below this share of its terms is 0 but for rounding


class Prices(NamedTuple):
    """The duals and the reduced costs of a minimum. Those that are only rounding errors are 0."""

    duals: Floats
    reduced: Floats


class Ranged:
    """`limits[0] <= matrix @ x <= limits[1]` and `bounds[0] <= x <= bounds[1]`."""

    def __init__(self, problem: Problem, row: Ints, side: Ints) -> None:
        """Join the rows of `problem`. Each is the upper (`side` 1) or the lower (-1) end of `row`."""
        _, first = np.unique(row, return_index=True)
        self.matrix = csr_array(problem.matrix[first] * side[first, None])
        self.limits = np.tile([[-np.inf], [np.inf]], len(first))
        self.rest = np.zeros_like(self.limits)  # the digits of a limit that its float leaves out
        self.allowance = np.zeros_like(self.limits)
        end = (side > 0).astype(np.int64), row
        self.limits[end], self.rest[end] = side * problem.limits.T
        self.allowance[end] = problem.allowance
        self.bounds, self.integer = np.array([problem.lower, problem.upper]), problem.integer

    def add(self, rows: Any, limits: Floats) -> None:
        """Add rows at the end."""
        self.matrix = vstack([self.matrix, rows], format="csr")
        self.limits = np.hstack([self.limits, limits])
        self.rest, self.allowance = (np.hstack([old, np.zeros_like(limits)]) for old in (self.rest, self.allowance))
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

    def prices(self, cost: Floats, duals: Floats) -> Prices:
        """A solver's duals without their rounding errors, and the reduced costs that follow."""
        _, columns, sizes = self._forms
        reduced = cost - columns @ duals
        return Prices(duals, np.where(np.abs(reduced) > _NOISE * (np.abs(cost) + sizes @ np.abs(duals)), reduced, 0))

    def proves(self, x: Floats, prices: Prices) -> bool:
        """Whether x is feasible, and touches every limit and bound that has a price. Then it is optimal."""
        kept, touched = self.ends(x)
        touching = ((touched, prices.duals), (x == self.bounds, prices.reduced))
        return bool(kept.all()) and all(at[0, price > 0].all() and at[1, price < 0].all() for at, price in touching)

    @cached_property
    def _forms(self) -> tuple[Any, Any, Any]:
        """The sizes of the coefficients, the matrix by columns, and the sizes by columns."""
        return abs(self.matrix), self.matrix.T, abs(self.matrix).T
