"""The short summary of a run, for a terminal or a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts, by_bin_table, order_positions
from gapbs_framework._core.market import Market, description, tables_of
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.text import counted, listed, number, plain, quoted, rounded, spelled
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.causes import by_cause, how_short, shortfalls
from gapbs_framework._organiser.explaining.changes import Changes, changes
from gapbs_framework._organiser.explaining.outcomes import Outcomes
from gapbs_framework._organiser.explaining.wording import Wording, names
from gapbs_framework._organiser.pages import sentences
from gapbs_framework._organiser.pages import spreadsheet as views
from gapbs_framework._organiser.pages.promise import cut_short, guarantee_text, promise_of
from gapbs_framework._organiser.pages.sentences import choice_charts, how_chosen, remedies
from gapbs_framework._organiser.pages.spreadsheet import records

_BRANCHES_SHOWN, _ORDER_SHOWN, _SPARE_SHOWN, _LABELS_SHOWN = 8, 8, 6, 10
_CELL = '<td style="text-align: left">'


def headlines(facts: Facts) -> list[tuple[str, str]]:
    """The main facts, each with a heading."""
    wording = Wording(facts.tables)
    lines = [("Title", facts.title)] if facts.title else []
    lines += [("Market", wording.retell(description(facts.tables))), ("Pipeline", facts.pipeline)]
    lines += [("Why", wording.fill(facts.reason))] if facts.reason else []
    lines += [("Guarantee", guarantee_text(facts, wording) if facts.guarantee.ratio else promise_of(facts, wording))]
    if unfinished := cut_short(facts, wording):
        lines += [("Cut short", " ".join(unfinished))]
    return lines + _branches(facts, wording) + _outcome(facts, wording) + _chance(facts, wording)


def _branches(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    if len(facts.branches) == 1 or not facts.has_lottery:
        return []
    shown = [b for k, b in enumerate(facts.branches) if k < _BRANCHES_SHOWN or b.drawn]
    texts = [f"{b.chance:.1%} {wording.fill(b.label)}{' (drawn)' if b.drawn else ''}" for b in shown]
    texts += [f"and {hidden} more"] if (hidden := len(facts.branches) - len(shown)) else []
    return points("Branches", texts, mark="")


def _outcome(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    lines, (given, supply) = [], sentences.work_given(facts)
    hours = f" ({rounded(given)} of {wording.with_unit(rounded(supply))})" if wording.words.unit and supply else ""
    lines += [("Result", f"{sentences.given_out(facts, wording)}{hours}.")]
    lines += [("Changes", Changes(facts, wording).summary())] if facts.kept else []
    if facts.tables.wishes is not None:
        lines += [("Choices", how_chosen(facts, wording))]
    elif facts.has_lottery:
        expected, drawn = rounded(facts.expected_welfare), rounded(facts.welfare)
        lines += [("Welfare", f"{expected} expected, {drawn} drawn (the total value)")]
    elif facts.welfare != (given if hours else len(facts.drawn)):
        lines += [("Welfare", f"{rounded(facts.welfare)} (the total value)")]
    got = Outcomes(facts)
    if facts.tables.wishes is None or got.items.max(initial=0) > 1:
        lines += [("Evenness", sentences.how_even(facts.tables, got, wording))]
    advice = remedies(facts, wording)
    lines += [("Unplaced", advice.unplaced)] if advice.unplaced else []
    lines += _left(facts, wording)
    return lines + points("Options", advice.options)


def _left(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    if wording.has_spare_places:
        left = views.unassigned(facts).sort_values("copies", ascending=False, kind="stable")
        first = left.head(_SPARE_SHOWN)
        places = [
            f"{name} ({count:,})" for name, count in zip(names(pd.Index(first["item"])), first["copies"], strict=True)
        ]
        return [("Spare", f"{counted(int(left['copies'].sum()), 'spare place')}, in {listed(places, len(left))}.")]
    if (short := shortfalls(facts)).empty:
        return []
    why = [text + (f" ({len(group):,})" if len(group) < len(short) else "") for text, group in by_cause(short, wording)]
    return [("Empty" if wording.has_wishes else "Short", f"{how_short(short, wording)}: {'; '.join(why)}.")]


def _chance(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    lines = [("Chance", sentences.how_decided(facts, wording))]
    bins = order_positions(facts)[0]
    if len(bins) > 1 and not facts.own_order:
        lines += [("Order", listed(names(facts.tables.bins[bins[:_ORDER_SHOWN]]), len(bins)))]
    lines += [("Seed", seed_text(facts))]
    lines += [("Seed from", facts.seed_source)] if facts.seed_source else []
    return lines + ([("Commitment", facts.commitment)] if facts.commitment else [])


def seed_text(facts: Facts) -> str:
    """The seed, and whether it mattered."""
    return spelled(facts.seed) + ("" if facts.has_lottery or facts.order else " (it played no part)")


def points(heading: str, texts: Sequence[str], mark: str = "- ") -> list[tuple[str, str]]:
    """A line for each text, under one heading."""
    return [("" if k else heading, mark + text) for k, text in enumerate(texts)]


def notices(facts: Facts) -> list[str]:
    """The notices about reading the tables, and then the run's own, in the operator's words."""
    wording = Wording(facts.tables)
    return [*map(wording.retell, facts.tables.details.notices), *map(wording.fill, facts.notices)]


def summary(facts: Facts) -> str:
    """The facts and notices as aligned text."""
    return aligned(headlines(facts) + [("Notice", notice) for notice in notices(facts)])


def aligned(lines: list[tuple[str, str]]) -> str:
    """Headings on the left, and wrapped text beside them. A text that starts with a dash hangs from it."""
    return "\n".join(
        textwrap.fill(
            plain(text) or '""',
            100,
            initial_indent=f"{name:<11}",
            subsequent_indent=" " * (13 if text.startswith("- ") else 11),
            break_on_hyphens=False,
        )
        for name, text in lines
    )


def summary_html(facts: Facts) -> str:
    """The facts and each bin's totals, for a notebook."""
    charts = ""
    for chart in choice_charts(facts, Wording(facts.tables)):
        top = max((count for _, count in chart.bars), default=0) or 1
        bar = '<div style="height: .7em; background: #1b62a0; width: {:.1f}em"></div>'
        bars = (
            f"<tr>{_CELL}{name}</td><td>{n:,}</td><td>{bar.format(16 * n / top)}</td></tr>" for name, n in chart.bars
        )
        head = f"<tr><th>{escape(chart.measure)}</th><th>{escape(chart.counted)}</th><th></th></tr>"
        charts += f"<table>{head}{''.join(bars)}</table>"
    bins = by_bin_table(facts)
    bins = bins if facts.has_lottery else bins.loc[:, ~bins.columns.str.startswith("expected")]
    bins = bins if facts.tables.wishes is None else bins.loc[:, ~bins.columns.str.endswith("value")]
    return f"{_lines_html(headlines(facts))}{charts}{bins.to_html(index=False, max_rows=12, border=0)}"


def market_html(market: Market) -> str:
    """A market's size and rules, and its first bins and items, for a notebook."""
    tables, wording = tables_of(market), Wording(tables_of(market))
    lines = [("Market", wording.retell(description(tables)))]
    if market.rules:
        lines.append(("Rules", listed([quoted(rule) for rule in market.rules])))
    parts, reported = [_lines_html(lines)], tables.pairs[tables.asked]
    for kind, owner in (("bins", reported.bin), ("items", reported.item)):
        table = pd.DataFrame({name: np.asarray(own) for name, own in tables.own_columns()[kind].items()})
        table = table.drop(columns="seats" if wording.has_copies else "quantity", errors="ignore")
        table["reports"] = np.bincount(owner, minlength=len(table))
        table = table.rename(columns={"bin": wording.words.bin, "item": wording.words.item})
        parts.append(table.to_html(index=False, max_rows=_LABELS_SHOWN, border=0, na_rep="", float_format=number))
    return "".join(parts)


def _lines_html(lines: list[tuple[str, str]]) -> str:
    return f"<table>{''.join(f'<tr><th>{name}</th>{_CELL}{escape(text)}</td></tr>' for name, text in lines)}</table>"


def plain_values(facts: Facts) -> dict[str, Any]:
    """The run as JSON holds it."""
    tables, (bins, items), guarantee = facts.tables, order_positions(facts), facts.guarantee
    wording = Wording(tables)
    advice = remedies(facts, wording)
    return {
        "pipeline": facts.pipeline,
        "reason": filled(facts.reason),
        "guarantee": asdict(guarantee) | {"lost_by": list(guarantee.lost_by)},
        "cut_short": cut_short(facts, wording),
        "promise": guarantee_text(facts, wording),
        "seed": facts.seed,
        "digest": facts.market.digest,
        "expected_welfare": facts.expected_welfare,
        "welfare": facts.welfare,
        "set_aside": len(facts.market.set_aside),
        "notices": notices(facts),
        "branches": [branch._replace(label=filled(branch.label))._asdict() for branch in facts.branches],
        "bins": records(views.by_bin(facts)),
        "assignment": records(views.assignment(facts)),
        "shortfall": records(views.shortfall(facts)),
        "evenness": records(views.evenness(facts)),
        "choices": records(views.choices(facts)),
        "remedies": list(advice.options),
        "alternative": advice.alternative._asdict() if advice.alternative else None,
        "changes": records(changes(facts)),
        "has_lottery": facts.has_lottery,
        "order": "table" if facts.order is None else "drawn",
        "bin_order": portable(tables.bins[bins]),
        "item_order": portable(tables.items[items]),
        "commitment": facts.commitment,
        "seed_source": facts.seed_source,
    }
