"""What each promise costs on the same real ranks: `python -m tests.benchmarks.promises`."""

import warnings

import numpy as np
import pandas as pd

from gapbs_framework import Market, Pipeline, compare
from tests.benchmarks.harness import data_folder, print_table, run_sections

ORDERS = 204


def worth(pipeline, market, bin, true_scores):
    pairs = market.pairs
    own = pairs.of_bin(market.bins.get_loc(bin))
    return float(pipeline.marginals(market)[own] @ true_scores[pairs.item[own]])


def simple_lies(ranks):
    """Each list that stops early, and each that moves one choice to the front."""
    items = sorted(ranks, key=ranks.get)
    lists = [items[:count] for count in range(1, len(items))]
    lists += [[item, *(other for other in items if other != item)] for item in items[1:]]
    return [{item: rank for rank, item in enumerate(told, start=1)} for told in lists]


def gains(pipeline, market):
    """For each bin, the most that a simple lie gains, in places of its own list and in the tables' order."""
    honest, found = pipeline.marginals(market) * market.pairs.value, []
    for position, bin in enumerate(market.bins):
        own, scores = market.pairs.of_bin(position), np.zeros(len(market.items))
        scores[market.pairs.item[own]] = market.pairs.value[own]
        lies = [worth(pipeline, market.with_wishes(bin, lie), bin, scores) for lie in simple_lies(market.wishes(bin))]
        found.append(max(lies, default=0) - honest[own].sum())
    return np.array(found)


def projects(arguments):
    with warnings.catch_warnings(action="ignore"):
        market = Market.read(data_folder(arguments, "wishes") / "wishes" / "projects")
    texts = ["default", "priority(fill=True)", "eating", "optimal"]
    is_first = market.pairs.value == pd.Series(market.pairs.value).groupby(market.pairs.bin).transform("max")
    metrics = {
        "placed": lambda result: result.marginals["expected"].sum(),
        "firsts": lambda result: result.marginals["expected"][is_first].sum(),
    }
    table, rows = compare(texts, market, orders=ORDERS, metrics=metrics), []
    for text, row in zip(texts, table.itertuples(), strict=True):
        gain = gains(Pipeline.parse(text), market)
        rows.append([text, row.placed, row.firsts, row.envy, int((gain > 1e-9).sum()), max(0.0, gain.max())])
    print_table(["Pipeline", "Placed", "First choices", "Envy", "Can gain", "Largest gain"], rows, digits=2)


if __name__ == "__main__":
    run_sections(__doc__, {"projects": projects})
