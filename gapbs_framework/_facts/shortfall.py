"""Which items were not given out in full, and what stood in the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapbs_framework._arrays import Bools, Floats, Ints, fits, totals
from gapbs_framework._facts.draw import BIN_FULL, LOST_IN_DRAW, Facts

TOO_FEW, FULL, CLASHES, LEFT = "too-few-reports", "bins-full", "clashes", "left-by-mechanism"
KEPT_BACK = "room-kept-back"
CAUSES = TOO_FEW, LOST_IN_DRAW, LEFT, KEPT_BACK, FULL, CLASHES  # the first that applies counts


class Shortfall(NamedTuple):
    """An item with empty seats or spare copies. The counts describe the assignment, whatever mechanism made it."""

    supply: int  # its seats or copies
    filled: int
    short: int
    reports: int  # bins that reported it and can use it
    set_aside: int  # bins that reported it and cannot
    # The bins that could still be given it, as far as their reports go:
    full: int  # have no room for it
    clash: int  # have room, and hold an item that clashes with it
    free: int  # have neither obstacle
    unlucky: int  # of the free: had a chance
    kept_back: int  # of the free: their room was kept back for rounding. With copies, the commoner of the two counts.
    cause: str


@dataclass(frozen=True, eq=False)
class Shortfalls:
    """All of them, by column, since a large market may leave a million items."""

    items: Ints  # rising
    counts: Ints  # a row for each item, with the counts of `Shortfall`
    causes: Ints  # positions in CAUSES

    def __len__(self) -> int:
        return len(self.items)

    @property
    def short(self) -> Ints:
        """The seats or copies that are left of each."""
        return self._column("short")

    def any_with(self, cause: str, count: str) -> bool:
        """Whether that count of `Shortfall` is above 0 for any item with this cause."""
        return bool(self._column(count)[self.causes == CAUSES.index(cause)].any())

    def of(self, item: int) -> Shortfall | None:
        """None if the item is not short."""
        at = int(self.items.searchsorted(item))
        if at == len(self) or self.items[at] != item:
            return None
        return Shortfall._make([*self.counts[at].tolist(), CAUSES[self.causes[at]]])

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
    return np.bincount(facts.tables.rows.item[facts.drawn], minlength=len(facts.tables.items))


def shortfalls(facts: Facts) -> Shortfalls:
    """What is short in this assignment."""
    tables, content = facts.tables, facts.content
    rows, given = tables.rows, filled(facts)
    short = given < tables.supply

    def count(which: Bools | Ints) -> Ints:
        return np.bincount(rows.item[which], minlength=len(tables.items))

    waiting = np.flatnonzero(content.in_play & short[rows.item])
    waiting = waiting[facts.received[waiting] < tables.quantity[rows.item[waiting]]]
    load, bins = facts.by_bin(facts.received * rows.size), rows.bin[waiting]
    is_full = ~fits(load[bins] + rows.size[waiting], tables.capacity[bins])
    is_clash = ~is_full & _clashing(facts, waiting)
    unhindered = waiting[~is_full & ~is_clash]
    reports, set_aside = count(content.in_play), count(content.reported_rows & ~content.usable)
    full, clash, free = count(waiting[is_full]), count(waiting[is_clash]), count(unhindered)
    lost, no_room = _missed_through(facts, unhindered)
    unlucky, kept_back = count(unhindered[(lost > 0) & (lost >= no_room)]), count(unhindered[no_room > lost])
    # One bin may take every copy, but only one seat.
    too_few = reports * tables.quantity < tables.supply
    causes = np.argmax([too_few, unlucky > 0, free > kept_back, free > 0, full >= clash, short], axis=0)
    counts = tables.supply, given, tables.supply - given, reports, set_aside, full, clash, free, unlucky, kept_back
    return Shortfalls(np.flatnonzero(short), np.column_stack([column[short] for column in counts]), causes[short])


def _missed_through(facts: Facts, which: Ints) -> tuple[Floats, Floats]:
    """For rows that have room: the copies that were lost in the draw, and those for which rounding left no room."""
    if not (len(which) and (facts.is_rounded or facts.has_lottery)):
        return np.zeros(len(which)), np.zeros(len(which))  # and the mechanism is spared the question
    causes = facts.causes

    def copies(cause: str) -> Floats:
        applies = np.array([own == cause for own, _ in causes.reasons])[causes.reason]
        return totals(causes.row[applies], causes.copies[applies].astype(np.float64), len(facts.expected))[which]

    return copies(LOST_IN_DRAW), copies(BIN_FULL) * facts.is_rounded


def _clashing(facts: Facts, which: Ints) -> Bools:
    """Whether each row's bin holds an item with the clash of the row's item."""
    rows, clash = facts.tables.rows, facts.content.structure.clash
    asked, held = (rows.bin[at] * (len(clash) + 1) + clash[rows.item[at]] + 1 for at in (which, facts.drawn))
    return np.isin(asked, held) & (clash[rows.item[which]] >= 0)
