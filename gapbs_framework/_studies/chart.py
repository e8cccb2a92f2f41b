"""The chart of a comparison."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.text import counted, plain
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {
    "any-report": ("truthful for any report", "#1f6fb2"),
    "hiding": ("truthful for hiding", "#7fbfe8"),
    "wishes": ("truthful for ranks and scores, not for ticks", "#8e6bbf"),
    "none": ("not truthful", "#e69f00"),
}


def plot_comparison(table: pd.DataFrame, *, x: str | None = None, y: str = "share") -> "Figure":
    """Chart what `compare` returned: a bar for each pipeline's mean share, and a dot for each market.

    Beside it stand the shares of bins that got nothing and, with wishes, that got a first choice. Pipelines that ran on
    no market are named below.

    Args:
        table: What `compare` returned, perhaps joined with others or with further columns.
        x: Draw a sweep instead: a line for each pipeline, over this column of numbers. "market" will do, if the
            markets are named by numbers. Markets at one point give their mean, and a band from least to most.
        y: The column that a sweep shows.
    """
    if x is not None:
        return _sweep(table, x, y)
    if y != "share":
        raise InputError("y is the column that a sweep shows, so it needs x too")
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    table = table.assign(truthful=_promises(table))
    groups = {str(name): rows for name, rows in table.groupby("pipeline", sort=False)}
    ran = {name: rows for name, rows in groups.items() if (rows["status"] == "ok").any()}
    absent = [f"{name} ({', '.join(rows['status'].unique())})" for name, rows in groups.items() if name not in ran]
    footnote = textwrap.wrap(plain(f"Not shown: {', '.join(absent)}"), 130, max_lines=6) if absent else []
    names = [textwrap.fill(plain(name), 36, max_lines=2) for name in ran]
    row_height = 0.42 if any("\n" in name for name in names) else 0.3
    figure = Figure(figsize=(9.5, 1.7 + row_height * len(ran) + 0.15 * len(footnote)), dpi=130, layout="constrained")
    markets = table["market"].nunique()
    kinds = ", ".join(sorted(table["bound_kind"].dropna().unique())) or "none"
    labels = {
        "share": f"Expected welfare as a share of the bound ({kinds}),\nmean of {counted(markets, 'market')}",
        "nothing_share": "Bins that reported\nand got nothing",
        "first_choice_share": "Bins that got\na first choice",
    }
    columns = [column for column in labels if column in table]  # a stored table may lack the later ones
    columns = [column for column in columns if column != "first_choice_share" or table[column].notna().any()]
    panels = figure.subplots(1, len(columns), sharey=True, squeeze=False, width_ratios=[3, 1, 1][: len(columns)])[0]
    for axes, column in zip(panels, columns, strict=True):
        _bars(axes, list(ran.values()), column, markets)
        axes.set_xlabel(labels[column])
    panels[0].set_yticks(range(len(ran)), names, parse_math=False)
    if footnote:
        figure.supxlabel("\n".join(footnote), fontsize="small", parse_math=False)
    keys = [
        Patch(color=colour, label=name) for kind, (name, colour) in _KINDS.items() if (table["truthful"] == kind).any()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _sweep(table: pd.DataFrame, x: str, y: str) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    points = pd.DataFrame({"x": _numbers(table, x), "y": _numbers(table, y), "pipeline": table["pipeline"].to_numpy()})
    figure = Figure(figsize=(8.5, 4.5), dpi=130, layout="constrained")
    axes, lines, names = figure.subplots(), [], []
    for place, (name, own) in enumerate(points.groupby("pipeline", sort=False)):
        means = own.dropna().groupby("x")["y"].agg(["mean", "min", "max"])
        lines += axes.plot(means.index, means["mean"], marker="osD^vP*"[place % 7], markersize=4, clip_on=False)
        axes.fill_between(means.index, means["min"], means["max"], color=lines[-1].get_color(), alpha=0.15, linewidth=0)
        names.append(textwrap.fill(plain(name if len(means) else f"{name} (no result)"), 30, max_lines=3))
    if 0 < 20 * points["x"].min() < points["x"].max():
        axes.set_xscale("log")
    if points["y"].min() >= 0:
        axes.set_ylim(bottom=0)
    if y.endswith("share"):
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(plain(x), parse_math=False)
    axes.set_ylabel("Expected welfare as a share of the bound" if y == "share" else plain(y), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    for text in figure.legend(lines, names, loc="outside right center", frameon=False).get_texts():
        text.set_parse_math(False)
    return figure


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    try:
        return np.asarray(table[column].astype(float))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"a sweep needs a column of numbers, and the table has none that is called {column!r}"
        ) from None


def _promises(table: pd.DataFrame) -> "pd.Series[str]":
    """With wishes, a pipeline counts as truthful only if false ranks and scores never pay."""
    if "wishes" not in table:
        return table["truthful"]
    covered, uncovered = (table["wishes"].eq(answer).fillna(False).astype(bool) for answer in (True, False))
    return table["truthful"].mask(covered & (table["truthful"] == "none"), "wishes").mask(uncovered, "none")


def _bars(axes: "Axes", groups: list[pd.DataFrame], column: str, markets: int) -> None:
    from matplotlib.ticker import PercentFormatter

    for place, rows in enumerate(groups):
        shares, note = rows[column].dropna().to_numpy(), "no bound"
        if len(shares):
            weakest = max(rows["truthful"].dropna(), key=list(_KINDS).index)
            axes.barh(place, shares.mean(), height=0.66, color=_KINDS[weakest][1])
            if markets > 1:
                axes.plot(shares, np.full(len(shares), place), "o", color="#1c2430", markersize=3, clip_on=False)
            note = f"{shares.mean():.1%}"
            note += f" on {len(shares)} of {markets}" if len(shares) < markets and column == "share" else ""
        axes.annotate(note, (1, place), (6, 0), textcoords="offset points", va="center", annotation_clip=False)
    axes.set(xlim=(0, 1), ylim=(len(groups) - 0.5, -0.5 if groups else -1.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
