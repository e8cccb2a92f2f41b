"""Puts sentences about bins and items in the operator's words."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from gapbs_framework._facts.draw import Facts
from gapbs_framework._market.market import market_of
from gapbs_framework._tables.labels import portable
from gapbs_framework._tables.tables import Tables
from gapbs_framework._tables.words import Words, given_words
from gapbs_framework._text import counted
from gapbs_framework.errors import InputError

# A noun that is joined to something else is part of a name: one-bin, --max-items, bins.csv.
_NOUN = re.compile(r"(?:\b(an?) )?(?<![\w-])(bins?|items?)(?![\w-]|\.\w)('(?!\w))?", re.IGNORECASE)
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*"|`[^`]*`)(?!\w)"""
_VOWEL_SOUND = re.compile(r"(?i:hour|heir|hono|(?!eu|ewe|one\b|uni(?![mn])|u[bkrst][aeiou])[aeiou])|8")
_VOWEL_LETTERS = "AEFHILMNORSX"  # as they are spoken: an MP, a TA


class Wording:
    """The operator's nouns and the market's labels."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._said = tables, dict[str, str]()
        self.words: Words = tables.words
        self.has_seats = tables.seats is not None and bool((tables.seats > 1).any())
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
        parts = [self._translated(part) for part in sentence.split("{}")]
        return "".join(f"{part}{insert}" for part, insert in zip(parts, (*inserts, ""), strict=True))

    def retell(self, text: str) -> str:
        """A plugin's text, which may hold labels. They stay as they are, and so does whatever is in quotes."""
        if self.words == Words():
            return text
        labels = sorted((label for label in self._labels_with_nouns if label in text), key=len, reverse=True)
        kept = "|".join([_QUOTED, *(rf"(?<!\w){re.escape(label)}(?!\w)" for label in labels)])
        return "".join(part if k % 2 else self._translated(part) for k, part in enumerate(re.split(f"({kept})", text)))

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

    @cached_property
    def _labels_with_nouns(self) -> list[str]:
        # A label that is just "bin" cannot be told from the noun, unless it is in quotes.
        labels = self.bin_names + self.item_names
        return [name for name in labels if _NOUN.search(name) and name not in vars(Words())]

    def _translated(self, text: str) -> str:
        if text not in self._said:
            self._said[text] = _NOUN.sub(self._noun, text)
        return self._said[text]

    def _noun(self, found: re.Match[str]) -> str:
        article, noun, possessive = found.groups()
        said: str = getattr(self.words, noun.lower())
        if possessive:
            said += "'s" if noun.endswith("s") and not said.endswith("s") else "'"
        if article:
            said = f"{_article(said)} {said}"
        return capitalised(said) if found.group()[0].isupper() else said


def presented(facts: Facts, title: str | None, words: str | Sequence[str] | None) -> Facts:
    """The same run under another title or in other words. None keeps its own."""
    if not isinstance(title, str | None):
        raise InputError(f"a title is text, not {title!r}")
    if words is not None:
        facts = replace(facts, market=market_of(replace(facts.tables, words=given_words(words))))
    return facts if title is None else replace(facts, title=title)


def names(labels: pd.Index) -> list[str]:
    """Labels as text, alike before and after a run is saved."""
    return list(map(str, portable(labels)))


def capitalised(text: str) -> str:
    """With the first letter raised, and the rest as they are."""
    return text[:1].upper() + text[1:]


def _article(noun: str) -> str:
    spelt_out = re.match(r"[A-Z](?:\b|[a-z]?[A-Z]{1,2}(?![A-Z]))", noun)
    return "an" if (noun[0] in _VOWEL_LETTERS if spelt_out else _VOWEL_SOUND.match(noun)) else "a"
