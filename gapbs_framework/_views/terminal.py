"""All that a terminal shows of a run."""

from typing import Any

import pandas as pd

from gapbs_framework._facts.draw import Facts
from gapbs_framework._facts.evenness import outcomes
from gapbs_framework._facts.holdings import Holdings
from gapbs_framework._facts.shortfall import shortfalls
from gapbs_framework._text import plain, rounded, table_text
from gapbs_framework._views import tables as views
from gapbs_framework._views.sentences import why_short
from gapbs_framework._views.summary import aligned, headlines
from gapbs_framework._views.wording import Wording, names

_ROWS_SHOWN, _SHORT_SHOWN, _ITEMS_WIDTH = 30, 10, 70


def terminal_text(facts: Facts, *, bound: bool = False) -> str:
    """The headlines, who got what, and what is short. With `bound`, the LP is solved to compare with."""
    wording, lines = Wording(facts.tables), headlines(facts)
    if bound:
        share = facts.expected_welfare / facts.lp_bound if facts.lp_bound else 1
        kept = "expected" if facts.has_lottery else "kept"
        lines.append(("LP bound", f"{rounded(facts.lp_bound)}, of which {share:.1%} is {kept}"))
    by_pair = 0 < len(facts.drawn) <= _ROWS_SHOWN and not wording.has_seats
    blocks = aligned(lines), (_pairs if by_pair else _bins)(facts, wording), _short(facts, wording)
    return "\n\n".join(filter(None, blocks))


def _pairs(facts: Facts, wording: Wording) -> str:
    table = views.assignment(facts.tables, facts.drawn)
    columns: list[tuple[str, Any]] = [(wording.say(kind), _names(pd.Index(table[kind]))) for kind in ("bin", "item")]
    says_nothing = [name for name in ("value", "size") if facts.tables.counted and all(table[name] == 1)]
    return _table(columns + [(name, table[name]) for name in ("value", "size") if name not in says_nothing])


def _bins(facts: Facts, wording: Wording) -> str:
    tables, got, holdings, shown = facts.tables, outcomes(facts), Holdings(facts), slice(_ROWS_SHOWN)
    bins = _names(tables.bins[shown])
    columns: list[tuple[str, Any]] = [(wording.words.bin, bins)]
    load, capacity = ("got", "limit") if tables.counted else ("load", "capacity")
    columns += [(load, got.load[shown]), (capacity, tables.capacity[shown])]
    columns += [("value", got.value[shown])] if (got.value != got.load).any() else []
    columns += [("expected value", facts.expected_values[shown])] if facts.has_lottery else []
    columns += [(wording.words.items, [_items(holdings.of_bin(bin), tables.items) for bin in range(len(bins))])]
    return _table(columns, len(tables.bins))


def _items(held: dict[int, int], labels: pd.Index) -> str:
    texts: list[str] = []
    for name, copies in zip(_names(labels[list(held)[:_ITEMS_WIDTH]]), held.values(), strict=False):
        text = name + (f" x{copies:,}" if copies > 1 else "")
        if texts and len(", ".join([*texts, text])) > _ITEMS_WIDTH:
            return f"{', '.join(texts)} and {len(held) - len(texts):,} more"
        texts.append(text)
    return ", ".join(texts) or "-"


def _short(facts: Facts, wording: Wording) -> str:
    if not (short := shortfalls(facts)):
        return ""
    shown = short.shortest(_SHORT_SHOWN)
    columns = [
        (wording.words.item, _names(facts.tables.items[list(shown)])),
        ("short by" if wording.has_seats else "left", [entry.short for entry in shown.values()]),
        ("why", [why_short(entry, wording) for entry in shown.values()]),
    ]
    return _table(columns, len(short))


def _names(labels: pd.Index) -> list[str]:
    return list(map(plain, names(labels)))


def _table(columns: list[tuple[str, Any]], total: int = 0) -> str:
    """The operator's nouns may equal other headers, so the columns are no dict."""
    table = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
    text = table_text(table.set_axis([name for name, _ in columns], axis=1), rounded)
    return f"{text}\nand {total - len(table):,} more; --json or --out DIR gives all" if total > len(table) else text
