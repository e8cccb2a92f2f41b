"""The columns below a header, and their cells as labels or numbers."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Account
from gapbs_framework._organiser.reading.cells.source import Column, Header, Source, as_text, some
from gapbs_framework._organiser.reading.meanings.numbers import parse_numbers, readings
from gapbs_framework._organiser.reading.times import seconds_of, spelt

_HOURS, _COUNTS = ("size", "capacity", "max_size", "min", "max"), ("seats", "quantity", "max_items")
_PLAIN = re.compile("[-+0-9.eE]*")


def columns_of(source: Source, header: Header, places: Mapping[str, list[int]], layout: str = "") -> Account:
    """Several columns with one role become one. The rows above the header are named, since they are not read."""
    first = header.first or header.number
    above = [row for top in source.tops for row in top if row.number < first and row.delimiter == header.delimiter]
    if titles := [" ".join(filter(None, row.cells)) for row in above]:
        source.faults.note(f"{source.name}: the header is in row {first}. Above it, {some(titles, 5)} was not read.")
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
    spare = [column for column in body if all(column.place not in own for own in places.values())]
    return Account(source, layout, header.number or None, len(body[0].rows), roles, spare)


def role_cells(source: Source, roles: Mapping[str, Column], *, typed_in: bool = False) -> dict[str, Any]:
    """Each role's cells, as labels or as numbers. With `typed_in`, each row is another participant's."""
    numeric = {role: column for role, column in roles.items() if role in (*_HOURS, *_COUNTS, "value", "density")}
    cells = {role: column.labels() for role, column in roles.items() if role not in numeric}
    for role, numbers in zip(numeric, parse_numbers(source, list(numeric.values()), alone=typed_in), strict=True):
        cells[role] = (
            numbers.map(lambda cell, role=role: _bare(source, role, cell)) if numbers.dtype == "O" else numbers
        )
    return cells


def _bare(source: Source, role: str, cell: Any) -> Any:
    """'8 hours' and '7:30' are hours, and '2 shifts' is a count."""
    is_clock = isinstance(cell, str) and re.fullmatch(r"\d\d:\d\d:\d\d [AP]M", cell)  # as LibreOffice may write 1:30
    seconds = seconds_of(spelt(cell) if is_clock else cell) if isinstance(cell, str) else None
    if role in _HOURS and seconds is not None:
        source.faults.note(f"{source.name}: the durations in {quoted(role)} count in hours: 90 minutes are 1.5.")
        return seconds / 3600
    count = isinstance(cell, str) and re.fullmatch(r"\s*([0-9]{1,9}) [^\W\d]{3,}\s*", cell)
    return float(count[1]) if role in _COUNTS and count and seconds is None else cell


def for_rules(column: Column) -> "pd.Series[Any]":
    """A further column as text, with its numbers as programs write them. A long one is not looked at unless need be."""

    def plain(cell: str) -> str:
        seconds = None if ":" in cell else seconds_of(cell)
        found = {seconds / 3600} if seconds else set(readings(cell)[0].values())
        return as_text(found.pop()) if len(found) == 1 and not _PLAIN.fullmatch(cell) else cell

    if all(_PLAIN.fullmatch(plain(c)) for c in column.sample) and not all(map(_PLAIN.fullmatch, column.sample)):
        column = column.rewritten(plain)
    elif len(column.rows) < 20_000 or any(cell != as_text(cell) for cell in column.text[:200].to_pylist()):
        column = column.rewritten(str)
    return pd.Series(pd.arrays.ArrowExtensionArray(column.text), index=column.rows, copy=False)
