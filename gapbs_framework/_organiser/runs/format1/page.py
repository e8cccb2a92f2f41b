"""The page and the tables of release 0.1, frozen, so that its runs can be checked in full."""

from decimal import ROUND_DOWN, Context
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.text import counted, number, plain
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.explaining.bounds import Bound

_MOST_BINS, _MOST_ROWS, _UNASSIGNED_SHOWN = 2_000, 200_000, 12
_TRUTHFUL = {
    "any-report": "No bin gains, in expectation, by hiding items or by claiming items that it does not want.",
    "hiding": "No bin gains, in expectation, by hiding items. Claiming unwanted items may pay.",
    "none": "Not truthful: a bin may gain by hiding items.",
}


def report_bytes(facts: Facts, bound: Bound) -> bytes:
    """The page as release 0.1 wrote it."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"filled": filled, "number": number, "plain": plain, "counted": counted, "share": _share}
    page, style, script = (
        files(__package__).joinpath(f"report.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
    )
    bins, left = summary(facts), _left_over(facts)
    rows, total_rows = _table_rows(facts, left)
    text = environment.from_string(page).render(
        run=facts,
        market=_description(facts),
        guarantee=_promise(facts.guarantee),
        bound=bound,
        items=len(facts.market.items),
        assigned=len(facts.drawn),
        branches=facts.branches,
        bins=bins.head(_MOST_BINS).to_dict("records"),
        total_bins=len(bins),
        top_value=float(bins[["value", "expected_value"]].to_numpy().max(initial=0)),
        unassigned=_unassigned(facts, left),
        rows=rows,
        total_rows=total_rows,
        style=style,
        script=script,
    )
    return text.encode("utf-8")


def _share(part: float, whole: float) -> str:
    return f"{part / whole if whole else 0:.1%}"


def _description(facts: Facts) -> str:
    market, tables = facts.market, facts.tables
    kind = ("bids-only" if tables.reported is None else "catalogue") + (
        ", budgeted (size = value)" if tables.budgeted else ""
    )
    pairs = counted(len(market.pairs), "usable reported pair")
    return f"{kind}; {counted(len(market.bins), 'bin')}, {counted(len(market.items), 'item')}, {pairs}"


def _promise(guarantee: Guarantee) -> str:
    ratio = guarantee.ratio
    if ratio is None:
        welfare = "There is no worst-case bound on welfare."
    elif ratio == 1:
        welfare = "Welfare is the optimum for the reports."
    else:
        share = Context(prec=3, rounding=ROUND_DOWN).create_decimal(f"{100 / ratio:.12g}")
        welfare = f"Expected welfare is at least {share:f}% of the optimum (ratio {ratio:.4g})."
    return f"{_TRUTHFUL[guarantee.truthful]} {welfare}"


def _left_over(facts: Facts) -> pd.DataFrame:
    tables = facts.tables
    left = tables.quantity - np.bincount(tables.pairs.item[facts.drawn], minlength=len(tables.items))
    return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})


def _unassigned(facts: Facts, left: pd.DataFrame) -> list[dict[str, Any]]:
    """The leftover items, in two groups by cause."""
    tables, left = facts.tables, left.sort_values("copies", ascending=False, kind="stable")
    wanted = left["item"].isin(tables.items[np.unique(tables.pairs.item[facts.tables.source_pair])])
    groups = {
        "that no bin both reported and could take": left[~wanted],
        "that some bin reported. Handing these out afterwards could let bins gain by hiding items": left[wanted],
    }
    return [
        {
            "cause": cause,
            "copies": int(group["copies"].sum()),
            "kinds": len(group),
            "first": group.head(_UNASSIGNED_SHOWN).to_dict("records"),
        }
        for cause, group in groups.items()
        if len(group)
    ]


def _table_rows(facts: Facts, left: pd.DataFrame) -> tuple[list[list[str | None]], int]:
    """The cells of each drawn pair and each leftover item, and how many there would be with no limit."""
    tables = facts.tables
    drawn, copies = np.unique(facts.drawn, return_counts=True)
    shown = drawn[:_MOST_ROWS]
    frame = tables.frame(tables.pairs[shown])
    chances = facts.expected[shown] / tables.quantity[tables.pairs.item[shown]]
    rows: list[list[str | None]] = [
        [plain(item), plain(bin), f"{count:,}", number(value), number(size), f"{chance:.1%}"]
        for (bin, item, value, size), count, chance in zip(frame.itertuples(False), copies, chances, strict=False)
    ]
    leftovers = left.head(_MOST_ROWS - len(rows)).itertuples(False)
    rows += [[plain(item), None, f"{count:,}", "", "", ""] for item, count in leftovers]
    return rows, len(drawn) + len(left)


COLUMNS = {
    "assignment": ("bin", "item", "value", "size"),
    "marginals": ("bin", "item", "expected"),
    "summary": ("bin", "capacity", "items", "expected_items", "load", "expected_load", "value", "expected_value"),
}


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """By the name of their file or sheet."""
    tables, in_play = facts.tables, facts.tables.in_play
    frames = {
        "assignment": tables.frame(tables.pairs[np.sort(facts.drawn)]),
        "marginals": tables.frame(tables.pairs[in_play]).assign(expected=facts.expected[in_play]),
        "summary": summary(facts),
    }
    return {name: frames[name][list(columns)] for name, columns in COLUMNS.items()}


def summary(facts: Facts) -> pd.DataFrame:
    """Each bin's totals."""
    rows = facts.tables.pairs
    sums = [
        facts.by_bin(copies * amount)
        for amount in (1, rows.size, rows.value)
        for copies in (facts.received, facts.expected)
    ]
    columns = zip(COLUMNS["summary"], [facts.tables.bins, facts.tables.capacity, *sums], strict=True)
    return pd.DataFrame(dict(columns)).astype({"items": np.int64})
