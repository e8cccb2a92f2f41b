"""A table's cells, wherever they come from."""

import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.options import Options

_SAMPLE = 200
TOP_ROWS = 50
"""The header stands among this many rows that are not empty."""


@dataclass(frozen=True, eq=False)
class Header:
    """A row that might be the header, as it reads with one of the delimiters. Its number is 0 if there is none."""

    number: int
    cells: list[str]
    delimiter: str
    first: int = 0  # where it is made of several rows, the number of the first
    aliases: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # by place: other names in an export
    automatic: frozenset[int] = frozenset()  # the places that the exporting program fills in by itself
    newest_first: bool = False

    def column(self, place: int, rows: pd.Index, text: pa.Array) -> "Column":
        """These cells, under one of its headers."""
        aliases, automatic = self.aliases.get(place, ()), place in self.automatic
        return Column(self._name(place), place, rows, text, self.cells[place], aliases, automatic)

    def _name(self, place: int) -> str:
        """What an option calls a column: its header, or else its place."""
        text = " ".join(self.cells[place].split())
        is_distinct = self._counts[self.cells[place].casefold()] == 1
        return text if is_distinct and text.isprintable() and text not in ("", "-") else f"#{place + 1}"

    @cached_property
    def normal(self) -> dict[str, list[int]]:
        """The places of each header, whatever its letter case and padding."""
        places: dict[str, list[int]] = {}
        for k, cell in enumerate(self.cells):
            places.setdefault(normal(cell), []).append(k)
        for k, names in self.aliases.items():
            for name in names:
                places.setdefault(normal(name), [k])
        return places

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(str.casefold, self.cells))


@dataclass(frozen=True, eq=False)
class Column:
    """The cells below one header."""

    name: str
    place: int
    rows: pd.Index  # the numbers that a spreadsheet shows beside them
    text: pa.Array
    title: str = ""  # its header as it stands
    aliases: tuple[str, ...] = ()
    automatic: bool = False
    parts: tuple["Column", ...] = ()  # where it joins several columns
    numbers: Floats | None = None  # where a workbook holds a number as such; NaN elsewhere
    midnights: Bools | None = None  # where a workbook shows a date with the time 00:00, which `text` leaves out

    @property
    def names(self) -> tuple[str, ...]:
        """All that an option may call it."""
        return self.name, f"#{self.place + 1}", *self.aliases

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """Each row's position among the distinct cells, and those cells as labels."""
        encoded = self.text.dictionary_encode()
        codes, cells = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        if "".join(cells).isascii() and list(map(str.strip, cells)) == cells:  # there is nothing to change
            return codes, cells
        merged, labels = pd.factorize(np.array(list(map(as_text, cells)), dtype=object))
        return merged[codes], labels.tolist()

    @cached_property
    def sample(self) -> list[str]:
        """The first of those that are not empty. It is quick, however long and varied the column is."""
        head = self.text[: 10 * _SAMPLE]
        if len(head) < len(self.text) and not is_filled(head).all():
            head = self.text.filter(is_filled(self.text))[: 10 * _SAMPLE]
        return list(dict.fromkeys(filter(None, map(as_text, head.unique()[:_SAMPLE].to_pylist()))))

    @cached_property
    def filled(self) -> list[str]:
        """The distinct cells that are not empty."""
        return [cell for cell in self.distinct[1] if cell]

    @cached_property
    def labels(self) -> "pd.Series[Any]":
        """The cells as trimmed text."""
        codes, cells = self.distinct
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(cells, dtype=str), validate=False), index=self.rows)

    def cell(self, at: int) -> str:
        """The label at one position."""
        return as_text(self.text[at].as_py())

    def rows_with(self, test: Callable[[str], bool]) -> Bools:
        """The rows whose cell passes the test."""
        codes, cells = self.distinct
        return np.array([test(cell) for cell in cells], dtype=bool)[codes]

    def position(self, cell: str) -> int:
        """Of the first row that holds the cell."""
        codes, cells = self.distinct
        return int(np.argmax(codes == cells.index(cell)))

    def where(self, cell: str) -> str:
        """That row and this column, for a message."""
        return f"row {self.rows[self.position(cell)]}, column {quoted(self.name)}"

    def only(self, kept: Bools) -> "Column":
        """Some of its rows."""
        numbers, parts = None if self.numbers is None else self.numbers[kept], tuple(c.only(kept) for c in self.parts)
        midnights = None if self.midnights is None else self.midnights[kept]
        text = self.text.filter(kept)
        return replace(self, rows=self.rows[kept], text=text, numbers=numbers, parts=parts, midnights=midnights)

    def rewritten(self, change: Callable[[str], str]) -> "Column":
        """With each label changed."""
        return replace(self, text=pa.array(list(map(change, self.distinct[1])), pa.string()).take(self.distinct[0]))


@lru_cache(maxsize=4096)
def normal(name: str) -> str:
    """A header or a file name without its letter case and padding."""
    return "_".join(name.casefold().replace("_", " ").replace("-", " ").split())


def few(texts: Sequence[str], most: int) -> str:
    """The same without quotes."""
    return listed(texts[:most], len(texts))


def as_text(cell: Any) -> str:
    """A cell as a label. An accented letter has one form, whichever of its two encodings the file has."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return unicodedata.normalize("NFC", str(cell).strip())


def joined(columns: Sequence[Column], gap: str = " ") -> list[str]:
    """Each row's cells as one."""
    return [gap.join(filter(None, row)) for row in zip(*(column.labels for column in columns), strict=True)]


def trimmed(cells: Sequence[Any]) -> Sequence[Any]:
    """The row without the empty cells at its end."""
    end = len(cells)
    while end and isinstance(cells[end - 1], str) and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def is_filled(text: pa.Array) -> Bools:
    """Which cells hold more than spaces."""
    filled: Bools = (pc.binary_length(text).to_numpy() > 0) & ~np.asarray(pc.utf8_is_space(text), bool)
    return filled


class Source(ABC):
    """A text file or a sheet. Messages call it by its `name`, and options by its `title`."""

    is_hidden = False
    delimiter = ""  # with which its body was split

    def __init__(self, name: str, title: str, options: Options, faults: Faults) -> None:
        self.name, self.title, self.options, self.faults = name, title, options, faults

    @cached_property
    @abstractmethod
    def tops(self) -> list[list[Header]]:
        """The first rows that are not empty, once for each delimiter that it might have."""

    @abstractmethod
    def body(self, header: Header) -> list[Column]:
        """The rows below the header that are not empty."""

    @abstractmethod
    def lines(self) -> Iterable[tuple[int, str]]:
        """The numbered entries, if it is a plain list."""

    @abstractmethod
    def check(self, header: Header | None, used: Collection[Column]) -> None:
        """Refuse or note what is amiss in the cells that count. With no header, all of them do."""

    @cached_property
    def top(self) -> list[Header]:
        """The first rows, under the delimiter that splits most of them, or else the earliest."""
        split = [[row.number for row in top if len(row.cells) > 1] for top in self.tops]
        return self.tops[max(range(len(split)), key=lambda k: (len(split[k]), -min(split[k], default=0)))]

    def note(self, text: str, place: str = "") -> None:
        """Record a notice about it, or about a place in it."""
        self.faults.note(f"{self.name}, {place}: {text}" if place else f"{self.name}: {text}")

    def flag(self, text: str, place: str = "") -> None:
        """Record a fault in the same way."""
        self.faults.add(f"{self.name}, {place}: {text}" if place else f"{self.name}: {text}")

    def flag_long_rows(self, header: Header, rows: Sequence[int] | Ints, widths: Sequence[int] | Ints) -> None:
        """Cells beyond the header belong to no column, and may have shifted the others."""
        hint = "; a number or label with a comma needs quotes" if header.delimiter == "," else ""
        limit = f"the header has {len(header.cells)}" if header.number else f"the first rows have {len(header.cells)}"
        self.faults.add_each(
            range(len(rows)), lambda k: f"{self.name}, row {rows[k]}: it has {widths[k]} cells, but {limit}{hint}"
        )
