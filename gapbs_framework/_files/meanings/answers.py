"""Answers in words: which mean yes, and which mean no."""

import re
from collections.abc import Sequence

import numpy as np

from gapbs_framework._arrays import Bools
from gapbs_framework._files.cells.source import Column, Source, as_text
from gapbs_framework._files.options import Options, typed
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

_YES = "yes y x 1 1.0 true t ok ✓ ✔ ✅ ☑ ☒ ja oui si sí sì sim tak ano igen kyllä evet да так \u03bd\u03b1\u03b9"
_YES += " はい 是 예 wahr vrai verdadero vero waar"
_NO = "no n 0 0.0 false f - \u2013 ❌ ☐ nein non não nie ne nem nee nej nei ei hay\u0131r нет ні όχι いいえ 否 아니요"
_NO += " falsch faux falso onwaar"
_CIRCLES = {"o", "○", "◯", "\u3007", "⭕"}
_TICK_MARKS = {"✓", "✔", "✅", "☑"}
_MOST_NAMED = 12


class Answers:
    """The usual words of some languages, and above them the user's own.

    Attributes:
        are_ratings: Whether the user has given numbers as answers.
        refusals: What may stand in a cell of ticks to say that there are none.
        seen: The answers that were read, and their meanings, by the name of their source.
    """

    def __init__(self, options: Options) -> None:
        yes, no = _words(options.yes), _words(options.no)
        for word in sorted(yes & no):
            raise InputError(f"{quoted(word)} cannot mean both yes and no")
        self._meaning = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)
        self.are_ratings = any(word.isdigit() for word in yes | no)
        if self.are_ratings:  # on a scale of ratings, 1 may be the best or the worst
            del self._meaning["1"], self._meaning["1.0"]
        if yes & _CIRCLES:  # beside a circle, a cross says no
            del self._meaning["x"]
        self._meaning |= dict.fromkeys(yes, True) | dict.fromkeys(no, False)
        self._named = yes | no
        self.refusals = no | {"", "-"}
        self.seen: dict[str, dict[str, bool]] = {}

    def meaning(self, cell: str) -> bool | None:
        """None for an unknown word."""
        return self._meaning.get(folded(cell))

    def occur_in(self, cells: Sequence[str]) -> bool:
        """Whether any of the cells holds a known word."""
        return any(cell and self.meaning(cell) is not None for cell in cells)

    def read(self, source: Source, columns: Sequence[Column]) -> list[Bools]:
        """Where each column says yes. A word that is neither yes nor no is a fault."""
        seen = self.seen.setdefault(source.name, {})
        unknown: dict[str, tuple[str, Column]] = {}
        found = []
        for column in columns:
            codes, cells = column.distinct
            meanings = [self.meaning(cell) for cell in cells]
            for cell in (cell for cell, meaning in zip(cells, meanings, strict=True) if meaning is None):
                unknown.setdefault(folded(cell), (cell, column))
            found.append(np.array([bool(meaning) for meaning in meanings], dtype=bool)[codes])
            known = [(cell, meaning) for cell, meaning in zip(cells, meanings, strict=True) if meaning is not None]
            seen |= {cell: meaning for cell, meaning in known if cell or meaning}
        if not self.are_ratings and any(word.isdigit() for word in unknown):
            for column in (column for column in columns if "1" in column.distinct[1]):
                unknown.setdefault("1", ("1", column))
        if "x" not in self._named and not _TICK_MARKS.isdisjoint(map(folded, seen)):  # a cross may then say no
            for column in columns:
                for cell in {"x", "X"}.intersection(column.filled):
                    unknown.setdefault("x", (cell, column))
        if unknown:
            _flag_unknown(source, list(unknown.values()), in_grid=len(columns) > 1)
        if seen and not any(seen.values()):
            source.faults.note(f"{source.name}: no answer means yes, so nothing is reported. --yes WORD names one.")
        return found


def folded(word: str) -> str:
    """A word without its letter case, its spacing, and the mark that colours an emoji."""
    return " ".join(word.casefold().replace("\ufe0f", "").split())


def _words(given: Sequence[str]) -> set[str]:
    """'yes,maybe' is two words, but 'Yes, if need be' is one."""
    texts = [as_text(text) for text in given]
    return {folded(word) for text in texts for word in (text, *re.split(r",(?=\S)", text))}


def _flag_unknown(source: Source, unknown: list[tuple[str, Column]], *, in_grid: bool) -> None:
    for cell, column in unknown[:_MOST_NAMED]:
        row, word = column.row_of(cell), " ".join(cell.split())
        remedy = f"Say which it is: {typed(('yes', word))} or {typed(('no', word))}" if len(word) < 100 else "Mend it"
        if in_grid:
            remedy += f". If the column is no item: {typed(('ignore', column.name))}"
        source.faults.add(
            f"{source.name}, row {row}, column {quoted(column.name)}: {quoted(cell)} is neither yes nor no. {remedy}",
            ("yes" if folded(word) in _CIRCLES else "no", word),
        )
    if rest := [quoted(cell) for cell, _ in unknown[_MOST_NAMED:]]:
        source.faults.add(f"{source.name}: nor are {listed(rest[:_MOST_NAMED], len(rest))}")
