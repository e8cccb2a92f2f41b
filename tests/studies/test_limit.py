from math import sqrt

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, best_possible_ratio, generators, limit_model, worst_ratio
from gapbs_framework.lp import solve


@pytest.mark.parametrize("x", [1 + sqrt(2), 1.5, 6])
def test_the_limit_on_two_bins_is_that_of_theorem_1(x):
    assert best_possible_ratio(generators.two_bins(x)) == pytest.approx((x + 1) / (x + (x + 1) / (2 * x)))


@pytest.mark.parametrize("x", [3, 1.1, 1.001])
def test_without_lotteries_it_approaches_2(x):
    assert best_possible_ratio(generators.two_bins(x), deterministic=True) == pytest.approx((x + 1) / x)


def test_it_is_the_rows_on_hiding_that_cost():
    model = limit_model(generators.two_bins(1 + sqrt(2)))
    assert (len(model.lottery), len(model.hiding), round(1 / solve(model).objective, 3)) == (16, 32, 1.094)
    model.hiding.deactivate()
    assert solve(model).objective == pytest.approx(1)


def test_sign_ups_with_seats_and_clashes_cost_nothing():
    bins = pd.DataFrame({"bin": ["A", "B"], "max_items": [2, 1]})
    items = pd.DataFrame({"item": list("xyz"), "seats": [2, 1, 1], "clash": ["am", "am", None]})
    market = Market.from_frames(bins=bins, items=items, reports=pd.DataFrame({"bin": ["A"], "item": ["x"]}))
    assert len(limit_model(market).lottery) == 2**6
    assert best_possible_ratio(market, deterministic=True) == pytest.approx(1)


def test_a_truthful_mechanism_is_never_past_the_limit_whatever_is_reported():
    market = generators.two_bins(3).with_report(1, [])
    assert (worst_ratio("serial", market), worst_ratio("optimal", market)) == pytest.approx((4 / 3, 1))
    for market in (generators.rejection_chain(), generators.ladder(3)):
        limits = best_possible_ratio(market), best_possible_ratio(market, deterministic=True)
        assert 1 - 1e-9 <= limits[0] <= limits[1] + 1e-9 <= worst_ratio("serial", market) + 2e-9


def test_wishes_and_lower_limits_are_refused():
    for market in (generators.ranked_choices(2, 3), generators.two_bins().with_rules("limit(per='bin', min=1)")):
        with pytest.raises(GapbsError, match="ticks under upper limits"):
            best_possible_ratio(market)


def test_a_larger_catalogue_is_refused():
    with pytest.raises(GapbsError, match=r"12 pairs.* the limit is 10"):
        limit_model(Market.from_matrices([[1] * 4] * 3, [[1] * 4] * 3, [1] * 3, reports=[[0] * 4] * 3))
