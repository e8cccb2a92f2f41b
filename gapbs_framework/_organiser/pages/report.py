"""The full page: who got what and why, and then the figures. It shows every report, and no advice."""

from typing import Any

import numpy as np

from gapbs_framework._core.facts import LOST_IN_DRAW, Facts, by_bin_table, order_positions
from gapbs_framework._organiser.explaining.bounds import Bound
from gapbs_framework._organiser.explaining.choices import asked
from gapbs_framework._organiser.explaining.evenness import Outcomes, spread
from gapbs_framework._organiser.explaining.shortfall import KEPT_BACK, LEFT, Shortfalls
from gapbs_framework._organiser.pages import sentences
from gapbs_framework._organiser.pages.changes import Changes
from gapbs_framework._organiser.pages.choices import Chart, choice_charts, how_chosen
from gapbs_framework._organiser.pages.entries import Entries, Named
from gapbs_framework._organiser.pages.html import Pages
from gapbs_framework._organiser.pages.promise import is_promised, limits, promise_of, ratio_text
from gapbs_framework._organiser.pages.voice import Voice
from gapbs_framework._organiser.pages.wording import Wording

# Beyond these, a phone would labour to open the page. It says what it leaves off.
_MOST_ENTRIES, _MOST_MISSES, _MOST_LISTED = 30_000, 60_000, 1_000
_MISSES_PRINTED = 300
_NO_REASONS = "This page is too long to say why items were missed. Each private sheet does, and so does gapbs explain."
_FIFTHS = ("up to 20%", "20 to 40%", "40 to 60%", "60 to 80%", "over 80%")


def report_bytes(facts: Facts, bound: Bound, *, changed_only: bool = False) -> bytes:
    """The page. `changed_only` says that it was published with the sheets of only some bins."""
    tables, wording = facts.tables, Wording(facts.tables)
    entries = Entries(facts, wording)
    bins, short, misses = entries.by_name[:_MOST_ENTRIES], entries.short, entries.misses
    reasons = misses <= _MOST_MISSES
    one_wish_each = tables.wishes is not None and entries.outcomes.items.max(initial=0) <= 1  # the choices say all
    truthful = facts.guarantee.truthful != "none"
    return Pages(facts, wording, changed_only=changed_only).filled(
        "full.html",
        given_out=sentences.given_out(facts, wording),
        bins=[entries.bin(bin, reasons=reasons) for bin in bins],
        slots=entries.slots(_MOST_ENTRIES),
        has_times=entries.timetable.has_times,
        bins_left_off=len(tables.bins) - len(bins),
        items_left_off=max(0, len(tables.items) - _MOST_ENTRIES),
        print_reasons=misses <= _MISSES_PRINTED or not reasons,
        no_reasons="" if reasons else wording.say(_NO_REASONS),
        to_spare=sentences.has_items_to_spare(facts),
        how_short=sentences.how_short(short, wording) if short else "",
        short=_short_by_cause(short, wording),
        left_on_purpose=truthful and not short.by_cause().keys().isdisjoint((LEFT, LOST_IN_DRAW, KEPT_BACK)),
        how_even=sentences.how_even(tables, entries.outcomes, wording),
        tally=None if one_wish_each else _tally(facts, entries.outcomes, wording),
        how_chosen=how_chosen(facts, wording) if tables.wishes else "",
        choices=choice_charts(facts, wording),
        changes=_changes(facts, wording),
        set_aside=_set_aside(facts, entries, wording),
        how_decided=sentences.how_decided(facts, wording),
        order=_order(facts, wording),
        promise=promise_of(facts, wording),
        limits=limits(facts.market, wording, lottery=facts.has_lottery)
        if is_promised(facts.market, facts.guarantee)
        else [],
        guarantee=ratio_text(facts),
        bound=bound,
        gini=spread(entries.outcomes.value).gini,
        totals=_totals(facts, bins[:_MOST_LISTED], wording),
    )


def _changes(facts: Facts, wording: Wording) -> dict[str, Any] | None:
    if facts.kept is None:
        return None
    changes = Changes(facts, wording)
    shown = changes.all[:_MOST_LISTED]
    return {"summary": changes.summary(), "rows": shown, "left_off": len(changes.all) - len(shown)}


def _short_by_cause(short: Shortfalls, wording: Wording) -> list[dict[str, Any]]:
    note = "{:,} empty" if wording.has_seats else "{:,} left"
    groups = []
    for cause, total in short.by_cause().items():
        names = [
            Named(wording.item_names[item], note.format(entry.short) if entry.supply > 1 else "")
            for item, entry in short.shortest(_MOST_LISTED, cause).items()
        ]
        groups.append({"because": sentences.short_because(short, cause, wording), "names": names, "total": total})
    return groups


def _tally(facts: Facts, got: Outcomes, wording: Wording) -> Chart:
    """How many bins got each number of items; or where those are many, used each fifth of their capacity."""
    if got.items.max(initial=0) <= sentences.MOST_COUNTED:
        counts = np.bincount(got.items).tolist()
        rows = [(wording.items(items) if items else "nothing", bins) for items, bins in enumerate(counts)]
        return Chart("Got", wording.say("Bins"), rows[int(got.items.min(initial=len(counts))) :])
    share = got.share_of_capacity[got.share_of_capacity > 0]
    fifths = np.bincount(np.searchsorted((0.2, 0.4, 0.6, 0.8), share * (1 - 1e-9)), minlength=len(_FIFTHS)).tolist()
    rows = [("nothing", len(facts.tables.bins) - len(share)), *zip(_FIFTHS, fifths, strict=True)]
    return Chart("Limit used", wording.say("Bins"), rows)


def _set_aside(facts: Facts, entries: Entries, wording: Wording) -> dict[str, Any]:
    rows, voice = facts.tables.pairs, Voice("they", "them", "their", wording.item_names.__getitem__)
    which = np.flatnonzero(asked(facts) & ~facts.tables.usable & (facts.received == 0))
    pairs = [
        (
            wording.bin_names[rows.bin[row]],
            wording.item_names[rows.item[row]],
            entries.answers.to(row, voice).misses[0].clause,
        )
        for row in which[:_MOST_LISTED].tolist()
    ]
    return {"pairs": pairs, "total": len(which)}


def _order(facts: Facts, wording: Wording) -> dict[str, list[str]]:
    bins, items = (positions[:_MOST_ENTRIES].tolist() for positions in order_positions(facts))
    return {
        "bins": [] if facts.own_order else [wording.bin_names[bin] for bin in bins],
        "items": [] if facts.order is None else [wording.item_names[item] for item in items],
    }


def _totals(facts: Facts, bins: list[int], wording: Wording) -> dict[str, Any]:
    table = by_bin_table(facts).drop(columns="bin")
    rows = facts.tables.pairs[facts.tables.in_play]
    return {
        "rows": list(zip([wording.bin_names[bin] for bin in bins], table.iloc[bins].to_dict("records"), strict=True)),
        "top_value": float(table[["value", "expected_value"]].to_numpy().max(initial=0)),
        "has_values": bool((rows.value != rows.size).any()),
    }
