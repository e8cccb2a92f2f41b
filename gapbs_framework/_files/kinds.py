"""What a column holds, judged by its cells. A header may be in any language, so it says little."""

import re
from typing import Literal

import numpy as np

from gapbs_framework._files.answers import Answers
from gapbs_framework._files.numbers import readings
from gapbs_framework._files.source import Column

Kind = Literal["empty", "time", "count", "number", "text"]

_TIME = re.compile(r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?\.?(?:[ T,].{0,12}\d[:.]\d\d.{0,30})?")
_ROW_NUMBER = re.compile(r"#\d*|unnamed.*|(.*[ _])?(id|no|nr|index|row)\.?", re.IGNORECASE)


def kind_of(column: Column) -> Kind:
    """A count is a whole number. A few words among numbers, such as 'n/a', do not make a column text."""
    cells = column.sample
    if not cells:
        return "empty"
    if all(map(_TIME.fullmatch, cells)):
        return "time"
    numbers = [found for cell in cells if (found := readings(cell)[0])]
    if 2 * len(numbers) <= len(cells):
        return "text"
    return "count" if all(number.is_integer() for found in numbers for number in found.values()) else "number"


def is_amount(column: Column) -> bool:
    """Whether it holds numbers, and those do not merely number the rows."""
    return kind_of(column) in ("count", "number") and not numbers_rows(column)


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


def follows(column: Column, owner: Column) -> bool:
    """Whether the rows of one owner, such as a bin, agree in this column wherever it is filled."""
    (codes, cells), (owners, labels) = column.distinct, owner.distinct
    filled = codes != (cells.index("") if "" in cells else -1)
    last = np.zeros(len(labels), dtype=np.int64)
    last[owners[filled]] = codes[filled]
    return bool((last[owners[filled]] == codes[filled]).all())
