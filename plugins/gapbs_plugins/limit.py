"""The rule `limit`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework import Market, Rule
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Bools, Floats, Groups, Ints, Sums, Terms
from gapbs_plugins._common.options import is_number, require

_Column = Any  # a Series from `Market.column`


@dataclass(frozen=True)
class Limit(Rule):
    """Groups the pairs by some columns, and keeps the count or the sum of each group between two bounds.

    Args:
        per: Columns of bins, items or pairs, or `bin` and `item` themselves, as a list or with commas between. With
            none, all pairs are one group. A row whose cell is empty is in no group.
        where: `column=text`. Only pairs with that text count. A cell may list several texts, with `;` or `,` between.
        of: A column to add up. With none, pairs are counted. An empty cell counts as 0.
        min: A number, or a column that gives one for each group. A group whose cells are empty has no bound.
        max: The same, for the upper bound.
        or_none: A group may also get nothing at all.
        name: What results call it. By default, a description.
    """

    per: str | Sequence[str] = ()
    where: str = ""
    of: str = ""
    min: float | str | None = None
    max: float | str | None = None
    or_none: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        texts = isinstance(self.per, str | list | tuple) and all(isinstance(name, str) for name in self.per)
        require(texts, "per", self.per, "names of columns")
        require(
            isinstance(self.where, str) and ("=" in self.where or not self.where), "where", self.where, "column=text"
        )
        require(isinstance(self.of, str), "of", self.of, "the name of a column")
        require(isinstance(self.or_none, bool), "or_none", self.or_none, "True or False")
        for option, bound in (("min", self.min), ("max", self.max)):
            require(bound is None or isinstance(bound, str) or is_number(bound), option, bound, "a number or a column")
        if self.min is None and (self.max is None or self.or_none):
            raise InputError("or_none needs a min" if self.or_none else "a limit needs a min or a max")

    def write_rows(self, market: Market) -> Iterator[Sums | Terms]:
        names = [name.strip() for name in (self.per.split(",") if isinstance(self.per, str) else self.per)]
        per = [market.column(name) for name in dict.fromkeys(names) if name]
        chosen = [_matching(market, self.where)] if self.where else []
        bounds = [market.column(end, numbers=True) if isinstance(end, str) else end for end in (self.min, self.max)]
        shared: dict[str, Any] = {"or_none": self.or_none, "name": self.name or self._description(per), "kind": "limit"}
        of_pairs = [one for one in (*per, *chosen, *bounds) if isinstance(one, pd.Series) and one.index.nlevels == 2]
        if of_pairs:
            yield self._by_pair(market, of_pairs[0].index, per, chosen, bounds, shared)
            return
        sides = {}
        for side, labels in (("bin", market.bins), ("item", market.items)):
            keys, masks = ([one for one in columns if one.index.name == side] for columns in (per, chosen))
            sides[side] = _groups(len(labels), keys, masks, alone=[key.name for key in keys] == [side])
        lower, upper = (_bound(end, sides, none) for end, none in zip(bounds, (-np.inf, np.inf), strict=True))
        _check_order(lower, upper, self.or_none)
        yield Sums(sides["bin"], sides["item"], lower=lower, upper=upper, of=self.of, **shared)

    def _by_pair(
        self, market: Market, pairs: pd.Index, per: list[_Column], chosen: list[_Column], bounds: list[Any], shared: Any
    ) -> Terms:
        """With a column of the catalogue, each of its pairs is looked at by itself."""

        def spread(column: _Column) -> _Column:
            return column if column.index.nlevels == 2 else column.reindex(pairs.get_level_values(column.index.name))

        groups = _groups(len(pairs), [spread(key) for key in per], [spread(mask) for mask in chosen], alone=False)
        lower, upper = (
            _of_groups(spread(end), groups, none)
            if isinstance(end, pd.Series)
            else np.full(len(groups), none if end is None else end)
            for end, none in zip(bounds, (-np.inf, np.inf), strict=True)
        )
        _check_order(lower, upper, self.or_none)
        amounts = spread(market.column(self.of, numbers=True)).fillna(0).to_numpy() if self.of else np.ones(len(pairs))
        bin, item = (
            own.get_indexer(pairs.get_level_values(k))[groups.member]
            for k, own in enumerate((market.bins, market.items))
        )
        return Terms(
            groups.group,
            bin,
            item,
            amounts[groups.member],
            lower=lower,
            upper=upper,
            names=groups.names or (),
            **shared,
        )

    def _description(self, per: list[_Column]) -> str:
        ends = {"at least": self.min, "at most": self.max}
        text = " and ".join(
            f"{word} {end if isinstance(end, str) else f'{end:g}'}" for word, end in ends.items() if end is not None
        )
        text += f" of {self.of}" * bool(self.of) + f" with {self.where}" * bool(self.where)
        return text + f" per {' and '.join(str(key.name) for key in per)}" * bool(per) + ", or none" * self.or_none


def _matching(market: Market, where: str) -> _Column:
    name, _, wanted = (part.strip() for part in where.partition("="))
    column = market.column(name)
    codes, cells = pd.factorize(column)
    texts = [_text(cell) for cell in cells]
    found = [_folded(wanted) in map(_folded, [text, *text.replace(",", ";").split(";")]) for text in texts]
    mask: Bools = np.array([*found, not wanted])[codes]
    if not mask.any():
        raise InputError(
            f"no cell of the column {name!r} says {wanted!r}. It has {', '.join(map(repr, texts[:10])) or 'none'}"
        )
    return pd.Series(mask, index=column.index)


def _groups(count: int, keys: list[_Column], masks: list[_Column], *, alone: bool) -> Groups:
    """The rows that all masks keep, grouped by their keys. With `alone`, each row is known to be a group."""
    member = np.flatnonzero(np.all([np.ones(count, dtype=bool), *masks, *(key.notna() for key in keys)], axis=0))
    if not len(member) and count:
        raise InputError(
            f"it applies to nothing, since no row has {' and '.join(repr(key.name) for key in keys)} filled in"
        )
    if alone:
        return Groups(np.arange(len(member)), member)
    group: Ints = np.zeros(len(member), dtype=np.int64)
    cells = [key.to_numpy()[member] for key in keys]
    for own in cells:
        group = pd.factorize(group * count + pd.factorize(own)[0])[0]
    first = np.unique(group, return_index=True)[1]
    return Groups(group, member, [", ".join(_text(own[at]) for own in cells) for at in first.tolist()])


def _bound(end: Any, sides: dict[str, Groups], none: float) -> Any:
    if not isinstance(end, pd.Series):
        return none if end is None else end
    numbers = _of_groups(end, sides[str(end.index.name)], none)
    return numbers[:, None] if end.index.name == "bin" else numbers[None, :]


def _of_groups(column: _Column, groups: Groups, none: float) -> Floats:
    """The one number that each group's rows state."""
    stated = pd.Series(column.to_numpy()[groups.member]).groupby(groups.group)
    least, most = stated.min().to_numpy(), stated.max().to_numpy()
    for at in np.flatnonzero(least < most)[:1].tolist():
        group = f"for {groups.names[at]!r}" if groups.names and groups.names[at] else "within one group"
        raise InputError(
            f"the column {column.name!r} says both {least[at]:g} and {most[at]:g} {group}, which needs one number"
        )
    return np.where(np.isnan(least), none, least)


def _check_order(lower: Any, upper: Any, or_none: bool) -> None:
    least, most = np.broadcast_arrays(lower, upper)
    if (wrong := least > most).any() and not or_none:
        raise InputError(f"its min, {least[wrong][0]:g}, is above its max, {most[wrong][0]:g}")


def _text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
