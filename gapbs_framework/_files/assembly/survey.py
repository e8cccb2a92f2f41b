"""A first look at a table whose role is not known: its columns, and which other table its labels come from."""

import re
from dataclasses import dataclass
from functools import cached_property

from gapbs_framework._files.cells.source import Column, Header, Source
from gapbs_framework._files.layouts.grids import grid_header, share_in
from gapbs_framework._files.meanings.answers import Answers, folded
from gapbs_framework._files.meanings.kinds import holds_answers, is_amount, kind_of, numbers_rows, with_echoes_as_yes
from gapbs_framework._files.meanings.numbers import readings
from gapbs_framework._files.roles import normal
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.labels import loosely
from gapbs_framework.errors import GapbsError

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Survey:
    """A table, read with no roles."""

    source: Source
    header: Header
    columns: list[Column]
    answers: Answers

    @cached_property
    def labels(self) -> list[Column]:
        """The columns that could name bins or items, those of text first."""
        full = [c for c in self.columns if c.filled and "" not in c.distinct[1] and c not in self.entries]
        full = [column for column in full if column is self.columns[0] or not holds_answers(column, self.answers)]
        ranks = {"text": 0, "count": 1, "time": 2}
        named = [column for column in full if kind_of(column) in ranks]
        return sorted(named, key=lambda c: (ranks[kind_of(c)] + 2 * numbers_rows(c), "@" in c.filled[0]))

    @cached_property
    def keys(self) -> list[Column]:
        """Those in which no label repeats."""
        return [column for column in self.labels if len(column.filled) == len(column.rows) or self.is_list]

    @property
    def is_list(self) -> bool:
        """Whether it is one column with no header, as a plain list of items is."""
        return len(self.columns) == 1 and not self.header.number

    @cached_property
    def entries(self) -> list[Column]:
        """The columns of a yes/no grid: several that draw on the same few words."""
        few = [c for c in self.columns[1:] if len(c.distinct[1]) <= 5 and kind_of(c) in ("text", "count")]
        few = [column for column in few if kind_of(column) == "text" or holds_answers(column, self.answers)]
        words = [folded(cell) for column in few for cell in column.filled]
        shared = {word for word in set(words) if words.count(word) > 1}
        found = [c for c in few if holds_answers(c, self.answers) or shared.intersection(map(folded, c.filled))]
        return found if len(found) > 1 else []

    @cached_property
    def ticks(self) -> Column | None:
        """A column whose cells list labels that other cells have too."""
        for column in self.columns[1:]:
            cells = column.filled[:_SAMPLE] if kind_of(column) == "text" and column not in self.entries else []
            semicolons = sum(";" in cell for cell in cells)
            lists = [{cell} if semicolons and ";" not in cell else set(pieces([cell])) for cell in cells]
            recurring = any(own & other for own in lists if len(own) > 1 for other in lists if other is not own)
            if recurring or 3 * semicolons >= len(cells) > 0:
                return column
        return None

    @cached_property
    def amounts(self) -> list[Column]:
        """The columns of numbers."""
        return [column for column in self.columns if is_amount(column) and column not in self.entries]

    def link(self, known: frozenset[str] | None) -> Column | Header | None:
        """Where the known labels stand: in a column, alone or as ticks, or along the top."""
        for column in dict.fromkeys([*self.labels, *self.columns[:12]]):
            cells = column.filled[:_SAMPLE]
            if column not in self.entries and max(share_in(cells, known), 1.4 * share_in(pieces(cells), known)) > 0.5:
                return column
        matches = share_in(self.header.cells[1:], known) * (len(self.header.cells) - 1)
        if known and 2 * matches >= min(len(known), len(self.header.cells) - 1) > 0 and matches:
            return self.header
        # Labels such as x and y look like answers.
        return next((column for column in self.entries if share_in(column.distinct[1], known) == 1), None)


def pieces(cells: list[str]) -> list[str]:
    """What stands between the separators of ticks."""
    return [
        piece.strip()
        for cell in cells
        for piece in re.split("[;\n]" if ";" in cell else "[,|\n]", cell)
        if piece.strip()
    ]


def loose_set(labels: list[str]) -> frozenset[str]:
    """The labels as `Known` holds them."""
    return frozenset(map(loosely, labels))


def survey(source: Source | None, answers: Answers) -> Survey | None:
    """None if it is empty or cannot be read. It records no faults, since the table may not be wanted."""
    if source is None:
        return None
    faults, source.faults = source.faults, Faults()
    try:
        header = grid_header(source, lambda cell: answers.meaning(cell) is not None or bool(readings(cell)[0]))
        header = header or next(iter(source.top), None)
        if header is None:
            return None
        body = source.body(header)
        ticked = with_echoes_as_yes(header, body, answers)
        is_form = any("" in column.distinct[1] for column in ticked if column not in body)
        found = Survey(source, header, ticked if is_form else body, answers)
        if _is_data(found) or (source.options.no_header and not found.entries and not found.amounts):
            blank = Header(0, [""] * len(header.cells), header.delimiter)
            return Survey(source, blank, source.body(blank), answers)
    except GapbsError:
        return None
    finally:
        source.faults = faults
    return found


def _is_data(table: Survey) -> bool:
    """Whether the supposed header is like the rows below it."""
    cells = table.header.cells
    if table.entries or not all(cells):
        return False
    if len(cells) == 1 and table.source.title.lower().endswith(".txt") and normal(cells[0]) not in ("item", "bin"):
        return True
    numbers = [bool(readings(cells[column.place])[0]) for column in table.amounts]
    return (0 < len(numbers) <= 4 and all(numbers)) or any(cells[c.place] in c.distinct[1] for c in table.columns[:3])
