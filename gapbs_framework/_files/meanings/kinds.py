"""Whether a column holds timestamps, numbers or text."""

import re
from typing import Literal

from gapbs_framework._files.cells.source import Column
from gapbs_framework._files.meanings.numbers import readings
from gapbs_framework._files.meanings.vocabulary import means

Kind = Literal["empty", "time", "count", "number", "text"]

_TIME = re.compile(r"\d{1,4} ?[-/.年] ?\d{1,2} ?[-/.月] ?\d{1,4}日?\.?(?:[ T,].{0,12}\d[:.]\d\d.{0,30})?")
_NAMED_MONTH = re.compile(r"(?=.*[^\W\d]{3}.*\d{4})(?=.*\b\d\d?\b.*\d{4}).{6,35}\b\d{4}\b.{1,8}\d:\d\d.{0,30}")


def is_timestamp(cell: str) -> bool:
    """Whether it is a date, with or without a time."""
    return len(cell) < 80 and bool(_TIME.fullmatch(cell) or _NAMED_MONTH.fullmatch(cell))


def kind_of(column: Column) -> Kind:
    """A count is a whole number. A few words among numbers, such as 'n/a', do not make a column text."""
    cells = column.sample
    if not cells:
        return "empty"
    if all(map(is_timestamp, cells)):
        return "time"
    numbers = [found for cell in cells if (found := readings(cell)[0])]
    if 2 * len(numbers) <= len(cells):
        return "text"
    return "count" if all(number.is_integer() for found in numbers for number in found.values()) else "number"


def numbers_rows(column: Column) -> bool:
    """Whether it is a saved index, or the running number of a form's answers."""
    cells = column.sample
    if column.place > 0 or kind_of(column) != "count" or cells != column.text[: len(cells)].to_pylist():
        return False
    running = len(cells) > 3 and any(cells == list(map(str, range(k, k + len(cells)))) for k in (0, 1))
    return running or means("row number", column.name)
