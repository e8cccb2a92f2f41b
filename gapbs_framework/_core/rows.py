"""The rows of all rules over one list of pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, joined, totals
from gapbs_framework._core.forms import Variables


class RowName(NamedTuple):
    """What a row stands for.

    Attributes:
        rule: The name of the rule.
        kind: "clash", "overlap", "limit" or "rule".
        group: Whom and what the row is about, such as "Ash, Saturday". Empty if it is about all pairs.
    """

    rule: str
    kind: str
    group: str


class Origin(NamedTuple):
    """Where a row comes from. A row that is written out has only the last two, and counts as its group of items."""

    name: RowName
    bins: str  # the name of its group of bins; empty if that is all of them
    items: str
    bin: int | None  # the position of the bin, if the rule gives each bin a row of its own
    item: int | None
    of: str  # what it adds up, if that is a number of the pairs
    numbers: tuple[int, int]  # the numbers of its two groups


@dataclass(frozen=True, eq=False)
class Rows:
    """Linear rows: for each, `lower <= sum(coefficient * x[column]) <= upper`. The terms are sorted by row.

    Attributes:
        row: For each term, the number of its row.
        column: For each term, a position in `market.pairs`. Beyond the last pair come the rules' own variables.
        coefficient: For each term, what it counts for. Never 0.
        lower: For each row. Minus infinity where there is none.
        upper: For each row. Infinity where there is none.
        variables: The arrays `lower`, `upper` and `whole` of the rules' own variables.
    """

    row: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats
    variables: Variables
    _pairs: int
    _source: Ints  # for each row, the number that `_describe` takes
    _describe: Callable[[int], Origin]
    _sides: Callable[[Ints], Bools]

    def __len__(self) -> int:
        return len(self.lower)

    def name(self, row: int) -> RowName:
        """The `rule`, the `kind` and the `group` of a row."""
        return origin(self, row).name

    @cached_property
    def of_items(self) -> Bools:
        """For each row, whether it limits items rather than bins, by public data.

        Such a row is about several bins, and about one item or only some of the items. In a market that meets
        "nested-limits", these rows nest with each other and the seats, and the other rows with the capacities.
        """
        return self._sides(self._source)

    def blocking(self, x: Floats) -> Ints:
        """For each pair, the first row that would break if it were added to `x`, or -1.

        Rows with a rule's own variable are left out, since x alone does not settle them.
        """
        sums, slack = _sums(self, x)
        after, row = sums[self.row] + self.coefficient, self.row
        slack = slack[row] + TOLERANCE * np.abs(self.coefficient)
        breaks = np.where(self.coefficient > 0, after > self.upper[row] + slack, after < self.lower[row] - slack)
        terms = np.flatnonzero(breaks & self._plain[row])[::-1]
        first = np.full(self._pairs, -1)
        first[self.column[terms]] = row[terms]
        return first

    @cached_property
    def _plain(self) -> Bools:
        return np.asarray(np.bincount(self.row[self.column >= self._pairs], minlength=len(self)) == 0)


def origin(rows: Rows, row: int) -> Origin:
    """All that the core knows of a row."""
    return rows._describe(int(rows._source[row]))


def plain(rows: Rows) -> Bools:
    """The rows in which no variable of a rule stands."""
    return rows._plain


def sums(rows: Rows, x: Floats) -> Floats:
    """What the pairs add to each row."""
    return _sums(rows, x)[0]


def broken(rows: Rows, x: Floats) -> Ints:
    """The plain rows that x breaks."""
    total, slack = _sums(rows, x)
    return np.flatnonzero(rows._plain & ((total > rows.upper + slack) | (total < rows.lower - slack)))


def over(rows: Rows, pair_of_column: Ints, given: Floats | None) -> Rows:
    """The rows over other columns, each of which is one of the pairs. The pairs count as `given` so many times already.

    A row with no term left is dropped, unless it cannot be met.
    """
    count = len(pair_of_column)
    old = np.append(pair_of_column, rows._pairs + np.arange(len(rows.variables.lower)))
    term, column = joined(rows.column, old)
    row = rows.row[term]
    used, slack = _sums(rows, np.zeros(rows._pairs) if given is None else given)
    lower, upper = (np.where(np.abs(bound - used) <= slack, 0, bound - used) for bound in (rows.lower, rows.upper))
    kept = (np.bincount(row, minlength=len(rows)) > 0) | (lower > 0) | (upper < 0)
    row = (np.cumsum(kept) - 1)[row]
    if (np.diff(pair_of_column) < 0).any():  # copies stand apart
        order = np.lexsort((column, row))
        term, column = term[order], column[order]
    bounds = lower[kept], upper[kept]
    return Rows(
        row,
        column,
        rows.coefficient[term],
        *bounds,
        rows.variables,
        count,
        rows._source[kept],
        rows._describe,
        rows._sides,
    )


def _sums(rows: Rows, x: Floats) -> tuple[Floats, Floats]:
    """Each row's sum over the pairs, and how far rounding errors may have moved it."""
    terms = rows.coefficient * np.append(x, np.zeros(len(rows.variables.lower)))[rows.column]
    return totals(rows.row, terms, len(rows)), TOLERANCE * totals(rows.row, np.abs(terms), len(rows))
