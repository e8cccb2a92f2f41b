"""Where rounding overtakes a menu, as items get smaller. Run: python -m tests.benchmarks.default_rule"""

from itertools import product

import numpy as np

from gapbs_framework import Market, Pipeline, generators
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Headroom
from gapbs_plugins.default import share_left
from tests.benchmarks.harness import print_table, run_sections
from tests.benchmarks.suite import share

BINS, LOADS, SEEDS, CAPACITIES = 25, (0.6, 1, 1.6), range(100, 104), (12, 20, 40, 100)


def market(kind, capacity, load, seed, catalogue):
    """A rota of tasks with values by pair; of hours, with no values; or of bids from 1 to 6 against budgets."""
    items = round(load * BINS * capacity / 3.5)
    rota = generators.rota(BINS, items, load=load, values=kind != "hours", seed=seed, catalogue=catalogue)
    if kind != "budgets":
        return rota
    frames = rota.to_frames()
    bids = frames["pairs"][["bin", "item"]].assign(
        value=np.random.default_rng(seed).integers(1, 7, len(frames["pairs"]))
    )
    return Market.from_frames(bids, frames["bins"].assign(max_size=6), frames.get("reports"))


def table(catalogue):
    menu = "priced-menu" if catalogue else "serial"

    def rows():
        for kind, capacity in product(("tasks", "budgets", "hours"), CAPACITIES):
            markets = [market(kind, capacity, load, seed, catalogue) for load, seed in product(LOADS, SEEDS)]
            bounded = [(market, lp_bound(market)) for market in markets]
            mechanism = "equal-density" if kind == "budgets" else "greedy"
            pipelines = Pipeline(menu), Pipeline(mechanism), Pipeline(mechanism, "headroom"), Pipeline()
            left = np.mean([share_left(market.public, Headroom()) for market in markets])
            yield kind, capacity, f"{left:.0%}", *(share(pipeline, bounded) for pipeline in pipelines)

    print_table(["Market", "Capacity", "Left", f"`{menu}`", "With `slots`", "With `headroom`", "The default"], rows())


if __name__ == "__main__":
    run_sections(__doc__, {"bids": lambda _: table(False), "catalogues": lambda _: table(True)})
