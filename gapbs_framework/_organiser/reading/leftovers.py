"""Columns, files and sheets that nothing has read. Each is named, and only a known name stops the reading."""

import difflib
import re
from collections.abc import Set

from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import kind_of, means, numbers_rows
from gapbs_framework._organiser.reading.cells.source import Column, some
from gapbs_framework._organiser.reading.locating import UNREADABLE, Sources, usual_table
from gapbs_framework._organiser.reading.options import TABLES, typed
from gapbs_framework._organiser.reading.roles import MEANINGS, ROLES, normal
from gapbs_framework._organiser.reading.times import seconds_of, spelt
from gapbs_framework._organiser.reading.unclear import ColumnOutline, Doubt

_KNOWN_WORDS = {
    "size": r"(size|weight)s?([\W_].*)?",
    "quantity": r"(quantity|qty|count|copies)([\W_].*)?",
    "max_size": r"max(imum)?_?size.*",
    "density": r"density.*",
    "clash": r"clash.*",
    "reported": r"(report|accept|want)(s|ed)?\??|willing\??",
}


def check_files(place: str, found: Sources, reading: Reading) -> None:
    """One whose name sounds like a missing table gets a notice of its own."""
    read = {(one.source.name.rpartition(", sheet ")[0], one.source.title) for one in reading.accounts.values()}
    reading.ignored = [*found.others, *(title for book, title in reading.unread if (book, title) not in read)]
    there = {
        *reading.accounts,
        *reading.options.tables,
        "pairs",
        "values",
        "sizes" * ("values" not in reading.accounts),
    }
    there |= {"reports", "wishes"} if "reports" in there or reading.has("reported") or reading.options.public else set()
    there |= {"bins"} if reading.has("capacity") or reading.has("max_items") else set()
    harmless = []
    for title in (x for x in reading.ignored if not reading.columns.ignores(x, x.rpartition(".")[0] or x)):
        ignore, is_foreign = ("ignore", title), title.lower().endswith(UNREADABLE)
        tables = [table for table in TABLES if table not in there and table[:-1] in normal(title)]
        if is_foreign and usual_table(title) in {"reports", "items", "sizes", "bins"} - there:
            reading.faults.add(
                f"{place}: save {quoted(title)} as CSV, .xlsx or .ods. To leave it out, give {typed(ignore)}"
            )
        elif tables and title in found.others and not is_foreign:
            ways = {f"It is the table {tables[0]!r}": [("table", f"{tables[0]}={title}")], "Leave it out": [ignore]}
            reading.doubt(Doubt(f"{place}: ignored {quoted(title)}.", title, None, ways))
        else:
            harmless.append(title)
    if harmless:
        reading.faults.note(f"{place}: ignored {some(harmless, 100)}. To read one, give --table ROLE=NAME.")


def check_columns(used: Set[tuple[str, str]], reading: Reading) -> None:
    """`used` has the table and the header of each column that a rule read."""
    columns = reading.columns
    for name, table in reading.accounts.items():
        own = "pairs" if name == "reports" and "pairs" not in reading.accounts else name
        table.spare = [column for column in table.spare if (own, column.name) not in used]
        spare = [
            c for c in table.spare if not columns.ignores(c.name, f"#{c.place + 1}") and (c.sample or c.name[0] != "#")
        ]
        spare = [c for c in spare if not (normal(c.name) in ROLES[name] and columns.is_refused(name, normal(c.name)))]
        times = [c for c in spare if name == "items" and c.sample and all(":" in spelt(cell) for cell in c.sample)]
        if len(times) == 2 and not any(reading.has(role) or columns.is_mapped(name, role) for role in ("start", "end")):
            use = [("column", f"items.{role}={c.name}") for role, c in zip(("start", "end"), times, strict=True)]
            ways = {"It is when items start and end": use, "Leave them out": [("ignore", c.name) for c in times]}
            text = f"{table.source.name}: ignored {some([c.name for c in times], 2)}, so a bin's items may overlap."
            reading.doubt(Doubt(text, table.source.title, None, ways))
            spare = [column for column in spare if column not in times]
        if names := [column.name for column in spare if not _may_matter(name, table, column, reading)]:
            reading.faults.note(f"{table.source.name}: ignored the column{'s' * (len(names) > 1)} {some(names, 30)}.")
    reading.faults.raise_if_any()


def _may_matter(name: str, table: Account, column: Column, reading: Reading) -> bool:
    """If so, it has got a fault or a notice of its own."""
    source, header, ignore = table.source, normal(column.name), ("ignore", column.name)
    misplaced = name in ("pairs", "reports") and header in ("seats", "quantity", "clash", "density") and column.sample
    if misplaced and not (reading.has(header, "items") or reading.columns.is_refused("items", header)):
        reading.faults.add(
            f"{source.name}: the column {quoted(column.name)} belongs in a table of items (--items FILE), where "
            f"deleting a bid cannot change it. To leave it out, give {typed(ignore)}"
        )
        return True
    missing = [role for role in _missing_roles(name, table, reading) if not reading.columns.is_refused(name, role)]
    named = [role for role in missing if role in ROLES[name] and _is_word_for(role, name, column, reading)]
    ways = {}
    for role in named or [role for role in missing if _fits(role, column, reading)]:
        # The operator's numbers stand in the pairs, and the bins' in the reports.
        other = (
            [] if role in ROLES[name] else [("table", f"{'reports' if name == 'pairs' else 'pairs'}={source.title}")]
        )
        scope = f"{name}." if column.name.startswith("#") and not other else ""
        ways[f"It is {MEANINGS[role]}"] = [*other, ("column", f"{scope}{role}={column.name}")]
    if named:
        reading.lacking = "column"
        reading.faults.add(
            f"{source.name}: there is no column {named[0]!r}, but there is {quoted(column.name)}. To use it, give "
            f"{typed(*next(iter(ways.values())))}. To leave it out, give {typed(ignore)}"
        )
    elif ways:
        text = f"{source.name}: ignored the column {quoted(column.name)}, with {some(column.sample[:3], 3)}."
        reading.doubt(Doubt(text, source.title, ColumnOutline.of(column), ways | {"Leave it out": [ignore]}))
    return bool(ways)


def _missing_roles(name: str, table: Account, reading: Reading) -> list[str]:
    """Those that the market lacks, and that a column of this table could have."""
    options, has, there = reading.options, reading.has, reading.accounts
    counted, of_pairs = options.max_items is not None or has("max_items"), {"bin", "item"} <= table.roles.keys()
    wishes = has("rank") or has("score") or reading.answers.kind or options.choices
    lacks = {
        "size": not (counted or options.size_from_times or has("density") or has("size") or "sizes" in there),
        "max_size": not counted and (name == "bins" or "bins" not in there),
        "max_items": options.max_items and not has("max_items") and not of_pairs,
        **dict.fromkeys(("seats", "quantity"), options.seats is None and not (has("seats") or has("quantity"))),
        **dict.fromkeys(("rank", "score"), of_pairs and not wishes and not (name == "pairs" and has("value"))),
        "value": not (wishes or has("density") or has("value") or "values" in there),
        "density": not counted,
        "clash": True,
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
    if role not in _KNOWN_WORDS or (role, table) == ("reported", "pairs"):
        return False
    return bool(re.fullmatch(_KNOWN_WORDS[role], header) or difflib.get_close_matches(role, [header], cutoff=0.85))


def _fits(role: str, column: Column, reading: Reading) -> bool:
    """Whether its cells could be what the role needs."""
    cells, kind = column.sample, kind_of(column)
    if role in ("clash", "density", "max_size") or numbers_rows(column):
        return False
    if role in ("reported", "cannot"):
        said = {means("conflict", cell) or reading.answers.meaning(cell) for cell in cells[:5]}
        is_mixed = len(cells) <= 4 and len(column.distinct[1]) > 1
        return is_mixed and bool(said - {None}) and (kind == "text" or None not in said)
    if means("identifier", column.name):
        return False
    is_time = role == "size" and bool(cells) and all(map(seconds_of, cells))
    return is_time or kind == "count" or (kind == "number" and role in ("size", "value", "score"))
