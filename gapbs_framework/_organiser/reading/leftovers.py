"""Columns, files and sheets that nothing has read. Each is named, and only a known name stops the reading."""

import difflib
import re

from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import kind_of, means, numbers_rows
from gapbs_framework._organiser.reading.cells.source import Column, normal
from gapbs_framework._organiser.reading.locating import UNREADABLE, Sources, usual_table
from gapbs_framework._organiser.reading.moments import seconds_of
from gapbs_framework._organiser.reading.options import TABLES, typed
from gapbs_framework._organiser.reading.roles import KNOWN_BY_NAME_ONLY, KNOWN_WORDS, MEANINGS, OF_ITEMS_ONLY, ROLES
from gapbs_framework._organiser.reading.timetable import check_unread_times
from gapbs_framework.errors import InputError


def check_files(place: str, found: Sources, reading: Reading) -> None:
    """One whose name sounds like a missing table gets a notice of its own."""
    read = {(one.source.name.rpartition(", sheet ")[0], one.source.title) for one in reading.accounts.values()}
    reading.ignored = [*found.others, *(title for book, title in reading.unread if (book, title) not in read)]
    there = {*reading.accounts, *reading.options.tables, "pairs", "values"}
    if "values" not in reading.accounts:
        there.add("sizes")
    there |= {"reports", "wishes"} if "reports" in there or reading.has("reported") or reading.options.public else set()
    there |= {"bins"} if reading.has("capacity") or reading.has("max_items") else set()
    harmless = []
    for title in (x for x in reading.ignored if not reading.columns.ignores(x, x.rpartition(".")[0] or x)):
        ignore, is_foreign = ("ignore", title), title.lower().endswith(UNREADABLE)
        tables = [table for table in TABLES if table not in there and table[:-1] in normal(title)]
        if is_foreign and usual_table(title) in {"reports", "items", "sizes", "bins"} - there:
            remedy = f"To leave it out, give {typed(ignore)}"
            reading.faults.add(f"{place}: save {quoted(title)} as CSV, .xlsx or .ods. {remedy}")
        elif tables and title in found.others and not is_foreign:
            ways = {f"It is the table {tables[0]!r}": [("table", f"{tables[0]}={title}")], "Leave it out": [ignore]}
            reading.doubt(f"{place}: ignored {quoted(title)}.", ways)
        else:
            harmless.append(title)
    if harmless:
        reading.faults.note(f"{place}: ignored {some(harmless, 100)}. To read one, give --table ROLE=NAME.")


def with_shown(tables: Tables, reading: Reading) -> Tables:
    """The tables with the columns that the pages are to show."""
    shown: dict[str, dict[str, tuple[str, ...]]] = {}
    for wanted in reading.options.show:
        name, side, column = _to_show(wanted, reading)
        table = reading.accounts[name]
        cells = dict(zip(map(reading.label_key, table.roles[side[:-1]].labels), column.labels, strict=True))
        keys = map(reading.label_key, getattr(tables, side))
        shown.setdefault(side, {})[column.name] = tuple(cells.get(key, "") for key in keys)
    return tables.with_details(shown=shown) if shown else tables


def _to_show(wanted: str, reading: Reading) -> tuple[str, str, Column]:
    """A column's table, whether it is about "bins" or "items", and the column. A form has a row for each bin too."""
    every = [
        (name, side, part)
        for name, side in (("items", "items"), ("bins", "bins"), ("reports", "bins"))
        if (table := reading.accounts.get(name))
        and side[:-1] in table.roles
        and (name == "items" or "item" not in table.roles)
        for column in table.columns
        for part in column.parts or [column]
    ]
    found = {
        name: (name, side, column)
        for name, side, column in every
        if normal(wanted) in {normal(f"{table}{x}") for x in column.names for table in ("", f"{name}.", f"{side}.")}
    }
    if "bins" in found and not normal(wanted).startswith("reports."):
        found.pop("reports", None)  # the operator's own list goes first
    if len(found) > 1:
        ways = " or ".join(quoted(f"{name}.{wanted}") for name in found)
        raise InputError(f"--show {quoted(wanted)}: more than one table has it; write {ways}")
    if not found:
        names = some(list(dict.fromkeys(column.name for _, _, column in every)), 20) or "none"
        raise InputError(f"--show {quoted(wanted)}: the items and the bins have no such column. They have {names}")
    return next(iter(found.values()))


def check_columns(tables: Tables, reading: Reading, *, compiled: bool) -> None:
    """Name the columns that have no role, that no rule read, and that are not shown."""
    used = tables.details.used
    shown = [_to_show(wanted, reading)[2] for wanted in reading.options.show]
    for name, table in reading.accounts.items():
        own = "pairs" if name == "reports" and "pairs" not in reading.accounts else name
        settled = [column for column in table.spare if _is_settled(name, column, reading)]
        unused = [column for column in table.spare if (own, column.name) not in used]
        times = check_unread_times(name, unused, tables, reading)
        table.spare = [column for column in unused if column not in shown]
        spare = [c for c in table.spare if c not in settled and c not in times]
        if names := [column.name for column in spare if not _may_matter(name, table, column, reading)]:
            table.source.note(f"ignored the {'columns' if len(names) > 1 else 'column'} {some(names, 30)}.")
        skills = table.roles.get("skills")
        if compiled and skills and used.isdisjoint([("bins", "skills"), ("bins", skills.name)]):
            table.source.flag(
                f"no rule reads the skills in {quoted(skills.name)}. Give --rule "
                "\"qualified(needs='HEADER')\", with the column of the items that says what each needs"
            )
    reading.faults.raise_if_any()


def _is_settled(name: str, column: Column, reading: Reading) -> bool:
    """Whether the user has said that it does not count, or it has neither a header nor cells."""
    header, columns = normal(column.name), reading.columns
    if columns.ignores_column(name, column, is_rule=name == "pairs" and means("conflict", header)):
        return True
    return (not column.sample and column.name[0] == "#") or (header in ROLES[name] and columns.is_refused(name, header))


def _may_matter(name: str, table: Account, column: Column, reading: Reading) -> bool:
    """If so, it has got a fault or a notice of its own."""
    source, header, ignore = table.source, normal(column.name), reading.columns.ignoring(name, column)
    if column.automatic:
        return False
    misplaced = name in ("pairs", "reports") and header in OF_ITEMS_ONLY and column.sample
    if misplaced and not (reading.has(header, "items") or reading.columns.is_refused("items", header)):
        source.flag(
            f"the column {quoted(column.name)} belongs in a table of items (--items FILE), where "
            f"deleting a bid cannot change it. To leave it out, give {typed(ignore)}"
        )
        return True
    missing = [role for role in _missing_roles(name, table, reading) if not reading.columns.is_refused(name, role)]
    named = [role for role in missing if role in ROLES[name] and _is_word_for(role, name, column, reading)]
    ways = {}
    for role in named or [role for role in missing if _fits(role, column, reading)]:
        # The operator's numbers stand in the pairs, and the bins' in the reports.
        home = "reports" if name == "pairs" else "pairs"
        other = [] if role in ROLES[name] else [("table", f"{home}={source.title}")]
        scope = f"{name}." if column.name.startswith("#") and not other else ""
        ways[f"It is {MEANINGS[role]}"] = [*other, ("column", f"{scope}{role}={column.name}")]
    if named:
        reading.lacking = "column"
        source.flag(
            f"there is no column {named[0]!r}, but there is {quoted(column.name)}. To use it, give "
            f"{typed(*next(iter(ways.values())))}. To leave it out, give {typed(ignore)}"
        )
    elif ways:
        text = f"{source.name}: ignored the column {quoted(column.name)}, with {some(column.sample[:3], 3)}."
        reading.doubt(text, ways | {"Leave it out": [ignore]}, column)
    return bool(ways)


def _missing_roles(name: str, table: Account, reading: Reading) -> list[str]:
    """Those that the market lacks, and that a column of this table could have."""
    options, has, there = reading.options, reading.has, reading.accounts
    counted, of_pairs = options.max_items is not None or has("max_items"), {"bin", "item"} <= table.roles.keys()
    wishes = has("rank") or has("score") or reading.answers.kind or options.choices
    lacks = {
        **dict.fromkeys(KNOWN_BY_NAME_ONLY, True),
        "size": not (counted or options.size_from_times or has("density") or has("size") or "sizes" in there),
        "max_size": not counted and (name == "bins" or "bins" not in there),
        "max_items": options.max_items and not has("max_items") and not of_pairs,
        **dict.fromkeys(("seats", "quantity"), options.seats is None and not (has("seats") or has("quantity"))),
        **dict.fromkeys(("rank", "score"), of_pairs and not wishes and not (name == "pairs" and has("value"))),
        "value": not (wishes or has("density") or has("value") or "values" in there),
        "density": not counted,
        "reported": of_pairs,
        "cannot": of_pairs,
    }
    alone = name != "fixed" and of_pairs and len(there.keys() & {"pairs", "values", "reports"}) == 1
    roles = {*ROLES[name], *(("rank", "score", "value", "size") if alone and not has("size", "pairs") else ())}
    return [role for role, lacking in lacks.items() if lacking and role in roles and role not in table.roles]


def _is_word_for(role: str, table: str, column: Column, reading: Reading) -> bool:
    header, meaning = normal(column.name), reading.answers.meaning
    if role == "cannot" and (header == role or means("conflict", header)):
        marks = [cell for cell in column.sample if meaning(cell) is not False]
        return bool(marks) and all(meaning(mark) or means("conflict", mark) for mark in marks)
    if role not in KNOWN_WORDS or (role, table) == ("reported", "pairs"):
        return False
    return bool(re.fullmatch(KNOWN_WORDS[role], header) or difflib.get_close_matches(role, [header], cutoff=0.85))


def _fits(role: str, column: Column, reading: Reading) -> bool:
    """Whether its cells could be what the role needs."""
    cells, kind = column.sample, kind_of(column)
    if role in KNOWN_BY_NAME_ONLY or numbers_rows(column):
        return False
    if role in ("reported", "cannot"):
        said = {means("conflict", cell) or reading.answers.meaning(cell) for cell in cells[:5]}
        is_mixed = len(cells) <= 4 and len(column.distinct[1]) > 1
        return is_mixed and bool(said - {None}) and (kind == "text" or None not in said)
    if means("identifier", column.name) or means("personal number", column.name):
        return False
    is_time = role == "size" and bool(cells) and all(map(seconds_of, cells))
    return is_time or kind == "count" or (kind == "number" and role in ("size", "value", "score"))
