"""Which items were not given out in full, and what stood in the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, totals
from gapbs_framework._core.facts import BIN_FULL, LOST_IN_DRAW, Facts
from gapbs_framework._organiser.explaining.obstacles import Obstacles, keep_apart

TOO_FEW, FULL, CLASHES, LEFT = "too-few-reports", "bins-full", "clashes", "left-by-mechanism"
KEPT_BACK, RULES = "room-kept-back", "rules"
CAUSES = TOO_FEW, LOST_IN_DRAW, LEFT, KEPT_BACK, FULL, CLASHES, RULES  # the first that applies counts


class Shortfall(NamedTuple):
    """An item with empty seats or spare copies. The counts describe the assignment, whatever mechanism made it."""

    supply: int  # its seats or copies
    filled: int
    short: int
    reports: int  # bins that reported it and can use it
    set_aside: int  # bins that reported it and cannot
    # The bins that could still be given it, as far as their reports go:
    full: int  # have no room for it
    clash: int  # have room, and hold an item that clashes or overlaps with it
    free: int  # have no obstacle
    unlucky: int  # of the free: had a chance
    kept_back: int  # of the free: their room was kept back for rounding. With copies, the commoner of the two counts.
    rule: int  # have room, but another rule stops them
    at_share: int  # of the free: it would take them over their share of the work
    cause: str
    rule_name: str  # that rule, if it is the same for all


@dataclass(frozen=True, eq=False)
class Shortfalls:
    """All of them, by column, since a large market may leave a million items."""

    items: Ints  # rising
    counts: Ints  # a row for each item, with the counts of `Shortfall`
    causes: Ints  # positions in CAUSES
    rule_names: dict[int, str]  # by item

    def __len__(self) -> int:
        return len(self.items)

    @property
    def short(self) -> Ints:
        """The seats or copies that are left of each."""
        return self._column("short")

    def any_with(self, cause: str, count: str) -> bool:
        """Whether that count of `Shortfall` is above 0 for any item with this cause."""
        return bool(self._column(count)[self.causes == CAUSES.index(cause)].any())

    def all_at_share(self) -> bool:
        """Whether each bin that a mechanism passed over had reached its share of the work."""
        left = self.causes == CAUSES.index(LEFT)
        return bool((self._column("at_share") == self._column("free"))[left].all())

    def of(self, item: int) -> Shortfall | None:
        """None if the item is not short."""
        at = int(self.items.searchsorted(item))
        if at == len(self) or self.items[at] != item:
            return None
        return Shortfall._make([*self.counts[at].tolist(), CAUSES[self.causes[at]], self.rule_names.get(item, "")])

    def by_cause(self) -> dict[str, int]:
        """How many items each cause that occurs accounts for."""
        counts = np.bincount(self.causes).tolist()
        return {cause: count for cause, count in zip(CAUSES, counts, strict=False) if count}

    def shortest(self, most: int, cause: str | None = None) -> dict[int, Shortfall]:
        """The items that lack the most."""
        order = np.argsort(-self.short, kind="stable")
        order = order if cause is None else order[self.causes[order] == CAUSES.index(cause)]
        return {item: entry for item in self.items[order[:most]].tolist() if (entry := self.of(item))}

    def _column(self, count: str) -> Ints:
        return self.counts[:, Shortfall._fields.index(count)]


def filled(facts: Facts) -> Ints:
    """How often each item was given out."""
    return np.bincount(facts.tables.pairs.item[facts.drawn], minlength=len(facts.tables.items))


def shortfalls(facts: Facts) -> Shortfalls:
    """What is short in this assignment."""
    tables = facts.tables
    rows, given = tables.pairs, filled(facts)
    short = given < tables.supply

    def count(which: Bools | Ints) -> Ints:
        return np.bincount(rows.item[which], minlength=len(tables.items))

    usable, obstacles = tables.usable, Obstacles(facts)
    able = tables.allowed & usable
    waiting = np.flatnonzero(able & short[rows.item])
    waiting = waiting[facts.received[waiting] < tables.quantity[rows.item[waiting]]]
    is_full = obstacles.no_room[waiting]
    roomy = waiting[~is_full]
    broken = obstacles.rule[roomy]
    is_clash = keep_apart(obstacles.rules, broken)
    stopped, unhindered = roomy[(broken >= 0) & ~is_clash], roomy[broken < 0]
    reports, set_aside = count(able), count(tables.asked & ~usable)
    full, clash, rule, free = count(waiting[is_full]), count(roomy[is_clash]), count(stopped), count(unhindered)
    lost, no_room, shared = _missed_through(facts, unhindered)
    unlucky, kept_back = count(unhindered[(lost > 0) & (lost >= no_room)]), count(unhindered[no_room > lost])
    # One bin may take every copy, but only one seat.
    too_few = count(able | (tables.fixed_copies > 0)) * tables.quantity < tables.supply
    commonest = [full >= np.maximum(clash, rule), clash >= rule, short]
    causes = np.argmax([too_few, unlucky > 0, free > kept_back, free > 0, *commonest], axis=0)
    counts = (
        tables.supply,
        given,
        tables.supply - given,
        reports,
        set_aside,
        full,
        clash,
        free,
        unlucky,
        kept_back,
        rule,
        count(unhindered[shared > 0]),
    )
    return Shortfalls(
        np.flatnonzero(short),
        np.column_stack([column[short] for column in counts]),
        causes[short],
        _rule_names(obstacles, stopped, rows.item[stopped]),
    )


def _rule_names(obstacles: Obstacles, stopped: Ints, items: Ints) -> dict[int, str]:
    """For each item, the rule that stops its rows, or "" if there are several."""
    names: dict[int, str] = {}
    for row, item in zip(stopped.tolist(), items.tolist(), strict=True):
        name = obstacles.origin(row).name.rule
        names[item] = name if names.get(item, name) == name else ""
    return names


def _missed_through(facts: Facts, which: Ints) -> tuple[Floats, Floats, Floats]:
    """For rows that have room: the copies lost in the draw, to the room that rounding needs, and to a fair share."""
    if not len(which):
        return np.zeros(0), np.zeros(0), np.zeros(0)  # and the mechanism is spared the question
    causes = facts.causes

    def copies(cause: str) -> Floats:
        applies = np.array([reason[0] == cause for reason in causes.reasons])[causes.reason]
        return totals(causes.row[applies], causes.copies[applies].astype(np.float64), len(facts.expected))[which]

    return copies(LOST_IN_DRAW), copies(BIN_FULL) * facts.is_rounded, copies("share")
