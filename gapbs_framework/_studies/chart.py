"""The chart of a comparison."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gapbs_framework._text import counted, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {
    "any-report": ("truthful for any report", "#1f6fb2"),
    "hiding": ("truthful for hiding", "#7fbfe8"),
    "none": ("not truthful", "#e69f00"),
}


def plot_comparison(table: pd.DataFrame) -> "Figure":
    """Chart what `compare` returned: a bar for each pipeline's mean share, and a dot for each market."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import PercentFormatter

    groups = dict(list(table.groupby("pipeline", sort=False)))
    markets = table["market"].nunique()
    figure = Figure(figsize=(8, 1.5 + 0.42 * len(groups)), dpi=130, layout="constrained")
    axes = figure.subplots()
    for place, rows in enumerate(groups.values()):
        shares = rows["share"].dropna().to_numpy()
        note = f"{shares.mean():.1%}" if len(shares) else ", ".join(rows["status"].replace("ok", "no bound").unique())
        if len(shares):
            weakest = max(rows["truthful"].dropna(), key=list(_KINDS).index)
            axes.barh(place, shares.mean(), height=0.66, color=_KINDS[weakest][1])
            if markets > 1:
                axes.plot(shares, np.full(len(shares), place), "o", color="#1c2430", markersize=3, clip_on=False)
            note += f" on {len(shares)} of {markets}" if len(shares) < markets else ""
        axes.annotate(note, (1.02, place), va="center", annotation_clip=False)
    names = [textwrap.fill(plain(name), 36, max_lines=2) for name in groups]
    axes.set_yticks(range(len(groups)), names, parse_math=False)
    axes.set(xlim=(0, 1), ylim=(len(groups) - 0.5, -0.5 - (not groups)))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    kinds = ", ".join(sorted(table["bound_kind"].dropna().unique()))
    axes.set_xlabel(f"Expected welfare as a share of the bound ({kinds}), mean of {counted(markets, 'market')}")
    axes.spines[["top", "right"]].set_visible(False)
    keys = [
        Patch(color=colour, label=name) for kind, (name, colour) in _KINDS.items() if (table["truthful"] == kind).any()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    return figure
