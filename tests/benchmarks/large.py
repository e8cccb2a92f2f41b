"""The large market: 10 bids per item, 100 items per bin, whole bids from 1 to 99, capacity 6,000, max_size 100."""

import numpy as np
import pandas as pd


def large_frames(pairs, kind="budgeted"):
    """The arguments of `Market.from_frames`, with the rows by item, which makes the sort quick and the floor low.

    The kinds are "budgeted", "multiple-knapsack", "general" (sizes independent of values) and "catalogue" (general,
    with half reported).
    """
    rng, items, bins = np.random.default_rng(0), pairs // 10, pairs // 1000
    # Ten distinct bins for each item: a random start, and nine random steps that cannot go all the way round.
    bin = (rng.integers(bins, size=(items, 1)) + rng.integers(1, bins // 10 + 1, (items, 10)).cumsum(axis=1)) % bins
    frames = {
        "pairs": pd.DataFrame({"bin": bin.ravel(), "item": np.arange(pairs) // 10}),
        "bins": pd.DataFrame({"bin": range(bins), "capacity": 6000, "max_size": 100}),
    }
    if kind == "multiple-knapsack":
        value, size = rng.integers(1, 100, (2, items))
        return frames | {"items": pd.DataFrame({"item": range(items), "value": value, "size": size})}
    for column in ("value",) if kind == "budgeted" else ("value", "size"):
        frames["pairs"][column] = rng.integers(1, 100, pairs)
    if kind == "catalogue":
        frames["reports"] = frames["pairs"].loc[rng.random(pairs) < 0.5, ["bin", "item"]]
    return frames


def many_bins_frames(bins):
    """A catalogue of small bins: 20 pairs each, 5 items per bin, numbers from 1 to 99, capacity 200, half reported."""
    rng, items = np.random.default_rng(0), 5 * bins
    item = np.concatenate([rng.choice(items, 20, replace=False) for _ in range(bins)])
    value, size = rng.integers(1, 100, (2, len(item)))
    pairs = pd.DataFrame({"bin": np.arange(bins).repeat(20), "item": item, "value": value, "size": size})
    return {
        "pairs": pairs,
        "bins": pd.DataFrame({"bin": range(bins), "capacity": 200}),
        "items": pd.DataFrame({"item": range(items)}),
        "reports": pairs.loc[rng.random(len(pairs)) < 0.5, ["bin", "item"]],
    }
