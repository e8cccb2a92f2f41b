"""The columns below a header: which has which role, and their cells as labels or numbers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Column, Header, Source, as_text
from gapbs_framework._files.layouts.header import note_title
from gapbs_framework._files.meanings.numbers import parse_numbers, readings
from gapbs_framework._tables.times import seconds_of
from gapbs_framework._text import number, quoted

_HOURS = ("size", "capacity", "max_size", "min", "max")
_COUNTS = ("seats", "quantity", "max_items")
_NUMBERS = (*_HOURS, *_COUNTS, "value", "density")


def columns_of(
    source: Source, header: Header, places: Mapping[str, list[int]]
) -> tuple[dict[str, Column], list[Column]]:
    """The column of each role, and the others. Several columns with one role become one."""
    note_title(source, header)
    body, roles = source.body(header), {}
    for role, own in places.items():
        parts = [body[place] for place in own]
        roles[role] = parts[0]
        if len(parts) > 1:
            source.check(header, parts)
            gap = (source.options.separator or "\n").replace("\\n", "\n") if role in ("ticks", "cannot") else " "
            cells = [gap.join(filter(None, row)) for row in zip(*(part.labels() for part in parts), strict=True)]
            name = " + ".join(part.name for part in parts)
            roles[role] = Column(name, own[0], parts[0].rows, pa.array(cells, pa.string()), parts=tuple(parts))
    taken = {place for own in places.values() for place in own}
    return roles, [column for column in body if column.place not in taken]


def without_rows(
    roles: Mapping[str, Column], others: list[Column], dropped: np.ndarray
) -> tuple[dict[str, Column], list[Column]]:
    """The same columns, shorter."""
    if not dropped.any():
        return dict(roles), others
    return {role: column.only(~dropped) for role, column in roles.items()}, [c.only(~dropped) for c in others]


def ignored_rows(labels: Column, reading: Reading) -> np.ndarray:
    """The rows that the user set aside by their labels, such as a row of totals."""
    return labels.rows_with(reading.columns.ignores) if reading.options.ignore else np.zeros(len(labels.rows), bool)


def role_frame(source: Source, header: Header, roles: Mapping[str, Column], *, typed_in: bool = False) -> pd.DataFrame:
    """Each role's cells, as labels or as numbers. With `typed_in`, each row is another participant's."""
    numeric = {role: column for role, column in roles.items() if role in _NUMBERS}
    cells: dict[str, Any] = {role: column.labels() for role, column in roles.items() if role not in numeric}
    parsed = parse_numbers(source, list(numeric.values()), header.delimiter, alone=typed_in)
    for role, numbers in zip(numeric, parsed, strict=True):
        cells[role] = _without_units(source, role, numbers) if numbers.dtype == object else numbers
    return pd.DataFrame(cells, copy=False)


def _without_units(source: Source, role: str, cells: "pd.Series[Any]") -> "pd.Series[Any]":
    """'8 hours' and '7:30' are hours, and '2 shifts' is a count."""
    found = {}
    for text in (cell for cell in cells.unique() if isinstance(cell, str)):
        seconds, count = seconds_of(text), re.fullmatch(r"\s*([0-9]{1,9}) [^\W\d]{3,}\s*", text)
        if role in _HOURS and seconds is not None:
            found[text] = seconds / 3600
        elif role in _COUNTS and count and seconds is None:
            found[text] = float(count[1])
    for text, amount in list(found.items())[:1] if role in _HOURS else ():
        source.faults.note(
            f"{source.name}: durations count in hours, so the {role} {quoted(text)} is {number(amount)}."
        )
    return cells.map(lambda cell: found.get(cell, cell)) if found else cells


def for_rules(column: Column, *, small: bool) -> "pd.Series[Any]":
    """A further column as text, with its numbers as programs write them. A large one is hardly touched."""

    def plain(cell: str) -> str:
        found, seconds = set(readings(cell)[0].values()), None if ":" in cell else seconds_of(cell)
        if seconds is None and (len(found) != 1 or re.fullmatch("[-+0-9.eE]*", cell)):
            return cell
        return as_text(found.pop() if seconds is None else seconds / 3600)

    text = column.text
    if all(re.fullmatch("[-+0-9.eE]*", plain(cell)) for cell in column.sample) and any(
        plain(c) != c for c in column.sample
    ):
        text = pa.array(list(map(plain, column.distinct[1])), pa.string()).take(column.distinct[0])
    elif small or any(cell != as_text(cell) for cell in text[:1000].to_pylist()):
        text = pa.array(column.distinct[1], pa.string()).take(column.distinct[0])
    return pd.Series(pd.arrays.ArrowExtensionArray(text), index=column.rows, copy=False)


def with_echoes_as_yes(header: Header, column: Column, reading: Reading) -> Column:
    """Some forms record a tick by repeating the column's label in the cell."""
    title, (codes, cells) = header.cells[column.place], column.distinct

    def echoes(cell: str) -> bool:
        repeats = cell and (title == cell or title.endswith((f" {cell}", f"[{cell}]")))
        return bool(repeats) and reading.answers.meaning(cell) is None and not cell.replace(".", "", 1).isdigit()

    if not column.place or reading.answers.kind or not any(map(echoes, cells)):
        return column
    return replace(column, text=pa.array(["yes" if echoes(cell) else cell for cell in cells], pa.string()).take(codes))
