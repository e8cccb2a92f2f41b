"""The rules `qualified` and `barred`, which say who may not get what."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market, Rule
from gapbs_framework.plugin import Groups, Sums, Terms
from gapbs_plugins._common.labels import folded, is_table, positions
from gapbs_plugins._common.options import require


@dataclass(frozen=True)
class Qualified(Rule):
    """A bin gets an item only if it has every skill that the item needs.

    A cell may list several, with `;` or `,` between. Letter case and spaces do not matter, and an item with an empty
    cell is open to all. These are upper limits, so they keep the whole guarantee.

    Args:
        needs: The column of the items; or what some items need, as in `{"Bar": "licence; till"}`.
        skills: The column of the bins.
    """

    needs: str | Mapping[Hashable, str] = "needs"
    skills: str = "skills"

    gives_way = True
    rows_ignore_other_items = True

    def __post_init__(self) -> None:
        texts = self.needs.values() if isinstance(self.needs, Mapping) else [self.needs]
        require(all(isinstance(text, str) for text in texts), "needs", self.needs, "a column, or a dict of texts")
        require(isinstance(self.skills, str), "skills", self.skills, "the name of a column")

    def write_rows(self, market: Market) -> Iterator[Sums]:
        holders = _by_entry(_lists(market, "bins", self.skills))
        for key, (need, items) in _by_entry(self._needs(market)).items():
            labels = market.items[items].tolist()
            if key not in holders:
                known = ", ".join(repr(skill) for skill, _ in list(holders.values())[:10]) or "none"
                market.notice(
                    f"nobody has {need!r}, so nobody can get {_some(labels)}. The column {self.skills!r} has {known}."
                )
            lacking = np.setdiff1d(np.arange(len(market.bins)), holders.get(key, (need, []))[1])
            needing = Groups(np.arange(len(items)), np.array(items), [f"{item} needs {need}" for item in labels])
            # A row for each pair nests with any other limit. The form stands even if nobody lacks the skill, so that
            # skills which people type cannot change whether the market has rules, and with that the default.
            yield Sums(Groups(np.arange(len(lacking)), lacking), needing, upper=0, name="qualified")

    def _needs(self, market: Market) -> Iterable[tuple[int, Iterable[str]]]:
        if isinstance(self.needs, str):
            return _lists(market, "items", self.needs)
        lists = [[entry.strip() for entry in re.split("[;,]", text) if entry.strip()] for text in self.needs.values()]
        return sorted(zip(positions(list(self.needs), market.items).tolist(), lists, strict=True))


@dataclass(frozen=True)
class Barred(Rule):
    """These pairs are never given, even where the work is a duty. It keeps the whole guarantee.

    Args:
        pairs: The labels of a bin and an item, for each pair.
        name: What results call it.
    """

    pairs: Sequence[Sequence[Hashable]]
    name: str = "barred"

    gives_way = True
    rows_ignore_other_items = True

    def __post_init__(self) -> None:
        is_pairs = is_table(self.pairs) and all(len(pair) == 2 for pair in self.pairs)
        require(is_pairs, "pairs", self.pairs, "a list such as [('Ash', 'Bar'), ('Elm', 'Gate')]")

    def write_rows(self, market: Market) -> Iterator[Terms]:
        bins = positions([bin for bin, _ in self.pairs], market.bins)
        items = positions([item for _, item in self.pairs], market.items)
        if len(bins):
            bins, items = np.unique([bins, items], axis=1)
            names = [f"{bin}, {item}" for bin, item in zip(market.bins[bins], market.items[items], strict=True)]
            ones = np.ones(len(bins))
            yield Terms(
                np.arange(len(bins)),
                bins,
                items,
                ones,
                lower=-np.inf * ones,
                upper=0 * ones,
                names=names,
                name=self.name,
            )


def _lists(market: Market, table: str, name: str) -> Iterable[tuple[int, Iterable[str]]]:
    return enumerate(market.column(name if folded(name).startswith(f"{table}.") else f"{table}.{name}", lists=True))


def _by_entry(lists: Iterable[tuple[int, Iterable[str]]]) -> dict[str, tuple[str, list[int]]]:
    """For each entry, whatever its spelling: its first spelling, and the positions that list it."""
    found: dict[str, tuple[str, list[int]]] = {}
    for position, entries in lists:
        for key, entry in {folded(entry): entry for entry in entries}.items():
            found.setdefault(key, (entry, []))[1].append(position)
    return found


def _some(labels: list[Hashable]) -> str:
    shown = ", ".join(map(repr, labels[:5]))
    return shown if len(labels) <= 5 else f"{shown} or {len(labels) - 5} more"
