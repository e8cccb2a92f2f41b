"""The rule `limit`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework import Market, Rule
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Floats, Groups, Ints, Sums, Terms
from gapbs_plugins._common.labels import folded
from gapbs_plugins._common.options import is_number, require

_Column = Any  # a Series from `Market.column`


@dataclass(frozen=True)
class Limit(Rule):
    """Groups the pairs by some columns, and keeps the count or the sum of each group between two bounds.

    Args:
        per: Columns of bins, items or pairs, or `bin` and `item` themselves, as a list or with commas between. With
            none, all pairs are one group. A cell may list several groups, with `;`, `,` or line breaks between.
        where: `column=text`. Only pairs whose cell says that text, or lists it, count. Letter case does not matter.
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

    rows_ignore_other_items = True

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
        per = [_key(market, name) for name in dict.fromkeys(names) if name]
        chosen = [self._chosen(market, per)] if self.where else []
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
            if masks and all(key.name != side for key in keys):
                self._note_lost_minimum(market, sides[side], len(labels), keys)
        lower, upper = (_bound(end, sides, none) for end, none in zip(bounds, (-np.inf, np.inf), strict=True))
        _check_order(lower, upper, self.or_none)
        yield Sums(sides["bin"], sides["item"], lower=lower, upper=upper, of=self.of, **shared)

    def _by_pair(
        self, market: Market, pairs: pd.Index, per: list[_Column], chosen: list[_Column], bounds: list[Any], shared: Any
    ) -> Terms:
        """With a column of the catalogue, each of its pairs is looked at by itself."""

        def spread(column: _Column) -> _Column:
            return column.reindex(pairs if column.index.nlevels == 2 else pairs.get_level_values(column.index.name))

        keys = [spread(key) for key in per]
        groups = _groups(len(pairs), keys, [spread(mask).eq(True) for mask in chosen], alone=False)
        if chosen and all(key.name != chosen[0].index.name for key in keys):
            self._note_lost_minimum(market, groups, len(pairs), keys)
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
        names = groups.names or ()
        return Terms(groups.group, bin, item, amounts[groups.member], lower=lower, upper=upper, names=names, **shared)

    @property
    def _has_minimum(self) -> bool:
        return bool(self.min) and not self.or_none

    def _chosen(self, market: Market, per: list[_Column]) -> _Column:
        """The mask of `where`. If it keeps nothing, a limit holds by itself, unless a group is left that needs more."""
        name, _, wanted = (part.strip() for part in self.where.partition("="))
        column = market.column(name, lists=True)
        codes, cells = pd.factorize(column)
        key = re.sub("[;,]+", ",", folded(wanted)).strip(",")
        found = [_as_key(key) in map(_as_key, [",".join(entries), *entries]) for entries in cells]
        if not any(found):
            known = list(dict.fromkeys(entry for entries in cells for entry in entries))[:10]
            fault = f"no cell of the column {name!r} says {wanted!r}. It has {', '.join(map(repr, known)) or 'none'}"
            if re.search("[;,=<>|]", wanted):
                raise InputError(f"{fault}. A limit takes one column=text")
            if self._has_minimum and all(one.index.names != column.index.names for one in per):
                raise InputError(f"{fault}. So its min cannot be met")
            market.notice(f"{fault}. So this limit changes nothing.")
        return pd.Series(np.array(found, dtype=bool)[codes], index=column.index)

    def _note_lost_minimum(self, market: Market, groups: Groups, count: int, keys: list[_Column]) -> None:
        """`where` comes before the grouping, so a group of which it keeps no row is no group."""
        if self._has_minimum and len(groups):
            kept = set(groups.names or ())
            if lost := [name for name in _groups(count, keys, [], alone=False).names or () if name not in kept]:
                names = ", ".join(map(repr, lost[:5])) + (" and others" if len(lost) > 5 else "")
                market.notice(f"its min does not apply to {names}, where no row has {self.where}.")

    def _description(self, per: list[_Column]) -> str:
        ends = {"at least": self.min, "at most": self.max}
        text = " and ".join(
            f"{word} {end if isinstance(end, str) else f'{end:g}'}" for word, end in ends.items() if end is not None
        )
        clauses = {"of": self.of, "with": self.where, "per": " and ".join(str(key.name) for key in per)}
        text += "".join(f" {word} {clause}" for word, clause in clauses.items() if clause)
        return f"{text}, or none" if self.or_none else text


def _key(market: Market, name: str) -> _Column:
    """A column of `per`. Its cells become lists of groups if that joins rows, and else each is one group."""
    column = market.column(name)
    if column.name == column.index.name:  # labels are never lists
        return column
    texts = [cell if pd.api.types.is_scalar(cell) else str(cell) for cell in column.tolist()]
    whole = pd.Series(texts, index=column.index, name=column.name, dtype=object)
    lists = market.column(name, lists=True)
    distinct = {cell: entries for cell, entries in zip(texts, lists.tolist(), strict=True) if entries}
    places = [(entry, place) for entries in distinct.values() for place, entry in enumerate(entries)]
    entries = {entry for entry, _ in places}
    if len(entries) == len(places):
        return whole.where(lists.map(len) > 0, None)
    # Dates, addresses and names have commas too. In those, all cells have the same parts in the same places.
    has_one_form = len(set(map(len, distinct.values()))) == 1 and len(set(places)) == len(entries)
    example = max(distinct, key=lambda cell: len(distinct[cell]))
    is_plainly_listed = any(isinstance(cell, list | set) or re.search("[;\n]", str(cell)) for cell in column)
    if len(distinct[example]) > 1 and not is_plainly_listed:
        if has_one_form:
            market.notice(f"a cell such as {example!r} is one group. If it lists several, put ; between them.")
            return whole
        market.notice(f"a cell such as {example!r} lists several groups. If it is one, leave out the comma.")
    return lists


def _groups(count: int, keys: list[_Column], masks: list[_Column], *, alone: bool) -> Groups:
    """The rows that all masks keep, grouped by their keys. With `alone`, each row is known to be a group."""
    member = np.flatnonzero(np.all([np.ones(count, dtype=bool), *masks], axis=0))
    if alone:
        return Groups(np.arange(len(member)), member)
    table = pd.DataFrame({at: key.to_numpy()[member] for at, key in enumerate(keys)}, index=member, dtype=object)
    for at in table.columns:
        table = table.explode(at)
    table = table.dropna()
    group: Ints = np.zeros(len(table), dtype=np.int64)
    cells = [table[at].to_numpy() for at in table.columns]
    for own in cells:
        group = pd.factorize(group * len(table) + pd.factorize(own)[0])[0]
    first = np.unique(group, return_index=True)[1]
    return Groups(group, table.index.to_numpy(), [", ".join(_text(own[at]) for own in cells) for at in first.tolist()])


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


def _as_key(text: str) -> str:
    """A spreadsheet may write 7 as 7.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", folded(text))


def _text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
