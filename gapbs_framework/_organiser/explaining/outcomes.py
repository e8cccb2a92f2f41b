"""Who got what, how even that is, and where it stands among each bin's wishes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import ordinal


def numbers(array: Ints) -> Sequence[int]:
    """As quick to index as a list, which for the millions of pairs of a duty would take five times the memory."""
    return np.ascontiguousarray(array, dtype=np.int64).data


class PairsBy:
    """Some pairs, listed by their bin or by their item."""

    def __init__(self, pairs: Ints, owner_of_pair: Ints, owners: int) -> None:
        pairs = pairs[np.argsort(owner_of_pair[pairs], kind="stable")]
        self._pairs: list[int] = pairs.tolist()
        self._starts: list[int] = owner_of_pair[pairs].searchsorted(np.arange(owners + 1)).tolist()

    def __getitem__(self, owner: int) -> list[int]:
        return self._pairs[self._starts[owner] : self._starts[owner + 1]]


class Holdings:
    """The pairs that were given out, in the tables' order."""

    def __init__(self, facts: Facts) -> None:
        tables, (drawn, copies) = facts.tables, np.unique(facts.drawn, return_counts=True)
        self.of_bin = PairsBy(drawn, tables.pairs.bin, len(tables.bins))
        self.of_item = PairsBy(drawn, tables.pairs.item, len(tables.items))
        self.copies: dict[int, int] = dict(zip(drawn.tolist(), copies.tolist(), strict=True))
        self.bin, self.item = numbers(tables.pairs.bin), numbers(tables.pairs.item)  # of any pair
        self.filled = numbers(filled(facts))
        self.fixed: set[int] = set(np.flatnonzero(facts.tables.fixed_copies).tolist())
        self.fixed_by_operator: set[int] = set(np.flatnonzero(fixed_by_operator(facts)).tolist())

    def bins_with(self, item: int) -> list[int]:
        """The bins that got it."""
        return [self.bin[pair] for pair in self.of_item[item]]

    def items_of(self, bin: int) -> list[int]:
        """The items that it got."""
        return [self.item[pair] for pair in self.of_bin[bin]]


def filled(facts: Facts) -> Ints:
    """How often each item was given out."""
    return np.bincount(facts.tables.pairs.item[facts.drawn], minlength=len(facts.tables.items))


def fixed_by_operator(facts: Facts) -> Bools:
    """The pairs that were given beforehand, and not merely kept from an earlier round."""
    return facts.tables.fixed_copies > (0 if facts.kept is None else facts.kept.copies)


class Spread(NamedTuple):
    """One measure, over the bins."""

    nothing: int  # how many bins are at 0
    least: float
    median: float
    most: float
    gini: float  # 0 if all are equal, and near 1 if one has everything


class Outcomes:
    """Each bin's totals."""

    def __init__(self, facts: Facts) -> None:
        pairs, capacity = facts.tables.pairs, facts.tables.capacity
        self.items: Ints = np.bincount(pairs.bin[facts.drawn], minlength=len(capacity))
        self.load, self.value = facts.by_bin(facts.received * pairs.size), facts.by_bin(facts.received * pairs.value)
        self.reports: Ints = np.bincount(pairs.bin[asked(facts)], minlength=len(capacity))  # items that it asked for
        self.share_of_capacity = self.load[capacity > 0] / capacity[capacity > 0]  # only of bins that have any


def spread(amounts: Floats | Ints) -> Spread:
    """The sums are exact, so that every machine gives the same figures. Scores may be negative."""
    rising, count = np.sort(amounts).astype(np.float64), len(amounts)
    if not rising.any():
        return Spread(count, 0.0, 0.0, 0.0, 0.0)
    gini = math.fsum(rising * (2 * np.arange(count) - count + 1)) / (count * math.fsum(np.abs(rising)))
    return Spread(int((rising == 0).sum()), float(rising[0]), float(np.median(rising)), float(rising[-1]), gini)


# The levels that are no choice. They are worse than any that is, in this order.
UNLISTED, FIXED, UNWANTED, NOTHING = range(2**31, 2**31 + 4)
CODES = {UNLISTED: "unlisted", FIXED: "fixed", UNWANTED: "unwanted", NOTHING: "nothing"}


class Tally(NamedTuple):
    """One level of choice."""

    level: int
    bins: int  # whose best item is at this level
    seats: int  # given at this level


def asked(facts: Facts) -> Bools:
    """The pairs that a bin asked for. Under a duty, a score of 0 or less is no request."""
    wishes, reported = facts.tables.wishes, facts.tables.asked
    return reported & (wishes.stated > 0) if wishes is not None and wishes.duty else reported


def levels(facts: Facts) -> Ints:
    """By pair: 1 for a first choice, and so on. A bin's highest score is its first choice, whatever the number."""
    wishes, bins = facts.tables.wishes, facts.tables.pairs.bin
    assert wishes is not None
    listed = np.flatnonzero(asked(facts))
    level = np.where(wishes.stated < 0, UNWANTED, np.where(fixed_by_operator(facts), FIXED, UNLISTED))
    stated = wishes.stated[listed]
    if wishes.kind == "rank":
        level[listed] = stated
        return level
    order = np.lexsort((-stated, bins[listed]))
    owner = bins[listed[order]]
    step = np.cumsum(np.diff(stated[order], prepend=0) != 0)
    level[listed[order]] = step - step[owner.searchsorted(owner)] + 1
    return level


def tallies(facts: Facts) -> list[Tally]:
    """From the first choice to nothing. The first three choices stand even if nobody got them. Empty without wishes."""
    if facts.tables.wishes is None:
        return []
    level = levels(facts)
    given, best = level[facts.drawn], np.full(len(facts.tables.bins), NOTHING)
    np.minimum.at(best, facts.tables.pairs.bin[facts.drawn], given)
    shown = np.unique(np.concatenate([given, best, level[level <= 3]]))
    bins, seats = (np.bincount(shown.searchsorted(own), minlength=len(shown)).tolist() for own in (best, given))
    return list(map(Tally, shown.tolist(), bins, seats))


_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_NO_CHOICE = {UNLISTED: "not asked for", FIXED: "given beforehand", UNWANTED: "marked as unwanted", NOTHING: "nothing"}


def choice_name(level: int, kind: str) -> str:
    """'second choice'; or for scores, 'second-highest score'."""
    if level in _NO_CHOICE:
        return _NO_CHOICE[level]
    place = _ORDINALS[level - 1] if level <= len(_ORDINALS) else ordinal(level)
    if kind == "rank":
        return f"{place} choice"
    return "highest score" if level == 1 else f"{place}-highest score"
