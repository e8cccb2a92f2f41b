"""A linear problem as arrays, in the model's own units, with the checks that every answer must pass."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, totals

WIDE = 1e5
"""Solvers' tolerances are near 1e-6, so they overlook a number that is much more than this below its neighbours."""

_ROUNDING = 1e-14  # of a sum of floats, as a share of its terms
_ZERO = 1e-13  # anything larger could earn a visible gain from a large cost
_PASSES = 20  # of deriving bounds from bounds, which need not ever settle


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `cost @ x + offset` subject to `matrix @ x <= limit`, the bounds and integrality.

    The constant of `x <= 5.3 + M * (1 - y)` has more digits than a float. So `offset` and each row of `limits` are two
    floats, which stand for their exact sum.
    """

    cost: Floats
    offset: tuple[float, float]
    matrix: Any  # a SciPy CSR array that stores no zeros
    limits: Floats
    allowance: Floats  # by how much each row may be exceeded
    lower: Floats
    upper: Floats
    integer: Bools
    constant: float  # of the model's own objective

    @property
    def limit(self) -> Floats:
        """The limits, to the nearest float."""
        return self.limits[:, 0]

    @cached_property
    def row(self) -> Ints:
        """The row of each stored coefficient."""
        return np.repeat(np.arange(len(self.limits)), np.diff(self.matrix.indptr))

    @cached_property
    def largest(self) -> Floats:
        """The size of each row's largest coefficient."""
        return self.by_row(np.maximum, np.abs(self.matrix.data), 0)

    @cached_property
    def smallest(self) -> Floats:
        """The size of each row's smallest coefficient."""
        return self.by_row(np.minimum, np.abs(self.matrix.data), np.inf)

    @cached_property
    def wide(self) -> Bools:
        """The rows in which one coefficient dwarfs another, or the limit needs its second float."""
        return (self.largest > WIDE * self.smallest) | (np.abs(self.limits[:, 1]) > self.allowance)

    @cached_property
    def delicate(self) -> bool:
        """Whether the numbers of its rows and bounds are such that a solver's word cannot be taken."""
        sizes = np.abs(
            np.concatenate([self.limit / np.where(self.largest, self.largest, np.inf), self.lower, self.upper])
        )
        sizes = sizes[(sizes > 0) & (sizes < np.inf)]
        return bool(self.wide.any() or (sizes < 1 / WIDE).any() or (sizes > WIDE**2).any())

    def by_row(self, combine: np.ufunc, amounts: Floats | Bools, initial: float) -> Floats:
        """Combine an amount for each coefficient into one for each row."""
        combined = np.full(len(self.limits), float(initial))
        combine.at(combined, self.row, amounts)
        return combined

    def value(self, x: Floats) -> float:
        """The objective at x."""
        return math.fsum([*(self.cost * x)[x != 0].tolist(), *self.offset])

    def left(self, terms: Floats, row: int) -> tuple[float, float]:
        """Exactly what a row's limit leaves, given a term for each coefficient."""
        own = terms[self.matrix.indptr[row] : self.matrix.indptr[row + 1]]
        return exact_sum([*self.limits[row].tolist(), *(-own).tolist()])

    def slack(self, x: Floats) -> Floats:
        """What each row's limit leaves at x."""
        terms = self.matrix.data * x[self.matrix.indices]
        slack = self.limit - totals(self.row, terms, len(self.limits))
        for row in np.flatnonzero(self.wide).tolist():
            slack[row] = self.left(terms, row)[0]
        return slack

    def broken(self, x: Floats) -> Bools:
        """The rows that x violates. Only what the solver computed gets its tolerance: a big M earns a row no slack."""
        column, size = self.matrix.indices, np.abs(self.matrix.data)
        computed = ~self.integer & (x > self.lower) & (x < self.upper)
        error = np.abs(x) * np.where(computed, TOLERANCE, _ROUNDING * (~self.integer | (np.abs(x) > 1)))
        excess = -self.slack(x) - self.allowance - totals(self.row, size * error[column], len(self.limits))
        if (excess > 0).any():  # a 0 may come back as 1e-17
            noise = np.abs(x) * (computed & (np.abs(x) <= _ZERO * np.minimum(1, self.reach)))
            excess -= np.minimum(totals(self.row, size * noise[column], len(excess)), TOLERANCE * self.smallest)
        return np.asarray(~(excess <= 0))

    def rounded(self, x: Floats) -> Floats:
        """A solver's answer with whole integers, and within the bounds."""
        return np.asarray(np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0)

    def close(self, x: Floats, bound: float) -> bool:
        """Whether the bound shows that x is optimal, to the tolerance."""
        value = self.value(x)
        gap = value - bound - TOLERANCE * min(abs(value), abs(value - self.constant))
        if gap <= 0:
            return True
        costly = (self.cost != 0) & (self.reach > 0)
        least = (np.abs(self.cost) * np.minimum(1, self.reach))[costly].min(
            initial=np.inf
        )  # if none, the value is fixed
        return bool(gap <= 100 * TOLERANCE * least + _ROUNDING * np.abs(self.cost * x)[~self.integer].sum())

    def dual_bound(self, x: Floats, duals: Floats) -> float:
        """What the duals prove of an LP, whatever the solver claims: its value at x less all they leave unexplained."""
        lower, upper = self.implied
        prices, slack = np.maximum(-duals, 0), self.slack(x)
        noise = prices * self.largest < _ROUNDING * np.abs(self.cost).max(initial=0)
        gaps = []
        for price in (prices, np.where(noise, 0, prices)):
            reduced = self.cost + self.matrix.T @ price
            real = np.abs(reduced) > 1e-12 * (np.abs(self.cost) + abs(self.matrix).T @ price)
            room = (x - np.where(reduced > 0, lower, upper))[real]
            gaps.append(float(np.abs(reduced[real] * room).sum() + price @ np.abs(slack)))
        return self.value(x) - min(gaps)

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each coefficient's term can be, within these bounds."""
        ends = self.matrix.data * lower[self.matrix.indices], self.matrix.data * upper[self.matrix.indices]
        return np.minimum(*ends), np.maximum(*ends)

    @cached_property
    def implied(self) -> tuple[Floats, Floats]:
        """The bounds that follow from the rows. If they cross, nothing is feasible."""
        lower, upper = self.lower.copy(), self.upper.copy()
        row, column, coefficient, count = self.row, self.matrix.indices, self.matrix.data, len(self.limits)
        rising = coefficient > 0
        for _ in range(_PASSES):
            lower[self.integer], upper[self.integer] = np.ceil(lower[self.integer]), np.floor(upper[self.integer])
            before = np.append(lower, upper)
            least = self.extremes(lower, upper)[0]
            endless = ~np.isfinite(least)
            least[endless] = 0
            doubt = _ROUNDING * (np.abs(self.limit) + totals(row, np.abs(least), count))
            room = self.limit + doubt - totals(row, least, count)
            usable = np.bincount(row, endless, count)[row] == endless  # all the row's other terms are bounded
            # A row's allowance may let an integer in, but is no room for a continuous variable to fill.
            allowed = room + self.allowance
            filled = np.where(room >= 0, room, np.minimum(allowed, 0))
            end = (np.where(self.integer[column] | endless, allowed[row], filled[row]) + least) / coefficient
            np.minimum.at(upper, column[usable & rising], end[usable & rising])
            np.maximum.at(lower, column[usable & ~rising], end[usable & ~rising])
            if (lower > upper).any() or np.allclose(before, np.append(lower, upper), rtol=1e-6, atol=0):
                break
        return np.where(self.integer, np.ceil(lower), lower), np.where(self.integer, np.floor(upper), upper)

    @cached_property
    def reach(self) -> Floats:
        """How far from 0 each variable can get."""
        return np.asarray(np.maximum(*np.abs(self.implied)))

    def within(self, lower: Floats, upper: Floats) -> Self:
        """The problem with other bounds. The terms of variables that these fix move to the constants."""
        fixed = lower == upper
        at = np.where(fixed, lower, 0)
        matrix, limits = self.matrix.copy(), self.limits.copy()
        terms = matrix.data * at[matrix.indices]
        for row in np.unique(self.row[terms != 0]).tolist():
            limits[row] = self.left(terms, row)
        matrix.data[fixed[matrix.indices]] = 0
        matrix.eliminate_zeros()
        offset = exact_sum([*(self.cost * at).tolist(), *self.offset])
        cost = np.where(fixed, 0, self.cost)
        return replace(self, cost=cost, offset=offset, matrix=matrix, limits=limits, lower=lower, upper=upper)

    def continuous(self) -> Self:
        """The LP that is left once all integers are fixed. A row with no variable left is met or not, as it stands."""
        met = (self.largest == 0) & (self.limit >= -self.allowance)
        return replace(
            self,
            matrix=self.matrix[~met],
            limits=self.limits[~met],
            allowance=self.allowance[~met],
            integer=np.zeros_like(self.integer),
        )


def exact_sum(numbers: Iterable[float]) -> tuple[float, float]:
    """The float nearest to the sum, and what it leaves out."""
    numbers = list(numbers)
    nearest = math.fsum(numbers)
    return nearest, math.fsum([*numbers, -nearest])
