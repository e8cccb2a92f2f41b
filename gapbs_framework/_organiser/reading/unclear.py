"""What the files leave open, as plain data from which to ask the user."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.cells.source import Column
from gapbs_framework.errors import InputError

Lacking = Literal["table", "column", "limit", "answer", "doubt"]
Ways = dict[str, list[Flag]]
"""For each answer to a question, the options that give it."""


class ColumnOutline(NamedTuple):
    """A column, with some of its cells."""

    name: str  # as options take it
    header: str
    cells: list[str]  # the first distinct ones that are filled
    distinct: int
    first: list[str]  # those of the first rows

    @classmethod
    def of(cls, column: Column) -> "ColumnOutline":
        """Its outline."""
        return cls(column.name, column.title, column.filled[:30], len(column.filled), column.labels[:5].tolist())


class TableOutline(NamedTuple):
    """A file or sheet, before its columns have roles."""

    title: str  # as options take it
    name: str  # as messages call it
    role: str | None
    header_row: int | None
    rows: int
    columns: list[ColumnOutline]

    def __str__(self) -> str:
        shown = [(quoted(c.name), listed(list(map(quoted, c.cells[:3])), c.distinct)) for c in self.columns]
        lines = [f"{name}: {cells or 'empty'}" for name, cells in shown[:20]]
        if len(shown) > 20:
            lines.append("and more")
        return "\n  ".join([f"{self.name} has these columns:", *lines])


class Doubt(NamedTuple):
    """Something that only the user can settle. Where the reading went on, it took the last of the ways."""

    text: str
    ways: Ways
    column: ColumnOutline | None
    question: str


class NotUnderstoodError(InputError):
    """Nothing says what the files mean.

    `words` are the cells that are no known answer, and `doubts` must be settled before the reading can go on.
    """

    def __init__(
        self,
        cause: str,
        lacking: Lacking = "column",
        tables: Sequence[TableOutline] = (),
        words: Sequence[str] = (),
        doubts: Sequence[Doubt] = (),
    ) -> None:
        super().__init__("\n".join([cause, *map(str, () if lacking in ("answer", "doubt") else tables)]))
        self.cause, self.lacking, self.tables = cause, lacking, list(tables)
        self.words, self.doubts = list(words), list(doubts)
