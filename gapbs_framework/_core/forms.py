"""The public form of a rule. It covers every bin and item, so no report can change it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import Bools, Floats, Ints


class Variables(NamedTuple):
    """The variables that rules add: their bounds, and whether each must be a whole number."""

    lower: Floats
    upper: Floats
    whole: Bools


class Entries(NamedTuple):
    """Some cells of a table of numbers."""

    first: Ints
    second: Ints
    number: Floats


NO_VARIABLES = Variables(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
NO_ENTRIES = Entries(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups of bins, or of items. One may be in several groups, or in none. The arrays have an entry for each time.

    Attributes:
        group: The number of the group, from 0.
        member: The position of the bin or the item.
        names: What to call each group. With None, each has one member and is called after it.
        weight: What the member counts for. By default 1.
    """

    group: Ints
    member: Ints
    names: Sequence[str] | None = None
    weight: Floats | None = None

    def __post_init__(self) -> None:
        _set(self, group=_ints(self.group), member=_ints(self.member))
        _set(self, names=None if self.names is None else tuple(map(str, self.names)))
        _set(self, weight=None if self.weight is None else _floats(self.weight))
        _require(len(self.group) == len(self.member), "group and member differ in length")
        _require(self.weight is None or self.weight.shape == self.member.shape, "weight and member differ in length")
        _require(self.weight is None or np.isfinite(self.weight).all(), "a weight is not a finite number")
        _require(_within(self.group, len(self)), "a group has no name")
        _require(self.names is not None or _distinct(self.group), "a group with several members has no name")

    def __len__(self) -> int:
        return int(self.group.max(initial=-1)) + 1 if self.names is None else len(self.names)

    @staticmethod
    def each(count: int) -> "Groups":
        """Each of so many bins, or items, by itself."""
        return Groups(np.arange(count), np.arange(count))


@dataclass(frozen=True, eq=False)
class Sums:
    """A row for each group of bins with each group of items. It adds up the pairs between the two.

    Attributes:
        bins: The groups of bins.
        items: The groups of items.
        lower: The least sum: one number, or an array that broadcasts to groups of bins x groups of items.
        upper: The greatest sum, in the same way.
        of: What a pair counts for, times its two weights: "size", "value", or a column of the pairs. By default 1.
        or_none: A sum of 0 is allowed too.
        name: What results call the rule. By default, its text.
        kind: "overlap" if items cannot be held together because of their times, "private" if only the operator may
            know who is in its groups, and else "limit".
    """

    bins: Groups
    items: Groups
    _: KW_ONLY
    lower: Any = -np.inf
    upper: Any = np.inf
    of: str = ""
    or_none: bool = False
    name: str = ""
    kind: str = "limit"
    _amounts: Entries = field(default=NO_ENTRIES, repr=False)  # bin, item and number of the column `of`

    def __post_init__(self) -> None:
        for name in ("lower", "upper"):
            bound = np.array(getattr(self, name), dtype=np.float64, ndmin=2) + 0.0
            fitting = (
                bound.ndim == 2 and bound.shape[0] in (1, len(self.bins)) and bound.shape[1] in (1, len(self.items))
            )
            _require(fitting and not np.isnan(bound).any(), f"{name} is not a number for each pair of groups")
            _set(self, **{name: bound})
        _require(not (self.or_none and _has_negative_weight(self)), "or_none needs weights that are not negative")


@dataclass(frozen=True, eq=False)
class Terms:
    """Rows that are written out. The first four arrays have an entry for each term.

    Attributes:
        row: The number of the row, from 0.
        bin: The position of the bin.
        item: The position of the item.
        coefficient: What the pair counts for.
        lower: The least sum of each row, which may be minus infinity.
        upper: The greatest sum of each row, which may be infinity.
        names: What to call each row.
        or_none: A sum of 0 is allowed too.
        name: What results call the rule. By default, its text.
        kind: As in `Sums`, or "rule".
    """

    row: Ints
    bin: Ints  # this or the item is -1 where the market lacks it
    item: Ints
    coefficient: Floats
    _: KW_ONLY
    lower: Floats
    upper: Floats
    names: Sequence[str]
    or_none: bool = False
    name: str = ""
    kind: str = "rule"
    _variables: Variables = field(default=NO_VARIABLES, repr=False)
    _own: Entries = field(default=NO_ENTRIES, repr=False)  # row, variable and coefficient

    def __post_init__(self) -> None:
        _set(self, **{name: _ints(getattr(self, name)) for name in ("row", "bin", "item")})
        _set(self, **{name: _floats(getattr(self, name)) for name in ("coefficient", "lower", "upper")})
        _set(self, names=tuple(map(str, self.names)))
        own, variables, rows = self._own, self._variables, len(self.names)
        _require(
            len({len(self.row), len(self.bin), len(self.item), len(self.coefficient)}) == 1, "terms differ in length"
        )
        _require(len(self.lower) == len(self.upper) == rows, "lower, upper and names differ in length")
        _require(_within(self.row, rows) and _within(own.first, rows), "a row has no name")
        _require(
            len(set(map(len, variables))) == 1 and _within(own.second, len(variables.lower)), "a variable is unknown"
        )
        _require(np.isfinite(np.append(self.coefficient, own.number)).all(), "a coefficient is not a finite number")
        _require(not np.isnan(np.append(self.lower, self.upper)).any(), "a bound is not a number")
        _require(
            not (self.or_none and (self.coefficient < 0).any()), "or_none needs coefficients that are not negative"
        )


Form: TypeAlias = Sums | Terms


def own_terms(form: Terms) -> tuple[Variables, Entries]:
    """The variables that a Pyomo rule added, and their row, number and coefficient."""
    return form._variables, form._own


def amounts_of(form: Sums) -> Entries:
    """The bin, item and number of each cell of the column of the pairs that it adds up."""
    return form._amounts


def is_upper_limit(form: Form) -> bool:
    """Whether taking items away can never break it."""
    if form.or_none or (form.lower > 0).any():
        return False
    if isinstance(form, Sums):
        return not _has_negative_weight(form)
    return not len(form._own.number) and bool((form.coefficient >= 0).all())


def check_positions(form: Form, bins: int, items: int) -> None:
    """Raise `ValueError` unless it speaks of a market of this size."""
    if isinstance(form, Sums):
        found = _within(form.bins.member, bins) and _within(form.items.member, items)
    else:
        found = _within(form.bin + 1, bins + 1) and _within(form.item + 1, items + 1)
    _require(found, "a position is beyond the market's bins or items")


def moved(form: Form, new_bin: Ints, new_item: Ints) -> Form:
    """The same rule, given the new position of each bin and item. One that is gone has -1."""
    new_bin, new_item = np.append(new_bin, -1), np.append(new_item, -1)
    if isinstance(form, Terms):
        return replace(form, bin=new_bin[form.bin], item=new_item[form.item])
    bins, items, number = form._amounts
    (bin_groups, kept_bins), (item_groups, kept_items) = _moved(form.bins, new_bin), _moved(form.items, new_item)
    lower, upper = (
        bound[kept_bins if bound.shape[0] > 1 else slice(None)][:, kept_items if bound.shape[1] > 1 else slice(None)]
        for bound in (form.lower, form.upper)
    )
    amounts = Entries(new_bin[bins], new_item[items], number)
    return replace(form, bins=bin_groups, items=item_groups, lower=lower, upper=upper, _amounts=amounts)


def _moved(groups: Groups, new: Ints) -> tuple[Groups, Ints]:
    """The groups that still have a member, and their old numbers."""
    member = new[groups.member]
    there = member >= 0
    kept, group = np.unique(groups.group[there], return_inverse=True)
    names = None if groups.names is None else [groups.names[at] for at in kept.tolist()]
    return Groups(group, member[there], names, None if groups.weight is None else groups.weight[there]), kept


def _has_negative_weight(form: Sums) -> bool:
    return any(side.weight is not None and (side.weight < 0).any() for side in (form.bins, form.items))


def _set(form: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(form, name, value)


def _ints(given: ArrayLike) -> Ints:
    array = np.asarray(given)
    _require(array.ndim == 1 and (array.dtype.kind in "iu" or not len(array)), "positions must be whole numbers")
    return array.astype(np.int64)


def _floats(given: ArrayLike) -> Floats:
    array: Floats = np.array(given, dtype=np.float64) + 0.0
    _require(array.ndim == 1, "numbers must stand in a flat list")
    return array


def _within(positions: Ints, count: int) -> bool:
    return not len(positions) or bool(positions.min() >= 0 and positions.max() < count)


def _distinct(positions: Ints) -> bool:
    return bool(np.bincount(positions).max(initial=0) <= 1)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
