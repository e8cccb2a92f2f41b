"""Tables that have a row for each pair, bin, item or limit, and plain lists."""

import math
import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import RULED_OUT, kind_of, means
from gapbs_framework._organiser.reading.cells.source import (
    Column,
    Header,
    Source,
    as_text,
    is_filled,
    joined,
    normal,
)
from gapbs_framework._organiser.reading.header import drop_previews, find_header, header_of, short_label
from gapbs_framework._organiser.reading.moments import moment_of, seconds_of, spelt
from gapbs_framework._organiser.reading.numbers import parse_numbers, readings
from gapbs_framework._organiser.reading.options import NAMELESS_ROWS
from gapbs_framework._organiser.reading.people import check_lone_names, check_numbers, refuse_nameless, split_namesakes
from gapbs_framework._organiser.reading.roles import LABELS, LIMITS, ROLES, TIMES
from gapbs_framework._organiser.reading.timetable import check_date_order, time_cells

_ROW_OF = {"bins": "bin", "items": "item", "limits": "limit"}
_SAID = ("reported", "cannot", "rank", "score", "or_none", "contact")
_HARMLESS = {"contact", "choice", "day", "date", "skills"}
"""A further column may have the name of one of these roles, and is not taken for it."""


def long_table(source: Source, name: str, reading: Reading, *, without: Collection[str] = ()) -> Sheet:
    """A table with a header of roles, and the further columns that rules may read."""
    header = header_of(source, name, reading)
    table = _with_roles(source, header, name, reading, without)
    if name in ("bins", "items") and (role := name[:-1]) in table.roles:
        table.drop(reading.columns.ignored_rows(name, table.roles[role]))
        _check_total(table, role, reading)
        check_lone_names(name, table, None, reading)
    if name == "limits" and table.rows > 1:
        _note_total_of_limits(table)
    if name != "fixed":
        split_namesakes(table, reading)
    if name in ("pairs", "reports") and {"bin", "item"} <= table.roles.keys():
        _drop_open_items(table, reading)
        check_numbers(name, table, reading)
        _drop_no_wishes(name, table, reading)
    if name == "pairs" and "cannot" in table.roles:
        table.drop(_said(table, reading)["cannot"].to_numpy())
    reading.record(name, table)
    source.check(header, [column for role, column in table.roles.items() if role in LABELS or not header.delimiter])
    plain = {role: column for role, column in table.roles.items() if role not in _SAID}
    timed = {role: time_cells(source, plain[role], with_midnight=role in TIMES[:2]) for role in TIMES if role in plain}
    cells = role_cells(source, plain | timed, reading, typed_in=name == "reports")
    cells |= {} if name in ("bins", "items") else _said(table, reading)
    further = _further(name, table, list(plain.values()), reading)
    cells |= {column.name: for_rules(column) for column in further if normal(column.name) not in cells}
    hint = f"{f'its header, row {header.number},' if header.number else 'it'} has {some(header.cells, 12)}"
    sheet = Sheet(source.name, pd.DataFrame(cells, copy=False), source.faults, f"{hint}. Give --column ROLE=HEADER")
    if timed:
        check_date_order(sheet, source, reading)
    return sheet


def _with_roles(source: Source, header: Header, name: str, reading: Reading, without: Collection[str]) -> Account:
    columns = reading.columns
    places = {role: own for role, own in columns.places(source, header, name).items() if role not in without}
    if name == "reports" and "skills" in places:
        fault = f"{source.name} has a row for each pair, so it cannot give skills."
        raise reading.lost(f"{fault} Put them in a table of bins")
    if "size" in places and places.get("capacity") == places["size"] and "bins" in reading.accounts:
        del places["capacity"]  # one header, such as Hours, stands for the capacity of bins and the size of pairs
    table = columns_of(source, header, places, f"a row for each {_ROW_OF.get(name, 'pair')}")
    if places.keys() & {"rank", "score"} and "cannot" not in places and not columns.is_mapped(name, "cannot"):
        conflicts = [c for c in table.spare if means("conflict", c.title) and not columns.ignores_column(name, c)]
        if conflicts:
            table.assign("cannot", conflicts[0])
    if header.number and places and not columns.named(header, name):  # all are given by place, and this may be data
        if any(readings(header.cells[own[0]])[0] for role, own in places.items() if role not in LABELS):
            reading.faults.add(f"{source.name}, row {header.number}: this is data. With no header, give --no-header")
        elif places.keys() <= set(LABELS):
            source.note(f"row {header.number} is the header. If it is data, give --no-header.")
    if name == "items" and not _has_times(table, reading):
        untimed = [table.roles.pop(role) for role in TIMES if role in places]
        used = [part for column in table.roles.values() for part in column.parts or [column]]
        table.spare += [column for column in untimed if column not in used]
    return table


def _further(name: str, table: Account, with_role: list[Column], reading: Reading) -> list[Column]:
    """The columns that rules may call by their headers. `ignore` hides none from a rule that names it."""
    columns, further = reading.columns, [] if name == "fixed" else table.spare
    if name == "limits":  # there a column with no role is a fault, since a misspelt one would loosen a limit
        further = [c for c in further if c.filled and not means("remarks", c.name)]
        further = [c for c in further if not columns.ignores_column(name, c, is_rule=True)]
    elif name == "items":  # the times would take their day from these
        further = [c for c in further if not (normal(c.name) in TIMES and columns.ignores_column(name, c))]
    if name in ("bins", "items"):
        further = [*further, *(part for column in with_role for part in column.parts or [column])]
    if name == "items" and reading.options.dates:  # a rule may take its times from them
        further = [time_cells(table.source, c) if kind_of(c) == "time" else c for c in further]
    roles = ROLES[name] if name in ("bins", "items") else (*ROLES["pairs"], *ROLES["reports"], *ROLES["items"])
    reserved = set(roles) - _HARMLESS
    return [c for c in further if not c.name.startswith(("#", "Unnamed")) and normal(c.name) not in reserved]


def _drop_open_items(table: Account, reading: Reading) -> None:
    """A sign-up sheet has a row for each place, taken or not. An open one has no name, and no time of signing up."""
    names, items = table.roles["bin"], table.roles["item"]
    if "" not in names.distinct[1] or table.roles.keys() & {"value", "size"}:
        return
    nameless = ~is_filled(names.text)
    stamps = [column for column in table.spare if kind_of(column) == "time" and ":" in column.sample[0]]
    if not (reading.columns.ignores(NAMELESS_ROWS) or any((is_filled(c.text) != nameless).all() for c in stamps)):
        refuse_nameless(table.source, names.rows[nameless].tolist(), reading)
    reading.open_items = items.only(nameless).filled
    places = some(reading.open_items, 5) or "they are empty"
    table.source.note(f"rows with no name count as places that nobody took: {places}.")
    table.drop(nameless)


def _drop_no_wishes(name: str, table: Account, reading: Reading) -> None:
    """A word of `no` in place of an item, such as 'Not answered yet'. The person still takes part."""
    if not reading.options.no:
        return
    silent = table.roles["item"].rows_with(lambda cell: reading.answers.is_refusal(cell) and not readings(cell)[0])
    for role in table.roles.keys() & {"reported", "rank", "score", "cannot", "value", "size"}:
        silent &= ~is_filled(table.roles[role].text)
    if silent.any():
        people = {role: column for role, column in table.roles.items() if role in ("bin", *LIMITS)}
        reading.everyone = pd.DataFrame(role_cells(table.source, people, reading, typed_in=name == "reports"))
        reading.applied.add("no")
        table.drop(silent)


def _has_times(table: Account, reading: Reading) -> bool:
    """Columns that are merely called start and end may hold places or page numbers."""
    options, ends = reading.options, [table.roles[role] for role in TIMES[:2] if role in table.roles]
    cells = [cell for column in ends for cell in column.sample]
    times = [cell for cell in cells if moment_of(cell) is not None]
    asked = options.rest or options.size_from_times or any(reading.columns.given("items", role) for role in TIMES[:2])
    return bool(asked or (len(ends) == 2 and times and (times == cells or not all(map(str.isdigit, times)))))


def _said(table: Account, reading: Reading) -> dict[str, "pd.Series[Any]"]:
    """The columns of answers, as true and false or as numbers."""
    source, roles, answers = table.source, table.roles, reading.answers
    cells: dict[str, Any] = {r: answers.read(source, [roles[r]])[0] for r in roles.keys() & {"reported", "or_none"}}
    if "cannot" in roles:
        column = roles["cannot"]
        cells["cannot"] = column.rows_with(lambda cell: answers.meaning(cell) is not False)
        if marks := some([cell for cell in column.filled if answers.meaning(cell) is not False], 5):
            source.note(f"pairs with {marks} in the column {quoted(column.name)} are ruled out.")
    for kind in roles.keys() & {"rank", "score"}:
        [cells[kind]] = answers.wishes(source, [roles[kind]], kind)
        cells["cannot"] = cells.get("cannot", False) | (cells[kind] == RULED_OUT)
        reading.applied |= {"cells"} if reading.options.cells in (None, kind) else set()
    return {role: pd.Series(said, index=next(iter(roles.values())).rows) for role, said in cells.items()}


def _check_total(table: Account, role: str, reading: Reading) -> None:
    """A last row of totals is no bin and no item. Beside a table of pairs it does no harm, and stays with a notice."""
    if table.rows < 2 or not means("total", label := table.roles[role].cell(-1)):
        return
    numbers = [[next(iter(readings(x)[0].values()), 0) for x in c.labels] for c in table.columns]
    last = f"{table.source.name}: the last row, {quoted(label)},"
    if not reading.columns.ignores(label):
        if "reports" not in reading.columns.main or not any(x[-1] and math.isclose(sum(x), 2 * x[-1]) for x in numbers):
            ways = {"It is a row of totals": [("ignore", label)], "Keep it": []}
            reading.doubt(f"{last} was read as one of the {role}s.", ways)
            return
        reading.faults.note(f"{last} adds up the others, and was left out.")
    table.drop(np.arange(table.rows) == table.rows - 1)


def _note_total_of_limits(table: Account) -> None:
    """The word may stand in any column that does not shape the limit."""
    cells = [column.cell(-1) for column in table.columns if column in (table.roles.get("name"), *table.spare)]
    if label := next((cell for cell in cells if means("total", cell)), None):
        table.source.note(f"the last row, {quoted(label)}, was read as a limit. If it is only a sum, delete it.")


def items_table(source: Source, reading: Reading, known: Collection[str]) -> Sheet:
    """A table of items, or a plain list in which repeats are copies. `known` are the items of the pairs."""
    header = find_header(source, "items", reading)
    found = set() if header is None else reading.columns.find(header, "items").keys() - set(TIMES)
    if header is not None and len(header.cells) > 1 and (found or _is_table(source, header, known)):
        sheet = long_table(source, "items", reading)
        if sum(bool(cell) and not cell.startswith("Unnamed") for cell in header.cells) < 2:  # a list with an index
            sheet.frame = sheet.frame.filter(ROLES["items"])
        elif len(sheet.frame.columns) == 1:  # this is no list, so a repeat is a slip
            sheet.frame["row"] = sheet.frame.index
        return sheet
    lines, start = dict(source.lines()), 0
    source.check(None, ())
    if header is not None and "item" in reading.columns.places(source, header, "items"):
        above = [line for number, line in lines.items() if number <= header.number]
        # What stands above a lone "item" is a title, unless items stand there too.
        start = 0 if any(line in known for line in above) else header.number
        if start and len(above) > 1:
            source.note(f"the lines above {quoted(above[-1])} were taken for a title.")
    first, lines = next(iter(lines.values()), ""), {number: line for number, line in lines.items() if number > start}
    if first and known and not start and first not in known and not source.title.lower().endswith(".txt"):
        source.note(f"{quoted(first)} is an item. If it is a header, give --column items.item=#1")
    reading.record("items", Account(source, "a plain list", start or None, len(lines)))
    return Sheet(source.name, pd.DataFrame({"item": pd.Series(lines, dtype=str)}), source.faults)


def _is_table(source: Source, header: Header, known: Collection[str]) -> bool:
    """Whether it has headers that are not mapped yet, and is no list of labels that all hold a comma."""
    even = 2 * sum(len(row.cells) > 1 for row in source.top) > len(source.top) > 1
    if not even or any(line in known for _, line in source.lines()):
        return False
    # Text has a space after its commas, and a table that a program wrote has none.
    return header.delimiter != "," or not all(", " in line or "," not in line for _, line in source.lines())


_HOURS, _COUNTS = ("size", "capacity", "max_size", "min", "max"), ("seats", "quantity", "max_items")
_PLAIN = re.compile("[-+0-9.eE]*")


def columns_of(source: Source, header: Header, places: Mapping[str, list[int]], layout: str = "") -> Account:
    """Several columns with one role become one. The rows above the header are named, since they are not read."""
    first = header.first or header.number
    above = [row for top in source.tops for row in top if row.number < first and row.delimiter == header.delimiter]
    if titles := [" ".join(filter(None, row.cells)) for row in above]:
        source.note(f"the header is in row {first}. Above it, {some(titles, 5)} was not read.")
    body, roles = source.body(header), {}
    for role, own in places.items():
        parts = [body[place] for place in own]
        roles[role] = parts[0]
        if len(parts) > 1:
            source.check(header, parts)
            gap = (source.options.separator or "\n").replace("\\n", "\n") if role in ("ticks", "cannot") else " "
            name, cells = " + ".join(part.name for part in parts), pa.array(joined(parts, gap), pa.string())
            roles[role] = Column(name, own[0], parts[0].rows, cells, parts=tuple(parts))
    spare = [column for column in body if all(column.place not in own for own in places.values())]
    table = Account(source, layout, header.number or None, len(body[0].rows), roles, spare, (), header.newest_first)
    drop_previews(table)
    return table


def role_cells(
    source: Source, roles: Mapping[str, Column], reading: Reading, *, typed_in: bool = False
) -> dict[str, Any]:
    """Each role's cells, as labels or as numbers. With `typed_in`, each row is another participant's."""
    numeric = {role: column for role, column in roles.items() if role in (*_HOURS, *_COUNTS, "value", "density")}
    cells = {role: column.labels for role, column in roles.items() if role not in numeric}
    if "skills" in roles:
        cells["skills"] = _skills(roles["skills"], reading)
    for role, numbers in zip(numeric, parse_numbers(source, list(numeric.values()), alone=typed_in), strict=True):
        cells[role] = numbers.map(partial(_bare, source, role)) if numbers.dtype == "O" else numbers
    return cells


def _skills(column: Column, reading: Reading) -> "pd.Series[Any]":
    """A cell lists skills, or says yes to the one in its header."""

    def named(part: Column) -> list[str]:
        meanings = {True: short_label(part.title), False: ""}
        return [cell if (said := reading.answers.meaning(cell)) is None else meanings[said] for cell in part.labels]

    rows = zip(*map(named, column.parts or [column]), strict=True)
    return pd.Series(["; ".join(filter(None, row)) for row in rows], column.rows, dtype=str)


def _bare(source: Source, role: str, cell: Any) -> Any:
    """'8 hours' and '7:30' are hours, and '2 shifts' is a count."""
    if not isinstance(cell, str):
        return cell
    is_clock = re.fullmatch(r"\d\d:\d\d:\d\d [AP]M", cell)  # as LibreOffice may write 1:30
    seconds = seconds_of(spelt(cell) if is_clock else cell)
    if role in _HOURS and seconds is not None:
        source.note(f"the durations in {quoted(role)} count in hours: 90 minutes are 1.5.")
        return seconds / 3600
    count = re.fullmatch(r"\s*([0-9]{1,9}) [^\W\d]{3,}\s*", cell)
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
