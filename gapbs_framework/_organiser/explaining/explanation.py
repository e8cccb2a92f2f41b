"""Answers "why didn't I get it?" and "who got it?"."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import LOST_IN_DRAW, Facts
from gapbs_framework._core.text import counted, listed, near_misses, quoted, rounded, some
from gapbs_framework._core.words import Words, errors_in
from gapbs_framework._organiser.explaining.causes import by_item, is_spare, shortfalls, why_short
from gapbs_framework._organiser.explaining.outcomes import FIXED, NOTHING, Holdings, asked, choice_name, levels
from gapbs_framework._organiser.explaining.reasons import NOT_IN_CATALOGUE, NOT_REPORTED, Explanation, Reasons
from gapbs_framework._organiser.explaining.wording import Voice, Wording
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
    return pd.DataFrame(_Explainer(facts, bin, item).lines(name_holders=True), columns=list(_Line._fields))


def explanation_text(facts: Facts, bin: Hashable | None, item: Hashable | None) -> list[str]:
    """The same to read: what was received, then what was missed, and one line for all that was never asked for."""
    explainer = _Explainer(facts, bin, item)
    lines, say = explainer.lines(name_holders=bin is not None, by_choice=True), explainer.wording.say
    if bin is not None and item is not None:
        return [lines[0].text]
    unreported = [line for line in lines if line.cause == NOT_REPORTED]
    reported = [line for line in lines if line.cause not in (NOT_REPORTED, NOT_IN_CATALOGUE)]
    reported.sort(key=lambda line: not line.received)
    if bin is None:
        texts = [explainer.of_item(), *(line.text for line in reported if line.cause != "received")]
        names, count = [line.bin for line in unreported], explainer.wording.bins(len(unreported))
        folded = f"{count} did not ask for it"
    else:
        texts = [line.text for line in reported] or [say("Bin {} asked for no items, and so got none.", quoted(bin))]
        names, count = [line.item for line in unreported], explainer.wording.items(len(unreported))
        folded = say("Bin {} did not ask for {}", quoted(bin), count)
    if unreported and reported:
        texts.append(f"{folded}: {some(names, _UNREPORTED_NAMED)}.")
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
        self._holdings, self._asked = Holdings(facts), asked(facts)
        self._reasons = Reasons(facts, self.wording, self._holdings)
        self._level = None if facts.tables.wishes is None else levels(facts)
        is_thing = facts.words.bin == Words().bin
        self._it, self._its = ("It", "Its") if is_thing else ("They", "Their")
        pronouns = ("the bin", "the bin", "the bin's") if is_thing else ("they", "them", "their")
        self._voice = Voice(*pronouns, lambda at: self.wording.say("item {}", quoted(facts.tables.items[at])))

    def lines(self, *, name_holders: bool, by_choice: bool = False) -> list[_Line]:
        """A line for each pair that was asked about, in the tables' order or from the first choice down."""
        tables, bin, item = self._tables, self._bin, self._item
        own = np.flatnonzero(tables.pairs.item == item) if bin is None else np.r_[tables.pairs.of_bin(bin)]
        cells = list(zip(tables.pairs.bin[own].tolist(), tables.pairs.item[own].tolist(), strict=True))
        known = dict(zip(cells, own.tolist(), strict=True))
        if tables.all_pairs or (bin is not None and item is not None):
            bins = range(len(tables.bins)) if bin is None else [bin]
            cells = [(b, j) for b in bins for j in (range(len(tables.items)) if item is None else [item])]
        if by_choice and self._level is not None:
            level = {cell: self._level[pair] for cell, pair in known.items()}
            cells.sort(key=lambda cell: level.get(cell, NOTHING))
        return [self._line(*cell, known.get(cell), name_holders) for cell in cells]

    def of_item(self) -> str:
        """Who got the item that was asked about, and why it is short."""
        tables, item, wording = self._tables, self._item, self.wording
        assert item is not None
        holders = self._holdings.bins_with(item)
        text = wording.say("Item {} went to {}.", quoted(tables.items[item]), self._named(holders, len(holders)))
        if (entry := by_item(shortfalls(self._facts).loc[item:item]).get(item)) is None:
            return text
        if is_spare(entry, wording) or entry.supply == 1:
            return f"{text} {why_short(entry, wording)}"
        left = f" {entry.short:,} of its {wording.supply(entry.supply)} {'is' if entry.short == 1 else 'are'} left."
        return f"{text}{left} {why_short(entry, wording)}"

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
        meant = " or ".join(quoted(labels[at]) for at in near)
        raise InputError(f"{message}. Did you mean {meant}?" if near else message)

    def _line(self, bin: int, item: int, pair: int | None, name_holders: bool) -> _Line:
        tables, facts, say = self._tables, self._facts, self.wording.say
        quantity = int(tables.quantity[item])
        received, expected = (0, 0.0) if pair is None else (int(facts.received[pair]), float(facts.expected[pair]))
        who, what = say("Bin {}", quoted(tables.bins[bin])), say("item {}", quoted(tables.items[item]))
        what += self._choice(pair)
        outcome = f"{who} got {received:,} of the {quantity:,} copies of {what}"
        beforehand = int(facts.tables.fixed_copies[pair]) if pair is not None else 0
        if quantity and received == quantity:
            cause, text = "received", f"{who} got {what}." if quantity == 1 else f"{outcome}."
        elif self.wording.is_duty and pair is not None and not self._asked[pair]:
            cause, text = NOT_REPORTED, f"{outcome if received else f'{who} did not get {what}'}."
        else:
            why = self._reasons.of(pair, self._voice)
            cause = why.misses[0].cause
            if quantity > 1 and why.took_part:
                text = outcome + self._of_copies(why, expected)
            else:
                opening = f"{outcome}, and no more" if received else f"{who} did not get {what}"
                branch = self._branch(cause) if why.took_part else ""
                text = f"{opening}, because {branch}{why.misses[0].clause}."
                if expected and not received:
                    text += f" {self._its} chance was {100 * expected:.4g}%{self._given()}."
            text += "".join(f" {remark}" for remark in [*why.remarks, *dict.fromkeys(why.notes)])
            text += self._other_holders(bin, item) if name_holders and why.took_part else ""
        if beforehand and pair not in self._holdings.fixed_by_operator:
            text += " It was kept from the earlier round." if quantity == 1 else f" Kept: {beforehand:,}."
        elif beforehand:
            text += " It was given beforehand." if quantity == 1 else f" Given beforehand: {beforehand:,}."
        return _Line(tables.bins[bin], tables.items[item], received, expected, cause, text)

    def _of_copies(self, why: Explanation, expected: float) -> str:
        text = f", and could expect {rounded(expected)}{self._given()}." if self._facts.has_lottery else "."
        for miss in why.misses:
            text += f" {self._it} missed {miss.copies:,}, in each case because {self._branch(miss.cause)}{miss.clause}."
        return text

    def _choice(self, pair: int | None) -> str:
        wishes = self._tables.wishes
        if wishes is None or self._level is None or pair is None or self._level[pair] == FIXED:
            return ""
        return f" ({choice_name(int(self._level[pair]), wishes.kind)})" if self._asked[pair] or wishes.duty else ""

    def _given(self) -> str:
        return "" if self._facts.order is None else ", given the drawn order"

    def _branch(self, cause: str) -> str:
        """Other branches gave the pair no chance either, but may have had other reasons."""
        branches = self._facts.branches
        if len(branches) == 1 or cause == LOST_IN_DRAW:
            return ""
        label = self.wording.fill(next(branch.label for branch in branches if branch.drawn))
        return f"in the {'drawn ' if self._facts.has_lottery else ''}branch ({label}) "

    def _other_holders(self, bin: int, item: int) -> str:
        tables = self._tables
        holders = [holder for holder in self._holdings.bins_with(item) if holder != bin]
        if not holders:
            return self.wording.say(" No other bin got it.")
        text = f" {'It' if tables.quantity[item] == 1 else 'Other copies'} went to {self._named(holders)}"
        empty = 0 if tables.seats is None else int(tables.seats[item]) - len(holders)
        return f"{text}, and {counted(empty, 'seat')} stayed empty." if empty else f"{text}."

    def _named(self, bins: list[int], most: int = _HOLDERS_NAMED) -> str:
        names = listed([quoted(self._tables.bins[bin]) for bin in bins[:most]], len(bins))
        return self.wording.say("bin {}" if len(bins) == 1 else "bins {}", names) if bins else "nobody"
