"""What the terminal, the tables and the pages all say of a result. No sentence here names a bin."""

import math
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.guarantee import OPTIONS
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, percent, rounded
from gapbs_framework._organiser.explaining.bounds import Alternative, alternative
from gapbs_framework._organiser.explaining.outcomes import (
    FIXED,
    NOTHING,
    UNLISTED,
    UNWANTED,
    Outcomes,
    Tally,
    asked,
    choice_name,
    spread,
    tallies,
)
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.pages.promise import is_promised

MOST_COUNTED = 12  # where a bin got more items than this, a range says more than a tally
_CHARTED = 6  # later choices share one bar


def given_out(facts: Facts, wording: Wording) -> str:
    """'40 of 42 seats filled'."""
    supply = int(facts.tables.supply.sum())
    whole = f"{wording.supply(supply)} filled" if wording.has_seats else f"{wording.items(supply)} assigned"
    return f"{len(facts.drawn):,} of {whole}{', counting copies' if wording.has_copies else ''}"


def work_given(facts: Facts) -> tuple[float, float]:
    """The total size that was given out, and that of all seats. Both are 0 unless each item has one size."""
    tables = facts.tables
    if tables.counted or (sizes := tables.item_columns.get("size")) is None:
        return 0, 0
    return math.fsum(sizes[tables.pairs.item[facts.drawn]]), math.fsum(sizes * tables.supply)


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
        least, highest = percent(used.least), percent(used.most)
        text += wording.say(" Bins used {} of their limit.", least if least == highest else f"{least} to {highest}")
    return text


def how_decided(facts: Facts, wording: Wording) -> str:
    """What was left to chance, and what to the order."""
    decided = "decided any turns and ties."
    if facts.order is None:
        order = "The order set by the option order_seed" if facts.own_order else "The order in the tables"
        chance = "The assignment was drawn by lot, from the seed." if facts.has_lottery else "Nothing was random."
        return f"{chance} {order} {decided}"
    text = wording.say(f"The order of bins and items was drawn by lot, from the seed. It {decided}")
    if facts.has_lottery:
        return f"{text} Then the assignment was drawn too. Chances are stated for that order."
    return f"{text} Nothing else was random."


class Chart(NamedTuple):
    """Bars, each with a label and a count."""

    measure: str
    counted: str
    bars: list[tuple[str, int]]


def choice_charts(facts: Facts, wording: Wording) -> list[Chart]:
    """The bins by their best item; and where a bin can get several, the seats too. Empty without wishes."""
    if facts.tables.wishes is None:
        return []
    kind, found = facts.tables.wishes.kind, tallies(facts)
    bars = [(choice_name(tally.level, kind), tally.bins, tally.seats) for tally in found if tally.level <= _CHARTED]
    if later := [tally for tally in found if _CHARTED < tally.level < UNLISTED]:
        label = "a later choice" if kind == "rank" else "a lower score"
        bars.append((label, sum(tally.bins for tally in later), sum(tally.seats for tally in later)))
    bars += [(choice_name(tally.level, kind), tally.bins, tally.seats) for tally in found if tally.level >= UNLISTED]
    if _one_each(found):
        return [Chart("Got", wording.say("Bins"), [(label, bins) for label, bins, _ in bars])]
    seats = "Seats" if wording.has_seats else wording.say("Items")
    return [
        Chart(wording.say("Best item"), wording.say("Bins"), [(label, bins) for label, bins, _ in bars if bins]),
        Chart("All that was given", seats, [(label, given) for label, _, given in bars if given]),
    ]


def how_chosen(facts: Facts, wording: Wording) -> str:
    """'27 pupils got their first choice, 9 their second, 5 their third and 2 nothing.'"""
    assert facts.tables.wishes is not None
    found, is_ranked = tallies(facts), facts.tables.wishes.kind == "rank"
    bins = {tally.level: tally.bins for tally in found}
    first = "their first choice" if is_ranked else wording.say("an item with their highest score")
    others = {
        "their second" if is_ranked else "their second-highest": bins.get(2),
        "their third" if is_ranked else "their third-highest": bins.get(3),
        "a later choice" if is_ranked else "a lower one": sum(n for level, n in bins.items() if 3 < level < UNLISTED),
        wording.say("an item that they had not asked for"): bins.get(UNLISTED),
        wording.say("an item that was given beforehand"): bins.get(FIXED),
        wording.say("an item that they had marked as unwanted"): bins.get(UNWANTED),
        "nothing": bins.get(NOTHING),
    }
    parts = [f"{wording.bins(bins.get(1, 0))} got {first}", *(f"{n:,} {what}" for what, n in others.items() if n)]
    if _one_each(found):
        return f"{listed(parts)}."
    seats = {tally.level: tally.seats for tally in found}
    unasked, unwanted = seats.get(UNLISTED, 0) + seats.get(UNWANTED, 0), seats.get(UNWANTED, 0)
    text = wording.say("Counting each bin's best item: {}.", listed(parts))
    if unasked:
        whom = "had said no" if unwanted == unasked else "had not asked"
        text += f" {unasked:,} of {wording.supply(len(facts.drawn))} went to someone who {whom}"
        text += f", and {unwanted:,} of those to someone who had said no." if 0 < unwanted < unasked else "."
    return text


class Remedies(NamedTuple):
    """For the operator: what would place more, and at what price."""

    unplaced: str = ""  # who was left out, if that is worth a sentence
    options: tuple[str, ...] = ()
    alternative: Alternative | None = None


def remedies(facts: Facts, wording: Wording) -> Remedies:
    """If seats stayed empty, or bins got what they had not listed. Only the default's result is compared in numbers."""
    tables, market, say = facts.tables, facts.market, wording.say
    wanted = asked(facts) & tables.usable
    has_list, has_listed = (facts.by_bin(own.astype(np.float64)) > 0 for own in (wanted, wanted & (facts.received > 0)))
    unplaced = int((has_list & ~has_listed).sum()) if wording.has_wishes else 0
    opening = f"{wording.bins(unplaced)} got nothing that they had listed." if unplaced else ""
    if not wording.is_duty and len(facts.drawn) == tables.supply.sum():
        one_each = unplaced and Outcomes(facts).items.max() <= 1
        return Remedies(f"{opening} Every seat is taken, so only more seats would help." if one_each else opening)
    is_work = wording.has_wishes or (market.meets("budgeted", "item-sizes") and facts.guarantee.ratio != 1)
    can_change = is_work and set(OPTIONS).isdisjoint(facts.guarantee.lost_by)
    other = alternative(facts) if can_change and facts.reason else None
    options = []
    is_open_rota = facts.reason and wording.has_seats and not (wording.has_spare_places or wording.is_duty)
    if can_change and (other.then > other.now if other else unplaced or is_open_rota):
        fewer = "fewer may get what they want most, and " if wording.has_wishes else ""
        options.append(say(f"{{}}. The price: {fewer}a bin can gain by a false list.", _would(other, tables, wording)))
    has_room = (has_list & (Outcomes(facts).load < tables.capacity)).any() and not wording.has_spare_places
    if wording.has_wishes and not wording.is_duty and (unplaced or has_room):
        options.append(say("--unlisted allowed lets a bin get an item that they did not list."))
    if options and is_promised(market, facts.guarantee):
        options[-1] += " Choosing after seeing the answers is not covered by the promise."
    return Remedies(opening, tuple(options), other)


def _would(other: Alternative | None, tables: Tables, wording: Wording) -> str:
    """'--fill would place 20 pupils, not 18'."""
    flag, within = ("--listed-first", " within their lists") if wording.is_duty else ("--fill", "")
    if other is None:
        return f"{flag} may place more{within}"
    about = "" if other.proved else "about "
    if tables.counted and tables.capacity.max(initial=0) <= 1:
        gives = f"place {about}{wording.bins(round(other.then))}{within}"
    else:
        amount = wording.supply(round(other.then)) if tables.counted else wording.with_unit(rounded(other.then))
        size = "" if tables.counted or wording.words.unit else "a total size of "
        gives = f"hand out {size}{about}{amount}{' to those who asked' if wording.is_duty else ''}"
    return f"{flag} would {gives}, not {rounded(other.now)}"


def _one_each(found: list[Tally]) -> bool:
    return all(tally.bins == tally.seats for tally in found if tally.level != NOTHING)
