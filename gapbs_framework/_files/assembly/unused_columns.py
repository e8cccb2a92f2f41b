"""Columns that have no role. Each is named; one that would probably change the answer stops the reading."""

import difflib
import re
from collections.abc import Iterator

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column
from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._files.meanings.kinds import (
    follows,
    has_unit,
    holds_answers,
    is_amount,
    is_duration,
    is_serial,
    kind_of,
    numbers_rows,
    sounds_like_answers,
)
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import ROLES, normal
from gapbs_framework._tables.faults import Flag
from gapbs_framework._text import listed, quoted

# A column with such a header is in doubt whatever its cells hold.
_OTHER_NAMES = {
    "size": r"(size|weight)s?([\W_].*)?",
    "quantity": r"(quantity|qty|count|copies)([\W_].*)?",
    "max_size": r"max(imum)?_?size.*",
    "density": r"density.*",
    "clash": r"clash.*",
    "reported": r"(report|accept|want)(s|ed)?\??|willing\??",
}
_MEANINGS = {
    "size": "the capacity that the item takes",
    "value": "what the item is worth",
    "seats": "how many different bins the item needs",
    "quantity": "the number of copies",
    "max_items": "how many items the bin takes at most",
    "max_size": "the largest size that the bin takes",
    "density": "the item's value per size",
    "clash": "a label of which a bin gets at most one item",
    "reported": "the bin's yes or no",
}
_OF_ITEMS = ("seats", "quantity", "clash", "density")
_MOST_NAMED = 30


def check_spare(reading: Reading) -> None:
    """Go through the columns that were left over, once all tables are read."""
    for table, account in reading.accounts.items():
        spare = [
            column
            for column in account.spare
            if not reading.columns.ignores(column.name, f"#{column.place + 1}")
            and not (normal(column.name) in ROLES[table] and reading.columns.is_refused(table, normal(column.name)))
            and (column.sample or not column.name.startswith("#"))
        ]
        harmless = [column for column in spare if not _is_refused(table, account, column, reading)]
        if harmless:
            names = listed([quoted(column.name) for column in harmless[:_MOST_NAMED]], len(harmless))
            columns = "columns" if len(harmless) > 1 else "column"
            reading.faults.note(
                f"{account.source.name}: ignored the {columns} {names}.{_clash_hint(table, harmless, reading)}"
            )


def _is_refused(table: str, account: Account, column: Column, reading: Reading) -> bool:
    name, ignore = account.source.name, ("ignore", column.name)
    if table in ("pairs", "reports") and (role := normal(column.name)) in _OF_ITEMS and column.sample:
        if reading.has(role, "items") or reading.columns.is_refused("items", role):
            return False
        reading.faults.add(
            f"{name}: the column {quoted(column.name)} belongs in a table of items (--items FILE), where deleting a "
            f"bid cannot change it. To go without it, give {typed(ignore)}",
            ignore,
        )
        return True
    roles = [
        role
        for role in dict.fromkeys(_likely_roles(table, account, column, reading))
        if not reading.columns.is_refused(table, role)
    ]
    if not roles:
        return False
    ways = {role: _mapping(table, role, account, column) for role in roles}
    told = " ".join(f"If it is {_MEANINGS[role]}, give {typed(*flags)}." for role, flags in ways.items())
    if roles[0] == "reported" and (bars := _bars(column, reading)):
        ways["reported"] += [("no" if cell in bars else "yes", cell) for cell in column.distinct[1]]
        told = f"If {quoted(bars[0])} rules a pair out, give {typed(*ways['reported'])}. {told}"
    elif roles[0] == "max_items" and reading.options.max_items is not None:
        told = f"{told} Then --max-items is only for empty cells."
    elif roles[0] != "reported" and (has_unit(column) or is_duration(column)):
        told += " Its cells must then be plain numbers."
    is_taken = any(_is_promised(flag, reading) for flag in ways[roles[0]] if flag[0] == "column")
    reading.faults.add(
        f"{name}: there is no column {roles[0]!r}, but there is {quoted(column.name)}, and ignoring it would probably "
        f"change the answer. {told} To go without it, give {typed(ignore)}",
        *([ignore] if is_taken else ways[roles[0]]),
    )
    return True


def _bars(column: Column, reading: Reading) -> list[str]:
    """The cells that refuse a pair, in a column such as 'conflict', where a yes means no."""
    if suggests("refusal", column.name):
        return [cell for cell in column.filled if reading.answers.meaning(cell) is not False]
    is_mark = len(column.filled) == 1 and "" in column.distinct[1]
    return column.filled if is_mark and suggests("refusal", column.filled[0]) else []


def _mapping(table: str, role: str, account: Account, column: Column) -> list[Flag]:
    if role not in ROLES[table]:  # reports hold no numbers, but bids do
        return [("table", f"pairs={account.source.title}"), ("column", f"{role}={column.name}")]
    return [("column", f"{f'{table}.' if column.name.startswith('#') else ''}{role}={column.name}")]


def _is_promised(flag: Flag, reading: Reading) -> bool:
    return any(
        text.partition("=")[0] == flag[1].partition("=")[0]
        for name, text in reading.faults.remedies
        if name == "column"
    )


def _likely_roles(table: str, account: Account, column: Column, reading: Reading) -> Iterator[str]:
    """The roles that the market lacks and that the column could have, the likeliest first."""
    options, header = reading.options, normal(column.name)
    counted = options.max_items is not None or reading.has("max_items")
    derived = reading.has("density")
    lacks = {
        "size": not (counted or derived or reading.has("size") or "sizes" in reading.accounts),
        "value": not (derived or reading.has("value") or "values" in reading.accounts),
        "max_size": not counted and (table == "bins" or "bins" not in reading.accounts),
        "density": not counted,
        "reported": "item" in account.roles and "bin" in account.roles,
    }
    lacks["seats"] = lacks["quantity"] = options.seats is None and not (reading.has("seats") or reading.has("quantity"))
    open_roles = [role for role in ROLES[table] if role not in account.roles and lacks.get(role, True)]
    for role in open_roles:
        alike = role in _OTHER_NAMES and (
            re.fullmatch(_OTHER_NAMES[role], header) or difflib.get_close_matches(role, [header], cutoff=0.85)
        )
        if alike and (role, table) != ("reported", "pairs"):
            yield role
    if "reported" in open_roles and _may_say_no(column, account, reading):
        yield "reported"
    if table in ("pairs", "items") and lacks["size"] and is_duration(column):
        yield "size"
    if not is_amount(column) or is_serial(column, account.roles.get("bin")):
        if table in ("pairs", "items") and has_unit(column):
            yield from ["size"] if lacks["size"] else []
            heads = all(re.fullmatch(r"\d+( \w{5,})?", cell) for cell in column.sample)  # such as '2 people'
            yield from ["seats"] if heads and "seats" in open_roles else []
        return
    whole, ones = kind_of(column) == "count", column.sample == ["1"] and column.filled == ["1"]
    is_of_bins = table == "bins" or (table == "reports" and not lacks["reported"])
    if is_of_bins and whole and not reading.has("max_items") and _is_below(column, options.max_items):
        yield "max_items"
    if ones:  # a 1 is what seats and counts are anyway, but a size of 1 is no budget
        yield from ["size"] if table in ("pairs", "items") and lacks["size"] else []
        return
    if table == "items" and whole and lacks["seats"]:
        yield from ("seats", "quantity")
    if table in ("pairs", "items") or (lacks["reported"] and not reading.accounts.keys() & {"pairs", "values"}):
        yield from (role for role in ("size", "value") if lacks[role])
    elif table == "reports" and is_of_bins and whole and not (reading.has("max_items") or reading.has("capacity")):
        yield "max_items"


def _is_below(column: Column, limit: int | None) -> bool:
    """Whether a bin may have asked for fewer items than the option gives to all."""
    return limit is not None and any(cell.isdecimal() and float(cell) < limit for cell in column.filled)


def _may_say_no(column: Column, account: Account, reading: Reading) -> bool:
    """Whether it holds answers, and not only yes. In a language that we do not know, their pattern shows it."""
    if len(column.sample) > 12 or numbers_rows(column):
        return False
    cells = column.distinct[1]
    codes = all(re.fullmatch("[A-Z]{0,2}", cell) for cell in cells)
    if codes and sum(reading.answers.meaning(cell) is None for cell in cells) > 1:
        return False  # such as grades or countries, even if F or NO is among them
    if holds_answers(column, reading.answers):
        return not all(map(reading.answers.meaning, cells))
    if len(cells) > 1 and sounds_like_answers(column, reading.answers):
        return True
    few_words = 2 <= len(cells) <= 4 and all(0 < len(cell) < 25 for cell in cells) and kind_of(column) == "text"
    repeats = len(column.rows) > len(cells)
    return few_words and repeats and not any(follows(column, account.roles[owner]) for owner in ("bin", "item"))


def _clash_hint(table: str, columns: list[Column], reading: Reading) -> str:
    if table != "items" or reading.has("clash"):
        return ""
    for column in columns:
        codes, cells = column.distinct
        if (
            kind_of(column) in ("text", "time")
            and len(cells) > 1
            and (codes != (cells.index("") if "" in cells else -1)).sum() > len(column.filled)
        ):
            flag = typed(("column", f"clash={column.name}"))
            return f" If a bin may get only one item of each {quoted(column.name)}, give {flag}"
    return ""
