"""The seven rules that keep the product truthful. Each test fails if its rule is broken."""

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, generators
from gapbs_framework.knapsack import best_bundle, public_grids
from gapbs_framework.lp import build_model, solve
from gapbs_plugins import Serial, Slots
from tests.support.cases import chances, pairs_of


def bids(rows, capacity, columns=("bin", "item", "value", "size"), **bins):
    table = pd.DataFrame({"bin": list(capacity), "capacity": list(capacity.values()), **bins})
    return Market.from_frames(pd.DataFrame(rows, columns=list(columns)), table)


def test_1_bids_steer_neither_the_choice_nor_scales_nor_grids():
    small = [("a", item, 1) for item in range(50)]
    for rows in (small, [*small, ("a", 50, 90.123456)]):
        market = bids(rows, {"a": 100}, ("bin", "item", "value"))
        assert Pipeline().run(market).pipeline == "serial"
        assert Slots().scales(market).tolist() == [0.5]
        assert public_grids(market).tolist() == [0.01]


def test_1_bids_cannot_meet_a_precondition():
    market = bids([("a", "x", 2, 1), ("b", "x", 4, 2)], {"a": 2, "b": 2})
    with pytest.raises(GapbsError, match="does not declare"):
        Pipeline("equal-density").run(market)


def test_1_a_catalogue_is_judged_whole_whatever_is_reported():
    market = Market.from_matrices([[1, 50], [1, 9]], [[1, 50], [1, 1]], [100, 100], [[1, 0], [1, 0]])
    assert Slots().scales(market).tolist() == [0.5, 1]
    with pytest.raises(GapbsError, match="item 1"):
        Pipeline("equal-density").run(market)


def test_1_an_items_density_is_the_catalogues_whichever_pair_is_reported():
    values = [[1, 1 + 4e-10], [1, 1 - 4e-10]]
    market = Market.from_matrices(values, np.ones((2, 2)), [1, 1], [[0, 0], [1, 1]])
    assert chances(Pipeline("equal-density", "meta"), market) == {(1, 1): 0.5}


@pytest.mark.parametrize("mechanism", ["serial", "equal-density", "stable"])
def test_2_order_is_the_tables_or_natural_and_never_that_of_rows(mechanism):
    rows = [(bin, item, 1) for bin in ("b10", "b9", "z") for item in ("item10", "item2")]
    for listed in (rows, rows[::-1]):
        market = bids(listed, {"z": 1, "b10": 1, "b9": 1}, ("bin", "item", "value"))
        assert set(chances(Pipeline(mechanism), market)) == {("z", "item2"), ("b10", "item10")}


def test_3_unusable_pairs_are_set_aside_first_and_counted():
    market = Market.from_matrices([[1000, 1, 0], [1, 1, 5]], [[100, 1, 1], [1, 1, 5]], [1, 0.5])
    result = Pipeline("equal-density", "meta").run(market)
    assert result.expected_welfare == 0.5
    assert result.lp_bound() == pytest.approx(1)
    assert result.notices == ("Set aside 1 pair with value 0.", "Set aside 4 pairs with size above the capacity.")


def test_4_a_point_that_happens_to_be_whole_is_still_rounded():
    market = bids([("a", "x", 3), ("a", "y", 3)], {"a": 4}, ("bin", "item", "value"))
    pipeline = Pipeline("equal-density", "meta")
    assert pipeline.run(market).expected_welfare == pytest.approx(2)
    assert pipeline.run(market.with_report("a", ["x"])).expected_welfare == 1.5


@pytest.mark.parametrize("rounder", ["meta", "slots"])
def test_5_leftovers_stay_unassigned(rounder):
    result = Pipeline("equal-density", rounder).run(bids([("a", "x", 1)], {"a": 10}, ("bin", "item", "value")))
    assert sorted((len(assignment), chance) for chance, assignment in result.outcomes()) == [(0, 0.5), (1, 0.5)]


def test_6_the_best_bundle_is_exact_even_in_a_near_tie():
    market = bids([("a", "big", 1e-9 * (2 - 1e-8), 1.5), ("a", "x", 1e-9, 1), ("a", "y", 1e-9, 1)], {"a": 2})
    assert pairs_of(Pipeline("serial").run(market).assignment) == [("a", "x"), ("a", "y")]


def test_6_what_cannot_be_solved_exactly_is_an_error():
    with pytest.raises(GapbsError, match="before it had proved"):
        solve(build_model(generators.classic("c", 20, 100), whole=True), time_limit=1e-6)
    sizes = np.random.default_rng(0).uniform(1, 2, 400)
    with pytest.raises(GapbsError, match="coarser grid"):
        Pipeline(Serial(grid=1e-8)).run(Market.from_matrices([sizes], [sizes], [100]))
    with pytest.raises(GapbsError, match="too hard"):
        best_bundle(100 + sizes[:100], 100 + sizes[:100], 5000.5)


@pytest.mark.parametrize("mechanism", ["serial", "priced-menu", "optimal", "equal-density", "lp"])
def test_7_a_load_equal_to_the_capacity_fits(mechanism):
    result = Pipeline(mechanism).run(Market.from_matrices([[0.1, 0.2]], [[0.1, 0.2]], [0.3]))
    assert result.marginals["expected"].tolist() == pytest.approx([1, 1] if "/" not in result.pipeline else [0.5, 0.5])
    over = Pipeline(mechanism).run(Market.from_matrices([[0.1, 0.2]], [[0.1, 0.2]], [0.3 * (1 - 1e-8)]))
    assert all(len(assignment) < 2 for _, assignment in over.outcomes())
    assert len(Market.from_matrices([[1]], [[0.1 + 0.2]], [0.3]).pairs) == 1
