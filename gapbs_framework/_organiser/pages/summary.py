"""The short summary of a run, for a terminal or a notebook."""

import textwrap
from html import escape
from typing import Any, Literal

from gapbs_framework._core.facts import Facts, assignment_table, by_bin_table, order_positions
from gapbs_framework._core.market import description
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.text import listed, plain, rounded, spelled
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.changes import Changes, changes
from gapbs_framework._organiser.explaining.outcomes import outcomes
from gapbs_framework._organiser.explaining.shortfall import (
    LEFT,
    TOO_FEW,
    has_items_to_spare,
    how_short,
    short_because,
    shortfalls,
)
from gapbs_framework._organiser.explaining.wording import Wording, names
from gapbs_framework._organiser.pages import sentences
from gapbs_framework._organiser.pages import spreadsheet as views
from gapbs_framework._organiser.pages.promise import guarantee_text
from gapbs_framework._organiser.pages.sentences import choice_charts, how_chosen, remedies
from gapbs_framework._organiser.pages.spreadsheet import records

_BRANCHES_SHOWN, _ORDER_SHOWN = 8, 20
_SHARES = (
    "Fair shares stop the first bins from taking too much. To turn them off, give --mechanism "
    '"priority(share=False)"; the result is then less even. --fill fills the most seats, but then a bin can gain by '
    "asking for fewer items."
)
_DUTY = "If every seat must be filled, --unlisted allowed lets a bin get an item that they did not list."


def headlines(facts: Facts) -> list[tuple[str, str]]:
    """The main facts, each with a heading."""
    wording = Wording(facts.tables)
    lines = [("Title", facts.title)] if facts.title else []
    lines += [("Market", wording.retell(description(facts.tables))), ("Pipeline", facts.pipeline)]
    lines += [("Why", wording.fill(facts.reason))] if facts.reason else []
    lines += [("Guarantee", guarantee_text(facts, wording))]
    return lines + _branches(facts, wording) + _outcome(facts, wording) + _chance(facts, wording)


def _branches(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    if len(facts.branches) == 1 or not facts.has_lottery:
        return []
    shown = [b for k, b in enumerate(facts.branches) if k < _BRANCHES_SHOWN or b.drawn]
    texts = [f"{b.chance:.1%} {wording.fill(b.label)}{' (drawn)' if b.drawn else ''}" for b in shown]
    texts += [f"and {hidden} more"] if (hidden := len(facts.branches) - len(shown)) else []
    return [("" if k else "Branches", text) for k, text in enumerate(texts)]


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
    got = outcomes(facts)
    if facts.tables.wishes is None or got.items.max(initial=0) > 1:
        lines += [("Evenness", sentences.how_even(facts.tables, got, wording))]
    offered, wishes = remedies(facts, wording), facts.tables.wishes
    lines += [("" if k else "Unplaced", text) for k, text in enumerate(offered)]
    if not has_items_to_spare(facts) and (short := shortfalls(facts)):
        causes = short.by_cause().items()
        why = [short_because(short, cause, wording) + f" ({count:,})" * (len(causes) > 1) for cause, count in causes]
        lines += [("Short", f"{how_short(short, wording)}: {'; '.join(why)}.")]
        if short.any_with(LEFT, "at_share"):
            lines += [("", wording.say(_SHARES))]
        if TOO_FEW in short.by_cause() and wishes is not None and not wishes.duty and not offered:
            lines += [("", wording.say(_DUTY))]
    return lines


def _chance(facts: Facts, wording: Wording) -> list[tuple[str, str]]:
    lines = [("Chance", sentences.how_decided(facts, wording))]
    bins = order_positions(facts)[0]
    if len(bins) > 1 and not facts.own_order:
        lines += [("Order", listed(names(facts.tables.bins[bins[:_ORDER_SHOWN]]), len(bins)))]
    unused = "" if facts.has_lottery or facts.order else " (it played no part)"
    lines += [("Seed", spelled(facts.seed) + unused)]
    lines += [("Seed from", facts.seed_source)] if facts.seed_source else []
    return lines + ([("Commitment", facts.commitment)] if facts.commitment else [])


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
    cell = '<td style="text-align: left">'
    rows = "".join(f"<tr><th>{name}</th>{cell}{escape(text)}</td></tr>" for name, text in headlines(facts))
    charts = ""
    for chart in choice_charts(facts, Wording(facts.tables)):
        top = max((count for _, count in chart.rows), default=0) or 1
        bar = '<div style="height: .7em; background: #1b62a0; width: {:.1f}em"></div>'
        bars = (
            f"<tr>{cell}{name}</td><td>{n:,}</td><td>{bar.format(16 * n / top)}</td></tr>" for name, n in chart.rows
        )
        head = f"<tr><th>{escape(chart.measure)}</th><th>{escape(chart.counted)}</th><th></th></tr>"
        charts += f"<table>{head}{''.join(bars)}</table>"
    bins = by_bin_table(facts)
    bins = bins if facts.has_lottery else bins.loc[:, ~bins.columns.str.startswith("expected")]
    bins = bins if facts.tables.wishes is None else bins.loc[:, ~bins.columns.str.endswith("value")]
    return f"<table>{rows}</table>{charts}{bins.to_html(index=False, max_rows=12, border=0)}"


def plain_values(facts: Facts) -> dict[str, Any]:
    """The run as JSON holds it."""
    tables, (bins, items), guarantee = facts.tables, order_positions(facts), facts.guarantee
    wording = Wording(tables)
    return {
        "pipeline": facts.pipeline,
        "reason": filled(facts.reason),
        "guarantee": {
            "truthful": guarantee.truthful,
            "ratio": guarantee.ratio,
            "wishes": guarantee.wishes,
            "lost_by": list(guarantee.lost_by),
        },
        "promise": guarantee_text(facts, wording),
        "seed": facts.seed,
        "digest": facts.market.digest,
        "expected_welfare": facts.expected_welfare,
        "welfare": facts.welfare,
        "set_aside": len(facts.market.set_aside),
        "notices": notices(facts),
        "branches": [branch._replace(label=filled(branch.label))._asdict() for branch in facts.branches],
        "bins": records(by_bin_table(facts)),
        "assignment": records(assignment_table(facts.tables, facts.drawn)),
        "shortfall": records(views.shortfall(facts)),
        "evenness": records(views.evenness(facts)),
        "choices": records(views.choices(facts)),
        "remedies": [text.removeprefix("- ") for text in remedies(facts, wording)[1:]],
        "changes": records(changes(facts)),
        "has_lottery": facts.has_lottery,
        "order": order_rule(facts),
        "bin_order": portable(tables.bins[bins]),
        "item_order": portable(tables.items[items]),
        "commitment": facts.commitment,
        "seed_source": facts.seed_source,
    }


def order_rule(facts: Facts) -> Literal["table", "drawn"]:
    """Where the order came from, as `Pipeline` names it."""
    return "table" if facts.order is None else "drawn"
