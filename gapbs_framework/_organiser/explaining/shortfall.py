"""Which items were not given out in full, and what stood in the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, totals
from gapbs_framework._core.facts import BIN_FULL, LOST_IN_DRAW, Facts
from gapbs_framework._core.text import counted, listed
from gapbs_framework._organiser.explaining.obstacles import Obstacles, are_clashes
from gapbs_framework._organiser.explaining.wording import Wording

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
    rule: int  # have room, but another rule stops them; or a rule bars them whatever their room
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
    pairs, given = tables.pairs, filled(facts)
    short = given < tables.supply

    def count(which: Bools | Ints) -> Ints:
        return np.bincount(pairs.item[which], minlength=len(tables.items))

    usable, obstacles = tables.usable, Obstacles(facts)
    able = tables.allowed & usable
    waiting = np.flatnonzero(able & short[pairs.item])
    waiting = waiting[facts.received[waiting] < tables.quantity[pairs.item[waiting]]]
    is_full = obstacles.no_room[waiting] & (obstacles.barred[waiting] < 0)
    roomy = waiting[~is_full]
    broken = obstacles.rule[roomy]
    is_clash = are_clashes(obstacles.rules, broken)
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
        _rule_names(obstacles, stopped, pairs.item[stopped]),
    )


def _rule_names(obstacles: Obstacles, stopped: Ints, items: Ints) -> dict[int, str]:
    """For each item, the rule that stops its pairs, or "" if there are several."""
    names: dict[int, str] = {}
    for pair, item in zip(stopped.tolist(), items.tolist(), strict=True):
        name = obstacles.origin(pair).name.rule
        names[item] = name if names.get(item, name) == name else ""
    return names


def _missed_through(facts: Facts, which: Ints) -> tuple[Floats, Floats, Floats]:
    """For pairs that have room: the copies lost in the draw, to the room that rounding needs, and to a fair share."""
    if not len(which):
        return np.zeros(0), np.zeros(0), np.zeros(0)  # and the mechanism is spared the question
    causes = facts.causes

    def copies(cause: str) -> Floats:
        applies = np.array([reason[0] == cause for reason in causes.reasons])[causes.reason]
        return totals(causes.row[applies], causes.copies[applies].astype(np.float64), len(facts.expected))[which]

    return copies(LOST_IN_DRAW), copies(BIN_FULL) if facts.is_rounded else np.zeros(len(which)), copies("share")


_SHORT_BECAUSE = {
    TOO_FEW: "too few asked",
    FULL: "those who asked had no room",
    CLASHES: "those who asked had a clash",
    RULES: "{rule} stopped those who asked",
    LOST_IN_DRAW: "lost in the draw",
    LEFT: "passed over by the method",
    KEPT_BACK: "those who asked had no room beyond what is kept back",
}


_ON_DUTY = {
    TOO_FEW: "too few are allowed to take it",
    FULL: "nobody had room",
    CLASHES: "all had a clash",
    RULES: "{rule} allowed no more",
}


_ALSO = {  # counts, and what to add where some item has them
    TOO_FEW: {"set_aside": " who could take it"},
    FULL: {"clash": " or a clash", "rule": ", or a rule stopped them"},
    CLASHES: {"full": " or no room", "rule": ", or a rule stopped them"},
    RULES: {"full": ", or they had no room", "clash": ", or they had a clash"},
}


def how_short(short: Shortfalls, wording: Wording) -> str:
    """'2 shifts are short of volunteers, with 3 seats empty'."""
    items, left = wording.items(len(short)), int(short.short.sum())
    if wording.has_spare_places or (wording.has_seats and wording.has_wishes):
        places = counted(left, "spare place" if wording.has_spare_places else "empty seat")
        return f"{items} {'has' if len(short) == 1 else 'have'} {places}"
    if wording.has_seats:
        verb = "is" if len(short) == 1 else "are"
        return wording.say("{} {} short of bins, with {} empty", items, verb, wording.supply(left))
    if wording.has_copies:
        return f"{wording.supply(left)} of {items} {'is' if left == 1 else 'are'} left over"
    return f"{items} went to nobody"


def short_because(short: Shortfalls, cause: str, wording: Wording) -> str:
    """A few words that hold for all items with this cause."""
    if cause == LEFT and short.all_at_share():
        return "those with room had reached a fair share"
    also = [text for count, text in _ALSO.get(cause, {}).items() if short.any_with(cause, count)]
    names = set(short.rule_names.values())
    text = (_SHORT_BECAUSE | _ON_DUTY if wording.is_duty else _SHORT_BECAUSE)[cause] + "".join(also)
    return text.format(rule=_rule(names.pop() if len(names) == 1 else "", wording))


def _rule(name: str, wording: Wording) -> str:
    return f"the rule '{wording.rule(name)}'" if name else "a rule"


def is_spare(entry: Shortfall, wording: Wording) -> bool:
    """Whether its empty seats need no reason. They do if a rule has left it with nobody."""
    return wording.has_spare_places and bool(entry.filled or not entry.rule)


def why_short(entry: Shortfall, wording: Wording) -> str:
    """What became of every bin that reported the item."""
    if is_spare(entry, wording):
        return f"It has {counted(entry.short, 'spare place')}."
    asked, passed = entry.reports + entry.set_aside, entry.free - entry.unlucky - entry.kept_back - entry.at_share
    if not asked:
        return "Nobody is allowed to take it." if wording.is_duty else "Nobody asked for it."
    # A bin that went without may still have some copies.
    another, more = (" with another copy", " of more") if wording.has_copies and entry.filled else ("", "")
    groups = {
        "got it": entry.reports - entry.full - entry.clash - entry.rule - entry.free,
        "could not take it at all": entry.set_aside,
        f"would have gone over their limit{another}": entry.full,
        "had a clash": entry.clash,
        f"would have broken {_rule(entry.rule_name, wording)}": entry.rule,
        f"had a chance{more} but lost in the draw": entry.unlucky,
        "had only room that the method keeps back": entry.kept_back,
        "would have gone over a fair share": entry.at_share,
        f"had room but {'was' if passed == 1 else 'were'} passed over": passed,
    }
    opening = f"{wording.bins(asked)} asked for it"
    if wording.is_duty:
        opening = f"It was open to {wording.bins(asked)}"
    elif wording.has_seats and asked < entry.supply:
        opening = f"Only {wording.bins(asked)} asked for its {wording.supply(entry.supply)}"
    if whole := next((what for what, count in groups.items() if count == asked), None):
        return f"{opening}. {wording.say({1: 'That bin', 2: 'Both'}.get(asked, 'All of them'))} {whole}."
    return f"{opening}: {listed([f'{count:,} {what}' for what, count in groups.items() if count])}."
