"""What a page lists for each bin and each item. Every text is still to be escaped."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._facts.draw import Facts
from gapbs_framework._facts.evenness import outcomes
from gapbs_framework._facts.holdings import Holdings
from gapbs_framework._facts.shortfall import shortfalls
from gapbs_framework._tables.labels import natural_order
from gapbs_framework._text import folded_name, listed, percent, rounded
from gapbs_framework._views import tables as views
from gapbs_framework._views.answers import KEPT_BACK, Answer, Answers, Voice
from gapbs_framework._views.reasons import Reasons
from gapbs_framework._views.sentences import has_own_order, why_short
from gapbs_framework._views.wording import Wording, capitalised

_HOLDERS_NAMED = 3


class Named(NamedTuple):
    """A label, with a few words beside it."""

    name: str
    note: str = ""


class Missed(NamedTuple):
    """The items that a bin asked for and did not get in full."""

    total: int
    items: list[Named]  # each with its reasons
    left_off: int
    in_part: bool  # it got some copies of one of them
    best_set: bool  # one of them lost to a better set
    note: str  # what holds for several of them


class BinEntry(NamedTuple):
    """A bin and what it got."""

    name: str
    got: list[Named]
    load: str = ""
    place: str = ""
    missed: Missed | None = None
    remark: str = ""


class ItemEntry(NamedTuple):
    """An item and who got it."""

    name: str
    got: list[Named]
    filled: str
    short: str
    why: str


class Entries:
    """Makes the entries of one run. The plain ones show the assignment alone, and nothing of any report."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._facts, self._tables, self._wording = facts, facts.tables, wording
        self._holdings = Holdings(facts)
        self.outcomes = outcomes(facts)
        self.short = shortfalls(facts)
        rows = self._tables.rows
        self.missed_rows = np.flatnonzero(
            facts.content.reported_rows & (facts.received < np.maximum(1, self._tables.quantity[rows.item]))
        )
        self._starts = rows.bin[self.missed_rows].searchsorted(np.arange(len(self._tables.bins) + 1))

    @cached_property
    def by_name(self) -> list[int]:
        """The bins as one looks a name up."""
        names = pd.Index(list(map(folded_name, self._wording.bin_names)), dtype=object)
        return list(natural_order(names).tolist())

    def plain_bin(self, bin: int) -> BinEntry:
        """The bin and its items."""
        names = self._wording.item_names
        got = [
            Named(names[item], _times(copies) or self._slot(item))
            for item, copies in self._holdings.of_bin(bin).items()
        ]
        return BinEntry(self._wording.bin_names[bin], got)

    def bin(self, bin: int, *, most: int | None = None, private: bool = False) -> BinEntry:
        """The same with up to `most` of the items that it missed. A private entry names no other bin."""
        tables, got = self._tables, self.outcomes
        load, capacity = rounded(got.load[bin]), rounded(tables.capacity[bin])
        rows = self.missed_rows[self._starts[bin] : self._starts[bin + 1]].tolist()
        used = f"{load} of at most {capacity}" if tables.counted else f"{load} of {capacity} used"
        if private:
            used = f"Your limit is {capacity}" + f", of which {load} is used" * (not tables.counted)
        return self.plain_bin(bin)._replace(
            load=used,
            place="" if self._places is None else f"{_ordinal(self._places[bin] + 1)} of {len(tables.bins):,}",
            missed=self._missed(rows, most, private) if rows else None,
            remark="" if rows else "Got all that they asked for." if got.reports[bin] else "Asked for nothing.",
        )

    def item(self, item: int, *, plain: bool = False) -> ItemEntry:
        """The item and its bins; and unless it is plain, why it is short."""
        tables, wording, short = self._tables, self._wording, self.short.of(item)
        holders = self._holdings.of_item(item)
        bins = sorted(holders, key=self._rank.__getitem__)
        got = [Named(wording.bin_names[bin], self._copies(holders[bin])) for bin in bins]
        supply = int(tables.supply[item])
        several = supply != 1 or wording.has_seats
        filled = f"{sum(holders.values()):,} of {wording.supply(supply)}" if several else ""
        if short is None:
            return ItemEntry(wording.item_names[item], got, filled, "", "")
        by = f"{wording.supply(short.short)} empty." if wording.has_seats else f"{short.short:,} left over." * several
        return ItemEntry(wording.item_names[item], got, filled, by, "" if plain else why_short(short, wording))

    def slots(self, most: int | None = None) -> dict[str | None, list[int]]:
        """The first items under their clash labels, in the table's order. Those with no label come last, under None."""
        clash = self._tables.clash or (None,) * len(self._tables.items)
        slots: dict[str | None, list[int]] = {}
        for item, label in enumerate(clash[:most]):
            slots.setdefault(None if label is None else str(label), []).append(item)
        return dict(sorted(slots.items(), key=lambda slot: slot[0] is None))

    @cached_property
    def _reasons(self) -> Reasons:
        return Reasons(self._facts, self._wording)

    @cached_property
    def _answers(self) -> Answers:
        return Answers(self._facts, self._wording, self._reasons, self._holdings)

    @cached_property
    def _rank(self) -> list[int]:
        return list(np.argsort(self.by_name).tolist())

    @cached_property
    def _places(self) -> list[int] | None:
        return None if has_own_order(self._facts.pipeline) else list(np.argsort(views.order(self._facts)[0]).tolist())

    def _slot(self, item: int) -> str:
        """Its clash label, which in a rota says when it is. Not if the item's name has that already."""
        label = None if self._tables.clash is None else self._tables.clash[item]
        return "" if label is None or str(label) in self._wording.item_names[item] else str(label)

    def _copies(self, copies: int) -> str:
        """In words, since after a bin whose label is a number, a sign would read as a product."""
        return f"({self._wording.supply(copies)})" if copies > 1 else ""

    def _missed(self, rows: list[int], most: int | None, private: bool) -> Missed:
        names, items, answers = self._wording.item_names, [], []
        voice = Voice(*(("you", "your") if private else ("they", "their")), names.__getitem__)
        for row in rows[:most]:
            if barred := self._reasons.barred(row):
                why = f"{capitalised(barred.clause)}."
            else:
                answers.append(self._answers.to(row, voice))
                why = self._why(row, answers[-1], private)
            items.append(Named(names[self._tables.rows.item[row]], why))
        return Missed(
            len(rows),
            items,
            left_off=len(rows) - len(items),
            in_part=bool(self._facts.received[rows].any()),
            best_set=any(miss.cause == "not-in-best-bundle" for answer in answers for miss in answer.misses),
            note=KEPT_BACK * any(answer.kept_back for answer in answers),
        )

    def _why(self, row: int, answer: Answer, private: bool) -> str:
        """The mechanism's reasons, and then what the assignment itself shows."""
        wording, item, misses = self._wording, int(self._tables.rows.item[row]), answer.misses
        clauses = [capitalised(self._reasons.anonymous(miss.clause) if private else miss.clause) for miss in misses]
        if (quantity := int(self._tables.quantity[item])) > 1:
            texts = [f"{clause} ({wording.supply(m.copies)})." for m, clause in zip(misses, clauses, strict=True)]
        else:
            texts, chance = [f"{clauses[0]}."], float(self._facts.expected[row])
            texts += [f"The chance was {percent(chance)}."] if chance else []
        texts += answer.remarks
        holders = self._holdings.of_item(item)
        if not private and quantity == 1 and 0 < len(holders) <= _HOLDERS_NAMED:
            texts.append(f"It went to {listed([wording.bin_names[holder] for holder in holders])}.")
        return " ".join(texts)


def _times(copies: int) -> str:
    return f"\N{MULTIPLICATION SIGN}\N{NO-BREAK SPACE}{copies:,}" if copies > 1 else ""


def _ordinal(place: int) -> str:
    return f"{place:,}{'th' if place % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10, 'th')}"
