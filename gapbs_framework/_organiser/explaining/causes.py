"""The causes of what was not given: why each reported pair was not drawn, and why each item is short."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, fits, totals
from gapbs_framework._core.contract import BreachError, blame
from gapbs_framework._core.facts import BIN_FULL, LOST_IN_DRAW, Causes, Facts
from gapbs_framework._core.interfaces import Reason
from gapbs_framework._core.plan import Arm, Plan
from gapbs_framework._core.rows import Rows
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import counted, listed
from gapbs_framework._organiser.explaining.obstacles import Obstacles
from gapbs_framework._organiser.explaining.outcomes import filled
from gapbs_framework._organiser.explaining.wording import Wording

# The kinds of rule under which one item excludes another, with their verbs. Results count both as a clash.
EXCLUDES = {"clash": "clashes with", "overlap": "overlaps"}

# Why an item is short
TOO_FEW, FULL, CLASHES, LEFT = "too-few-reports", "bins-full", "clashes", "left-by-mechanism"
KEPT_BACK, RULES = "room-kept-back", "rules"
CAUSES = TOO_FEW, LOST_IN_DRAW, LEFT, KEPT_BACK, FULL, CLASHES, RULES  # the first that applies counts


def find_causes(plan: Plan, drawn: int, chosen: Ints) -> Causes:
    """A pair that had a chance was lost in the draw. For the others, ask the mechanism of the drawn branch."""
    arm = plan.arms[drawn]
    with blame(arm.mechanism):
        supplied = list(arm.mechanism.reasons(arm.seen, arm.branch))
        if not all(isinstance(r, Reason) and np.shape(r.where) == arm.branch.x.shape for r in supplied):
            raise BreachError("reasons must give Reason objects, each with a mask over market.pairs")
    given = [Reason(LOST_IN_DRAW, "", plan.marginals > 0, LOST_IN_DRAW), *supplied, *_generic_reasons(arm)]
    reasons = [part for reason in given for part in _by_kind_of_rule(reason, arm.seen.rows, arm.branch.x)]
    first = np.select([np.asarray(reason.where, dtype=bool) for reason in reasons], list(range(len(reasons))))
    keys, copies = np.unique(np.delete(plan.source_pair * len(reasons) + first, chosen), return_counts=True)
    named = [(str(reason.cause), str(reason.text), str(reason.code)) for reason in reasons]
    return Causes(named, keys // len(reasons), keys % len(reasons), copies)


def _generic_reasons(arm: Arm) -> list[Reason]:
    """What the point alone shows."""
    market, x = arm.seen, arm.branch.x
    pairs = market.pairs
    gone = fits(market.seats.astype(np.float64), totals(pairs.item, x, len(market.items)))
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    full = ~fits(load[pairs.bin] + pairs.size, market.capacity[pairs.bin])
    return [
        Reason("rule", "", market.rows.blocking(x) >= 0, "rule"),
        Reason("taken", "", gone[pairs.item], "taken"),
        Reason(BIN_FULL, "", full, "no-room"),
        Reason("passed-over", "", np.ones(len(x), dtype=bool), "passed-over"),
    ]


def exclusion_labels(tables: Tables) -> dict[int, str]:
    """By item, where its table gives one: a label that it shares with the items that it excludes."""
    return {item: str(label) for item, label in enumerate(tables.clash or ()) if label is not None}


def _are_clashes(rules: Rows, which: Ints) -> Bools:
    """Whether each of these rows of the rules keeps two items apart. It is False for -1."""
    distinct, at = np.unique(which, return_inverse=True)
    return np.array([rule >= 0 and rules.name(rule).kind in EXCLUDES for rule in distinct.tolist()], dtype=bool)[at]


def _by_kind_of_rule(reason: Reason, rules: Rows, x: Floats) -> list[Reason]:
    """A mechanism's reason, with a cause of its own for the pairs that clash."""
    if reason.code != "rule":
        return [reason]
    clashes = _are_clashes(rules, np.where(reason.where, rules.blocking(x), -1))
    return [Reason("clash", reason.text, clashes, "rule"), reason]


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


def shortfalls(facts: Facts) -> pd.DataFrame:
    """The fields of `Shortfall`, by the item's position. It is a table, since a million items may be left."""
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
    is_clash = _are_clashes(obstacles.rules, broken)
    stopped, unhindered = roomy[(broken >= 0) & ~is_clash], roomy[broken < 0]
    reports, set_aside = count(able), count(tables.asked & ~usable)
    full, clash, rule, free = count(waiting[is_full]), count(roomy[is_clash]), count(stopped), count(unhindered)
    lost, no_room, shared = _missed_through(facts, unhindered)
    unlucky, kept_back = count(unhindered[(lost > 0) & (lost >= no_room)]), count(unhindered[no_room > lost])
    # One bin may take every copy, but only one seat.
    too_few = count(able | (tables.fixed_copies > 0)) * tables.quantity < tables.supply
    commonest = [full >= np.maximum(clash, rule), clash >= rule, short]
    causes = np.argmax([too_few, unlucky > 0, free > kept_back, free > 0, *commonest], axis=0)
    counts = [tables.supply, given, tables.supply - given, reports, set_aside, full, clash, free, unlucky, kept_back]
    counts += [rule, count(unhindered[shared > 0])]
    table = pd.DataFrame(np.column_stack([own[short] for own in counts]), np.flatnonzero(short), Shortfall._fields[:-2])
    names = pd.Series(_rule_names(obstacles, stopped, pairs.item[stopped]), dtype=object)
    table["cause"] = pd.Categorical.from_codes(causes[short], pd.Index(CAUSES))
    return table.assign(rule_name=names.reindex(table.index, fill_value=""))


def by_item(short: pd.DataFrame) -> dict[int, Shortfall]:
    """Some lines of `shortfalls`, in their order."""
    return {item: Shortfall(*fields) for item, *fields in short.itertuples(name=None)}


def shortest(short: pd.DataFrame, most: int) -> dict[int, Shortfall]:
    """The items that lack the most."""
    return by_item(short.sort_values("short", ascending=False, kind="stable").head(most))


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
        return totals(causes.pair[applies], causes.copies[applies].astype(np.float64), len(facts.expected))[which]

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


def how_short(short: pd.DataFrame, wording: Wording) -> str:
    """'2 shifts are short of volunteers, with 3 seats empty'."""
    items, left = wording.items(len(short)), int(short["short"].sum())
    if wording.has_spare_places or (wording.has_seats and wording.has_wishes):
        places = counted(left, "spare place" if wording.has_spare_places else "empty seat")
        return f"{items} {'has' if len(short) == 1 else 'have'} {places}"
    if wording.has_seats:
        verb = "is" if len(short) == 1 else "are"
        return wording.say("{} {} short of bins, with {} empty", items, verb, wording.supply(left))
    if wording.has_copies:
        return f"{wording.supply(left)} of {items} {'is' if left == 1 else 'are'} left over"
    return f"{items} went to nobody"


def by_cause(short: pd.DataFrame, wording: Wording) -> list[tuple[str, pd.DataFrame]]:
    """The items with each cause, and a few words that hold for them all."""
    names, groups = set(short["rule_name"][short["rule"] > 0]), []
    rule = _rule(names.pop() if len(names) == 1 else "", wording)
    for cause, group in short.groupby("cause", observed=True):
        text = (_SHORT_BECAUSE | _ON_DUTY if wording.is_duty else _SHORT_BECAUSE)[str(cause)].format(rule=rule)
        text += "".join(also for count, also in _ALSO.get(str(cause), {}).items() if group[count].any())
        if cause == LEFT and (group["at_share"] == group["free"]).all():
            text = "those with room had reached a fair share"
        groups.append((text, group))
    return groups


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
