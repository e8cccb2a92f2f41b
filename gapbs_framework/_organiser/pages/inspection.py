"""How a market's tables were read: what `gapbs inspect` shows."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.frames import to_frames
from gapbs_framework._core.market import Market, description, tables_of
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import capitalised, counted, listed, number, plain, quoted, some, table_text
from gapbs_framework._organiser.pages.spreadsheet import records
from gapbs_framework._organiser.reading.account import Account, Reading

_NAMED = 30
_SHOWN = 10


def inspection(market: Market, reading: Reading, notices: list[str]) -> dict[str, Any]:
    """Plain data, for JSON. Of long lists it has the first few."""
    tables = tables_of(market)
    frames = to_frames(tables)
    pairs = tables.pairs[tables.asked]
    reports = {
        "bins": np.bincount(pairs.bin, minlength=len(tables.bins)),
        "items": np.bincount(pairs.item, minlength=len(tables.items)),
    }
    return {
        "market": description(tables),
        "digest": market.digest,
        "words": asdict(tables.details.words),
        "tables": {table: _account(account, reading) for table, account in reading.accounts.items()},
        "ignored": reading.ignored,
        **{name: _first(frames[name].assign(reports=counts)) for name, counts in reports.items()},
        "reported": _first(tables.frame(pairs[:_SHOWN]), len(pairs)),
        "rules": list(market.rules),
        "preview": person_lines(tables, 0),
        "set_aside": _first(market.set_aside),
        "notices": notices,
    }


def _account(account: Account, reading: Reading) -> dict[str, Any]:
    answers = reading.answers.seen.get(account.source.name, {})
    return {
        "source": account.source.name,
        "layout": account.layout,
        "header_row": account.header_row,
        "rows": account.rows,
        "columns": {role: column.name for role, column in account.roles.items()},
        "along_the_top": account.across,
        "yes": [word for word, meaning in answers.items() if meaning],
        "no": [word for word, meaning in answers.items() if not meaning],
        "ignored": _unread(account),
    }


def _first(frame: pd.DataFrame, count: int | None = None) -> dict[str, Any]:
    return {"count": len(frame) if count is None else count, "first": records(frame.head(_SHOWN))}


def inspection_text(found: dict[str, Any]) -> str:
    """The same for a terminal."""
    parts = [f"Market: {found['market']}\nDigest: {found['digest']}"]
    for table, account in found["tables"].items():
        header = f", below the header in row {account['header_row']}" if account["header_row"] else ""
        lines = [f"{table}: {account['source']}", f"{account['layout']}; {counted(account['rows'], 'row')}{header}"]
        lines += [f"{role}: the column {quoted(name)}" for role, name in account["columns"].items()]
        lists = {"along the top": "along_the_top", "read as yes": "yes", "read as no": "no", "ignored": "ignored"}
        lines += [f"{title}: {some(account[key], _NAMED)}" for title, key in lists.items() if account[key]]
        parts.append("\n  ".join(lines))
    if found["ignored"]:
        parts.append(f"Ignored: {some(found['ignored'], _NAMED)}")
    titles = {name: found["words"][name] for name in ("bins", "items")}
    for key, title in (titles | {"reported": "reported pairs", "set_aside": "pairs that cannot be used"}).items():
        count, first = found[key]["count"], found[key]["first"]
        if count or key != "set_aside":
            heading = f"{capitalised(title)}: {count:,}{f'; the first {_SHOWN}' if count > _SHOWN else ''}"
            parts.append(f"{heading}\n{table_text(pd.DataFrame(first))}" if first else heading)
    if found["rules"]:
        parts.append(f"Rules: {some(found['rules'], _NAMED)}")
    parts.append("\n".join(map(plain, found["preview"])))
    parts += ["\n".join(f"Notice: {plain(text)}" for text in found["notices"])] if found["notices"] else []
    return "\n\n".join(parts)


def preview(tables: Tables, reading: Reading, turn: int) -> list[str]:
    """A few lines by which a user can tell whether the tables were read as they are meant."""
    words, supply = tables.details.words, tables.supply
    items = [f"{quoted(item)} ({seats})" for item, seats in zip(tables.items[:_SHOWN], supply, strict=False)]
    unread = [name for account in reading.accounts.values() for name in _unread(account)] + reading.ignored
    silent = len(tables.bins) - len(np.unique(tables.pairs.bin[tables.asked]))
    rules = list(dict.fromkeys(rule.name for rule in tables.rules))
    return [
        f"{capitalised(words.bins)}: {len(tables.bins):,}"
        + (f", of whom {silent:,} asked for nothing" if silent else ""),
        f"{capitalised(words.items)}, with their seats: {listed(items, len(supply))}",
        *([f"Not read: {some(unread, _SHOWN)}"] if unread else []),
        *([f"Rules: {some(rules, len(rules))}"] if rules else []),
        *person_lines(tables, turn),
    ]


def person_lines(tables: Tables, turn: int) -> list[str]:
    """How one bin was read. Each turn shows another, and those that asked for nothing come last."""
    if not len(tables.bins):
        return []
    asked = np.bincount(tables.pairs.bin[tables.asked], minlength=len(tables.bins))
    bin = int(np.argsort(asked == 0, kind="stable")[turn % len(asked)])
    pairs = np.flatnonzero(tables.asked & (tables.pairs.bin == bin))
    items, words, most = tables.pairs.item[pairs], tables.details.words, tables.capacity[bin]
    unit = (words.item if most == 1 else words.items) if tables.counted else words.unit or "in size"
    lines = {"may get": f"up to {number(most)} {unit}"}
    if tables.details.contacts and tables.details.contacts[bin]:
        lines["address"] = tables.details.contacts[bin]
    if tables.wishes is None:
        lines["can do"] = some(tables.items[items].tolist(), _SHOWN) or "nothing"
    else:
        stated, ranked = tables.wishes.stated[pairs], tables.wishes.kind == "rank"
        for k, level in enumerate(np.unique(stated)[:: 1 if ranked else -1][:_SHOWN]):
            title = f"{tables.wishes.kind} {number(level)}{'' if k else ' (the best)'}"
            lines[title] = some(tables.items[items[stated == level]].tolist(), _SHOWN)
    if len(others := tables.items.delete(items)):
        lines["may also get" if tables.wishes and tables.wishes.duty else "never gets"] = some(others.tolist(), _SHOWN)
    width = max(map(len, lines)) + 1
    heading = f"This is how {quoted(tables.bins[bin])} was read:"
    return [heading, *(f"  {f'{title}:':{width}} {text}" for title, text in lines.items())]


def _unread(account: Account) -> list[str]:
    return [column.name for column in account.spare if column.sample or not column.name.startswith("#")]
