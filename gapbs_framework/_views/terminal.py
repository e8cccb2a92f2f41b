"""All that a terminal shows of a run."""

from typing import Any

import pandas as pd

from gapbs_framework._facts.draw import Facts
from gapbs_framework._facts.evenness import outcomes
from gapbs_framework._facts.holdings import Holdings
from gapbs_framework._facts.shortfall import shortfalls
from gapbs_framework._text import rounded, table_text
from gapbs_framework._views import tables as views
from gapbs_framework._views.sentences import why_short
from gapbs_framework._views.summary import aligned, headlines
from gapbs_framework._views.wording import Wording

_ROWS_SHOWN, _SHORT_SHOWN, _ITEMS_WIDTH = 30, 10, 70
_REST = "--json or --out DIR gives all"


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
    amounts = [
        (name, table[name]) for name in ("value", "size") if not (facts.tables.counted and all(table[name] == 1))
    ]
    labels = [(wording.say(name), table[name].map(str)) for name in ("bin", "item")]
    return _table(labels + amounts)


def _bins(facts: Facts, wording: Wording) -> str:
    tables, got, held = facts.tables, outcomes(facts), Holdings(facts).of_bin
    shown = slice(_ROWS_SHOWN)
    names = wording.bin_names[shown]
    columns: list[tuple[str, Any]] = [(wording.words.bin, names)]
    load, capacity = ("got", "limit") if tables.counted else ("load", "capacity")
    columns += [(load, got.load[shown]), (capacity, tables.capacity[shown])]
    columns += [("value", got.value[shown])] if (got.value != got.load).any() else []
    columns += [("expected value", facts.expected_values[shown])] if facts.has_lottery else []
    columns += [(wording.words.items, [_items(held.get(bin, {}), wording) for bin in range(len(names))])]
    hidden = len(tables.bins) - len(names)
    return _table(columns) + (f"\nand {hidden:,} more; {_REST}" if hidden else "")


def _items(held: dict[int, int], wording: Wording) -> str:
    names: list[str] = []
    for item, copies in held.items():
        name = wording.item_names[item] + (f" x{copies:,}" if copies > 1 else "")
        if names and len(", ".join([*names, name])) > _ITEMS_WIDTH:
            return f"{', '.join(names)} and {len(held) - len(names):,} more"
        names.append(name)
    return ", ".join(names) or "-"


def _short(facts: Facts, wording: Wording) -> str:
    short = sorted(shortfalls(facts), key=lambda entry: -entry.short)
    if not short:
        return ""
    shown, hidden = short[:_SHORT_SHOWN], len(short[_SHORT_SHOWN:])
    columns = [
        (wording.words.item, [wording.item_names[entry.item] for entry in shown]),
        ("short by" if wording.has_seats else "left", [entry.short for entry in shown]),
        ("why", [why_short(entry, wording) for entry in shown]),
    ]
    return _table(columns) + (f"\nand {hidden:,} more; {_REST}" if hidden else "")


def _table(columns: list[tuple[str, Any]]) -> str:
    """The operator's nouns may equal other headers, so the columns are no dict."""
    table = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
    return table_text(table.set_axis([name for name, _ in columns], axis=1), rounded)
