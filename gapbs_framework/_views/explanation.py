"""Answers "why didn't I get it?" and "who got it?"."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._facts.draw import LOST_IN_DRAW, Facts
from gapbs_framework._facts.holdings import Holdings
from gapbs_framework._facts.shortfall import shortfalls
from gapbs_framework._tables.words import Words
from gapbs_framework._text import counted, errors_in, listed, near_misses, quoted, rounded
from gapbs_framework._views.answers import KEPT_BACK, Answers, Voice
from gapbs_framework._views.reasons import NOT_IN_CATALOGUE, NOT_REPORTED, Reasons
from gapbs_framework._views.sentences import why_short
from gapbs_framework._views.wording import Wording
from gapbs_framework.errors import InputError

_HOLDERS_NAMED, _UNREPORTED_NAMED = 3, 8


class _Line(NamedTuple):
    bin: Hashable
    item: Hashable
    received: int
    expected: float
    cause: str
    text: str


def explain(facts: Facts, bin: Hashable | None, item: Hashable | None) -> pd.DataFrame:
    """One line for the pair, or for each pair of the bin or of the item."""
    return pd.DataFrame(_Explainer(facts, bin, item).lines(whereabouts=True), columns=list(_Line._fields))


def explanation_text(facts: Facts, bin: Hashable | None, item: Hashable | None) -> list[str]:
    """The same to read: what was received, then what was missed, and one line for all that was never reported."""
    explainer = _Explainer(facts, bin, item)
    lines, say = explainer.lines(whereabouts=bin is not None), explainer.wording.say
    if bin is not None and item is not None:
        return [lines[0].text]
    unreported = [line for line in lines if line.cause == NOT_REPORTED]
    reported = [line for line in lines if line.cause not in (NOT_REPORTED, NOT_IN_CATALOGUE)]
    reported.sort(key=lambda line: not line.received)
    if bin is None:
        texts = [explainer.fate(), *(line.text for line in reported if line.cause != "received")]
        names, count = [line.bin for line in unreported], explainer.wording.bins(len(unreported))
        folded = f"{count} did not report it"
    else:
        texts = [line.text for line in reported] or [say("Bin {} reported no items, and so got none.", quoted(bin))]
        names, count = [line.item for line in unreported], explainer.wording.items(len(unreported))
        folded = say("Bin {} did not report {}", quoted(bin), count)
    if unreported and reported:
        texts.append(f"{folded}: {listed([quoted(name) for name in names[:_UNREPORTED_NAMED]], len(names))}.")
    return texts


class _Explainer:
    def __init__(self, facts: Facts, bin: Hashable | None, item: Hashable | None) -> None:
        self._facts, self._tables = facts, facts.tables
        self.wording = Wording(facts.tables)
        with errors_in(facts.words):
            if bin is None and item is None:
                raise InputError("name a bin, an item, or both")
            self._bin = None if bin is None else self._position(bin, "bin")
            self._item = None if item is None else self._position(item, "item")
        self._reasons, self._holdings = Reasons(facts, self.wording), Holdings(facts)
        self._answers = Answers(facts, self.wording, self._reasons, self._holdings)
        self._voice = Voice(
            "the bin", "the bin's", lambda at: self.wording.say("item {}", quoted(facts.tables.items[at]))
        )
        self._it, self._its = ("It", "Its") if facts.words.bin == Words().bin else ("They", "Their")

    def lines(self, *, whereabouts: bool) -> list[_Line]:
        """A line for each pair that was asked about, in the tables' order."""
        tables, bin, item = self._tables, self._bin, self._item
        rows = tables.rows
        own = np.flatnonzero(rows.item == item) if bin is None else np.r_[rows.of_bin(bin)]
        known = dict(zip(zip(rows.bin[own].tolist(), rows.item[own].tolist(), strict=True), own.tolist(), strict=True))
        asked = list(known)
        if tables.all_pairs or (bin is not None and item is not None):
            bins = range(len(tables.bins)) if bin is None else [bin]
            asked = [(b, j) for b in bins for j in (range(len(tables.items)) if item is None else [item])]
        return [self._line(*pair, known.get(pair), whereabouts) for pair in asked]

    def fate(self) -> str:
        """Who got the item that was asked about, and why it is short."""
        tables, item, wording = self._tables, self._item, self.wording
        assert item is not None
        holders = self._holdings.of_item(item)
        text = wording.say("Item {} went to {}.", quoted(tables.items[item]), self._named(list(holders), len(holders)))
        if (entry := shortfalls(self._facts).of(item)) is None:
            return text
        left = f" {entry.short:,} of its {wording.supply(entry.supply)} {'is' if entry.short == 1 else 'are'} left."
        return f"{text}{left if entry.supply > 1 else ''} {why_short(entry, wording)}"

    def _position(self, label: Hashable, kind: str) -> int:
        tables = self._tables
        labels, others = (tables.bins, tables.items) if kind == "bin" else (tables.items, tables.bins)
        position = labels.get_loc(label) if label in labels else None
        if isinstance(position, int | np.integer):
            return int(position)
        message = f"there is no {kind} {quoted(label)}"
        if label in others:
            raise InputError(f"{message}; that is {'an item' if kind == 'bin' else 'a bin'}")
        near = near_misses(str(label), self.wording.bin_names if kind == "bin" else self.wording.item_names)
        raise InputError(message + (f". Did you mean {' or '.join(quoted(labels[at]) for at in near)}?" * bool(near)))

    def _line(self, bin: int, item: int, row: int | None, whereabouts: bool) -> _Line:
        tables, facts, say = self._tables, self._facts, self.wording.say
        quantity = int(tables.quantity[item])
        received, expected = (0, 0.0) if row is None else (int(facts.received[row]), float(facts.expected[row]))
        who, what = say("Bin {}", quoted(tables.bins[bin])), say("item {}", quoted(tables.items[item]))
        outcome = f"{who} got {received:,} of the {quantity:,} copies of {what}"
        if quantity and received == quantity:
            cause, text = "received", f"{who} got {what}." if quantity == 1 else f"{outcome}."
        elif barred := self._reasons.barred(row):
            cause, text = barred.cause, f"{who} did not get {what}, because {barred.clause}."
        else:
            assert row is not None
            missed, remarks, kept_back = self._answers.to(row, self._voice)
            cause, clauses = missed[0].cause, [self._branch(miss.cause) + miss.clause for miss in missed]
            if quantity == 1:
                text = f"{who} did not get {what}, because {clauses[0]}."
                text += f" {self._its} chance was {100 * expected:.4g}%{self._given()}." if expected else ""
            else:
                text = outcome + (
                    f", and could expect {rounded(expected)}{self._given()}." if facts.has_lottery else "."
                )
                for miss, clause in zip(missed, clauses, strict=True):
                    text += f" {self._it} missed {miss.copies:,}, in each case because {clause}."
            text += "".join(f" {remark}" for remark in [KEPT_BACK] * kept_back + remarks)
            text += self._whereabouts(bin, item) if whereabouts else ""
        return _Line(tables.bins[bin], tables.items[item], received, expected, cause, text)

    def _given(self) -> str:
        return "" if self._facts.order is None else ", given the drawn order"

    def _branch(self, cause: str) -> str:
        """Other branches gave the pair no chance either, but may have had other reasons."""
        branches = self._facts.branches
        if len(branches) == 1 or cause == LOST_IN_DRAW:
            return ""
        label = self.wording.retell(next(branch.label for branch in branches if branch.drawn))
        return f"in the {'drawn ' if self._facts.has_lottery else ''}branch ({label}) "

    def _whereabouts(self, bin: int, item: int) -> str:
        tables = self._tables
        holders = [holder for holder in self._holdings.of_item(item) if holder != bin]
        if not holders:
            return self.wording.say(" No other bin got it.")
        text = f" {'It' if tables.quantity[item] == 1 else 'Other copies'} went to {self._named(holders)}"
        empty = 0 if tables.seats is None else int(tables.seats[item]) - len(holders)
        return f"{text}, and {counted(empty, 'seat')} stayed empty." if empty else f"{text}."

    def _named(self, bins: list[int], most: int = _HOLDERS_NAMED) -> str:
        names = listed([quoted(self._tables.bins[bin]) for bin in bins[:most]], len(bins))
        return self.wording.say("bin {}" if len(bins) == 1 else "bins {}", names) if bins else "nobody"
