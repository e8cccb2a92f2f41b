"""All that a terminal shows of a run."""

import textwrap
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts, assignment_table
from gapbs_framework._core.text import plain, rounded, table_text
from gapbs_framework._organiser.explaining.causes import is_spare, shortest, shortfalls, why_short
from gapbs_framework._organiser.explaining.changes import Changes
from gapbs_framework._organiser.explaining.outcomes import FIXED, Holdings, Outcomes, choice_name, levels
from gapbs_framework._organiser.explaining.wording import Wording, names
from gapbs_framework._organiser.pages.sentences import Chart, choice_charts
from gapbs_framework._organiser.pages.spreadsheet import with_shown
from gapbs_framework._organiser.pages.summary import aligned, headlines

_ROWS_SHOWN, _SHORT_SHOWN, _ITEMS_WIDTH, _BAR_WIDTH = 30, 10, 70, 40
_LINE_WIDTH = 100
_Columns = list[tuple[Hashable, Any]]  # no dict, since the operator's nouns may equal other headers


def terminal_text(facts: Facts, *, bound: bool = False) -> str:
    """The headlines, who got what, and what is short. With `bound`, the LP is solved to compare with."""
    wording, lines = Wording(facts.tables), headlines(facts)
    if bound:
        share = facts.expected_welfare / facts.lp_bound if facts.lp_bound else 1
        kept = "expected" if facts.has_lottery else "kept"
        lines.append(("LP bound", f"{rounded(facts.lp_bound)}, of which {share:.1%} is {kept}"))
    by_pair = 0 < len(facts.drawn) <= _ROWS_SHOWN and not wording.has_seats
    blocks = [aligned(lines), *map(_chart, choice_charts(facts, wording)), _changes(facts, wording)]
    blocks += [(_pairs if by_pair else _bins)(facts, wording), _short(facts, wording)]
    return "\n\n".join(filter(None, blocks))


def _chart(chart: Chart) -> str:
    top = max((count for _, count in chart.bars), default=0) or 1
    labels, counts = [label for label, _ in chart.bars], [count for _, count in chart.bars]
    bars = ["#" * -(-_BAR_WIDTH * count // top) for count in counts]
    return _table([(chart.measure, labels), (chart.counted, counts), ("", bars)]) if counts else ""


def _changes(facts: Facts, wording: Wording) -> str:
    if not (found := Changes(facts, wording).all):
        return ""
    shown = [(plain(one.bin), one.change, plain(one.item), one.because()) for one in found[:_ROWS_SHOWN]]
    headers = wording.words.bin, "change", wording.words.item, "because"
    return _table(list(zip(headers, zip(*shown, strict=True), strict=True)), len(found))


def _pairs(facts: Facts, wording: Wording) -> str:
    table = assignment_table(facts.tables, facts.drawn)
    columns: _Columns = [(wording.say(kind), _names(pd.Index(table[kind]))) for kind in ("bin", "item")]
    pairs, wishes = np.sort(facts.drawn), facts.tables.wishes
    amounts = ["size"] if wishes else ["value", "size"]
    columns += [(name, table[name]) for name in amounts if not (facts.tables.counted and all(table[name] == 1))]
    if wishes is not None:
        columns += [("choice", [choice_name(level, wishes.kind) for level in levels(facts)[pairs].tolist()])]
    if fixed := Holdings(facts).fixed_by_operator:
        columns += [("", ["given beforehand" if pair in fixed else "" for pair in pairs.tolist()])]
    drawn = facts.tables.pairs[pairs]
    return _table([*columns, *with_shown(pd.DataFrame(), facts.tables, bins=drawn.bin, items=drawn.item).items()])


def _bins(facts: Facts, wording: Wording) -> str:
    tables, got, holdings, shown = facts.tables, Outcomes(facts), Holdings(facts), slice(_ROWS_SHOWN)
    bins = _names(tables.bins[shown])
    columns: _Columns = [(wording.words.bin, bins)]
    columns += with_shown(pd.DataFrame(), tables, bins=np.arange(len(bins))).items()
    load, capacity = "got" if tables.counted else wording.words.unit or "load", "limit"
    if not (tables.counted and (tables.capacity == 1).all()):
        columns += [(load, got.load[shown]), (capacity, tables.capacity[shown])]
    columns += [("value", got.value[shown])] if tables.wishes is None and (got.value != got.load).any() else []
    columns += [("expected value", facts.expected_values[shown])] if facts.has_lottery and tables.wishes is None else []
    level = None if tables.wishes is None else levels(facts)
    item_details = tables.details.shown.get("items", {}).values()

    def marked(pair: int, name: str) -> str:
        copies, mark = holdings.copies[pair], "*" if pair in holdings.fixed_by_operator else ""
        if tables.wishes is not None and level is not None and level[pair] != FIXED:
            stated = tables.wishes.stated[pair]
            name += f" ({'not listed' if np.isnan(stated) else rounded(stated)})"
        if details := ", ".join(filter(None, (texts[holdings.item[pair]] for texts in item_details))):
            name += f" [{plain(details)}]"
        return name + mark + (f" x{copies:,}" if copies > 1 else "")

    def items(bin: int) -> str:
        pairs = holdings.of_bin[bin][:_ITEMS_WIDTH]
        labels = _names(tables.items[tables.pairs.item[pairs]])
        return _joined(
            list(map(marked, pairs, labels)), len(holdings.of_bin[bin]), _ITEMS_WIDTH * (1 + len(item_details))
        )

    header = wording.words.items + ("" if tables.wishes is None else f" ({tables.wishes.kind})")
    header += ", * given beforehand" if holdings.fixed_by_operator else ""
    columns += [(header, list(map(items, range(len(bins)))))]
    return _table(columns, len(tables.bins))


def _joined(first: list[str], total: int, width: int) -> str:
    texts: list[str] = []
    for text in first:
        if texts and len(", ".join([*texts, text])) > width:
            return f"{', '.join(texts)} and {total - len(texts):,} more"
        texts.append(text)
    return ", ".join(texts) or "-"


def _short(facts: Facts, wording: Wording) -> str:
    short = shortfalls(facts)
    shown = {item: entry for item, entry in shortest(short, _SHORT_SHOWN).items() if not is_spare(entry, wording)}
    if not shown:
        return ""
    columns: _Columns = [
        (wording.words.item, _names(facts.tables.items[list(shown)])),
        ("empty" if wording.has_seats else "left", [entry.short for entry in shown.values()]),
    ]
    header, *starts = _table(columns).splitlines()
    width = max(map(len, [header, *starts])) + 2
    lines = [f"{header:<{width}}why"]
    for start, entry in zip(starts, shown.values(), strict=True):
        first, *rest = textwrap.wrap(plain(why_short(entry, wording)), max(_LINE_WIDTH - width, _LINE_WIDTH // 2))
        lines += [f"{start:<{width}}{first}", *(" " * width + line for line in rest)]
    return "\n".join(lines) + _left_off(0 if wording.has_spare_places else len(short) - len(shown))


def _names(labels: pd.Index) -> list[str]:
    return list(map(plain, names(labels)))


def _table(columns: _Columns, total: int = 0) -> str:
    table = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
    text = table_text(table.set_axis([name for name, _ in columns], axis=1), rounded)
    return text + _left_off(total - len(table))


def _left_off(count: int) -> str:
    return f"\nand {count:,} more; --json or --out DIR gives all" if count > 0 else ""
