"""How a market's tables were read: what `gapbs inspect` shows."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._tables.labels import portable
from gapbs_framework._text import counted, listed, plain, quoted, table_text

_SHOWN = 10


def inspection(market: Market, reading: Reading, notices: list[str]) -> dict[str, Any]:
    """Plain data, for JSON. Of long lists it has the first few."""
    content = content_of(market)
    tables, frames = content.tables, content.tables.to_frames()
    rows = tables.rows[content.reported_rows]
    reports = {
        "bins": np.bincount(rows.bin, minlength=len(tables.bins)),
        "items": np.bincount(rows.item, minlength=len(tables.items)),
    }
    return {
        "market": content.description(),
        "digest": market.digest,
        "words": asdict(tables.words),
        "tables": {table: _account(account, reading) for table, account in reading.accounts.items()},
        "ignored": reading.ignored,
        **{name: _first(frames[name].assign(reports=counts)) for name, counts in reports.items()},
        "reported": _first(tables.frame(rows[:_SHOWN]), len(rows)),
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
        "ignored": [column.name for column in account.spare if column.sample or not column.name.startswith("#")],
    }


def _first(frame: pd.DataFrame, count: int | None = None) -> dict[str, Any]:
    head = frame.head(_SHOWN)
    cells = [
        [None if gap else cell for cell, gap in zip(portable(head[name]), head[name].isna(), strict=True)]
        for name in head
    ]
    rows = [dict(zip(head.columns, row, strict=True)) for row in zip(*cells, strict=True)]
    return {"count": len(frame) if count is None else count, "first": rows}


def inspection_text(found: dict[str, Any]) -> str:
    """The same for a terminal."""
    parts = [f"Market: {found['market']}\nDigest: {found['digest']}"]
    for table, account in found["tables"].items():
        header = f", below the header in row {account['header_row']}" if account["header_row"] else ""
        lines = [f"{table}: {account['source']}", f"{account['layout']}; {counted(account['rows'], 'row')}{header}"]
        lines += [f"{role}: the column {quoted(name)}" for role, name in account["columns"].items()]
        lists = {"along the top": "along_the_top", "read as yes": "yes", "read as no": "no", "ignored": "ignored"}
        lines += [f"{title}: {_some(account[key])}" for title, key in lists.items() if account[key]]
        parts.append("\n  ".join(lines))
    if found["ignored"]:
        parts.append(f"Ignored: {_some(found['ignored'])}")
    titles = {name: found["words"][name] for name in ("bins", "items")}
    for key, title in (titles | {"reported": "reported pairs", "set_aside": "pairs that cannot be used"}).items():
        count, first = found[key]["count"], found[key]["first"]
        if count or key != "set_aside":
            heading = f"{title[:1].upper()}{title[1:]}: {count:,}{f'; the first {_SHOWN}' if count > _SHOWN else ''}"
            parts.append(f"{heading}\n{table_text(pd.DataFrame(first))}" if first else heading)
    parts += ["\n".join(f"Notice: {plain(text)}" for text in found["notices"])] if found["notices"] else []
    return "\n\n".join(parts)


def _some(names: list[str]) -> str:
    return listed([quoted(name) for name in names[:30]], len(names))
