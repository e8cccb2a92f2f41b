"""The reports that a bin could make, and the kinds of lie among them.

A report has one number for each item that the bin could list. Higher is better, and `UNLISTED` leaves the item out.
A tick is 1, a score is itself, and a rank has a minus sign.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, combinations, zip_longest
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats
from gapbs_framework._core.guarantee import EFFORT, TABLES, Guarantee
from gapbs_framework._core.market import Market

Scale: TypeAlias = Literal["tick", "rank", "score"]
_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_Entry = TypeVar("_Entry")
UNLISTED = -np.inf
_MOST_COUNTED = 64  # items; with more, no budget covers all reports


class Lies(NamedTuple):
    """Kinds of lie: those that one report tells, those that a search tries, or those that a guarantee rules out."""

    hiding: bool
    claims: bool
    wishes: bool

    @classmethod
    def ruled_out(cls, guarantee: Guarantee, *, duty: bool) -> "Lies":
        """Those that gain at most its `max_gain`, which as a rule is 0.

        Under duty a list binds nobody, so changing it is only a way to state false wishes, if the tables are public.
        """
        bounded = guarantee.max_gain > 0
        wishes = guarantee.wishes or bounded
        if (bounded and guarantee.lost_by == (EFFORT,)) or (duty and wishes and not {*TABLES} & {*guarantee.lost_by}):
            return cls(hiding=True, claims=True, wishes=True)
        return cls(guarantee.truthful != "none", guarantee.truthful == "any-report", wishes)

    def include(self, other: "Lies") -> bool:
        """Whether each of the other's kinds is one of these."""
        return all(mine or not theirs for mine, theirs in zip(self, other, strict=True))


def as_stated(numbers: Floats, scale: Scale) -> Floats:
    """The numbers of the listed items as a person writes them, with rank 1 as the best. It is its own inverse."""
    return -numbers if scale == "rank" else numbers


def takes_one_item(market: Market, bin: int) -> bool:
    """Only then do a bin's ranks say which of two lotteries is better, whatever its scores are."""
    return bool(market.meets("counted") and market.capacity[bin] == 1)


def count_reports(scale: Scale, fixed: int, free: int) -> float:
    """How many reports list all of `fixed` items, and any of `free` others. See `Reports.every`."""
    if fixed + free > _MOST_COUNTED or (scale == "score" and fixed + free):
        return math.inf
    if scale != "rank":
        return 1 << free
    return sum(math.comb(free, k) * (1 + _count_rankings(fixed + k)) for k in range(free + 1))


@cache
def _count_rankings(items: int) -> int:
    return sum(math.comb(items, best) * _count_rankings(items - best) for best in range(1, items + 1)) if items else 1


@dataclass(frozen=True, eq=False)
class Reports:
    """The reports around one bin's truth. Under `duty` a score may be negative; otherwise that would hide the item."""

    truth: Floats
    scale: Scale = "tick"
    duty: bool = False

    @cached_property
    def listed(self) -> Bools:
        """The items on the true list."""
        return self.truth > UNLISTED

    def top_sets(self, market: Market, bin: int) -> Bools:
        """For each rank, the items that have it or a better one. There are none unless the bin takes one item.

        A report that raises the chance of such a set pays for some scores that agree with the ranks, and no other does.
        """
        applies = self.scale == "rank" and takes_one_item(market, bin)
        ranks = np.unique(self.truth[self.listed])[::-1] if applies else np.zeros(0)
        return self.truth >= ranks[:, None]

    def lies_in(self, report: Floats) -> Lies:
        """To claim an item among wishes, a bin must also give it a false number."""
        listed = report > UNLISTED
        claims = bool((listed & ~self.listed).any())
        false_wishes = self.scale != "tick" and (claims or not np.array_equal(report, self.listing(listed)))
        return Lies(bool((self.listed & ~listed).any()), claims, false_wishes)

    def distance(self, report: Floats) -> int:
        """In how many items it is false."""
        listed = report > UNLISTED
        return int(((listed != self.listed) | (report != self.listing(listed))).sum())

    def listing(self, items: Bools) -> Floats:
        """The report of just these items, with their true numbers. Those that it does not want tie with its best."""
        return self.flipped(self.truth, np.flatnonzero(items != self.listed))

    def flipped(self, report: Floats, items: ArrayLike) -> Floats:
        """The report without those of these items that it lists, and with the others."""
        at, first = np.asarray(items, dtype=np.int64), {"tick": 1, "rank": -1, "score": self._largest}[self.scale]
        added = np.where(self.listed[at], self.truth[at], first)
        return changed(report, at, np.where(report[at] > UNLISTED, UNLISTED, added))

    def padded(self, items: Bools) -> Floats:
        """The true report, with these further items at the end of the list."""
        worst = self.truth[self.listed].min(initial=0)
        return changed(self.truth, items, {"tick": 1, "rank": worst - 1, "score": worst}[self.scale])

    def every(self, free: Bools) -> Iterator[Floats]:
        """Each list that differs from the true one only in `free` items, nearest first, and each order of its ranks."""
        options = np.flatnonzero(free).tolist()
        for changes in chain.from_iterable(combinations(options, count) for count in range(len(options) + 1)):
            yield (report := self.flipped(self.truth, changes))
            if self.scale == "rank":
                yield from _rankings(report, np.flatnonzero(report > UNLISTED).tolist())

    def likely_wishes(self, received: Floats) -> Iterator[Floats]:
        """False numbers on the true list: play up what it missed, and play down what it gets anyway."""
        if self.scale == "tick" or not self.listed.any():
            return
        best_first = np.argsort(-self.truth, kind="stable")[: self.listed.sum()]
        missed, held = best_first[received[best_first] < 1 - TOLERANCE], best_first[received[best_first] > 0]
        yield from in_turn(
            (self._raised(self.truth, item, far=far) for far in (False, True) for item in missed),
            (self._lowered(self.truth, item) for item in held),
            (self._stretched(self.truth, factor) for factor in (100, 0.01)),
        )

    def false_numbers(self, rng: np.random.Generator, report: Floats) -> Floats:
        """The same list with a random change to its numbers."""
        items = np.flatnonzero(report > UNLISTED)
        if self.scale == "tick" or not len(items):
            return report
        (one, other), way = items[rng.integers(len(items), size=2)], rng.integers(7)
        factor = (0.1, 0.5, 0.9, 1.1, 2, 10)[rng.integers(6)]
        changes = (
            lambda: changed(report, [one, other], report[[other, one]]),
            lambda: changed(report, items, rng.permutation(report[items])),
            lambda: changed(report, one, report[other]),
            lambda: self._raised(report, one, far=factor > 1),
            lambda: self._lowered(report, one),
            lambda: self._stretched(report, factor),
            lambda: self._rounded(changed(report, one, factor * self.listing(report > UNLISTED)[one])),
        )
        return changes[int(way)]()

    @cached_property
    def _largest(self) -> float:
        """False numbers are measured from this, so that a long search leads to no extreme ones."""
        return float(np.abs(self.truth[self.listed]).max(initial=0)) or 1.0

    def _raised(self, report: Floats, item: int, *, far: bool) -> Floats:
        if self.scale == "score":
            return self._rounded(changed(report, item, self._largest * (100 if far else 2)))
        return changed(report - (100 if far else report >= report[item]), item, -1)

    def _lowered(self, report: Floats, item: int) -> Floats:
        if self.scale == "score":
            return self._rounded(changed(report, item, -10 * self._largest if self.duty else 0))
        return changed(report, item, report[report > UNLISTED].min() - 1)

    def _stretched(self, report: Floats, factor: float) -> Floats:
        return self._rounded(report * (factor * self._largest / (np.abs(report[report > UNLISTED]).max() or 1.0)))

    def _rounded(self, report: Floats) -> Floats:
        return np.floor(tidy(report, 12)) if self.scale == "rank" else tidy(report, 12)


def changed(array: _Array, where: Any, entries: object) -> _Array:
    """A copy with other entries there."""
    copy = array.copy()
    copy[where] = entries
    return copy


def tidy(amounts: Floats, digits: int) -> Floats:
    """The numbers to so many significant digits, so that a person can read them and a file can hold them."""
    return np.array([float(f"{amount:.{digits}g}") for amount in amounts.ravel().tolist()]).reshape(amounts.shape)


def in_turn(*kinds: Iterable[_Entry]) -> Iterator[_Entry]:
    """The first of each kind, then the second of each, and so on."""
    return (entry for across in zip_longest(*kinds) for entry in across if entry is not None)


def _rankings(report: Floats, items: list[int], rank: int = 1) -> Iterator[Floats]:
    """Every order of the items, ties included, from this rank on."""
    if not items:
        yield report
    for best in chain.from_iterable(combinations(items, count + 1) for count in range(len(items))):
        yield from _rankings(changed(report, list(best), -rank), [item for item in items if item not in best], rank + 1)
