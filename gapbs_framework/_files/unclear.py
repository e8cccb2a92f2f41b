"""What the files leave open, as plain data from which to ask the user."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from gapbs_framework._files.cells.source import Column, as_text
from gapbs_framework._tables.faults import Flag
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

Lacking = Literal["table", "column", "limit", "answer"]
_MOST_COLUMNS = 20


class ColumnOutline(NamedTuple):
    """A column, with some of its cells."""

    name: str  # as options take it
    header: str
    cells: list[str]  # the first distinct ones that are filled
    distinct: int
    first: list[str]  # those of the first rows

    @classmethod
    def of(cls, column: Column, header: str | None = None) -> "ColumnOutline":
        """Its outline. The header is its name, unless that is given."""
        filled, first = column.filled, [as_text(cell) for cell in column.text[:5].to_pylist()]
        return cls(column.name, column.name if header is None else header, filled[:30], len(filled), first)


class TableOutline(NamedTuple):
    """A file or sheet, before its columns have roles."""

    title: str  # as options take it
    name: str  # as messages call it
    role: str | None
    header_row: int | None
    rows: int
    columns: list[ColumnOutline]

    def __str__(self) -> str:
        lines = [f"{self.name} has these columns:"]
        for column in self.columns[:_MOST_COLUMNS]:
            lines.append(
                f"{quoted(column.name)}: {listed(list(map(quoted, column.cells[:3])), column.distinct) or 'empty'}"
            )
        more = len(self.columns) - _MOST_COLUMNS
        return "\n  ".join([*lines, f"and {more:,} more"] if more > 0 else lines)


class Doubt(NamedTuple):
    """Something that the reading went on without, although it may matter."""

    text: str
    title: str
    column: ColumnOutline | None
    ways: dict[str, list[Flag]]  # for each answer, the options that give it


class NotUnderstoodError(InputError):
    """The files can be opened, but nothing says what they mean.

    Attributes:
        cause: The message without the list of columns.
        lacking: What has to be said first.
        tables: What the files hold.
        words: The cells that are no known answer.
    """

    def __init__(
        self, cause: str, lacking: Lacking = "column", tables: Sequence[TableOutline] = (), words: Sequence[str] = ()
    ) -> None:
        super().__init__("\n".join([cause, *map(str, tables if lacking != "answer" else ())]))
        self.cause, self.lacking, self.tables, self.words = cause, lacking, list(tables), list(words)
