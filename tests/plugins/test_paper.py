"""The paper's mechanisms against exact fractions, and its examples."""

from fractions import Fraction

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, generators
from gapbs_plugins import Bucketed
from tests.support import exact
from tests.support.cases import assert_same_chances, best_gain, chances, matrix_case, random_case


def halved(x):
    return {pair: share / 2 for pair, share in x.items()}


@pytest.mark.parametrize("catalogue", [True, False])
@pytest.mark.parametrize(
    ("mechanism", "structure", "reference"),
    [
        ("multiple-knapsack", "multiple-knapsack", lambda case: halved(exact.algorithm_1(case))),
        ("equal-density", "equal-density", lambda case: halved(exact.algorithm_2(case))),
        ("equal-density", "budgeted", lambda case: halved(exact.algorithm_2(case))),
        ("bucketed", "general", exact.three_way),
        (Bucketed((0.5, 3)), "general", lambda case: halved(exact.level_lottery(case, Fraction(1, 2), Fraction(3)))),
    ],
)
def test_marginals_match_exact_fractions(mechanism, structure, reference, catalogue):
    for seed in range(60):
        case = random_case(seed, structure, catalogue=catalogue, bins=4, items=6)
        assert_same_chances(chances(Pipeline(mechanism, "meta"), case.market()), reference(case))


def test_algorithms_1_and_2_agree_on_a_multiple_knapsack_larger_than_a_chunk():
    market = generators.multiple_knapsack(30, 2000, report_rate=0.7)
    one, two = (Pipeline(name).marginals(market) for name in ("multiple-knapsack", "equal-density"))
    assert one == pytest.approx(two, abs=1e-9)


@pytest.mark.parametrize("x", [Fraction(101, 100), 2, 1000])
def test_the_two_bin_market_games_optimisers_only(x):
    """Theorem 1 has x near 1, and Example 1 has it large."""
    case = matrix_case([[1, x], [1, x]], [[1, 1], [1, 1]], [1, 1])
    assert best_gain(Pipeline("optimal"), case, claims=False) == pytest.approx(float(x - 1))
    assert best_gain(Pipeline("lp", "meta"), case, claims=False) == pytest.approx(float(x - 1) / 2)
    for mechanism in ("multiple-knapsack", "equal-density", "bucketed", Bucketed("catalogue")):
        assert best_gain(Pipeline(mechanism, "meta"), case, claims=False) <= 0


def test_a_false_claim_pays_under_the_three_way_lottery_but_not_with_bounds():
    case = matrix_case([[1, 7], [8, 4]], [[5, 4], [4, 3]], [6, 3], hidden=[(0, 0)])
    pipeline, market = Pipeline("bucketed", "meta"), case.market()
    assert pipeline.run(market).expected_values[0] == pytest.approx(7 / 3)
    assert 7 * chances(pipeline, market.with_report(0, [0, 1]))[0, 1] == pytest.approx(14 / 3)
    assert best_gain(pipeline, case, claims=False) <= 0
    assert best_gain(Pipeline(Bucketed("catalogue"), "meta"), case, claims=True) <= 0


def test_the_result_shows_the_branches_and_the_ratio():
    market = Market.from_matrices([[8, 2], [1, 2], [3, 3]], [[1, 1]] * 3, [1, 1, 1])
    result = Pipeline("bucketed", "meta").run(market, seed=1)
    assert result.branches["chance"].tolist() == pytest.approx([1 / 3] * 2 + [1 / 12] * 4)
    assert result.branches["label"].str.contains("bin 0 alone|bin 1 alone|level [8421]$").all()
    assert result.branches["drawn"].sum() == 1
    assert "(drawn)" in str(result)
    assert result.guarantee.ratio == 24 * 4
    assert Pipeline(Bucketed((1, 8)), "meta").run(market).guarantee.ratio == 8 * 4


def test_a_pair_outside_the_bounds_gives_a_notice_and_no_ratio():
    market = Market.from_matrices([[16, 0.25, 2]], [[1, 1, 1]], [3])
    result = Pipeline(Bucketed((2, 4)), "meta").run(market)
    assert result.marginals["expected"].tolist() == [(4 / 16 + 2 / 16) / 4, 0, 1 / 4]
    assert result.guarantee.ratio is None
    assert "outside the bounds (2.0, 4.0): 2" in result.notices[0]


def test_an_owner_gets_its_exact_bundle_even_if_sizes_lie_on_no_decimal_grid():
    market = Market.from_matrices([[1, 1, 1]], [[1 / 3] * 3], [1])
    assert Pipeline("bucketed").run(market).expected_welfare == pytest.approx(2)


@pytest.mark.parametrize("catalogue", [True, False])
@pytest.mark.parametrize("mechanism", ["multiple-knapsack", "equal-density"])
def test_a_refusal_names_the_pairs_and_an_alternative(mechanism, catalogue):
    pairs = pd.DataFrame({"bin": ["a", "b"], "item": "pen", "value": [2, 3], "size": 1, "capacity": 5})
    with pytest.raises(
        GapbsError, match=r"item 'pen' has value 2 .* bin 'a', but value 3 .* bin 'b'.*Use '[a-z-]+' instead"
    ):
        Pipeline(mechanism).run(Market.from_frames(pairs, catalogue=catalogue))


@pytest.mark.parametrize("bounds", [(2, 1), (0, 1), (1,), "reports", ("a", "b"), (1, float("inf")), 3])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(GapbsError, match="option bounds"):
        Bucketed(bounds)


def test_copies_are_interleaved():
    pairs = pd.DataFrame({"bin": "a", "item": ["x", "y"], "value": 1, "capacity": 3})
    market = Market.from_frames(pairs, items=pd.DataFrame({"item": ["x", "y"], "quantity": [4, 2]}))
    assert market.items.tolist() == list("xyxxyx")
    assert Pipeline("equal-density", "meta").run(market).marginals["expected"].tolist() == [1, 0.5]
