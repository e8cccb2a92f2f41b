import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, generators
from gapbs_plugins import Meta, Slots
from tests.support.cases import assert_same_chances, random_case


def exact_point(case, seed):
    """A random feasible point in fractions, usually with cycles, and tight in some items or bins."""
    rng = random.Random(seed)
    x = {pair: Fraction(rng.choice([0, 1, 1, 2, 3, 6]), 6) for pair in case.usable}
    for side, limit, weight in ((1, [1] * case.items, dict.fromkeys(x, 1)), (0, case.capacity, case.size)):
        total = Counter()
        for pair, share in x.items():
            total[pair[side]] += share * weight[pair]
        x = {pair: share / max(1, total[pair[side]] / limit[pair[side]]) for pair, share in x.items()}
    return x


def exact_scale(case, bin):
    sizes = [w for p, w in case.size.items() if p[0] == bin and case.value[p] > 0 and w <= case.capacity[bin]]
    capacity = case.capacity[bin]
    return max(Fraction(1, 2), 1 - max(sizes) / capacity, capacity // max(sizes) * min(sizes) / capacity)


@pytest.mark.parametrize("rounder", [Meta(), Meta("mip"), Slots()], ids=repr)
def test_every_outcome_is_feasible_and_marginals_are_exact(rounder):
    for seed in range(150 if rounder == Slots() else 25):
        case = random_case(seed, bins=3, items=6)
        x, summed, total = exact_point(case, seed), Counter(), 0
        for probability, chosen in rounder.round(case.market(), np.array(list(x.values()), dtype=float)).outcomes():
            pairs = [case.usable[k] for k in chosen]
            assert case.is_feasible(pairs), case
            summed.update(dict.fromkeys(pairs, probability))
            total += probability
        scale = {bin: exact_scale(case, bin) if rounder == Slots() else Fraction(1, 2) for bin, _ in x}
        assert total == pytest.approx(1, abs=1e-9)
        assert_same_chances(summed, {pair: share * scale[pair[0]] for pair, share in x.items()})


@pytest.mark.parametrize("rounder", [Meta(), Slots()], ids=repr)
def test_a_tiny_share_is_not_swallowed(rounder):
    market, x = (
        Market.from_matrices(np.ones((2, 3)), np.full((2, 3), 0.6), [1, 1]),
        np.array([1, 1e-13, 0, 0, 0.5, 1e-9]),
    )
    summed = np.zeros(6)
    for probability, chosen in rounder.round(market, x).outcomes():
        summed[chosen] += probability
    assert summed == pytest.approx(x * rounder.scales(market)[0], rel=1e-4, abs=0)


def dense_point(market):
    pairs = market.pairs
    x = np.random.default_rng(1).uniform(0.2, 1, len(pairs))
    x /= np.bincount(pairs.item, x)[pairs.item]
    return x / np.maximum(1, np.bincount(pairs.bin, x * pairs.size) / market.capacity)[pairs.bin]


@pytest.mark.parametrize(
    ("rounder", "shape", "point", "draws"),
    [
        (Slots(), (4, 30), lambda market: 2 * Pipeline("equal-density", "meta").marginals(market), 3000),
        (Slots(), (3, 6), dense_point, 3000),
        (Slots(), (6, 50), dense_point, 120),
        (Meta(), (3, 6), dense_point, 3000),
    ],
    ids=["slots on a forest", "slots on small cycles", "slots bit by bit", "meta"],
)
def test_draws_are_feasible_and_follow_the_marginals(rounder, shape, point, draws):
    market = generators.equal_density(*shape, seed=2)
    pairs, x, rng = market.pairs, point(market), np.random.default_rng(0)
    lottery, counts = rounder.round(market, x), np.zeros(len(x))
    for _ in range(draws):
        chosen = lottery.draw(rng)
        assert len(set(pairs.item[chosen])) == len(chosen)
        assert (np.bincount(pairs.bin[chosen], pairs.size[chosen], shape[0]) <= market.capacity).all()
        counts[chosen] += 1
    chance = x * rounder.scales(market)[pairs.bin]
    assert not counts[chance == 0].any()
    deviations = ((counts - draws * chance) / np.sqrt(draws * chance * (1 - chance) + 1))[chance > 0]
    assert np.abs(deviations).max() < 4.5
    assert (deviations**2).mean() < 1.8


def test_a_total_a_hair_over_k_opens_no_further_slot():
    market = Market.from_matrices(np.ones((1, 10)), np.full((1, 10), 0.1), [0.3])
    assert Slots().scales(market) == pytest.approx([1])
    for share in (0.3, 0.1 + 0.2, 0.3 * (1 + 5e-10)):
        assert {len(chosen) for _, chosen in Slots().round(market, np.full(10, share)).outcomes()} == {3}


def test_scales_come_from_max_size_or_from_declared_item_sizes():
    pairs = pd.DataFrame({"bin": ["a"], "item": ["x"]})
    bins = pd.DataFrame({"bin": ["a", "b", "c"], "capacity": [100, 100, 7], "max_size": [4, None, None]})
    assert Slots().scales(Market.from_frames(pairs.assign(value=1), bins)).tolist() == [0.96, 0.5, 0.5]
    items = pd.DataFrame({"item": ["x", "y"], "value": 1, "size": [3, 20]})
    assert Slots().scales(Market.from_frames(pairs, bins, items=items)) == pytest.approx([0.99, 0.8, 6 / 7])
