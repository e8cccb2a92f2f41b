"""The parameters of `stable`, and its chart in the manual. Run: python -m tests.benchmarks.stable"""

from itertools import product

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gapbs_framework import Pipeline, generators
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Stable
from tests.benchmarks.harness import print_table, run_sections
from tests.benchmarks.suite import RATES, share
from tests.support.data import ROOT


def parameters(_):
    """On generated markets, so that the choice is not tuned to the welfare suite."""
    suites = []
    for catalogue in (True, False):
        shapes = product("acde", [(5, 100), (20, 200)], RATES)
        markets = [
            generators.classic(kind, *shape, report_rate=rate, catalogue=catalogue) for kind, shape, rate in shapes
        ]
        suites.append([(market, lp_bound(market)) for market in markets])
    rows = []
    for g, offsets in [(1.5, 5), (2, 1), (2, 5), (2, 10), (3, 4), (4, 4)]:
        pipeline = Pipeline(Stable(g, offsets), "meta")
        ratio = pipeline.run(generators.ladder(1)).guarantee.ratio
        rows.append([str(g), offsets, f"{ratio:.2f}", *(share(pipeline, markets) for markets in suites)])
    print_table(["`g`", "`offsets`", "Ratio", "Catalogues", "Bids-only"], rows)


def ladder(_):
    lengths = range(4, 41, 2)
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    for name, colour in (("stable", "#1f6fb2"), ("bucketed", "#d97f00")):
        kept = [share(Pipeline(name, "meta"), [(generators.ladder(length), length)]) for length in lengths]
        axes.plot([2.0 ** (length - 1) for length in lengths], kept, "o-", color=colour, markersize=3)
        axes.annotate(name, (2.0**39, kept[-1]), (0, 7), textcoords="offset points", ha="right", color=colour)
        print(f"{name}: {kept[0]:.3f} at length {lengths[0]}, {kept[-1]:.3f} at length {lengths[-1]}")
    axes.set(xscale="log", ylim=(0, 0.45), xlabel="U / L", ylabel="Share of the optimum")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.hashsalt": "ladder", "svg.fonttype": "none"}):
        figure.savefig(ROOT / "docs" / "assets" / "ladder.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    run_sections(__doc__, {"parameters": parameters, "ladder": ladder})
