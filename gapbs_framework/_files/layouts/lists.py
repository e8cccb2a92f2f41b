"""Reads tables that have a row for each pair, bin or item, and plain lists."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source, as_text
from gapbs_framework._files.layouts.grids import Known, flag_total
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.meanings.numbers import parse_numbers, readings
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

_LABELS = ("bin", "item", "clash")


def header_of(source: Source, table: str, reading: Reading) -> Header:
    """The header, which a table must have."""
    header = reading.columns.header(source, table)
    if header is None:
        raise InputError(f"{source.name} is empty; it needs at least a header")
    return header


def long_table(source: Source, table: str, reading: Reading, *, without: Collection[str] = ()) -> Sheet:
    """A table with a header of roles. A column `reported` comes as true and false."""
    header = header_of(source, table, reading)
    places = {role: k for role, k in reading.columns.places(source, header, table).items() if role not in without}
    if "size" in places and places.get("capacity") == places["size"] and "bins" in reading.accounts:
        del places["capacity"]  # one header, such as Hours, stands for the capacity of bins and the size of pairs
    body = source.body(header)
    if table in ("bins", "items") and table[:-1] in places:
        body = _without_total(source, body, places[table[:-1]], reading)
    roles = {role: body[place] for role, place in places.items()}
    if header.number and roles and not reading.columns.named(header, table):
        if any(readings(header.cells[place])[0] for role, place in places.items() if role not in _LABELS):
            reading.faults.add(
                f"{source.name}, row {header.number}: this is data, not a header. If there is none, give --no-header",
                ("no-header", ""),
            )
        elif all(role in _LABELS for role in places):
            reading.faults.note(
                f"{source.name}: row {header.number} was taken for a header; if it is data, give --no-header."
            )
    spare = [column for column in body if column.place not in places.values()]
    reading.record(
        table,
        Account(
            source,
            "a row for each " + {"bins": "bin", "items": "item"}.get(table, "pair"),
            header.number or None,
            len(body[0].rows),
            roles,
            spare=spare,
        ),
    )
    source.check(header, [column for role, column in roles.items() if role in _LABELS or header.delimiter == ""])
    present = listed([quoted(column.name) for column in body[:12]], len(body))
    hint = f"its header, row {header.number}, has {present}" if header.number else f"it has {present}"
    frame = role_frame(source, header, roles, reading)
    return Sheet(source.name, frame, source.faults, f"{hint}; columns (--column ROLE=HEADER) maps other names")


def _without_total(source: Source, body: list[Column], side: int, reading: Reading) -> list[Column]:
    """A last row that is called a total and adds up a column is refused, until the user sets it aside."""
    count = len(body[side].rows)
    if count < 2 or not suggests("total", label := as_text(body[side].text[-1].as_py())):
        return body
    if reading.columns.ignores(label):
        return [column.only(np.arange(count) < count - 1) for column in body]
    for column in body:
        *parts, last = (next(iter(readings(cell)[0].values()), 0) for cell in column.text.to_pylist())
        if last and math.isclose(sum(parts), last):
            flag_total(source, label, Known())
    return body


def role_frame(source: Source, header: Header, roles: Mapping[str, Column], reading: Reading) -> pd.DataFrame:
    """Each role's cells, as labels, answers or numbers."""
    cells: dict[str, Any] = {role: column.labels() for role, column in roles.items() if role in _LABELS}
    if "reported" in roles:
        column = roles["reported"]
        cells["reported"] = pd.Series(reading.answers.read(source, [column])[0], index=column.rows)
    numeric = {role: column for role, column in roles.items() if role not in cells}
    cells |= zip(numeric, parse_numbers(source, list(numeric.values()), header.delimiter), strict=True)
    return pd.DataFrame(cells, copy=False)


def items_table(source: Source, reading: Reading, known: Collection[str]) -> Sheet:
    """A table of items, or a plain list in which repeats are copies. `known` are the items of the pairs."""
    header = reading.columns.header(source, "items")
    found = {} if header is None else reading.columns.find(header, "items")
    if header is not None and len(header.cells) > 1 and (found or _has_own_headers(source, header, known)):
        sheet = long_table(source, "items", reading)
        described = sum(bool(cell) and not cell.startswith("Unnamed") for cell in header.cells) > 1
        if described and "quantity" not in sheet:  # this is no list, so a repeat is a slip
            sheet.frame["described"] = True
        return sheet
    lines = dict(source.lines())
    source.check(None, ())
    if header is not None and "item" in found:
        reading.columns.places(source, header, "items")
        above = [line for number, line in lines.items() if number <= header.number]
        # What stands above a lone "item" is a title, unless items stand there too.
        if not any(line in known for line in above):
            lines = {number: line for number, line in lines.items() if number > header.number}
            if len(above) > 1:
                reading.faults.note(f"{source.name}: the lines above {quoted(above[-1])} were taken for a title.")
            reading.record("items", Account(source, "a plain list", header.number or None, len(lines)))
            return _listed(source, lines)
    first = next(iter(lines.values()), None)
    if first is not None and known and first not in known and not source.title.lower().endswith(".txt"):
        reading.faults.note(
            f"{source.name}: the first line, {quoted(first)}, counts as an item. If it is a header, map it with "
            "--column items.item=#1"
        )
    reading.record("items", Account(source, "a plain list", None, len(lines)))
    return _listed(source, lines)


def _has_own_headers(source: Source, header: Header, known: Collection[str]) -> bool:
    """Whether it is a table whose headers are not mapped yet, and no list of labels that all hold a comma."""
    rows = source.top
    even = len(rows) > 1 and 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)
    if not even or any(line in known for _, line in source.lines()):
        return False
    # Text has a space after its commas, and a table that a program wrote has none.
    return header.delimiter != "," or not all(", " in line or "," not in line for _, line in source.lines())


def _listed(source: Source, lines: dict[int, str]) -> Sheet:
    return Sheet(source.name, pd.DataFrame({"item": pd.Series(lines, dtype=str)}), source.faults)
