from functools import partial

import numpy as np
import pytest

from gapbs_framework import GapbsError, generators

RANDOM = [partial(generators.classic, kind) for kind in "abcde"]
RANDOM += [generators.budgeted, generators.multiple_knapsack, generators.equal_density, generators.uneven]
RANDOM += [generators.reviewers, generators.rota, partial(generators.rota, seats=3, clashes=4, values=False)]


@pytest.mark.parametrize("make", RANDOM)
def test_one_seed_gives_one_market(make):
    assert make(4, 30, seed=1).digest == make(4, 30, seed=1).digest != make(4, 30, seed=2).digest
    bids, catalogue = make(4, 30, catalogue=False), make(4, 30)
    assert (bids.catalogue, bids.pairs.value.tolist()) == (None, catalogue.pairs.value.tolist())


@pytest.mark.parametrize(("reports", "axis"), [("keen-and-picky", 1), ("popular", 0)])
def test_uneven_reports_vary_along_their_axis(reports, axis):
    market = generators.uneven(80, 80, reports=reports)
    reported = np.zeros((80, 80))
    reported[tuple(market.to_frames()["reports"].to_numpy().T)] = 1
    assert reported.mean(axis=axis).std() > 3 * reported.mean(axis=1 - axis).std()


@pytest.mark.parametrize(
    ("market", "sign"), [(generators.classic("d", 5, 100), -1), (generators.uneven(5, 100, values="by-size"), 1)]
)
def test_values_are_correlated_with_sizes_as_stated(market, sign):
    assert sign * np.corrcoef(market.pairs.value, market.pairs.size)[0, 1] > 0.7


def test_sign_ups_are_uneven_and_build_no_catalogue():
    market = generators.sign_ups(300, 200, ticks=5)
    popularity = np.bincount(market.pairs.item)
    assert (market.meets("sign-up"), set(np.bincount(market.pairs.bin)), set(market.seats)) == (True, {5}, {3})
    assert popularity.max() > 20 * np.median(popularity)
    assert "pairs" not in market.to_frames()


def test_a_rota_has_the_load_that_is_asked_for():
    market = generators.rota(20, 300, load=1.6, seats=3, clashes=5)
    hours = market.to_frames()["items"]["size"] @ market.seats
    assert (hours / market.capacity.sum(), market.features) == (pytest.approx(1.6, rel=0.1), {"seats", "clashes"})


def test_each_bin_ranks_its_choices_and_popular_items_come_first():
    market = generators.ranked_choices(400, 30, choices=4)
    wishes = market.to_frames()["wishes"]
    assert {tuple(sorted(market.wishes(bin).values())) for bin in market.bins} == {(1, 2, 3, 4)}
    assert wishes.loc[wishes["item"] == wishes["item"].mode()[0], "rank"].mean() < 2.4


def test_a_timed_rota_has_its_load_and_shifts_that_overlap():
    market = generators.timed_rota(60, 30, load=0.6)
    assert market.sizes @ market.seats / market.capacity.sum() == pytest.approx(0.6, rel=0.1)
    assert {market.rows.name(row).kind for row in range(len(market.rows))} == {"overlap"}
    assert market.digest == generators.timed_rota(60, 30).digest != generators.timed_rota(60, 30, seed=1).digest


def test_bad_arguments_are_refused():
    for call in (
        lambda: generators.classic("f", 2, 2),
        lambda: generators.budgeted(0, 2),
        lambda: generators.uneven(2, 2, values="x"),
        lambda: generators.sign_ups(2, 2, ticks=3),
        lambda: generators.rota(2, 2, load=0),
        lambda: generators.ranked_choices(2, 2),
        lambda: generators.timed_rota(2, 2, days=0),
    ):
        with pytest.raises(GapbsError):
            call()


@pytest.mark.parametrize("spread", [1, 7.5, 1e6])
def test_the_reported_densities_span_exactly_the_spread(spread):
    pairs = generators.density_range(3, 8, spread, report_rate=0.2, catalogue=False).pairs
    density = pairs.value / pairs.size
    assert (density.min(), density.max()) == pytest.approx((1, spread))
