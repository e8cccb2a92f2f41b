"""Grids, with labels down the side and along the top: their headers, which way round they are, and grids of numbers."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source, is_filled
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.meanings.numbers import parse_numbers, readings
from gapbs_framework._files.options import typed
from gapbs_framework._tables.frames import check_pair_count
from gapbs_framework._tables.labels import loosely
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError

_MOST_HEADER_ROWS = 3


class Known(NamedTuple):
    """The labels that other tables list, each in its loose form. None where no table does."""

    bins: frozenset[str] | None = None
    items: frozenset[str] | None = None


def share_in(labels: Sequence[str], known: frozenset[str] | None) -> float:
    """How many of the labels are known, from 0 to 1."""
    return sum(loosely(label) in known for label in labels) / len(labels) if labels and known else 0.0


def grid_header(source: Source, is_entry: Callable[[str], bool]) -> Header | None:
    """The labels along the top. A poll gives them in several rows, such as the day above the time."""
    top = source.top
    width = max((len(row.cells) for row in top), default=0)
    if width < 2:
        return None
    first = last = next(k for k, row in enumerate(top) if len(row.cells) > max(1, width / 2))
    while last + 1 < len(top) and last - first + 1 < _MOST_HEADER_ROWS:
        corner, *cells = top[last + 1].cells
        entries = [is_entry(cell) for cell in cells if cell]
        # A row with a label at its side is somebody's answer, unless the labels above are incomplete without it.
        completes = _is_incomplete(top[first : last + 1], len(cells) + 1) and all(cells) and not any(entries)
        if not entries or all(entries) or (corner and not completes):
            break
        # A form's first column may be left empty. The row then has a name, and perhaps answers.
        is_answer = any(entries) or len(entries) == 1 < width - 2
        if is_answer and top[first].cells[0] and not _is_incomplete(top[first : last + 1], len(cells) + 1):
            break
        last += 1
    while first and not top[first - 1].cells[0] and _is_incomplete(top[first : last + 1], 0):
        first -= 1
    return Header(top[last].number, _joined(top[first : last + 1]), top[last].delimiter)


def _is_incomplete(rows: list[Header], width: int) -> bool:
    labels = _joined(rows)[1:]
    return len(set(labels) - {""}) < max(len(labels), width - 1)


def _joined(rows: list[Header]) -> list[str]:
    """In an upper row, a label also stands for the empty cells to its right, as it does when they are merged."""
    width = max(len(row.cells) for row in rows)
    levels = [[*row.cells, *[""] * (width - len(row.cells))] for row in rows]
    for level in levels[:-1]:
        for k in range(2, width):
            level[k] = level[k] or (level[k - 1] if levels[-1][k] else "")
    return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


def is_turned(side: Column, top: Sequence[str], known: Known, *, items_named: bool, asked: bool) -> bool:
    """Whether the bins run along the top. Labels decide, and where they cannot, the header of the side does."""
    down, across = share_in(side.filled, known.bins), share_in(top, known.bins)
    if down != across and (down == 1 or across > 0.5 or not asked):
        return across > max(down, 0.5)
    if known.bins is None and known.items is not None and not asked:
        return share_in(top, known.items) == 0 and share_in(side.filled, known.items) > 0
    return asked or (items_named and known.bins is None)


def flag_repeats(source: Source, role: str, labels: Sequence[str]) -> None:
    """A grid has one row or column for each label."""
    for label in [label for label, count in Counter(labels).items() if label and count > 1][:10]:
        source.faults.add(f"{source.name}: the {role} {quoted(label)} stands twice")


def flag_total(source: Source, label: str, known: Known) -> None:
    """Totals at the end of a table would become one more bin or item."""
    if suggests("total", label) and not any(share_in([label], labels) for labels in known):
        source.faults.add(
            f"{source.name}: {quoted(label)} looks like totals. If it is, give {typed(('ignore', label))}. If not, "
            "give it another name",
            ("ignore", label),
        )


def without_ignored_rows(body: list[Column], side: int, reading: Reading) -> list[Column]:
    """The columns without the rows that the user set aside by their labels, such as a row of totals."""
    if not reading.options.ignore:
        return body
    codes, labels = body[side].distinct
    kept = np.array([not reading.columns.ignores(label) for label in labels], dtype=bool)[codes]
    return body if kept.all() else [column.only(kept) for column in body]


def matrix_pairs(values: Source, sizes: Source | None, known: Known, reading: Reading) -> Sheet:
    """Pairs from a grid of values and one of sizes, matched by their labels. An empty cell is no pair."""
    frames = [_numbers(source, role, known, reading) for role, source in (("value", values), ("size", sizes)) if source]
    values.faults.raise_if_any()
    if sizes is None:
        return Sheet(values.name, frames[0].set_index("row"), values.faults)
    both = frames[0].merge(frames[1], on=["bin", "item"], how="outer", suffixes=("", " of size"))
    rows = [
        f"{row} (item {quoted(item)})"
        for row, item in zip(both["row"].fillna(both["row of size"]).astype(int), both["item"], strict=True)
    ]
    frame = both[["bin", "item", "value", "size"]].set_axis([_Place(row) for row in rows])
    return Sheet(f"{values.name} and {sizes.name}", frame, values.faults)


class _Place:
    """A row's name that messages show without quotes."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _numbers(source: Source, role: str, known: Known, reading: Reading) -> pd.DataFrame:
    """One row for each filled cell."""
    table, header = f"{role}s", grid_header(source, lambda cell: bool(readings(cell)[0]))
    if header is None:
        raise InputError(f"{source.name} must be a grid, with bins down the side and items along the top")
    places = reading.columns.places(source, header, table)
    places = {name: k for name, k in places.items() if k == 0 or reading.columns.is_mapped(table, name)}
    place = places.get("bin", places.get("item", 0))
    body = without_ignored_rows(source.body(header), place, reading)
    side, others = body[place], [column for column in body if column.place != place]
    spare = [column for column in others if reading.columns.ignores(column.name, f"#{column.place + 1}")]
    entries = [column for column in others if column not in spare]
    top = [header.cells[column.place] for column in entries]
    check_pair_count(len(side.rows) * len(top), source.options.max_pairs)
    named = "item" in places and "bin" not in places
    turned = is_turned(side, top, known, items_named=named, asked=named and reading.columns.is_mapped(table, "item"))
    down, across = ("item", "bin") if turned else ("bin", "item")
    layout = f"a grid with {down}s down the side and {across}s along the top"
    if (turned and not named) or (known == Known() and not places):
        other_way = f" If it is the other way round, give {typed(('column', f'{table}.item={side.name}'))}"
        reading.faults.note(f"{source.name} was read as {layout}.{'' if turned else other_way}")
    reading.record(table, Account(source, layout, header.number, len(side.rows), {down: side}, top, spare))
    source.check(header, [side, *entries])
    labels = side.labels().to_numpy(dtype=object)
    for label in [*labels[1:][-1:], *top[1:][-1:]]:
        flag_total(source, label, known)
    flag_repeats(source, down, labels.tolist())
    flag_repeats(source, across, top)
    cells = _stacked(role, side.rows, entries)
    filled = is_filled(cells.text)
    numbers = parse_numbers(source, [cells.only(filled)], header.delimiter)[0]
    column_of, row_of = np.divmod(np.flatnonzero(filled), max(1, len(labels)))
    frame = pd.DataFrame({down: labels[row_of], across: np.array(top, dtype=object)[column_of]}).astype(str)
    return frame.assign(row=numbers.index, **{role: numbers.to_numpy()})


def _stacked(name: str, rows: pd.Index, columns: list[Column]) -> Column:
    numbers = [column.numbers for column in columns if column.numbers is not None]
    text = pa.concat_arrays([pa.array([], pa.string()), *(column.text for column in columns)])
    return Column(name, 0, pd.Index(np.tile(rows, len(columns))), text, np.concatenate(numbers) if numbers else None)
