"""`optimal`, `lp`, `meta` and `compare` on markets with seats and clashes, against brute force."""

import random
from collections import Counter
from itertools import product

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, compare
from gapbs_framework.errors import PluginError, UnfitMarketError
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Meta, Optimal, Relaxation
from tests.support.cases import pairs_of, subsets
from tests.support.solvers import OTHER_SOLVERS


class Small:
    def __init__(self, seed, *, clashes, counted=False):
        rng = random.Random(seed)
        pairs = rng.sample(list(product(range(3), range(4))), 9)
        self.value = {pair: rng.randint(1, 9) for pair in pairs}
        self.size = {pair: 1 if counted else rng.randint(1, 5) for pair in pairs}
        self.capacity = [rng.randint(1, 3) if counted else rng.randint(4, 8) for _ in range(3)]
        self.seats = [2, *rng.choices([1, 2, 3], k=3)]
        self.clash = ["x", "x", *rng.choices(["x", "y", None], k=2)] if clashes else [None] * 4
        table = pd.DataFrame(
            [(*p, self.value[p], self.size[p]) for p in pairs], columns=["bin", "item", "value", "size"]
        )
        self.market = Market.from_frames(
            table.drop(columns=["size"] * counted),
            pd.DataFrame({"bin": range(3), "max_items" if counted else "capacity": self.capacity}),
            items=pd.DataFrame({"item": range(4), "seats": self.seats} | ({"clash": self.clash} if clashes else {})),
        )

    def feasible(self, chosen):
        return (
            len({(bin, self.clash[item] or item) for bin, item in chosen}) == len(chosen)
            and all(taken <= self.seats[item] for item, taken in Counter(item for _, item in chosen).items())
            and all(sum(self.size[p] for p in chosen if p[0] == bin) <= self.capacity[bin] for bin in range(3))
        )

    def optimum(self, bins=range(3)):
        options = subsets([pair for pair in self.value if pair[0] in bins])
        return max(sum(map(self.value.get, chosen)) for chosen in options if self.feasible(chosen))


@pytest.mark.parametrize(("mechanism", "counted"), [("optimal", False), ("lp", True)])
def test_the_baselines_reach_the_optimum_with_seats_and_clashes(mechanism, counted):
    for case in (Small(seed, clashes=True, counted=counted) for seed in range(15)):
        result = Pipeline(mechanism).run(case.market)
        assert case.feasible(pairs_of(result.assignment))
        assert (result.welfare, result.expected_welfare, result.guarantee.ratio) == (case.optimum(), case.optimum(), 1)


def test_lp_under_clashes_needs_a_rounder_that_keeps_them():
    market = Small(0, clashes=True).market
    with pytest.raises(UnfitMarketError, match="clashes"):
        Pipeline("lp", "slots").run(market)
    assert Pipeline("lp").run(market).pipeline == "lp/meta"


def test_lp_is_still_rounded_where_sizes_only_happen_to_be_one():
    assert Pipeline("lp", "meta").run(Market.from_matrices([[4, 2]], [[1, 1]], [1])).expected_welfare == 2


@pytest.mark.parametrize("verifier", ["matching", "mip"])
def test_meta_keeps_to_the_seats_and_gives_exactly_half(verifier):
    for case in (Small(seed, clashes=False) for seed in range(8)):
        result = Pipeline("lp", Meta(verifier)).run(case.market)
        outcomes = [(chance, pairs_of(assignment)) for chance, assignment in result.outcomes()]
        assert all(case.feasible(chosen) for _, chosen in outcomes)
        welfare = sum(chance * sum(map(case.value.get, chosen)) for chance, chosen in outcomes)
        assert welfare == pytest.approx(lp_bound(case.market) / 2)


def test_meta_refuses_a_verifier_that_gives_one_bin_two_seats():
    with pytest.raises(PluginError, match="not feasible"):
        Pipeline("lp", Meta(lambda market, x, prices: [x.argmax()] * 2)).run(Small(0, clashes=False).market)


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_the_plugins_take_another_solver(solver, monkeypatch):
    case = Small(1, clashes=False)
    bound = lp_bound(case.market)
    monkeypatch.setattr("highspy.Highs.run", None)
    assert Pipeline(Optimal(solver=solver)).run(case.market).welfare == case.optimum()
    for verifier in ("matching", "mip"):
        result = Pipeline(Relaxation(solver), Meta(verifier, solver)).run(case.market)
        welfare = sum(chance * assignment["value"].sum() for chance, assignment in result.outcomes())
        assert welfare == pytest.approx(bound / 2, rel=1e-9)


@pytest.mark.parametrize(("pipeline", "clashes"), [("serial", True), ("0.25*serial + 0.75*lp", False)])
def test_a_comparison_matches_brute_force(pipeline, clashes):
    cases = [Small(seed, clashes=clashes) for seed in range(8)]
    table = compare(pipeline, [case.market for case in cases])
    for case, row in zip(cases, table.itertuples(), strict=True):
        result, alone = Pipeline.parse(pipeline).run(case.market), [case.optimum([bin]) for bin in range(3)]
        asking = {bin for bin in range(3) if alone[bin]}
        nothing = sum(chance * len(asking - set(drawn["bin"])) for chance, drawn in result.outcomes()) / len(asking)
        worst = min(result.expected_values[bin] / alone[bin] for bin in asking)
        assert (row.bound, row.worst_bin_share, row.nothing_share) == pytest.approx((case.optimum(), worst, nothing))
        assert row.method == "exact"
    assert clashes or table["nothing_share"].max() > 0


def test_a_comparison_leaves_a_catalogue_of_all_pairs_unbuilt():
    reports = pd.DataFrame({"bin": [0, 1, 1], "item": ["a", "a", "b"]})
    items = pd.DataFrame({"item": ["a", "b", "c"], "size": [2, 3, 4], "seats": 2, "clash": ["x", "x", None]})
    market = Market.from_frames(None, pd.DataFrame({"bin": [0, 1, 2], "capacity": 5}), reports, items=items)
    table = compare(["serial", "optimal", "serial; order=drawn"], market)
    assert table[["share", "nothing_share"]].to_numpy().tolist() == [[1, 0]] * 3
    assert "catalogue" not in vars(market)
