"""A table's cells, wherever they come from."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gapbs_framework._files.options import Options
from gapbs_framework._tables.faults import Faults

TOP_ROWS = 50
"""The header stands among this many rows that are not empty."""

Row = tuple[int, Sequence[Any]]
"""The number that a spreadsheet shows beside a row, and its cells: text, or numbers that a workbook holds as such."""


@dataclass(frozen=True)
class Header:
    """A row that might be the header, as it reads with one of the delimiters."""

    number: int
    cells: list[str]
    delimiter: str


def as_text(cell: Any) -> str:
    """A cell as a label. An accented letter has one form, whichever of its two encodings the file has."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return unicodedata.normalize("NFC", str(cell).strip())


def trimmed(cells: Sequence[Any]) -> Sequence[Any]:
    """The row without the empty cells at its end."""
    end = len(cells)
    while end and isinstance(cells[end - 1], str) and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


class Source(ABC):
    """A text file or a sheet.

    Attributes:
        name: What messages call it.
    """

    def __init__(self, name: str, options: Options, faults: Faults) -> None:
        self.name, self.options, self.faults = name, options, faults

    @abstractmethod
    def tops(self) -> list[list[Header]]:
        """The first rows that are not empty, once for each delimiter that it might have."""

    @abstractmethod
    def rows(self, delimiter: str) -> Iterable[Row]:
        """The trimmed rows that are not empty."""

    @abstractmethod
    def lines(self) -> Iterable[tuple[int, str]]:
        """The numbered entries, if it is a plain list."""

    def body(self, header: Header, numeric: Collection[int]) -> pd.DataFrame:
        """The rows below the header, indexed by their numbers. `numeric` columns may come as floats."""
        width = len(header.cells)
        rows = [row for row in self.rows(header.delimiter) if row[0] > header.number]
        self.options.check_cells(self.name, len(rows) * width)
        hint = "; a number or label with a comma needs quotes" if header.delimiter == "," else ""
        self.faults.add_each(
            [k for k, (_, cells) in enumerate(rows) if len(cells) > width],
            lambda k: (
                f"{self.name}, row {rows[k][0]}: it has {len(rows[k][1])} cells, but the header has {width}{hint}"
            ),
        )
        cells = [[*cells[:width], *[""] * (width - len(cells))] for _, cells in rows]
        return pd.DataFrame(cells, index=[number for number, _ in rows], columns=range(width), dtype=object)
