"""What the terminal, the tables and the pages all say of a result. No sentence here names a bin."""

import math

import numpy as np

from gapbs_framework._core.facts import LOST_IN_DRAW, Facts
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, percent, rounded
from gapbs_framework._organiser.explaining.evenness import Outcomes, spread
from gapbs_framework._organiser.explaining.shortfall import (
    CLASHES,
    FULL,
    KEPT_BACK,
    LEFT,
    RULES,
    TOO_FEW,
    Shortfall,
    Shortfalls,
)
from gapbs_framework._organiser.pages.wording import Wording

MOST_COUNTED = 12  # where a bin got more items than this, a range says more than a tally
_SHORT_BECAUSE = {
    TOO_FEW: "too few asked",
    FULL: "those who asked had no room",
    CLASHES: "those who asked had a clash",
    RULES: "a rule stopped those who asked",
    LOST_IN_DRAW: "lost in the draw",
    LEFT: "passed over by the method",
    KEPT_BACK: "those who asked had no room beyond what is kept back",
}
_ON_DUTY = {TOO_FEW: "too few are allowed to take it", FULL: "nobody had room", CLASHES: "all had a clash"}
_ON_DUTY |= {RULES: "a rule allowed no more"}
_ALSO = {  # counts, and what to add where some item has them
    TOO_FEW: {"set_aside": " who could take it"},
    FULL: {"clash": " or a clash", "rule": ", or a rule stopped them"},
    CLASHES: {"full": " or no room", "rule": ", or a rule stopped them"},
    RULES: {"full": ", or they had no room", "clash": ", or they had a clash"},
}


def given_out(facts: Facts, wording: Wording) -> str:
    """'40 of 42 seats filled'."""
    supply = int(facts.tables.supply.sum())
    whole = f"{wording.supply(supply)} filled" if wording.has_seats else f"{wording.items(supply)} assigned"
    return f"{len(facts.drawn):,} of {whole}{', counting copies' * wording.has_copies}"


def work_given(facts: Facts) -> tuple[float, float]:
    """The total size that was given out, and that of all seats. Both are 0 unless each item has one size."""
    tables = facts.tables
    if tables.counted or (sizes := tables.item_columns.get("size")) is None:
        return 0, 0
    return math.fsum(sizes[tables.pairs.item[facts.drawn]]), math.fsum(sizes * tables.supply)


def has_items_to_spare(facts: Facts) -> bool:
    """Whether people choose among more seats than they could all take, so that what is left is no news."""
    tables = facts.tables
    is_choice = tables.wishes is not None and not tables.wishes.duty
    return is_choice and tables.counted and bool(tables.supply.sum() > tables.capacity.sum())


def how_short(short: Shortfalls, wording: Wording) -> str:
    """'2 shifts are short of volunteers, with 3 seats empty'."""
    items, left = wording.items(len(short)), int(short.short.sum())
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
    return (_SHORT_BECAUSE | _ON_DUTY if wording.is_duty else _SHORT_BECAUSE)[cause] + "".join(also)


def why_short(entry: Shortfall, wording: Wording) -> str:
    """What became of every bin that reported the item."""
    asked, passed = entry.reports + entry.set_aside, entry.free - entry.unlucky - entry.kept_back - entry.at_share
    if not asked:
        return "Nobody is allowed to take it." if wording.is_duty else "Nobody asked for it."
    more = bool(wording.has_copies and entry.filled)  # a bin that went without may still have some copies
    rule = f"the rule '{wording.retell(entry.rule_name)}'" if entry.rule_name else "a rule"
    fates = {
        "got it": entry.reports - entry.full - entry.clash - entry.rule - entry.free,
        "could not take it at all": entry.set_aside,
        f"would have gone over their limit{' with another copy' * more}": entry.full,
        "had a clash": entry.clash,
        f"would have broken {rule}": entry.rule,
        f"had a chance{' of more' * more} but lost in the draw": entry.unlucky,
        "had only room that the method keeps back": entry.kept_back,
        "would have gone over a fair share": entry.at_share,
        f"had room but {'was' if passed == 1 else 'were'} passed over": passed,
    }
    opening = f"{wording.bins(asked)} asked for it"
    if wording.is_duty:
        opening = f"It was open to {wording.bins(asked)}"
    elif wording.has_seats and asked < entry.supply:
        opening = f"Only {wording.bins(asked)} asked for its {wording.supply(entry.supply)}"
    if whole := next((fate for fate, count in fates.items() if count == asked), None):
        return f"{opening}. {wording.say({1: 'That bin', 2: 'Both'}.get(asked, 'All of them'))} {whole}."
    return f"{opening}: {listed([f'{count:,} {fate}' for fate, count in fates.items() if count])}."


def how_even(tables: Tables, got: Outcomes, wording: Wording) -> str:
    """How many items the bins got, and how much of their capacity that took."""
    if not len(got.items):
        return wording.say("There are no bins.")
    counts, bins = (column.tolist() for column in np.unique(got.items, return_counts=True))
    if counts[-1] <= MOST_COUNTED or len(counts) == 1:
        named = next((count for count in counts if count), None)
        parts = [
            f"{f'{many:,}' if k else wording.bins(many)} got "
            + (wording.items(count) if count == named else f"{count:,}" if count else "nothing")
            for k, (count, many) in enumerate(zip(counts, bins, strict=True))
        ]
        text = f"{listed(parts)}."
    else:
        most = wording.supply(counts[-1]) if wording.has_copies else wording.items(counts[-1])
        median = rounded(spread(got.items).median)
        text = wording.say("Bins got from {} to {}, with a median of {}.", f"{counts[0]:,}", most, median)
        text += f" {bins[0]:,} got nothing." if counts[0] == 0 else ""
    if silent := int((got.reports == 0).sum()):
        text += f" {silent:,} had asked for nothing."
    if not tables.counted and got.items.any():
        used = spread(got.share_of_capacity)
        least, middle, highest = map(percent, (used.least, used.median, used.most))
        span = f"{least if least == highest else f'from {least} to {highest}'} of their limit"
        span += "" if least == highest else f", with a median of {middle}"
        text += wording.say(" Bins used {}.", span)
    return text


def how_decided(facts: Facts, wording: Wording) -> str:
    """What was left to chance, and what to the order."""
    decided = "decided who was served first or won a tie."
    if facts.order is None:
        order = "The order set by the option order_seed" if facts.own_order else "The order in the tables"
        chance = "The assignment was drawn by lot, from the seed." if facts.has_lottery else "Nothing was random."
        return f"{chance} {order} {decided}"
    text = wording.say(f"The order of bins and items was drawn by lot, from the seed. It {decided}")
    if facts.has_lottery:
        return f"{text} Then the assignment was drawn too. Chances are stated for that order."
    return f"{text} Nothing else was random."
