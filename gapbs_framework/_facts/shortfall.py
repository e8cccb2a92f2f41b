"""Which items were not given out in full, and what stood in the way."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework._arrays import Bools, Ints, fits
from gapbs_framework._facts.draw import LOST_IN_DRAW, Facts

TOO_FEW, FULL, CLASHES, LEFT = "too-few-reports", "bins-full", "clashes", "left-by-mechanism"


@dataclass(frozen=True)
class Shortfall:
    """An item with empty seats or spare copies. The counts describe the assignment, whatever mechanism made it."""

    item: int
    supply: int  # its seats or copies
    filled: int
    reports: int  # bins that reported it and can use it
    set_aside: int  # bins that reported it and cannot
    # The bins that could still be given it, as far as their reports go:
    full: int  # have no room for it
    clash: int  # have room, and hold an item that clashes with it
    free: int  # have neither obstacle
    cause: str

    @property
    def short(self) -> int:
        """The seats or copies that are left."""
        return self.supply - self.filled


def filled(facts: Facts) -> Ints:
    """How often each item was given out."""
    return np.bincount(facts.tables.rows.item[facts.drawn], minlength=len(facts.tables.items))


def shortfalls(facts: Facts) -> list[Shortfall]:
    """One for each item that is short, in the table's order."""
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
    had_a_chance = (count(unhindered[facts.expected[unhindered] > 0]) > 0) & facts.has_lottery
    # One bin may take every copy, but only one seat.
    too_few = reports * tables.quantity < tables.supply
    cause = np.select([too_few, had_a_chance, free > 0, full >= clash], [TOO_FEW, LOST_IN_DRAW, LEFT, FULL], CLASHES)
    columns = np.arange(len(short)), tables.supply, given, reports, set_aside, full, clash, free, cause
    return [Shortfall(*row) for row in zip(*(column[short].tolist() for column in columns), strict=True)]


def _clashing(facts: Facts, which: Ints) -> Bools:
    """Whether each row's bin holds an item with the clash of the row's item."""
    rows, clash = facts.tables.rows, facts.content.structure.clash
    asked, held = (rows.bin[at] * (len(clash) + 1) + clash[rows.item[at]] + 1 for at in (which, facts.drawn))
    return np.isin(asked, held) & (clash[rows.item[which]] >= 0)
