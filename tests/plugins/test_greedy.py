"""`greedy`, and Algorithms 1 and 2 with seats, against exact fractions and brute force."""

from dataclasses import replace
from fractions import Fraction

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, audit
from gapbs_framework.lp import lp_bound
from gapbs_plugins import EqualDensity, Greedy, MultipleKnapsack
from tests.support.cases import assert_same_chances, chances
from tests.support.liars import GreedyOnClashes
from tests.support.rotas import Rota


def tasks(seed):
    return Rota.random(seed).without_clashes().with_item_sizes()


def knapsacks(seed):
    return Rota.random(seed, item_values=True).without_clashes().with_item_sizes()


def densities(seed):
    rota = Rota.random(seed).without_clashes()
    return replace(rota, value={p: size * rota.value[0, p[1]] for p, size in rota.size.items()})


def density(rota, pair):
    return Fraction(rota.value[pair], rota.size[pair])


CASES = pytest.mark.parametrize(
    ("mechanism", "make", "turn"),
    [
        (Greedy(), tasks, lambda rota, p: (-density(rota, p), p)),
        (Greedy(), lambda seed: tasks(seed).counted(), lambda rota, p: (-rota.value[p], p)),
        (MultipleKnapsack(), knapsacks, lambda rota, p: (p[0], -density(rota, p), p[1])),
        (EqualDensity(), densities, lambda rota, p: (-density(rota, p), p[1], -rota.value[p], p[0])),
    ],
    ids=["greedy", "greedy, counted", "Algorithm 1", "Algorithm 2"],
)


@CASES
def test_the_point_is_that_of_exact_fractions_and_half_of_the_lp(mechanism, make, turn):
    for seed in range(30):
        rota = make(seed)
        left, room, expected = list(map(Fraction, rota.seats)), list(map(Fraction, rota.capacity)), {}
        usable = [p for p in rota.reports if rota.size[p] <= rota.capacity[p[0]]]
        for bin, item in sorted(usable, key=lambda p, rota=rota: turn(rota, p)):
            expected[bin, item] = share = min(1, left[item], room[bin] / rota.size[bin, item])
            left[item] -= share
            room[bin] -= share * rota.size[bin, item]
        market = rota.market()
        answer = mechanism.allocate(market)
        x = getattr(answer, "x", answer)
        assert_same_chances(dict(zip(sorted(usable), x, strict=True)), expected)
        assert 2 * x @ market.pairs.value >= lp_bound(market) - 1e-6


@CASES
@pytest.mark.parametrize("rounder", ["slots", "headroom"])
def test_no_report_pays(mechanism, make, turn, rounder):
    assert max(make(seed).best_gain(Pipeline(mechanism, rounder)) for seed in range(6)) < 1e-9


def test_a_counted_market_needs_no_draw():
    result = Pipeline().run(Market.example("reviewers"))
    assert (result.pipeline, result.guarantee.ratio, len(list(result.outcomes()))) == ("greedy", 2, 1)


def test_clashes_are_refused_since_hiding_would_pay():
    market = Market.from_frames(
        pd.DataFrame({"bin": list("AAABB"), "item": list("xyzxz"), "value": [8, 6, 4, 7, 5]}),
        {"bin": ["A", "B"], "max_items": [2, 1]},
        items={"item": list("xyz"), "clash": ["c", "c", None]},
        catalogue=True,
    )
    lie = audit(GreedyOnClashes(), market).manipulations[0]
    assert (lie.bin, lie.honest_value, lie.value) == ("A", 8, 10)
    with pytest.raises(GapbsError, match=r"has clashes.*'priced-menu' instead"):
        Pipeline("greedy").run(market)
    assert not audit("default", market, claims=True).manipulations


def test_sizes_by_pair_are_refused():
    with pytest.raises(GapbsError, match="needs each item to have one size"):
        Pipeline("greedy").run(Market.example("teams"))


def test_the_reasons_are_true():
    seen = set()
    for seed in range(20):
        rota = tasks(seed).counted()
        result, got = Pipeline("greedy").run(rota.market()), chances(Pipeline("greedy"), rota.market())
        for bin in range(4):
            for item, cause in result.explain(bin)[["item", "cause"]].to_numpy():
                seen.add(cause)
                earlier = [p for p in got if (-rota.value[p], p) < (-rota.value[bin, item], (bin, item))]
                if cause == "bin-full":
                    assert sum(b == bin for b, _ in earlier) == rota.capacity[bin]
                elif cause == "taken":
                    assert sum(j == item for _, j in earlier) == rota.seats[item]
    assert seen >= {"bin-full", "taken"}
