"""The reasons that a run holds for each pair that was not given, and those of pairs that took no part."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import rounded
from gapbs_framework._organiser.pages.voice import Voice
from gapbs_framework._organiser.pages.wording import Wording

NOT_REPORTED, NOT_IN_CATALOGUE = "not-reported", "not-in-catalogue"


class Miss(NamedTuple):
    """Some copies of an item that a bin did not get."""

    cause: str
    clause: str  # completes "... because". A built-in mechanism gives a code instead.
    code: str = ""
    copies: int = 1


class Reasons:
    """For the rows of one run."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._tables, self._wording, causes = facts.tables, wording, facts.causes
        self._open, self._usable = facts.tables.allowed, facts.tables.usable
        self._unusable = list(facts.tables.unusable().values())
        self._misses = [Miss(cause, wording.fill(clause), code) for cause, clause, code in causes.reasons]
        self._starts: list[int] = causes.row.searchsorted(np.arange(len(facts.expected) + 1)).tolist()
        self._reason: list[int] = causes.reason.tolist()
        self._copies: list[int] = causes.copies.tolist()

    def missed(self, row: int) -> list[Miss]:
        """The mechanism's reasons, the commonest first. There are none if the row never reached it."""
        start, stop = self._starts[row], self._starts[row + 1]
        if stop == start + 1 and self._copies[start] == 1:
            return [self._misses[self._reason[start]]]
        found = [self._misses[self._reason[at]]._replace(copies=self._copies[at]) for at in range(start, stop)]
        return sorted(found, key=lambda miss: -miss.copies)

    def barred(self, row: int | None, voice: Voice) -> Miss | None:
        """The cause, if the pair could not be given whatever else happened. The row is None if the tables lack it."""
        tables, say = self._tables, self._wording.say
        if row is None and tables.reported is not None:
            return Miss(NOT_IN_CATALOGUE, "the table of pairs does not allow it")
        if row is None or not self._open[row]:
            return Miss(NOT_REPORTED, say(f"{voice.they} did not ask for it"))
        if self._usable[row]:
            return None
        worthless, too_large, over_max = (mask[row] for mask in self._unusable)
        if worthless:
            barred = "the tables do not allow it for {}" if tables.wishes else "its value for {} is 0"
            return Miss("no-value", say(barred.format(voice.them)))
        if not (too_large or over_max):
            return Miss("no-copies", "its quantity is 0" if tables.seats is None else "it has no seats")
        if tables.counted and too_large:
            return Miss("too-large", say(f"{voice.their} limit is 0 items"))
        name, limits = ("limit", tables.capacity) if too_large else ("limit for one item", tables.max_size)
        amounts = tables.pairs.size[row], limits[tables.pairs.bin[row]]
        size, limit = map(rounded, amounts)
        if size == limit:
            size, limit = (f"{amount:.12g}" for amount in amounts)
        size = self._wording.with_unit(size)
        return Miss("too-large", say(f"it is too large: it takes {{}}, and {voice.their} {name} is {{}}", size, limit))
