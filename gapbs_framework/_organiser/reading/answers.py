"""What a participant's cell says: yes or no, a rank or a score, or a list of items."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.cells.source import Column, Source, as_text
from gapbs_framework._organiser.reading.numbers import readings
from gapbs_framework._organiser.reading.options import Options, typed
from gapbs_framework.errors import InputError

_YES = "yes y x 1 1.0 true t ok ✓ ✔ ✅ ☑ ☒ ja oui si sí sì sim tak ano igen kyllä evet да так \u03bd\u03b1\u03b9"
_YES += " はい 是 예 wahr vrai verdadero vero waar"
_NO = "no n 0 0.0 false f - \u2013 ❌ ☐ nein non não nie ne nem nee nej nei ei hay\u0131r нет ні όχι いいえ 否 아니요"
_NO += " falsch faux falso onwaar"
_CIRCLES = {"o", "○", "◯", "\u3007", "⭕"}
_TICK_MARKS = {"✓", "✔", "✅", "☑"}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_RANK = re.compile(rf"(?:choice |rank |#)?(?:([0-9]{{1,6}})(?:st|nd|rd|th)?|({'|'.join(_ORDINALS)}))(?: choice)?")
_MOST_NAMED = 12
_Read = Callable[[str], float | None]

Hint = Callable[[Column, str], str]
"""More remedies for a cell that cannot be read."""
RULED_OUT = -math.inf
"""In place of a rank or a score: the bin must not get the item."""


class Answers:
    """The usual words of some languages, and above them the user's own."""

    def __init__(self, options: Options) -> None:
        yes, no = _words(options.yes), _words(options.no)
        self._grades = {folded(as_text(word)): float(grade) for word, grade in options.grades.items()}
        for word in sorted((yes | self._grades.keys()) & no):
            raise InputError(f"{quoted(word)} cannot mean both yes and no")
        self.kind = options.cells if options.cells in ("rank", "score") else "score" if options.grades else None
        self._meaning = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)
        self.are_ratings = any(word.isdigit() for word in yes | no)
        if self.are_ratings:  # on a scale of ratings, 1 may be the best or the worst
            del self._meaning["1"], self._meaning["1.0"]
        if yes & _CIRCLES:  # beside a circle, a cross says no
            del self._meaning["x"]
        self._meaning |= dict.fromkeys(yes, True) | dict.fromkeys(no, False)
        self._named, self._no = yes | no, no
        self.refusals, self.has_lists = no | {"", "-"}, False  # for cells that list items, and whether one was read
        self.seen: dict[str, dict[str, bool]] = {}  # what was read as yes or no, by the name of its source
        self.unknown: list[str] = []  # the cells that could not be read

    def meaning(self, cell: str) -> bool | None:
        """Yes or no. None for an unknown word."""
        return self._meaning.get(folded(cell))

    def is_refusal(self, cell: str) -> bool:
        """Whether the user has said that it means no."""
        return folded(cell) in self._no

    def is_answer(self, cell: str) -> bool:
        """Whether it is filled with something that a cell of a grid may hold."""
        wish = self.kind is not None and (folded(cell) in self._grades or bool(readings(cell)[0]) or _rank(cell))
        return bool(cell) and bool(wish or self.meaning(cell) is not None)

    def without_echoes(self, column: Column) -> Column:
        """Some forms record a tick by repeating the column's label in the cell. That becomes a yes."""

        def plain(cell: str) -> str:
            repeats = cell and f" {column.title}".endswith((f" {cell}", f"[{cell}]"))
            return "yes" if repeats and self.meaning(cell) is None and not readings(cell)[0] else cell

        same = self.kind or not column.place or column.filled == list(map(plain, column.filled))
        return column if same else column.rewritten(plain)

    def read(self, source: Source, columns: Sequence[Column], hint: Hint | None = None) -> list[Bools]:
        """Where each column says yes. Beside a tick mark a cross may say no, and among other numbers so may 1."""
        cells = {cell: column for column in reversed(columns) for cell in reversed(column.filled)}
        marks = [cell for cell in cells if folded(cell) in _TICK_MARKS and "x" not in self._named]
        doubted = {"x": marks[0]} if marks else {}
        numbers = [cell for cell in cells if cell.isdigit() and self.meaning(cell) is None and not self.are_ratings]
        if numbers and sum(column.rows_with(numbers.__contains__).sum() for column in columns) > 1:
            doubted["1"] = numbers[0]

        def describe(cell: str) -> str:
            word, other = " ".join(cell.split())[:100], doubted.get(folded(cell))
            beside = f" beside the {quoted(other)} in {cells[other].where(other)}" if other else ""
            return f"is neither yes nor no{beside}. Say which it is: {typed(('yes', word))} or {typed(('no', word))}"

        found = self._each(source, columns, lambda x: None if folded(x) in doubted else self.meaning(x), describe, hint)
        seen = self.seen.setdefault(source.name, {})
        seen |= {cell: yes for cell in [*reversed(cells), ""] if (yes := self.meaning(cell)) or (cell and yes is False)}
        return [said == 1 for said in found]

    def wishes(self, source: Source, columns: Sequence[Column], kind: str, hint: Hint | None = None) -> list[Floats]:
        """Each cell's rank or score, or NaN for none, or RULED_OUT. No other cell has a say in it."""

        def number(cell: str) -> float | None:
            word, found = folded(cell), readings(cell)[0]
            if word in self._grades or word in self._no:
                return self._grades.get(word, RULED_OUT)
            if len(set(found.values())) > 1:  # such as 1,234
                mark = source.options.decimal or ("." if "," not in cell and source.delimiter in ("", ",") else "")
                found = {mark: found[mark]} if mark else {}
            said = next(iter(found.values()), _rank(cell) if kind == "rank" else None)
            if said is None:
                return math.nan if self.meaning(cell) is False else None
            return said if math.isfinite(said) and (kind == "score" or (said >= 1 and said % 1 == 0)) else None

        def describe(cell: str) -> str:
            ways = f"{typed(('grade', f'{cell[:100]}=N'))} or {typed(('no', cell[:100]))}"
            what = "a rank (1, 2, 3 and so on)" if kind == "rank" else "a number"
            if len(set(readings(cell)[0].values())) > 1:
                return "has two readings. Give --decimal . or --decimal ,"
            return f"is not {what}. Mend it, or say what it means: {ways}"

        self.seen.setdefault(source.name, {})
        return self._each(source, columns, number, describe, hint)

    def _each(
        self, source: Source, columns: Sequence[Column], read: _Read, describe: Callable[[str], str], hint: Hint | None
    ) -> list[Floats]:
        found, unknown = [], dict[str, tuple[str, Column]]()
        for column in columns:
            codes, cells = column.distinct
            said = list(map(read, cells))
            for cell in (cell for cell, one in zip(cells, said, strict=True) if one is None):
                unknown.setdefault(folded(cell), (cell, column))
            found.append(np.array(said, dtype=np.float64)[codes])
        for k, (cell, column) in enumerate(unknown.values()):
            if k < _MOST_NAMED:
                more = hint(column, cell) if hint else ""
                source.flag(f"{quoted(cell)} {describe(cell)}{more}", column.where(cell))
            self.unknown.append(cell)
        if rest := some([cell for cell, _ in unknown.values()][_MOST_NAMED:], _MOST_NAMED):
            source.flag(f"the same goes for {rest}")
        return found


def folded(word: str) -> str:
    """A word without its letter case, its spacing, the curl of an apostrophe and the mark that colours an emoji."""
    return " ".join(word.casefold().replace("\ufe0f", "").replace("\u2019", "'").split())


def _rank(cell: str) -> float | None:
    """2 for '2nd' or 'Second choice'."""
    found = _RANK.fullmatch(folded(cell))
    return found and float(found[1] or _ORDINALS.index(found[2]) + 1)


def _words(given: Sequence[str]) -> set[str]:
    """'yes,maybe' is two words, but 'Yes, if need be' is one."""
    texts = [as_text(text) for text in given]
    return {folded(word) for text in texts for word in (text, *re.split(r",(?=\S)", text))}


_WORDS = {
    "remarks": r"(.*\W)?(remarks?|comments?|notes?|anything else|bemerkung(en)?|anmerkung(en)?|kommentare?|sonstiges|"
    r"remarques?|commentaires?|comentarios?|observaciones|comentários?|observações|commenti|opmerking(en)?|uwagi|"
    r"poznámk[ay]|комментари[йи]|備考|备注)\W*",
    "total": r"(grand )?(totals?|sum|count|summe|gesamt|anzahl|somme|totale|totaal|suma|razem|итого|合計|合计)\W*",
    "identifier": r"(.*[\W_])?(id|year|jahr|année|año)|.*(phone|telefon|téléphone|mobile|postcode|zip).*",
    "row number": r"#\d*|unnamed.*|(.*[ _])?(id|no|nr|index|row)\.?",
    "name": r"(.*\W)?(name|nom|nombre|nome|naam|e-?mail( address)?)\W*",
    "personal number": r"(member|student|pupil|user|employee|staff|person(al|nel)?|participant|volunteer|reviewer|"
    r"matriculation|badge|candidate)[ _]?(#|id|no\.?|nr\.?|number)|"
    r"id[ _]number|(matrikel|mitglieds|personal)n(umme)?r\.?",
    "number": r".*#|(.*[ _])?(id|no|nr|number)\.?",
    "start": r"(.*[\W_])?(starts?|begins?|from|beginn|anfang|von|début|inicio|início|inizio)([\W_].*|time|date|zeit)?",
    "end": r"(.*[\W_])?(ends?|finish(es)?|stop|to|until|till|ende|bis|fin|fim|fine|einde?)([\W_].*|time|date|zeit)?",
    "duration": r"(duration|length|hours?|hrs|minutes|mins?|dauer|stunden|durée|duración|duur)([\W_].*)?",
    "reason": r"reasons?|why\??|because|grund|raison|motivo",
    "heading": r"(names?|person|people|pupil|student|volunteer|bins?|first|second|third|one|other)?[ _]?(\d|[a-c])?",
    "conflict": r"conflicts?( of interest)?|coi|konflikte?|conflits?|veto",
    "timestamp": r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?\.?(?:[ t,].{0,12}\d[:.]\d\d.{0,30})?|"
    r"(?=.*[^\W\d]{3}.*\d{4})(?=.*\b\d\d?\b.*\d{4}).{6,35}\b\d{4}\b.{1,8}\d:\d\d.{0,30}",
}


def means(word: str, text: str) -> bool:
    """Whether the text is a usual way to write "remarks", a "timestamp" or one of the others."""
    return len(text) < 200 and re.fullmatch(_WORDS[word], " ".join(text.casefold().split())) is not None


def kind_of(column: Column) -> Literal["empty", "time", "count", "number", "text"]:
    """A count is a whole number. A few words among numbers, such as 'n/a', do not make a column text."""
    if all(means("timestamp", cell) for cell in column.sample):
        return "time" if column.sample else "empty"
    numbers = [found for cell in column.sample if (found := readings(cell)[0])]
    if 2 * len(numbers) <= len(column.sample):
        return "text"
    return "count" if all(number.is_integer() for found in numbers for number in found.values()) else "number"


def numbers_rows(column: Column) -> bool:
    """Whether it is a saved index, or the running number of a form's answers."""
    cells = [] if column.place else column.sample
    if not cells or kind_of(column) != "count" or cells != column.text[: len(cells)].to_pylist():
        return False
    running = len(cells) > 3 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))
    return running or means("row number", column.name)
