"""What a page lists for each bin and each item, and when each item is. Every text is still to be escaped."""

import datetime as dt
import math
from collections import Counter
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts, order_positions
from gapbs_framework._core.sheet import natural_order
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import capitalised, counted, folded_name, listed, ordinal, percent, rounded
from gapbs_framework._organiser.explaining.causes import (
    Shortfall,
    by_item,
    exclusion_labels,
    is_spare,
    shortfalls,
    why_short,
)
from gapbs_framework._organiser.explaining.outcomes import (
    FIXED,
    UNLISTED,
    Holdings,
    Outcomes,
    PairsBy,
    asked,
    choice_name,
    levels,
    numbers,
)
from gapbs_framework._organiser.explaining.reasons import Explanation, Reasons
from gapbs_framework._organiser.explaining.wording import THEY, YOU, Voice, Wording
from gapbs_framework._organiser.reading.moments import DAY, WEEKDAYS

# Not from the locale, since a page must be the same on every machine.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_EPOCH = dt.date(1970, 1, 1)
_HOLDERS_NAMED = 3
_GRID_COLUMNS, _GRID_PARTS, _GRID_BINS = 7, 30, 500  # a week across; and more than these would not hang on a wall


class Timetable:
    """By day if the items have times. Otherwise by the labels under which they exclude one another, such as 'am'.

    Attributes:
        heading: For each item; None if it stands under none.
        hours: For each item, its time of day, or "".
        when: For each item, a short note that needs no heading, or "".
        order: The items by time, or else as their table lists them.
    """

    def __init__(self, tables: Tables, names: list[str]) -> None:
        self._times, count = tables.times, len(names)
        self.has_times = tables.times is not None
        self.order = list(range(count))
        self.heading: list[str | None] = [None] * count
        self.hours, self.when = [""] * count, [""] * count
        if tables.times is None:
            for item, label in exclusion_labels(tables).items():
                self.heading[item], self.when[item] = label, "" if label in names[item] else label
            return
        spans = dict(enumerate(zip(tables.times.start.tolist(), tables.times.end.tolist(), strict=True)))
        timed = {item: span for item, span in spans.items() if not math.isnan(span[0])}
        self.order.sort(key=lambda item: timed.get(item, (math.inf, math.inf)))
        for item, (start, end) in timed.items():
            self.heading[item], self.hours[item] = self._day(start), self._hours(start, end)
            self.when[item] = f"{self._day(start, short=True)} {self.hours[item]}".strip()

    def grouped(self, items: list[int]) -> dict[str | None, list[int]]:
        """These items under their headings. Those with none come last."""
        groups: dict[str | None, list[int]] = {}
        for item in items:
            groups.setdefault(self.heading[item], []).append(item)
        return dict(sorted(groups.items(), key=lambda group: group[0] is None))

    def columns(self) -> list[dict[str, set[int]]]:
        """The items under each column of a grid, in parts that fit across a page: by day, or in one day by time."""
        days, columns, week = set(self.heading) - {None}, dict[str, set[int]](), dict[str, float]()
        for item in self.order:
            title = self.heading[item]
            if self._times is not None and title is not None:
                start = self._times.start[item]
                title = f"{self._day(start, short=True)} {_clock(start) if len(days) == 1 else ''}".strip()
                if self._times.kind == "date" and len(days) > _GRID_COLUMNS:
                    week[title] = (start // DAY + _EPOCH.weekday()) // 7
            columns.setdefault(title or "Others", set()).add(item)
        weeks = ({title: columns[title] for title in titles} for _, titles in groupby(columns, week.get))
        return [part for own in weeks for part in _across(own)] if days else []

    def _day(self, seconds: float, *, short: bool = False) -> str:
        assert self._times is not None
        days, letters = int(seconds // DAY), 3 if short else None
        if self._times.kind != "date":
            return WEEKDAYS[days % 7][:letters] if self._times.kind == "weekday" else ""
        date = _EPOCH + dt.timedelta(days=days)
        text = f"{WEEKDAYS[date.weekday()][:letters]} {date.day} {_MONTHS[date.month - 1][:letters]}"
        return text if short else f"{text} {date.year}"

    def _hours(self, start: float, end: float) -> str:
        """An end on the next day needs no date, as long as the clock shows that midnight was passed."""
        if end - start == DAY and start % DAY == 0:
            return "all day"
        if end - start < DAY:
            return f"{_clock(start)}\N{EN DASH}{_clock(end)}"
        return f"{_clock(start)} to {self._day(end, short=True) or 'the next day'} {_clock(end)}"


def _across(columns: dict[str, set[int]]) -> list[dict[str, set[int]]]:
    own = list(columns.items())
    return [dict(own[first : first + _GRID_COLUMNS]) for first in range(0, len(own), _GRID_COLUMNS)]


def _clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(seconds % DAY) // 60, 60))


class Named(NamedTuple):
    """A label, with a few words beside it."""

    name: str
    note: str = ""
    text: str = ""  # a sentence about it


class Missed(NamedTuple):
    """The items that a bin asked for and did not get in full."""

    heading: str
    items: list[Named]  # each with its reasons
    notes: list[str]  # what holds for several of them


class BinEntry(NamedTuple):
    """A bin and what it got."""

    name: str
    got: list[Named]
    load: str = ""
    place: str = ""
    missed: Missed | None = None
    remark: str = ""
    details: str = ""  # its columns that are to be shown


class ItemEntry(NamedTuple):
    """An item and who got it."""

    name: str
    hours: str
    got: list[Named]
    filled: str
    short: str
    why: str
    details: str


class Grid(NamedTuple):
    """A part of the rota that fits across a page: a line for each bin, with its items under each heading."""

    headings: list[str]
    lines: list[tuple[str, list[list[Named]]]]


class Entries:
    """Makes the entries of one run. The plain ones show the assignment alone, and nothing of any report."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._facts, self._tables, self._wording = facts, facts.tables, wording
        tables, pairs = facts.tables, facts.tables.pairs
        self.holdings, self.outcomes = Holdings(facts), Outcomes(facts)
        self.timetable = Timetable(tables, wording.item_names)
        folded = pd.Index(list(map(folded_name, wording.bin_names)), dtype=object)
        self.by_name: list[int] = natural_order(folded).tolist()  # the bins as one looks a name up
        self._rank: list[int] = np.argsort(self.by_name).tolist()
        self._places = None if facts.own_order else np.argsort(order_positions(facts)[0]).tolist()
        self._turn: list[int] = np.argsort(self.timetable.order).tolist()
        self._quantity, self._item = numbers(tables.quantity), self.holdings.item
        self._level = () if tables.wishes is None else numbers(levels(facts))
        missed = np.flatnonzero(asked(facts) & (facts.received < np.maximum(1, tables.quantity[pairs.item])))
        if self._level:
            missed = missed[np.argsort(np.asarray(self._level)[missed], kind="stable")]
        elif self.timetable.has_times:
            missed = missed[np.argsort(np.array(self._turn)[pairs.item[missed]], kind="stable")]
        self.misses, self._missed_by = len(missed), PairsBy(missed, pairs.bin, len(tables.bins))
        self._one_each = tables.counted and bool((tables.capacity == 1).all())
        self._details = [", ".join(wording.shown("items", item)) for item in range(len(tables.items))]
        self.voices = [voice._replace(item=wording.item_names.__getitem__) for voice in (THEY, YOU)]

    @cached_property
    def short(self) -> pd.DataFrame:
        """The items that were not given out in full."""
        return shortfalls(self._facts)

    @cached_property
    def reasons(self) -> Reasons:
        """Why pairs were not given."""
        return Reasons(self._facts, self._wording, self.holdings)

    def plain_bin(self, bin: int, *, choices: bool = False) -> BinEntry:
        """The bin and its items; with `choices`, also where each stood among its wishes."""
        names, when, item = self._wording.item_names, self.timetable.when, self._item
        got = [Named(names[item[pair]], self._note(pair, when[item[pair]], choices)) for pair in self._held(bin)]
        return BinEntry(self._wording.bin_names[bin], got)

    def bin(self, bin: int, *, reasons: bool = True, private: bool = False) -> BinEntry:
        """The same with its load, and why it missed items. A private entry names no other bin."""
        pairs, they = self._missed_by[bin], "You" if private else "They"
        remark = f"got all that {they.lower()} asked for" if self.outcomes.reports[bin] else "asked for nothing"
        places = self._places if reasons else None
        return self.plain_bin(bin, choices=True)._replace(
            load=self._load(bin, private),
            place="" if places is None else f"{ordinal(places[bin] + 1)} of {len(places):,}",
            missed=self._missed(bin, pairs, self.voices[private]) if pairs and reasons else None,
            remark="" if pairs else f"{they} {remark}.",
            details=", ".join(self._wording.shown("bins", bin)),
        )

    def days(self, bin: int) -> dict[str | None, list[Named]]:
        """The bin's own timetable: its items under each heading, with their times."""
        names, hours = self._wording.item_names, self.timetable.hours
        notes = {self._item[pair]: self._note(pair, "", choices=True) for pair in self._held(bin)}
        days = self.timetable.grouped(list(notes))
        return {heading: [Named(names[j], hours[j], notes[j]) for j in items] for heading, items in days.items()}

    def described(self, item: int) -> Named:
        """The item with its time and the columns that are shown."""
        note = ", ".join(filter(None, (self.timetable.when[item], self._details[item])))
        return Named(self._wording.item_names[item], note)

    def _item_entry(self, item: int, short: Shortfall | None) -> ItemEntry:
        wording, holdings = self._wording, self.holdings
        pairs = sorted(holdings.of_item[item], key=lambda pair: self._rank[holdings.bin[pair]])
        got = [Named(wording.bin_names[holdings.bin[pair]], self._holder_note(pair)) for pair in pairs]
        supply, given = int(self._tables.supply[item]), holdings.filled[item]
        several = supply != 1 or wording.has_seats
        filled = f"{given:,} of {wording.supply(supply)}" if several else ""
        left = supply - given
        by = ""
        if left and several:
            by = f"{wording.supply(left)} empty." if wording.has_seats else f"{left:,} left over."
            by = f"{counted(left, 'spare place')}." if wording.has_spare_places else by
        why = why_short(short, wording) if short and not is_spare(short, wording) else ""
        return ItemEntry(
            wording.item_names[item], self.timetable.hours[item], got, filled, by, why, self._details[item]
        )

    def grids(self) -> list[Grid]:
        """The rota by bin and day. A few items with no times or headings get a column each, if bins take several."""
        parts, names = self.timetable.columns(), self._wording.item_names
        if not parts and self._wording.has_seats and not self._one_each and len(names) <= 4 * _GRID_COLUMNS:
            parts = _across({name: {item} for item, name in enumerate(names)})
        if len(self.by_name) > _GRID_BINS or len(parts) > _GRID_PARTS:
            return []
        shown = self._tables.details.shown.get("items", {}).values()
        details = [", ".join(filter(None, (texts[item] for texts in shown))) for item in range(len(names))]
        entries, grids = list(map(Named, names, self.timetable.hours, details)), []
        held = [(self._wording.bin_names[bin], [self._item[pair] for pair in self._held(bin)]) for bin in self.by_name]
        for part in parts:
            lines = [(name, [[entries[j] for j in own if j in items] for items in part.values()]) for name, own in held]
            if lines := [(name, cells) for name, cells in lines if any(cells)]:
                grids.append(Grid(list(part), lines))
        return grids

    def slots(self, most: int | None = None, *, plain: bool = False) -> dict[str | None, list[ItemEntry]]:
        """The first items with their bins, under the timetable's headings; and unless `plain`, why each is short."""
        first = self.timetable.order[:most]
        short = {} if plain else by_item(self.short[self.short.index.isin(first)])
        groups = self.timetable.grouped(first)
        return {heading: [self._item_entry(j, short.get(j)) for j in items] for heading, items in groups.items()}

    def _held(self, bin: int) -> list[int]:
        pairs = self.holdings.of_bin[bin]
        if self.timetable.has_times:
            return sorted(pairs, key=lambda pair: self._turn[self._item[pair]])
        return pairs

    def _choice(self, pair: int) -> str:
        wishes = self._tables.wishes
        if wishes is None or self._level[pair] == FIXED:
            return ""
        if wishes.kind == "score" and self._level[pair] < UNLISTED:
            return f"score {rounded(wishes.stated[pair])}"
        return choice_name(self._level[pair], wishes.kind)

    def _note(self, pair: int, when: str, choices: bool) -> str:
        copies = self.holdings.copies[pair]
        times = f"\N{MULTIPLICATION SIGN}\N{NO-BREAK SPACE}{copies:,}" if copies > 1 else ""
        choice = self._choice(pair) if choices else ""
        note = ", ".join(filter(None, (times, when, self._details[self._item[pair]], choice, self._beforehand(pair))))
        # Papers are often named by numbers, and "7 score 1" is hard to read.
        return f"({note})" if choice and self._wording.item_names[self._item[pair]].isdecimal() else note

    def _holder_note(self, pair: int) -> str:
        """Copies are in words, since after a bin whose label is a number, a sign would read as a product."""
        copies = self.holdings.copies[pair]
        several = f"({self._wording.supply(copies)})" if copies > 1 else ""
        return f"{several} {self._beforehand(pair)}".strip()

    def _beforehand(self, pair: int) -> str:
        return "given beforehand" if pair in self.holdings.fixed_by_operator else ""

    def _load(self, bin: int, private: bool) -> str:
        wording, load, capacity = self._wording, float(self.outcomes.load[bin]), float(self._tables.capacity[bin])
        if self._one_each:
            return ""
        if self._tables.counted and private:
            return f"Your limit is {wording.items(int(capacity))}"
        if self._tables.counted:
            return f"{rounded(load)} of at most {rounded(capacity)}"
        used, limit = f"{rounded(load)} of {rounded(capacity)}", wording.with_unit(rounded(capacity))
        if wording.words.unit:
            return f"That takes {rounded(load)} of your {limit}" if private else f"{rounded(load)} of {limit}"
        if not private:
            return f"{used} used"
        return f"That takes {percent(load / capacity if capacity else 0)} of your limit ({used})"

    def _missed(self, bin: int, pairs: list[int], voice: Voice) -> Missed:
        names, items, notes = self._wording.item_names, [], dict[str, None]()
        is_ranked = self._tables.wishes is not None and self._tables.wishes.kind == "rank"
        ranks = Counter(self._level[pair] for pair in pairs + self.holdings.of_bin[bin]) if is_ranked else {}
        lower_choices: dict[str, list[str]] = {}  # lower choices share a line
        for pair in pairs:
            item = self._item[pair]
            choice = self._choice(pair) if self._level else ""
            it = f"{voice.their} {choice}" if is_ranked and ranks[self._level[pair]] == 1 else "it"
            found = self.reasons.of(pair, voice, it)
            notes |= dict.fromkeys(found.notes)
            if found.misses[0].code == "had-better":
                lower_choices.setdefault(found.misses[0].clause, []).append(names[item])
                continue
            why = self._why(pair, found, voice)
            if choice and why.startswith(capitalised(it)) and it != "it":
                choice = ""
            when = self.timetable.when[item] if self.timetable.has_times else ""
            items.append(Named(names[item], f"{choice}, {when}" if choice and when else choice or when, why))
        items += [Named(listed(own), "", f"{capitalised(clause)}.") for clause, own in lower_choices.items()]
        in_part = self._wording.has_copies and any(pair in self.holdings.copies for pair in pairs)
        heading = f"Did not get {'every copy of ' if in_part else ''}{self._wording.items(len(pairs))}"
        return Missed(heading, items, list(notes))

    def _why(self, pair: int, found: Explanation, voice: Voice) -> str:
        """The mechanism's reasons, and then what the assignment itself shows."""
        wording, item, misses = self._wording, self._item[pair], found.misses
        if self._quantity[item] > 1 and found.took_part:
            texts = [f"{capitalised(miss.clause)} ({wording.supply(miss.copies)})." for miss in misses]
            return " ".join(texts + found.remarks)
        text = f"{capitalised(misses[0].clause)}."
        if self._facts.has_lottery and (chance := float(self._facts.expected[pair])):
            text += f" The chance was {percent(chance)}."
        text = " ".join([text, *found.remarks])
        holders = self.holdings.of_item[item] if found.took_part and not voice.private else []
        if 0 < len(holders) <= _HOLDERS_NAMED:
            text += f" It went to {listed([wording.bin_names[self.holdings.bin[held]] for held in holders])}."
        return text
