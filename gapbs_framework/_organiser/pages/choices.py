"""Ranks and scores in words: first, second and third choices."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import listed, ordinal
from gapbs_framework._organiser.explaining.choices import FIXED, NOTHING, UNLISTED, UNWANTED, Tally, asked, tallies
from gapbs_framework._organiser.explaining.evenness import outcomes
from gapbs_framework._organiser.pages.wording import Wording

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_NO_CHOICE = {UNLISTED: "not asked for", FIXED: "given beforehand", UNWANTED: "marked as unwanted", NOTHING: "nothing"}
_CHARTED = 6  # later choices share one bar


class Chart(NamedTuple):
    """Bars, each with a label and a count."""

    measure: str
    counted: str
    rows: list[tuple[str, int]]


def choice_name(level: int, kind: str) -> str:
    """'second choice'; or for scores, 'second-highest score'."""
    if level in _NO_CHOICE:
        return _NO_CHOICE[level]
    place = _ORDINALS[level - 1] if level <= len(_ORDINALS) else ordinal(level)
    if kind == "rank":
        return f"{place} choice"
    return "highest score" if level == 1 else f"{place}-highest score"


def choice_charts(facts: Facts, wording: Wording) -> list[Chart]:
    """The bins by their best item; and where a bin can get several, the seats too. Empty without wishes."""
    if facts.tables.wishes is None:
        return []
    kind, found = facts.tables.wishes.kind, tallies(facts)
    rows = [(choice_name(row.level, kind), row.bins, row.seats) for row in found if row.level <= _CHARTED]
    if later := [row for row in found if _CHARTED < row.level < UNLISTED]:
        label = "a later choice" if kind == "rank" else "a lower score"
        rows.append((label, sum(row.bins for row in later), sum(row.seats for row in later)))
    rows += [(choice_name(row.level, kind), row.bins, row.seats) for row in found if row.level >= UNLISTED]
    if _one_each(found):
        return [Chart("Got", wording.say("Bins"), [(label, bins) for label, bins, _ in rows])]
    seats = "Seats" if wording.has_seats else wording.say("Items")
    return [
        Chart(wording.say("Best item"), wording.say("Bins"), [(label, bins) for label, bins, _ in rows if bins]),
        Chart("All that was given", seats, [(label, given) for label, _, given in rows if given]),
    ]


def how_chosen(facts: Facts, wording: Wording) -> str:
    """'27 pupils got their first choice, 9 their second, 5 their third and 2 nothing.'"""
    assert facts.tables.wishes is not None
    found, is_ranked = tallies(facts), facts.tables.wishes.kind == "rank"
    bins = {row.level: row.bins for row in found}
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
    seats = {row.level: row.seats for row in found}
    unasked, unwanted = seats.get(UNLISTED, 0) + seats.get(UNWANTED, 0), seats.get(UNWANTED, 0)
    text = wording.say("Counting each bin's best item: {}.", listed(parts))
    if unasked:
        text += f" Of the {wording.supply(len(facts.drawn))} given, {unasked:,} had not been asked for"
        text += f", and {unwanted:,} of those had been marked as unwanted." if unwanted else "."
    return text


def remedies(facts: Facts, wording: Wording) -> list[str]:
    """For the operator, if bins that stated wishes got nothing: what would place more of them, and at what price."""
    tables, say = facts.tables, wording.say
    if tables.wishes is None or tables.wishes.duty:
        return []
    got, wished = outcomes(facts), facts.by_bin((asked(facts) & tables.usable).astype(np.float64))
    if not (unplaced := int(((got.items == 0) & (wished > 0)).sum())):
        return []
    opening = f"{wording.bins(unplaced)} got nothing that they had listed."
    if len(facts.drawn) == tables.supply.sum() and got.items.max() <= 1:
        return [say("{} Every seat is taken, so only more seats would help.", opening)]
    duty = say(
        f"- --unlisted allowed lets a bin get an item that they did not list. Honest {tables.wishes.kind}s and full "
        "lists are then always safe. The price: some bins get an item that they did not ask for."
    )
    if "fill" in facts.guarantee.lost_by:
        return [f"{opening} The method already fills all the seats that it can. One remedy is left:", duty]
    fill = say(
        "- --fill first fills as many seats as it can, and shares them evenly. The price: fewer get what they want "
        "most, and a bin can gain by listing fewer items."
    )
    return [f"{opening} Two options can place more:", fill, duty]


def _one_each(found: list[Tally]) -> bool:
    return all(row.bins == row.seats for row in found if row.level != NOTHING)
