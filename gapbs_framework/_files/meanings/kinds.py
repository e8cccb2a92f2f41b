"""What a column holds, judged by its cells. A header may be in any language, so it says little."""

import re
from dataclasses import replace
from itertools import permutations
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from gapbs_framework._files.cells.source import Column, Header, is_filled
from gapbs_framework._files.meanings.answers import Answers, folded
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.meanings.numbers import readings

Kind = Literal["empty", "time", "count", "number", "text"]

_TIME = re.compile(r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?\.?(?:[ T,].{0,12}\d[:.]\d\d.{0,30})?")
_NAMED_MONTH = re.compile(r"(?=.*[^\W\d]{3}.*\d{4})(?=.*\b\d\d?\b.*\d{4}).{6,35}\b\d{4}\b.{1,8}\d:\d\d.{0,30}")
_CLOCK = re.compile(r"\d{1,3}:[0-5]\d(:00)?")
_WITH_UNIT = re.compile(
    r"\d+(?:[.,]\d+)? ?(?:(?![ap]\.?m\b|x\d|(?<=\d)(?-i:[A-GI-Z])$)([^\W\d_])[^\W\d_]*\.? ?\d*)?", re.IGNORECASE
)
_ROW_NUMBER = re.compile(r"#\d*|unnamed.*|(.*[ _])?(id|no|nr|index|row)\.?", re.IGNORECASE)


def kind_of(column: Column) -> Kind:
    """A count is a whole number. A few words among numbers, such as 'n/a', do not make a column text."""
    cells = column.sample
    if not cells:
        return "empty"
    if all(_TIME.fullmatch(cell) or (len(cell) < 80 and _NAMED_MONTH.fullmatch(cell)) for cell in cells):
        return "time"
    numbers = [found for cell in cells if (found := readings(cell)[0])]
    if 2 * len(numbers) <= len(cells):
        return "text"
    return "count" if all(number.is_integer() for found in numbers for number in found.values()) else "number"


def is_amount(column: Column) -> bool:
    """Whether it holds numbers, and those do not merely number the rows or identify somebody."""
    kind = kind_of(column)
    return kind == "number" or (
        kind == "count" and not numbers_rows(column) and not suggests("identifier", column.name)
    )


def is_serial(column: Column, owner: Column | None) -> bool:
    """Whether it is the number of a bin that another column names, such as 'member #'."""
    numbered = owner is not None and re.fullmatch(r".+ (#|no\.?|nr\.?|number)", column.name.lower())
    return bool(numbered and owner and follows(column, owner) and follows(owner, column))


def is_duration(column: Column) -> bool:
    """Whether it holds hours and minutes, such as 7:30."""
    return bool(column.sample) and all(map(_CLOCK.fullmatch, column.sample))


def has_unit(column: Column) -> bool:
    """Whether it holds numbers with one unit, such as '1 hour' and '2.5 hours'."""
    found = [_WITH_UNIT.fullmatch(cell) for cell in column.sample]
    return all(found) and len({one[1].lower() for one in found if one and one[1]}) == 1


def numbers_rows(column: Column) -> bool:
    """Whether it is a saved index, or the running number of a form's answers."""
    cells = column.sample
    if column.place > 0 or kind_of(column) != "count" or cells != column.text[: len(cells)].to_pylist():
        return False
    running = len(cells) > 3 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))
    return running or _ROW_NUMBER.fullmatch(column.name) is not None


def holds_answers(column: Column, answers: Answers) -> bool:
    """Whether it has a few distinct words, of which some are known as yes or no."""
    if len(column.sample) > 12 or len(column.filled) > 12 or not answers.occur_in(column.filled):
        return False
    return (
        kind_of(column) == "text"
        or answers.are_ratings
        or all(answers.meaning(cell) is not None for cell in column.filled)
    )


def sounds_like_answers(column: Column, answers: Answers) -> bool:
    """Whether its few words include one that people answer with, or a word and its negation."""
    words = [folded(cell) for cell in column.sample]
    if not 0 < len(words) <= 5 or kind_of(column) != "text":
        return False
    openings = [re.split("[,.!] ", word)[0] for word in words]  # 'No, sorry'
    negated = any(
        suggests("negation", longer.removeprefix(word).removesuffix(word))
        for word, longer in permutations(words, 2)
        if word in longer
    )
    asked = column.name.endswith(("?", "\uff1f")) and len(words) > 1 and "" not in column.distinct[1]
    return negated or asked or answers.occur_in(openings) or any(suggests("answer", word) for word in openings)


def with_echoes_as_yes(header: Header, body: list[Column], answers: Answers) -> list[Column]:
    """Some forms record a tick by repeating the column's label in the cell."""

    def echoes(column: Column) -> bool:
        if not column.place or len(column.sample) != 1 or answers.meaning(cell := column.sample[0]) is not None:
            return False
        title = header.cells[column.place]
        repeats = title == cell or title.endswith((f" {cell}", f"[{cell}]"))
        return repeats and len(column.filled) == 1 and kind_of(column) in ("text", "time")

    return [replace(c, text=pc.if_else(is_filled(c.text), "yes", "")) if echoes(c) else c for c in body]


def follows(column: Column, owner: Column) -> bool:
    """Whether the rows of one owner, such as a bin, agree in this column wherever it is filled."""
    (codes, cells), (owners, labels) = column.distinct, owner.distinct
    filled = codes != (cells.index("") if "" in cells else -1)
    last = np.zeros(len(labels), dtype=np.int64)
    last[owners[filled]] = codes[filled]
    return bool((last[owners[filled]] == codes[filled]).all())
