"""The short summary of a run, for a terminal or a notebook."""

import textwrap
from html import escape
from typing import Any

from gapbs_framework._facts.draw import Facts
from gapbs_framework._text import counted, number, plain
from gapbs_framework._views import tables as views
from gapbs_framework._views.spreadsheet import records

_BRANCHES_SHOWN = 8


def headlines(facts: Facts) -> list[tuple[str, str]]:
    """The main facts, each with a heading."""
    market = facts.market
    lines = [("Market", facts.content.description()), ("Pipeline", facts.pipeline)]
    lines += [("Why", facts.reason)] if facts.reason else []
    lines += [("Guarantee", str(facts.guarantee))]
    if len(facts.branches) > 1:
        shown = [b for k, b in enumerate(facts.branches) if k < _BRANCHES_SHOWN or b.drawn]
        texts = [f"{b.chance:.1%} {b.label}{' (drawn)' if b.drawn else ''}" for b in shown]
        texts += [f"and {hidden} more"] if (hidden := len(facts.branches) - len(shown)) else []
        lines += [("" if k else "Branches", text) for k, text in enumerate(texts)]
    assigned = f"{len(facts.drawn):,} of {counted(len(market.items), 'item')} assigned"
    lines += [("Welfare", f"{number(facts.expected_welfare)} expected, {number(facts.welfare)} drawn; {assigned}")]
    return [*lines, ("Seed", str(facts.seed))]


def summary(facts: Facts) -> str:
    """The facts and notices as aligned text."""
    return aligned(headlines(facts) + [("Notice", notice) for notice in facts.notices])


def aligned(lines: list[tuple[str, str]]) -> str:
    """Headings on the left, and wrapped text beside them."""
    return "\n".join(
        textwrap.fill(
            plain(text) or '""', 100, initial_indent=f"{name:<11}", subsequent_indent=" " * 11, break_on_hyphens=False
        )
        for name, text in lines
    )


def summary_html(facts: Facts) -> str:
    """The facts and each bin's totals, for a notebook."""
    cell = '<td style="text-align: left">'
    rows = "".join(f"<tr><th>{name}</th>{cell}{escape(text)}</td></tr>" for name, text in headlines(facts))
    return f"<table>{rows}</table>{views.by_bin(facts).to_html(index=False, max_rows=12, border=0)}"


def plain_values(facts: Facts) -> dict[str, Any]:
    """The run as JSON holds it."""
    return {
        "pipeline": facts.pipeline,
        "reason": facts.reason,
        "guarantee": {"truthful": facts.guarantee.truthful, "ratio": facts.guarantee.ratio},
        "seed": facts.seed,
        "digest": facts.market.digest,
        "expected_welfare": facts.expected_welfare,
        "welfare": facts.welfare,
        "set_aside": len(facts.market.set_aside),
        "notices": list(facts.notices),
        "branches": [branch._asdict() for branch in facts.branches],
        "bins": records(views.by_bin(facts)),
        "assignment": records(views.assignment(facts.tables, facts.drawn)),
    }
