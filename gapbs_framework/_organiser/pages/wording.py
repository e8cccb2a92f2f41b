"""Puts sentences about bins and items in the operator's words."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.market import Market
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import capitalised as capitalised
from gapbs_framework._core.text import counted
from gapbs_framework._core.words import NOUN, Words, as_template, filled, given_words, with_nouns
from gapbs_framework.errors import InputError


class Wording:
    """The operator's nouns and the market's labels."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._said = tables, dict[str, str]()
        self.words: Words = tables.details.words
        self.has_seats = tables.seats is not None and bool((tables.seats > 1).any())
        self.is_duty = tables.wishes is not None and tables.wishes.duty
        self.has_copies = bool((tables.quantity > 1).any())

    @cached_property
    def bin_names(self) -> list[str]:
        """The bins' labels as text."""
        return names(self._tables.bins)

    @cached_property
    def item_names(self) -> list[str]:
        """The same for items."""
        return names(self._tables.items)

    def say(self, sentence: str, *inserts: object) -> str:
        """One of our own sentences. Each {} takes an insert, which stays as it is."""
        if not inserts:
            return self._translated(sentence)
        parts = [self._translated(part) for part in sentence.split("{}")]
        return "".join(f"{part}{insert}" for part, insert in zip(parts, (*inserts, ""), strict=True))

    def fill(self, sentence: str) -> str:
        """A plugin's sentence. It stays as it is, except where it asks for the operator's nouns."""
        return filled(sentence, self.words)

    def retell(self, text: str) -> str:
        """One of our own texts that may hold labels. They stay as they are, and so does whatever is in quotes."""
        return text if self.words == Words() else self.fill(self.template(text))

    def template(self, text: str) -> str:
        """Such a text with a placeholder for each noun."""
        return as_template(text, (label for label in self._labels_with_nouns if label in text))

    def bins(self, count: int) -> str:
        """'1 volunteer', '2 volunteers'."""
        return f"{count:,} {self.words.bin if count == 1 else self.words.bins}"

    def items(self, count: int) -> str:
        """'1 shift', '2 shifts'."""
        return f"{count:,} {self.words.item if count == 1 else self.words.items}"

    def supply(self, count: int) -> str:
        """So many of what is handed out: seats, copies or items."""
        if self.has_seats:
            return counted(count, "seat")
        return f"{count:,} {'copy' if count == 1 else 'copies'}" if self.has_copies else self.items(count)

    def with_unit(self, amount: str) -> str:
        """'8 hours', or just '8' if the unit of sizes is not known."""
        unit = self.words.unit.removesuffix("s") if amount == "1" else self.words.unit
        return f"{amount} {unit}".rstrip()

    @cached_property
    def _labels_with_nouns(self) -> list[str]:
        # A label that is just "bin" cannot be told from the noun, unless it is in quotes.
        labels = self.bin_names + self.item_names
        return [name for name in labels if NOUN.search(name) and name not in vars(Words())]

    def _translated(self, text: str) -> str:
        if text not in self._said:
            self._said[text] = with_nouns(text, self.words)
        return self._said[text]


def presented(facts: Facts, title: str | None, words: str | Sequence[str] | None) -> Facts:
    """The same run under another title or in other words. None keeps its own."""
    if not isinstance(title, str | None):
        raise InputError(f"a title is text, not {title!r}")
    if words is not None:
        given = given_words(words)
        given = replace(given, unit=given.unit or facts.words.unit)
        facts = replace(facts, market=Market(facts.tables.with_details(words=given)))
    return facts if title is None else replace(facts, title=title)


def names(labels: pd.Index) -> list[str]:
    """Labels as text, alike before and after a run is saved."""
    return list(map(str, portable(labels)))
