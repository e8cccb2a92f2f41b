"""Tables that have a row for each pair, bin, item or limit, and plain lists."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Header, Source, as_text
from gapbs_framework._files.layouts.columns import columns_of, for_rules, role_frame, without_rows
from gapbs_framework._files.layouts.header import find_header, header_of
from gapbs_framework._files.layouts.people import with_namesakes_apart
from gapbs_framework._files.meanings.answers import RULED_OUT
from gapbs_framework._files.meanings.numbers import readings
from gapbs_framework._files.meanings.vocabulary import means
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import ROLES, normal
from gapbs_framework._files.unclear import Doubt
from gapbs_framework._tables.moments import moment_of
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted

_LABELS = ("bin", "item", "clash")
_SAID = ("reported", "cannot", "rank", "score")
_ROW_OF = {"bins": "bin", "items": "item"}
_RESERVED = {role for table in ("pairs", "reports", "items") for role in ROLES[table]} - {"contact", "day"}


def long_table(source: Source, table: str, reading: Reading, *, without: Collection[str] = ()) -> Sheet:
    """A table with a header of roles. The columns `reported` and `cannot` come as true and false."""
    header = header_of(source, table, reading)
    places = {role: k for role, k in reading.columns.places(source, header, table).items() if role not in without}
    if "size" in places and places.get("capacity") == places["size"] and "bins" in reading.accounts:
        del places["capacity"]  # one header, such as Hours, stands for the capacity of bins and the size of pairs
    roles, spare = columns_of(source, header, places)
    _check_first_row(source, header, table, roles, reading)
    if table in ("bins", "items") and table[:-1] in roles:
        roles, spare = _without_total(source, roles, spare, roles[table[:-1]], reading)
    if table == "items" and not _has_times(roles, reading):
        spare = sorted([*spare, *(roles.pop(role) for role in ("start", "end", "day") if role in roles)], key=_place)
    if roles.keys() & {"rank", "score"} and "cannot" not in roles and not reading.columns.is_mapped(table, "cannot"):
        conflicts = [c for c in spare if means("conflict", c.name) and not reading.columns.ignores(c.name)]
        if conflicts:
            roles["cannot"] = spare.pop(spare.index(conflicts[0]))
    if table in ("bins", "pairs", "reports"):
        roles = with_namesakes_apart(source, roles, reading)
    body = sorted({column.place: column for column in [*roles.values(), *spare]}.values(), key=_place)
    layout = f"a row for each {_ROW_OF.get(table, 'pair')}"
    reading.record(table, Account(source, layout, header.number or None, len(body[0].rows), roles, spare=spare))
    source.check(header, [column for role, column in roles.items() if role in _LABELS or header.delimiter == ""])
    plain = {role: column for role, column in roles.items() if role not in (*_SAID, "contact")}
    cells = dict(role_frame(source, header, plain, typed_in=table == "reports").items()) | _said(source, roles, reading)
    frame = pd.DataFrame(cells | _further(table, roles, spare, reading), copy=False)
    present = listed([quoted(column.name) for column in body[:12]], len(body))
    hint = f"its header, row {header.number}, has {present}" if header.number else f"it has {present}"
    return Sheet(source.name, frame, source.faults, f"{hint}. If it has another name, give --column ROLE=HEADER")


def _place(column: Column) -> int:
    return column.place


def _check_first_row(source: Source, header: Header, table: str, roles: Mapping[str, Column], reading: Reading) -> None:
    """Where all roles are given by their places, the row that was taken for a header may be data."""
    if header.number and roles and not reading.columns.named(header, table):
        if any(readings(header.cells[column.place])[0] for role, column in roles.items() if role not in _LABELS):
            reading.faults.add(
                f"{source.name}, row {header.number}: this is data, not a header. If there is none, give --no-header"
            )
        elif all(role in _LABELS for role in roles):
            reading.faults.note(
                f"{source.name}: row {header.number} was taken for a header. If it is data, give --no-header."
            )


def _has_times(roles: Mapping[str, Column], reading: Reading) -> bool:
    """Columns that are merely called start and end may hold places or page numbers."""
    options, ends = reading.options, [roles[role] for role in ("start", "end") if role in roles]
    if options.rest or options.size_from_times or any(reading.columns.given("items", r) for r in ("start", "end")):
        return True
    cells = [cell for column in ends for cell in column.sample]
    times = [cell for cell in cells if moment_of(cell) is not None]
    return len(ends) == 2 and bool(times) and (len(times) == len(cells) or not all(map(str.isdigit, times)))


def _said(source: Source, roles: Mapping[str, Column], reading: Reading) -> dict[str, "pd.Series[Any]"]:
    """What each row says about its pair."""
    answers, cells = reading.answers, dict[str, Any]()
    if "reported" in roles:
        [cells["reported"]] = answers.read(source, [roles["reported"]])
    if "cannot" in roles:
        column = roles["cannot"]
        cells["cannot"] = column.rows_with(lambda cell: answers.meaning(cell) is not False)
        if marks := [quoted(cell) for cell in column.filled if answers.meaning(cell) is not False]:
            marked = listed(marks[:5], len(marks))
            source.faults.note(f"{source.name}: pairs with {marked} in the column {quoted(column.name)} are ruled out.")
    for kind in roles.keys() & {"rank", "score"}:
        [numbers] = answers.wishes(source, [roles[kind]], kind)
        reading.applied |= {"cells"} if reading.options.cells in (None, kind) else set()
        cells["cannot"], cells[kind] = cells.get("cannot", False) | (numbers == RULED_OUT), numbers
    if "cannot" in cells and "cannot" not in roles and not cells["cannot"].any():
        del cells["cannot"]
    return {role: pd.Series(said, index=next(iter(roles.values())).rows) for role, said in cells.items()}


def _further(table: str, roles: Mapping[str, Column], spare: list[Column], reading: Reading) -> dict[str, Any]:
    """The columns that rules may read, by their headers. In the small tables, that includes those with a role."""
    columns = [c for c in spare if not reading.columns.ignores(c.name, f"#{c.place + 1}") and table != "fixed"]
    if table in ("bins", "items"):
        columns += [part for role, c in roles.items() if role != "contact" for part in c.parts or [c]]
    taken = _RESERVED | roles.keys()
    return {
        column.name: for_rules(column, small=table in ("bins", "items"))
        for column in columns
        if not column.name.startswith(("#", "Unnamed")) and normal(column.name) not in taken
    }


def _without_total(
    source: Source, roles: dict[str, Column], spare: list[Column], labels: Column, reading: Reading
) -> tuple[dict[str, Column], list[Column]]:
    """A last row of totals is no bin and no item. Beside a table of pairs it does no harm, and stays with a notice."""
    count = len(labels.rows)
    if count < 2 or not means("total", label := as_text(labels.text[-1].as_py())):
        return roles, spare
    if not reading.columns.ignores(label):
        if not (reading.columns.main == ("reports",) and any(map(_adds_up, [*roles.values(), *spare]))):
            text = f"{source.name}: the last row, {quoted(label)}, was read as one of the {_kind(roles, labels)}s."
            ways = {"It is one of them": [], "It is a row of totals": [("ignore", label)]}
            reading.doubt(Doubt(text, source.title, None, ways), f"If it holds totals, give {typed(('ignore', label))}")
            return roles, spare
        source.faults.note(f"{source.name}: the last row, {quoted(label)}, adds up the others, and was left out.")
    return without_rows(roles, spare, np.arange(count) == count - 1)


def _kind(roles: Mapping[str, Column], labels: Column) -> str:
    return "bin" if roles.get("bin") is labels else "item"


def _adds_up(column: Column) -> bool:
    """Whether its last cell is the sum of the others."""
    *parts, last = (next(iter(readings(cell)[0].values()), 0) for cell in column.text.to_pylist())
    return bool(last) and math.isclose(sum(parts), last)


def limits_table(source: Source, reading: Reading) -> Sheet:
    """A bound may be a number, a duration or the name of a column. A column with another header stays, as a fault."""
    header = header_of(source, "limits", reading)
    roles, spare = columns_of(source, header, reading.columns.places(source, header, "limits"))
    rows = len([*roles.values(), *spare][0].rows)
    reading.record("limits", Account(source, "a row for each limit", header.number or None, rows, roles, spare=spare))
    source.check(header, roles.values())
    frame = role_frame(source, header, roles)
    if "or_none" in roles:
        frame["or_none"] = reading.answers.read(source, [roles["or_none"]])[0]
    unknown = [c for c in spare if c.filled and not reading.columns.ignores(c.name) and not means("remarks", c.name)]
    return Sheet(source.name, frame.assign(**{column.name: column.labels() for column in unknown}), source.faults)


def items_table(source: Source, reading: Reading, known: Collection[str]) -> Sheet:
    """A table of items, or a plain list in which repeats are copies. `known` are the items of the pairs."""
    header = find_header(source, "items", reading)
    found = {} if header is None else reading.columns.find(header, "items")
    is_wide = header is not None and len(header.cells) > 1
    if header is not None and is_wide and (found.keys() - {"start", "end", "day"} or _is_table(source, header, known)):
        sheet = long_table(source, "items", reading)
        described = sum(bool(cell) and not cell.startswith("Unnamed") for cell in header.cells) > 1
        if described and len(sheet.frame.columns) == 1:  # this is no list, so a repeat is a slip
            sheet.frame["row"] = sheet.frame.index
        elif not described:
            sheet.frame = sheet.frame.drop(columns=sheet.frame.columns.difference(ROLES["items"]))
        return sheet
    lines, header_row = dict(source.lines()), None
    source.check(None, ())
    first = next(iter(lines.values()), None)
    if header is not None and "item" in found:
        reading.columns.places(source, header, "items")
        above = [line for number, line in lines.items() if number <= header.number]
        # What stands above a lone "item" is a title, unless items stand there too.
        if not any(line in known for line in above):
            lines, header_row = {k: line for k, line in lines.items() if k > header.number}, header.number or None
            if len(above) > 1:
                reading.faults.note(f"{source.name}: the lines above {quoted(above[-1])} were taken for a title.")
            first = None
    if first is not None and known and first not in known and not source.title.lower().endswith(".txt"):
        reading.faults.note(
            f"{source.name}: the first line, {quoted(first)}, counts as an item. If it is a header, give "
            "--column items.item=#1"
        )
    reading.record("items", Account(source, "a plain list", header_row, len(lines)))
    return Sheet(source.name, pd.DataFrame({"item": pd.Series(lines, dtype=str)}), source.faults)


def _is_table(source: Source, header: Header, known: Collection[str]) -> bool:
    """Whether it has headers that are not mapped yet, and is no list of labels that all hold a comma."""
    rows = source.top
    even = len(rows) > 1 and 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)
    if not even or any(line in known for _, line in source.lines()):
        return False
    # Text has a space after its commas, and a table that a program wrote has none.
    return header.delimiter != "," or not all(", " in line or "," not in line for _, line in source.lines())
