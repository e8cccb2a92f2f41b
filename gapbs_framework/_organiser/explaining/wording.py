"""Puts sentences in the operator's words, and keeps other bins' names out of private ones."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.market import Market
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import counted, folded_name
from gapbs_framework._core.words import NOUN, Words, as_template, filled, given_words, with_nouns
from gapbs_framework.errors import InputError

_WORD, _PRONOUN = re.compile(r"[^\W_]+"), re.compile(r"\{(it|they|them|their)\}")


class Wording:
    """The operator's nouns and the market's labels."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self.words = tables, tables.details.words
        self._translated: Callable[[str], str] = cache(lambda text: with_nouns(text, tables.details.words))
        self.has_seats = tables.seats is not None and bool((tables.seats > 1).any())
        self.is_duty = tables.wishes is not None and tables.wishes.duty
        self.has_copies = bool((tables.quantity > 1).any())
        self.has_wishes = tables.wishes is not None
        # People choose among more seats than they could all take. A duty of several items each may really be short.
        is_choice = self.has_wishes and tables.counted and (not self.is_duty or tables.capacity.max(initial=0) <= 1)
        self.has_spare_places = bool(is_choice and tables.supply.sum() > tables.capacity.sum())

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

    def rule(self, name: str) -> str:
        """A rule's name stays as it was given, except for what it is counted by, as in 'at most 2 per item'."""
        given, per, counted_by = name.partition(" per ")
        return given + per + self.retell(counted_by)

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

    def shown(self, table: Literal["bins", "items"], position: int) -> list[str]:
        """What --show asked for of one bin or item, as in 'Room: B12'."""
        columns = self._tables.details.shown.get(table, {})
        return [f"{name}: {texts[position]}" for name, texts in columns.items() if texts[position]]

    @cached_property
    def _labels_with_nouns(self) -> list[str]:
        # A label that is just "bin" cannot be told from the noun, unless it is in quotes.
        labels = self.bin_names + self.item_names
        return [name for name in labels if NOUN.search(name) and name not in vars(Words())]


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


class Voice(NamedTuple):
    """The words for the bin, and how an item is named, given its position."""

    they: str
    them: str
    their: str
    item: Callable[[int], str] = str
    private: bool = False  # only the bin reads it, so it must name no other bin

    def fill(self, clause: str, it: str = "it") -> str:
        """Put in {it}, {they}, {them} and {their}. Any other braces stay as they are."""
        words = {"it": it, "they": self.they, "them": self.them, "their": self.their}
        return _PRONOUN.sub(lambda found: words[found[1]], clause)


THEY, YOU = Voice("they", "them", "their"), Voice("you", "you", "your", private=True)


class Privacy:
    """For the bins of one market. Every sheet asks about the same few texts, so the answers are remembered."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording
        self.names_a_bin, self._bins_in = cache(self._names_a_bin), cache(self._find_bins)

    def may_show(self, name: str, reader: int | None = None) -> bool:
        """Whether the name of a rule or a group is free of other bins' labels. A first name alone counts too."""
        return self._bins_in(name) <= {reader}

    def _names_a_bin(self, clause: str) -> bool:
        """Whether a plugin put a bin's label into its sentence, which would give away that bin's report."""
        return any(self._is_named(name, clause) for name in self._wording.bin_names if name in clause)

    def _find_bins(self, name: str) -> set[int]:
        text, (by_word, unspaced) = folded_name(name), self._index
        found = {bin for word in _WORD.findall(text) for bin in by_word.get(word, ())}
        return found | {bin for bin, label in unspaced if label in text}

    @cached_property
    def _index(self) -> tuple[dict[str, list[int]], list[tuple[int, str]]]:
        """The bins by the words of their labels; and the labels that have no letters, or may have no spaces."""
        by_word, unspaced = defaultdict(list), []
        for bin, label in enumerate(map(folded_name, self._wording.bin_names)):
            words = _WORD.findall(label)
            for word in [word for word in words if len(word) > 1 and not word.isdigit()] or words:
                by_word[word].append(bin)
            if label and not (words and label.isascii()):
                unspaced.append((bin, label))
        return by_word, unspaced

    def _is_named(self, name: str, clause: str) -> bool:
        # Labels such as "a" and "1" occur in ordinary clauses, so those count only where they are marked as labels.
        is_ordinary = len(name) <= 2 and (name.islower() or name.isdigit())
        before = rf"(?:['\"]|\b{re.escape(self._wording.words.bin)} )" if is_ordinary else r"(?<!\w)"
        return re.search(rf"{before}{re.escape(name)}(?!\w)", clause) is not None
