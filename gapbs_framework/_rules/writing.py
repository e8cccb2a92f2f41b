"""Writes out the rows that public forms give over a table's pairs."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, joined, stable_sort, totals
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
from gapbs_framework._core.rows import Origin, RowName, Rows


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
        part = _sums(form, scope) if isinstance(form, Sums) else _terms(form, scope)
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


def _sums(form: Sums, scope: Scope) -> _Part:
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


def _terms(form: Terms, scope: Scope) -> _Part:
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
