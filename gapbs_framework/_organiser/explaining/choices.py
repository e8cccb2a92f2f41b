"""Where each item stands among its bin's wishes, and how many bins got which choice."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Bools, Ints
from gapbs_framework._core.facts import Facts

# The levels that are no choice. They are worse than any that is, in this order.
UNLISTED, FIXED, UNWANTED, NOTHING = range(2**31, 2**31 + 4)
CODES = {UNLISTED: "unlisted", FIXED: "fixed", UNWANTED: "unwanted", NOTHING: "nothing"}


class Tally(NamedTuple):
    """One level of choice."""

    level: int
    bins: int  # whose best item is at this level
    seats: int  # given at this level


def asked(facts: Facts) -> Bools:
    """The rows that a bin asked for. Under a duty, a score of 0 or less is no request."""
    wishes, reported = facts.tables.wishes, facts.tables.asked
    return reported & (wishes.stated > 0) if wishes is not None and wishes.duty else reported


def levels(facts: Facts) -> Ints:
    """By row: 1 for a first choice, and so on. A bin's highest score is its first choice, whatever the number."""
    wishes, bins = facts.tables.wishes, facts.tables.pairs.bin
    assert wishes is not None
    listed = np.flatnonzero(asked(facts))
    by_operator = facts.tables.fixed_copies > (0 if facts.kept is None else facts.kept.copies)
    level = np.where(wishes.stated < 0, UNWANTED, np.where(by_operator, FIXED, UNLISTED))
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
