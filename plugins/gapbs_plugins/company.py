"""The rules `keep-apart` and `keep-together`."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from gapbs_framework import Market, Rule
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Groups, Sums
from gapbs_plugins._common.labels import is_table, positions
from gapbs_plugins._common.options import require

_Group = tuple[int, ...]  # the positions of its bins, rising
_NAMES_SHOWN = 4


@dataclass(frozen=True)
class _AboutGroups(Rule):
    """A rule about groups of bins. Who is in them is private, so only the operator sees the names of its rows."""

    groups: Sequence[Sequence[Hashable]]

    gives_way = True
    rows_ignore_other_items = True

    def __post_init__(self) -> None:
        require(
            is_table(self.groups), "groups", self.groups, "lists of names, such as [['Ash', 'Elm'], ['Oak', 'Yew']]"
        )

    def _positions(self, market: Market) -> list[_Group]:
        """Each group once, in an order that does not depend on how they were written."""
        found = iter(positions(list(chain(*self.groups)), market.bins).tolist())
        groups = [tuple(sorted(set(islice(found, len(labels))))) for labels in self.groups]
        for group, labels in zip(groups, self.groups, strict=True):
            if len(group) < 2:
                raise InputError(f"a group needs two or more different names, and {list(labels)!r} has {len(group)}")
        return sorted(set(groups))


@dataclass(frozen=True)
class KeepApart(_AboutGroups):
    """No two bins of a group get the same item. These are upper limits, so they keep the whole guarantee.

    Args:
        groups: Lists of the bins' labels. A bin may be in several.
    """

    def write_rows(self, market: Market) -> Iterator[Sums]:
        groups = [merged for linked in _linked(self._positions(market)) for merged in _fewest(linked)]
        if not groups:
            return
        if (market.column("items.quantity", numbers=True) > 1).any():
            market.notice("copies count too, so a whole group gets at most one copy of each {item}.")
        number = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        bins = Groups(number, np.concatenate(groups), [_name(market, group) for group in groups])
        yield Sums(bins, Groups.each(len(market.items)), upper=1, name="keep-apart", kind="private")


@dataclass(frozen=True)
class KeepTogether(_AboutGroups):
    """All bins of a group get the same items, which may be none. Groups that share a bin are one group.

    This is no upper limit: a bin that hides an item takes it from its partners too, and so can steer their turns. The
    promise on lists is lost, unless the work is a duty. The promise on ranks and scores stays.

    Args:
        groups: Lists of the bins' labels.
    """

    def write_rows(self, market: Market) -> Iterator[Sums]:
        groups = [sorted(set(chain(*linked))) for linked in _linked(self._positions(market))]
        twos = [(first, other) for first, *others in groups for other in others]
        if twos:
            number, signs = np.repeat(np.arange(len(twos)), 2), np.tile([1.0, -1.0], len(twos))
            bins = Groups(number, np.ravel(twos), [_name(market, two) for two in twos], signs)
            yield Sums(bins, Groups.each(len(market.items)), lower=0, upper=0, name="keep-together", kind="private")


def _linked(groups: list[_Group]) -> list[list[_Group]]:
    """The families of groups that are joined through the bins that they share."""
    parent: dict[int, int] = {}

    def root(bin: int) -> int:
        while parent.setdefault(bin, bin) != bin:
            parent[bin] = parent[parent[bin]]
            bin = parent[bin]
        return bin

    for first, *others in groups:
        for other in others:
            parent[root(other)] = root(first)
    families = defaultdict(list)
    for group in groups:
        families[root(group[0])].append(group)
    return list(families.values())


def _fewest(linked: list[_Group]) -> list[_Group]:
    """One group, if each bin is kept from all the others. Groups that share no bin nest, and so need no solver."""
    if len(linked) == 1:
        return linked
    kept_from: defaultdict[int, set[int]] = defaultdict(set)
    for group in linked:
        for bin in group:
            kept_from[bin].update(group)
    return [tuple(sorted(kept_from))] if all(len(own) == len(kept_from) for own in kept_from.values()) else linked


def _name(market: Market, group: _Group) -> str:
    *names, last = (str(label) for label in market.bins[list(group[:_NAMES_SHOWN])])
    if len(group) > _NAMES_SHOWN:
        last = f"{len(group) - len(names)} more"
    return f"{', '.join(names)} and {last}"
