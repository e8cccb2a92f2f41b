"""The small markets that the kit tries."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gapbs_framework import generators
from gapbs_framework._arrays import Floats
from gapbs_framework._market.market import Market
from gapbs_framework._market.structure import Trait


def trial_markets(needs: tuple[Trait, ...], count: int, seed: int) -> Iterator[Market]:
    """The known hard cases that meet the needs, and then `count` random markets that do."""
    hard = [generators.two_bins(), generators.three_way(), generators.rejection_chain(), generators.ladder(8)]
    yield from (market for market in hard if market.traits >= set(needs))
    for trial in range(count):
        market = _random_market(np.random.default_rng([seed, trial]), needs)
        yield market.public if trial == 0 else market


def _random_market(rng: np.random.Generator, needs: tuple[Trait, ...]) -> Market:
    bins, items = int(rng.integers(2, 4)), int(rng.integers(2, 5))
    shape = bins, items
    structures = ["budgeted", "multiple-knapsack", "equal-density"]
    traits: set[str] = {*needs} | ({str(rng.choice(structures))} if rng.random() < 0.3 else set())
    value, size = _amounts(rng, shape), _amounts(rng, shape)
    item_table = pd.DataFrame({"item": range(items)})
    if "multiple-knapsack" in traits:
        size[:] = size[0]
        value[:] = size if "budgeted" in traits else value[0]
    elif "budgeted" in traits:
        value = size
    elif "equal-density" in traits:
        item_table["density"] = rng.integers(1, 5, items)
        value = size * item_table["density"].to_numpy()
    # Half of the capacities hold some bundle exactly, which is where tolerances and ties go wrong.
    exact = (size * (rng.random(shape) < 0.6)).sum(axis=1)
    capacity = np.where(rng.random(bins) < 0.5, exact, np.round(size.max(axis=1) * rng.uniform(0.8, 3, bins), 3))
    value = value * (1 if traits & set(structures) else rng.random(shape) > 0.05)
    reported = rng.random(shape) < 0.8
    frames = Market.from_matrices(value, size, capacity, reported).to_frames()
    frames["items"] = item_table
    if rng.random() < 0.15:
        item_table["quantity"] = rng.integers(1, 3, items)
    if rng.random() < 0.4:
        frames["bins"]["max_size"] = size.max(axis=1)
    if "multiple-knapsack" in traits:
        item_table["value"], item_table["size"] = value[0], size[0]
    elif "budgeted" in traits:
        del frames["pairs"]["size"]
    if "catalogue" not in traits and not traits >= set(structures[:2]) and rng.random() < 0.5:
        frames["pairs"] = frames["pairs"][reported.ravel()]
        del frames["reports"]
    return Market.from_frames(**frames)


def _amounts(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Numbers with many ties, whole numbers, decimals, or numbers far apart."""
    kinds = [
        rng.integers(1, 3, shape),
        rng.integers(1, 10, shape),
        rng.integers(1, 30, shape) / 10,
        4 ** rng.integers(0, 5, shape),
    ]
    return np.array(kinds[rng.choice(4, p=[0.3, 0.4, 0.15, 0.15])], dtype=np.float64)
