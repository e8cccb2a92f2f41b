"""Columns that neither a role nor a rule has read. Each is named, and only a known header stops the reading."""

import difflib
import re
from collections.abc import Set

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column
from gapbs_framework._files.meanings.kinds import kind_of, numbers_rows
from gapbs_framework._files.meanings.vocabulary import means
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import MEANINGS, ROLES, normal
from gapbs_framework._files.unclear import ColumnOutline, Doubt
from gapbs_framework._tables.faults import Flag
from gapbs_framework._tables.times import seconds_of
from gapbs_framework._text import listed, quoted

_KNOWN_WORDS = {
    "size": r"(size|weight)s?([\W_].*)?",
    "quantity": r"(quantity|qty|count|copies)([\W_].*)?",
    "max_size": r"max(imum)?_?size.*",
    "density": r"density.*",
    "clash": r"clash.*",
    "reported": r"(report|accept|want)(s|ed)?\??|willing\??",
}
_OF_ITEMS = ("seats", "quantity", "clash", "density")
_MOST_NAMED = 30


def check_unused_columns(used: Set[tuple[str, str]], reading: Reading) -> None:
    """`used` has the table and the header of each column that a rule read."""
    columns = reading.columns
    for table, account in reading.accounts.items():
        own = "pairs" if table == "reports" and "pairs" not in reading.accounts else table
        account.spare = [column for column in account.spare if (own, column.name) not in used]
        spare = [
            column
            for column in account.spare
            if not columns.ignores(column.name, f"#{column.place + 1}")
            and not (normal(column.name) in ROLES[table] and columns.is_refused(table, normal(column.name)))
            and (column.sample or not column.name.startswith("#"))
        ]
        if harmless := [quoted(column.name) for column in spare if not _may_matter(table, account, column, reading)]:
            names = listed(harmless[:_MOST_NAMED], len(harmless))
            reading.faults.note(f"{account.source.name}: ignored the column{'s' * (len(harmless) > 1)} {names}.")
    reading.faults.raise_if_any()


def _may_matter(table: str, account: Account, column: Column, reading: Reading) -> bool:
    """If so, it has got a fault or a notice of its own."""
    source, header, ignore = account.source, normal(column.name), ("ignore", column.name)
    if table in ("pairs", "reports") and header in _OF_ITEMS and column.sample:
        if reading.has(header, "items") or reading.columns.is_refused("items", header):
            return False
        reading.faults.add(
            f"{source.name}: the column {quoted(column.name)} belongs in a table of items (--items FILE), where "
            f"deleting a bid cannot change it. To leave it out, give {typed(ignore)}"
        )
        return True
    missing = _missing_roles(table, account, reading)
    named = [role for role in missing if _is_word_for(role, table, column, reading)]
    ways = {
        role: _flags(table, role, account, column) for role in named or missing if named or _fits(role, column, reading)
    }
    told = " ".join(f"If it is {MEANINGS[role]}, give {typed(*flags)}." for role, flags in ways.items())
    if named:
        reading.lacking = "column"
        reading.faults.add(
            f"{source.name}: there is no column {named[0]!r}, but there is {quoted(column.name)}. {told} To leave it "
            f"out, give {typed(ignore)}"
        )
    elif ways:
        cells = listed([quoted(cell) for cell in column.sample[:3]])
        text = f"{source.name}: ignored the column {quoted(column.name)}, with cells such as {cells}."
        answers = {f"It is {MEANINGS[role]}": flags for role, flags in ways.items()} | {"Leave it out": [ignore]}
        reading.doubt(Doubt(text, source.title, ColumnOutline.of(column), answers), told)
    return bool(ways)


def _missing_roles(table: str, account: Account, reading: Reading) -> list[str]:
    """Those that the market lacks, and that a column of this table could have."""
    options, has = reading.options, reading.has
    counted, of_pairs = options.max_items is not None or has("max_items"), {"bin", "item"} <= account.roles.keys()
    wishes = has("rank") or has("score") or bool(reading.answers.kind or options.choices)
    lacks = {
        "size": not (
            counted or options.size_from_times or has("density") or has("size") or "sizes" in reading.accounts
        ),
        "value": not (wishes or has("density") or has("value") or "values" in reading.accounts),
        "max_size": not counted and (table == "bins" or "bins" not in reading.accounts),
        "max_items": options.max_items is not None and not has("max_items") and not of_pairs,
        "density": not counted,
        "clash": True,
        **dict.fromkeys(("seats", "quantity"), options.seats is None and not (has("seats") or has("quantity"))),
        **dict.fromkeys(("reported", "cannot"), of_pairs),
        **dict.fromkeys(("rank", "score"), of_pairs and not wishes and (table == "reports" or not has("value"))),
        **dict.fromkeys(("start", "end"), not has("start")),
    }
    roles = ROLES[table]
    if of_pairs and table != "fixed" and len(reading.accounts.keys() & {"pairs", "values", "reports"}) == 1:
        roles = tuple(dict.fromkeys(roles + ("rank", "score") * (not has("size", "pairs")) + ("value", "size")))
    return [r for r in roles if lacks.get(r) and r not in account.roles and not reading.columns.is_refused(table, r)]


def _is_word_for(role: str, table: str, column: Column, reading: Reading) -> bool:
    header = normal(column.name)
    if role == "cannot":
        marks = [cell for cell in column.sample if reading.answers.meaning(cell) is not False]
        known = means("conflict", column.name) or header == role
        return known and bool(marks) and all(reading.answers.meaning(m) or means("conflict", m) for m in marks)
    if role not in _KNOWN_WORDS or role not in ROLES[table] or (role, table) == ("reported", "pairs"):
        return False
    return bool(re.fullmatch(_KNOWN_WORDS[role], header) or difflib.get_close_matches(role, [header], cutoff=0.85))


def _fits(role: str, column: Column, reading: Reading) -> bool:
    """Whether its cells could be what the role needs."""
    cells, kind = column.sample, kind_of(column)
    meanings = {reading.answers.meaning(cell) for cell in cells[:12]}
    if role in ("reported", "cannot"):
        marks = len(cells) <= 4 and (meanings - {None} or any(means("conflict", cell) for cell in cells))
        return (
            bool(marks)
            and (kind == "text" or None not in meanings)
            and (meanings != {True} or "" in column.distinct[1])
        )
    if role in ("start", "end"):
        return normal(column.name) == role
    if role in ("clash", "density", "max_size") or numbers_rows(column) or means("identifier", column.name):
        return False
    if role == "size" and cells and all(seconds_of(cell) is not None for cell in cells):
        return True
    return kind == "count" or (kind == "number" and role in ("size", "value", "score"))


def _flags(table: str, role: str, account: Account, column: Column) -> list[Flag]:
    if role in ROLES[table]:
        return [("column", f"{f'{table}.' if column.name.startswith('#') else ''}{role}={column.name}")]
    other = "pairs" if table == "reports" else "reports"  # the operator's numbers stand in one, the bins' in the other
    return [("table", f"{other}={account.source.title}"), ("column", f"{role}={column.name}")]
