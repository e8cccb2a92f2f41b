import pytest

from gapbs_framework import Pipeline, generators
from gapbs_plugins import Optimal
from tests.support.cases import random_case


def test_optimal_matches_brute_force():
    for case in (random_case(seed, bins=3, items=5) for seed in range(40)):
        result = Pipeline("optimal").run(case.market())
        assert result.welfare == pytest.approx(float(case.optimum()))
        assert (result.guarantee.truthful, result.guarantee.ratio) == ("none", 1)


def test_optimal_says_when_its_answer_is_unproven():
    result = Pipeline(Optimal(time_limit=1e-6)).run(generators.classic("c", 20, 100))
    assert result.guarantee.ratio is None
    assert "unproven" in result.notices[0]
    assert result.welfare < float(result.notices[0].rpartition("the bound is ")[2].rstrip(".")) < float("inf")


def test_with_a_time_limit_optimal_claims_its_ratio_only_once_it_is_proved():
    mechanism, market = Optimal(time_limit=60), generators.two_bins()
    assert (mechanism.guarantee(market).ratio, Pipeline(mechanism).run(market).guarantee.ratio) == (None, 1)


def test_lp_keeps_half_of_the_bound():
    result = Pipeline("lp", "meta").run(generators.classic("c", 5, 30))
    assert (result.share_of_bound(), result.guarantee.ratio) == pytest.approx((0.5, 2))
