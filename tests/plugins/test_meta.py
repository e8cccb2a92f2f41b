import random
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from gapbs_framework import GapbsError, Market, Pipeline, Rule, generators
from gapbs_framework.errors import InputError, UnfitMarketError
from gapbs_framework.plugin import Terms
from gapbs_plugins import Meta
from gapbs_plugins.meta._verifiers import matching_verifier

BINS, ITEMS = 3, 3
BIN, ITEM = np.divmod(np.arange(BINS * ITEMS), ITEMS)


@dataclass(frozen=True)
class AtMost(Rule):
    weights: tuple
    most: float

    def write_rows(self, market):
        used = np.flatnonzero(self.weights)
        weights = np.take(self.weights, used)
        yield Terms(0 * used, BIN[used], ITEM[used], weights, lower=[-np.inf], upper=[self.most], names=["some"])


def random_market(seed):
    """A market in which every pair fits alone, and all its limits as a matrix with bounds."""
    rng = random.Random(seed)
    size, seats = np.array(rng.choices([2, 3, 4], k=ITEMS)), rng.choices([1, 2, 3], k=ITEMS)
    capacity, clash = rng.choices([4, 5, 7], k=BINS), rng.choices(["a", "b", None], k=ITEMS)
    limits = [((bin == BIN) * size[ITEM], capacity[bin]) for bin in range(BINS)]
    limits += [(item == ITEM, seats[item]) for item in range(ITEMS)]
    limits += [((bin == BIN) & (np.array(clash)[ITEM] == label), 1) for bin in range(BINS) for label in "ab"]
    rules = []
    for _ in range(rng.randint(1, 3)):
        numbers, most = rng.choice([([0, 1], 1), ([0, 1], 2), ([0, 1], 1.9), ([0, 0.1, 0.2, 0.3], 0.3)])
        rules.append(AtMost(tuple(rng.choices(numbers, k=len(BIN))), most))
    limits += [(rule.weights, rule.most) for rule in rules]
    if rng.random() < 0.4:
        rules.append("limit(of='size', max=7)")
        limits.append((size[ITEM], 7))
    market = Market.from_frames(
        bins={"bin": range(BINS), "capacity": capacity},
        items={"item": range(ITEMS), "size": size, "seats": seats, "clash": clash},
        reports={"bin": BIN, "item": ITEM},
        rules=rules,
    )
    return market, *(np.array(side, dtype=float) for side in zip(*limits, strict=True))


def test_it_rounds_at_just_those_scales_at_which_brute_force_finds_a_lottery(seeds=range(14)):
    everything, refused = np.array([*product([0, 1], repeat=len(BIN))]), 0
    for seed in seeds:
        market, matrix, bounds = random_market(seed)
        allowed = everything[(everything @ matrix.T <= bounds + 1e-9).all(axis=1)]
        costs = -np.random.default_rng(seed).uniform(0.5, 1, (2, len(BIN)))
        x = sum(linprog(cost, matrix, bounds, bounds=(0, 1)).x for cost in costs).clip(0) / 2
        best = min(1, 1 / linprog(np.ones(len(allowed)), -allowed.T, -x).fun)
        for rounder in (Meta(), Meta("mip" if seed % 4 == 0 else "matching", scale=best)):
            total, found = 0, np.zeros(len(x))
            for chance, chosen in rounder.round(market, x).outcomes():
                held = np.bincount(chosen, minlength=len(x))
                assert (allowed == held).all(axis=1).any(), seed
                total, found = total + chance, found + chance * held
            assert total == pytest.approx(1, abs=1e-9)
            assert found == pytest.approx(x * rounder.scales(market.public)[BIN], abs=1e-9), seed
        if best < 0.99:
            refused += 1
            with pytest.raises(UnfitMarketError, match=r"no lottery.*never lowers"):
                Meta(scale=best + 0.005).round(market, x)
    assert refused > len(seeds) / 3


def shifts(*rules, capacity=8, seats=1, size=(3, 4, 5)):
    items = pd.DataFrame({"item": list("xyz"), "size": size, "weight": [5, 1, 3], "day": [1, 1, 2], "hall": [1, 2, 2]})
    bins = {"bin": list("AB"), "capacity": capacity}
    items = items[[name for name in items if name in f"item size {rules}"]]
    reports = {"bin": list("AAABBB"), "item": list("xyzxyz")}
    return Market.from_frames(bins=bins, items=items, reports=reports, seats=seats, rules=rules)


DAY, HALL = "limit(per=('bin', 'day'), max=1)", "limit(per=('bin', 'hall'), max=1)"


@pytest.mark.parametrize(
    ("rules", "options", "parts"),
    [
        ([], {}, 2),
        (["limit(where='day=2', max=0)"], {}, 2),
        ([DAY], {"size": 1}, 2),
        ([DAY, HALL], {"size": 1}, 4),
        ([DAY], {}, 4),
        ([DAY], {"seats": 2}, 5),
        (["limit(per='bin', max=1.5)"], {}, 5),
        (["limit(per=('bin', 'day'), of='size', max=6)"], {}, 5),
        (["limit(per='bin', of='weight', max=6)"], {"size": 1}, 4),
        (["limit(per='bin', of='weight', max=6)"], {}, 20),
    ],
)
def test_the_scale_that_is_proved(rules, options, parts):
    assert Meta().scales(shifts(*rules, **options).public).tolist() == [1 / parts] * 2


def test_a_share_of_a_pair_that_breaks_a_rule_alone_is_refused():
    with pytest.raises(UnfitMarketError, match=r"any scale.*'A'.*'z'.*alone breaks"):
        Meta().round(shifts("limit(per='bin', of='size', max=4)"), np.array([0, 0, 0.8, 0, 0, 0]))


def test_a_scale_above_a_half_works_without_rules_where_the_point_allows_it():
    market, x = Market.from_matrices([[1, 1]], [[6, 6]], [10]), np.full(2, 5 / 6)
    outcomes = {
        tuple(chosen): chance for chance, chosen in Meta(scale=0.6).round(market, x).outcomes() if chance > 1e-9
    }
    assert outcomes == pytest.approx({(0,): 0.5, (1,): 0.5})
    with pytest.raises(UnfitMarketError, match=r"above 0\.6\."):
        Meta(scale=0.61).round(market, x)


def test_the_festival_allows_a_half_but_not_seven_tenths():
    market = Market.example("festival")
    default, half = (Pipeline("leximin", Meta(scale=scale)).run(market, seed=1) for scale in (None, 0.5))
    assert half.expected_welfare == pytest.approx(4 * default.expected_welfare)
    assert sum(chance for chance, _ in half.outcomes()) == pytest.approx(1)
    with pytest.raises(UnfitMarketError, match="no lottery"):
        Pipeline("leximin", Meta(scale=0.7)).run(market, seed=1)


@pytest.mark.parametrize("scale", [0, 1.1, "half", True, float("nan")])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(InputError, match="scale must be a number above 0"):
        Meta(scale=scale)


def test_a_users_verifier_is_held_to_the_rules():
    with pytest.raises(GapbsError, match=r"verifier.*not feasible"):
        Meta(lambda *_: [0, 1], scale=0.9).round(shifts(DAY), np.full(6, 0.5))


def test_meta_generates_few_assignments_with_the_users_verifier():
    calls = []

    def verifier(market, x, prices):
        found = matching_verifier(market, x, prices)
        assert prices[found].sum() >= prices @ x / 2 - 1e-9
        calls.append(prices)
        return found

    market = generators.classic("c", 5, 40)
    Meta(verifier).round(market, np.full(len(market.pairs), 0.1))
    assert (calls[0] == 1).all()  # a cold start
    assert len(calls) < len(market.pairs)


@pytest.mark.parametrize(("answer", "fault"), [([], "must reach"), (range(12), "not feasible"), ([99], "positions")])
def test_a_bad_verifier_is_named(answer, fault):
    market = Market.from_matrices(np.ones((2, 6)), np.ones((2, 6)), [3, 3])
    with pytest.raises(GapbsError, match=f"verifier.*{fault}"):
        Meta(lambda *_: list(answer)).round(market, np.full(12, 0.5))
