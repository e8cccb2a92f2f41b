"""The short summary of a run, for a terminal or a notebook."""

import textwrap
from typing import TYPE_CHECKING

from gapbs_framework._text import counted, number, plain

if TYPE_CHECKING:
    from gapbs_framework._runs.run import Run

_BRANCHES_SHOWN = 8


def facts(run: "Run") -> list[tuple[str, str]]:
    """The main facts, each with a heading."""
    market = run.market
    lines = [("Market", market._description()), ("Pipeline", run.pipeline)]
    lines += [("Why", run.reason)] if run.reason else []
    lines += [("Guarantee", str(run.guarantee))]
    if len(run._branches) > 1:
        shown = [b for k, b in enumerate(run._branches) if k < _BRANCHES_SHOWN or b.drawn]
        texts = [f"{b.chance:.1%} {b.label}{' (drawn)' if b.drawn else ''}" for b in shown]
        texts += [f"and {hidden} more"] if (hidden := len(run._branches) - len(shown)) else []
        lines += [("" if k else "Branches", text) for k, text in enumerate(texts)]
    assigned = f"{len(run._drawn):,} of {counted(len(market.items), 'item')} assigned"
    lines += [("Welfare", f"{number(run.expected_welfare)} expected, {number(run.welfare)} drawn; {assigned}")]
    return [*lines, ("Seed", str(run.seed))]


def summary(run: "Run") -> str:
    """The facts and notices as aligned text."""
    return aligned(facts(run) + [("Notice", notice) for notice in run.notices])


def aligned(lines: list[tuple[str, str]]) -> str:
    """Headings on the left, and wrapped text beside them."""
    return "\n".join(
        textwrap.fill(
            plain(text) or '""', 100, initial_indent=f"{name:<11}", subsequent_indent=" " * 11, break_on_hyphens=False
        )
        for name, text in lines
    )
