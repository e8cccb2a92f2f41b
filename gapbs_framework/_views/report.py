"""The self-contained HTML report."""

from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from gapbs_framework._bounds import Bound
from gapbs_framework._facts.draw import Facts
from gapbs_framework._text import counted, number, plain
from gapbs_framework._views import tables as views

_MOST_BINS, _MOST_ROWS, _UNASSIGNED_SHOWN = 2_000, 200_000, 12


def report_bytes(facts: Facts, bound: Bound) -> bytes:
    """The page. It holds no date or version, so that `verify` can make it again."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": number, "plain": plain, "counted": counted, "share": _share}
    page, style, script = (
        files(__package__).joinpath(f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
    )
    bins = views.by_bin(facts)
    rows, total_rows = _table_rows(facts)
    return (
        environment.from_string(page)
        .render(
            run=facts,
            market=facts.content.description(),
            bound=bound,
            items=len(facts.market.items),
            assigned=len(facts.drawn),
            branches=facts.branches,
            bins=bins.head(_MOST_BINS).to_dict("records"),
            total_bins=len(bins),
            top_value=float(bins[["value", "expected_value"]].to_numpy().max(initial=0)),
            unassigned=_unassigned(facts),
            rows=rows,
            total_rows=total_rows,
            style=style,
            script=script,
        )
        .encode("utf-8")
    )


def _share(part: float, whole: float) -> str:
    return f"{part / whole if whole else 0:.1%}"


def _unassigned(facts: Facts) -> list[dict[str, Any]]:
    """The leftover items, in two groups by cause."""
    tables, left = facts.tables, views.unassigned(facts).sort_values("copies", ascending=False, kind="stable")
    wanted = left["item"].isin(tables.items[np.unique(tables.rows.item[facts.content.row_of_pair])])
    groups = {
        "that no bin both reported and could take": left[~wanted],
        "that some bin reported. Handing these out afterwards could let bins gain by hiding items": left[wanted],
    }
    return [
        {
            "cause": cause,
            "copies": int(g["copies"].sum()),
            "kinds": len(g),
            "first": g.head(_UNASSIGNED_SHOWN).to_dict("records"),
        }
        for cause, g in groups.items()
        if len(g)
    ]


def _table_rows(facts: Facts) -> tuple[list[list[str | None]], int]:
    """The cells of each drawn pair and each leftover item, and how many there would be with no limit."""
    tables, left = facts.tables, views.unassigned(facts)
    drawn, copies = np.unique(facts.drawn, return_counts=True)
    shown = drawn[:_MOST_ROWS]
    frame = tables.frame(tables.rows[shown])
    chances = facts.expected[shown] / tables.quantity[tables.rows.item[shown]]
    rows: list[list[str | None]] = [
        [plain(item), plain(bin), f"{count:,}", number(value), number(size), f"{chance:.1%}"]
        for (bin, item, value, size), count, chance in zip(frame.itertuples(False), copies, chances, strict=False)
    ]
    leftovers = left.head(_MOST_ROWS - len(rows)).itertuples(False)
    rows += [[plain(item), None, f"{count:,}", "", "", ""] for item, count in leftovers]
    return rows, len(drawn) + len(left)
