"""The linear rows that the rules' public forms give over a list of pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, joined, stable_sort, totals
from gapbs_framework._core.forms import (
    NO_VARIABLES,
    Form,
    Groups,
    Sums,
    Terms,
    Variables,
    amounts_of,
    own_terms,
)
from gapbs_framework._core.text import quoted


class RowName(NamedTuple):
    """What a row stands for.

    Attributes:
        rule: The name of the rule.
        kind: "overlap", "limit" or "rule"; or, for a rule that a column of the tables states, the name of that column.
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


def row_name(rows: Rows, row: int) -> str:
    """The rule and the group, inside a sentence."""
    rule, _, group = rows.name(row)
    return f"the rule {quoted(rule)} for {quoted(group)}" if group else f"the rule {quoted(rule)}"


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


class Scope(NamedTuple):
    """The labels, and the pairs to write rows over: each once, sorted by bin and then by item."""

    bins: pd.Index
    items: pd.Index
    quantity: Ints
    bin: Ints
    item: Ints
    value: Floats
    size: Floats

    def positions(self, bin: Ints, item: Ints) -> Ints:
        """Where these pairs stand, or -1."""
        keys, wanted = self.bin * len(self.items) + self.item, bin * len(self.items) + item
        at = keys.searchsorted(wanted)
        return np.where((np.append(keys, -1)[at] == wanted) & (bin >= 0) & (item >= 0), at, -1)


class _Part(NamedTuple):
    """The rows of one form. `key` tells its rows apart. Its own variables are numbered from the last pair on."""

    row: Ints
    column: Ints
    coefficient: Floats
    lower: Floats
    upper: Floats
    key: Ints
    variables: Variables = NO_VARIABLES


def write_rows(forms: Sequence[Form], scope: Scope) -> Rows:
    """The rows of each form in turn."""
    pairs, none = len(scope.bin), np.zeros(0, dtype=np.int64)
    parts, rows, variables = [_Part(none, none, np.zeros(0), np.zeros(0), np.zeros(0), none)], 0, 0
    for number, form in enumerate(forms):
        part = _rows_of_sums(form, scope) if isinstance(form, Sums) else _rows_of_terms(form, scope)
        part = _or_none(part, scope) if form.or_none else part
        column = np.where(part.column < pairs, part.column, part.column + variables)
        parts.append(part._replace(row=part.row + rows, column=column, key=part.key * len(forms) + number))
        rows, variables = rows + len(part.key), variables + len(part.variables.lower)
    row, column, coefficient, lower, upper, key = _end_to_end([part[:6] for part in parts])
    own = Variables(*_end_to_end([part.variables for part in parts]))
    row, column, coefficient = _merged(row, column, coefficient, pairs + variables)
    return Rows(
        row,
        column,
        coefficient,
        lower,
        upper,
        own,
        pairs,
        key,
        _describer(forms, scope),
        partial(_of_items, forms, len(scope.items)),
    )


def _end_to_end(parts: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def _merged(row: Ints, column: Ints, coefficient: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """Sorted terms, in which a column stands once for each row and no coefficient is 0."""
    order, keys = stable_sort(row * width + column)
    first = np.diff(keys, prepend=-1) != 0
    coefficient = totals(np.cumsum(first) - 1, coefficient[order], 0)
    kept = order[first][coefficient != 0]
    return row[kept], column[kept], coefficient[coefficient != 0]


def _of_items(forms: Sequence[Form], items: int, source: Ints) -> Bools:
    """See `Rows.of_items`."""
    of_items = np.zeros(len(source), dtype=bool)
    for number, form in enumerate(forms):
        rows = np.flatnonzero(source % len(forms) == number)
        key = source[rows] // len(forms)
        if isinstance(form, Sums):
            bin_count, item_count = (
                np.bincount(members(groups)[0], minlength=len(groups))[group]
                for groups, group in zip((form.bins, form.items), np.divmod(key, max(1, len(form.items))), strict=True)
            )
        else:
            row, cell, _ = cells(form, items)
            bin_count, item_count = (
                np.bincount(distinct(row, member)[0], minlength=len(form.names))[key]
                for member in np.divmod(cell, max(1, items))
            )
        of_items[rows] = (bin_count > 1) & ((item_count == 1) | (item_count < items))
    return of_items


def members(groups: Groups) -> tuple[Ints, Ints, Floats]:
    """The group, position and weight of each member that counts for something."""
    weight = np.ones(len(groups.member)) if groups.weight is None else groups.weight
    return _merged(groups.group, groups.member, weight, int(groups.member.max(initial=0)) + 1)


def cells(form: Terms, items: int) -> tuple[Ints, Ints, Floats]:
    """The row, `bin * items + item` and coefficient of each pair that counts for something."""
    there = (form.bin >= 0) & (form.item >= 0)
    cell = (form.bin * items + form.item)[there]
    return _merged(form.row[there], cell, form.coefficient[there], int(cell.max(initial=0)) + 1)


def distinct(row: Ints, member: Ints) -> tuple[Ints, Ints]:
    """Each row with each of its members once."""
    return _merged(row, member, np.ones(len(row)), int(member.max(initial=0)) + 1)[:2]


def _rows_of_sums(form: Sums, scope: Scope) -> _Part:
    pair, of_bin = joined(scope.bin, form.bins.member)
    entry, of_item = joined(scope.item[pair], form.items.member)
    pair, of_bin, width = pair[entry], of_bin[entry], len(form.items)
    coefficient = _amounts(form, scope)[pair]
    for side, at in ((form.bins, of_bin), (form.items, of_item)):
        coefficient = coefficient if side.weight is None else coefficient * side.weight[at]
    keys = form.bins.group[of_bin] * width + form.items.group[of_item]
    shape, demanding = (len(form.bins), width), (form.lower > 0) | (form.upper < 0)
    # A row that asks for something stands even if no pair is in it, since that is what the operator must be told.
    empty = np.flatnonzero(np.broadcast_to(demanding, shape)) if demanding.any() and not form.or_none else keys[:0]
    key, row = np.unique(np.append(keys, empty), return_inverse=True)
    lower, upper = (np.broadcast_to(bound, shape)[np.divmod(key, max(1, width))] for bound in (form.lower, form.upper))
    return _Part(row[: len(keys)], pair, coefficient, lower, upper, key)


def _amounts(form: Sums, scope: Scope) -> Floats:
    if form.of in ("", "size", "value"):
        return {"size": scope.size, "value": scope.value}.get(form.of, np.ones(len(scope.bin)))
    bins, items, numbers = amounts_of(form)
    amounts = np.zeros(len(scope.bin) + 1)  # the spare entry takes the pairs that are not there
    amounts[scope.positions(bins, items)] = numbers
    return amounts[:-1]


def _rows_of_terms(form: Terms, scope: Scope) -> _Part:
    pair, (variables, own) = scope.positions(form.bin, form.item), own_terms(form)
    there = pair >= 0
    return _Part(
        np.append(form.row[there], own.first),
        np.append(pair[there], len(scope.bin) + own.second),
        np.append(form.coefficient[there], own.number),
        form.lower,
        form.upper,
        np.arange(len(form.names)),
        variables,
    )


def _or_none(part: _Part, scope: Scope) -> _Part:
    """Each row with a least sum gets a switch y, and the two rows: sum >= least * y, and sum <= most * y."""
    count, switched = len(part.key), np.flatnonzero(part.lower > 0)
    reach = totals(part.row, part.coefficient * scope.quantity[scope.item[part.column]], count)
    term, switch = joined(part.row, switched)
    number, zeros, endless = np.arange(len(switched)), np.zeros(len(switched)), np.full(len(switched), np.inf)
    row = np.append(switch, number) + count
    column = np.append(part.column[term], len(scope.bin) + number)
    least, most = (
        np.append(part.coefficient[term], -end[switched]) for end in (part.lower, np.minimum(part.upper, reach))
    )
    return _Part(
        np.concatenate([part.row, row, row + len(switched)]),
        np.concatenate([part.column, column, column]),
        np.concatenate([part.coefficient, least, most]),
        np.concatenate([np.full(count, -np.inf), zeros, -endless]),
        np.concatenate([part.upper, endless, zeros]),
        np.concatenate([part.key, part.key[switched], part.key[switched]]),
        Variables(zeros, zeros + 1, np.ones(len(switched), dtype=bool)),
    )


def _describer(forms: Sequence[Form], scope: Scope) -> Callable[[int], Origin]:
    only = cache(_only_members)

    def side(groups: Groups, group: int, labels: pd.Index) -> tuple[str, int | None]:
        if groups.names is not None:
            return groups.names[group], None
        member = int(only(groups)[group])
        return _text(labels[member]), member

    def describe(labels: tuple[pd.Index, pd.Index], source: int) -> Origin:
        key, form = source // len(forms), forms[source % len(forms)]
        if isinstance(form, Terms):
            return Origin(RowName(form.name, form.kind, form.names[key]), "", form.names[key], None, None, "", (0, key))
        index = divmod(key, len(form.items))
        (bins, bin), (items, item) = side(form.bins, index[0], labels[0]), side(form.items, index[1], labels[1])
        name = RowName(form.name, form.kind, ", ".join(filter(None, (bins, items))))
        return Origin(name, bins, items, bin, item, form.of, index)

    return partial(describe, (scope.bins, scope.items))


def _only_members(groups: Groups) -> Ints:
    member = np.zeros(len(groups), dtype=np.int64)
    member[groups.group] = groups.member
    return member


def _text(label: object) -> str:
    """Alike before and after a run is saved."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)
