"""`serial` and `priced-menu`."""

import hashlib
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, audit, generators
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.run import facts_of
from gapbs_plugins import PricedMenu, Serial
from tests.support import exact
from tests.support.cases import best_gain, chances, random_case


@pytest.mark.parametrize("structure", ["general", "budgeted"])
def test_serial_matches_brute_force_with_its_ties(structure):
    for seed in range(40):
        case = random_case(seed, structure, catalogue=seed % 2 == 0, bins=3, items=9)
        assert chances(Pipeline("serial"), case.market()) == exact.serial(case)


def test_the_order_seed_gives_the_documented_order():
    market = Market.from_matrices([[5, 4, 3, 2, 1]] * 5, np.ones((5, 5)), np.ones(5))
    order = sorted(range(5), key=lambda bin: hashlib.sha256(f"spring:{bin}".encode()).hexdigest())
    assert order != sorted(order)
    assert set(chances(Pipeline(Serial(order_seed="spring")), market)) == set(zip(order, range(5), strict=True))


def test_sizes_that_the_grid_moved_are_counted():
    pairs = pd.DataFrame({"bin": "a", "item": list("wxyz"), "value": 1, "size": [1 / 3] * 3 + [0.5], "capacity": 1})
    result = Pipeline("serial").run(Market.from_frames(pairs))
    assert result.welfare == 2
    assert "3 of the 4" in result.notices[0]
    for pipeline, market in (
        (Serial(grid=1 / 6), Market.from_frames(pairs)),
        ("serial", Market.from_frames(pairs, catalogue=True)),
    ):
        result = Pipeline(pipeline).run(market)
        assert (result.welfare, result.notices) == (3, ())


@pytest.mark.parametrize("mechanism", ["serial", "priced-menu"])
@pytest.mark.parametrize("digits", [2, 12])
def test_thousands_of_decimal_items_with_value_equal_to_size(mechanism, digits):
    sizes = np.random.default_rng(0).uniform(0.5, 3, (2, 2000)).round(digits)
    result = Pipeline(mechanism).run(Market.from_matrices(sizes, sizes, [250.25, 99.99]))
    assert result.expected_values.tolist() == pytest.approx([250.25, 99.99], rel=1e-9 if digits == 2 else 0.02)


def test_priced_menu_holds_an_item_back_for_a_bin_that_uses_it_better():
    market = Market.from_matrices([[10, 9], [100, 1]], np.ones((2, 2)), [1, 1])
    assert Pipeline("serial").run(market).welfare == 11
    result = Pipeline("priced-menu").run(market)
    assert result.welfare == 109
    assert result.explain(0, 0)["cause"].item() == "held-back"


def closes(result):
    causes = facts_of(result).causes
    return any(causes.reasons[reason][2] == "held-for-higher" for reason in causes.reason)


def test_no_report_pays_in_a_closing_round():
    pipeline = Pipeline(PricedMenu(report_rate=0.5))
    cases = (random_case(seed, bins=4, items=4) for seed in range(60))
    closing = list(islice((case for case in cases if closes(pipeline.run(case.market()))), 6))
    assert len(closing) == 6
    for case in closing:
        assert best_gain(pipeline, case, claims=True) <= 1e-9


def test_no_report_pays_when_bins_are_served_in_turn_and_then_at_once():
    def sparse_market(seed):
        rng = np.random.default_rng(seed)
        rows = [(bin, item) for bin in range(18) for item in rng.choice(20, 5, replace=False)]
        pairs = pd.DataFrame(rows, columns=["bin", "item"]).assign(size=rng.integers(1, 4, 90), capacity=6)
        pairs["value"] = np.ceil(rng.lognormal(2, 1, 90) * np.where(pairs["bin"] < 13, 0.3, 1))
        return Market.from_frames(pairs, reports=pairs[rng.random(90) < 0.5])

    market = next(m for m in map(sparse_market, range(20)) if closes(Pipeline("priced-menu").run(m)))
    assert audit("priced-menu", market, claims=True, bins=[0, 12, 13]).proven


def test_without_the_closing_round_no_bundle_depends_on_a_later_report():
    market, pipeline = generators.classic("d", 5, 80, report_rate=0.5), Pipeline(PricedMenu(closing_round=False))
    earlier = [{p for p in chances(pipeline, m) if p[0] < 3} for m in (market, market.with_report(3, []))]
    assert earlier[0] == earlier[1]
    assert closes(Pipeline("priced-menu").run(market))


def test_the_default_keeps_nine_tenths_of_uneven_markets_and_beats_serial():
    kinds = zip(
        ["keen-and-picky", "popular", "specialists", "mixed"] * 2,
        ["skewed"] * 2 + ["by-size"] * 2 + ["by-bin"] * 2 + ["independent"] * 2,
        strict=True,
    )
    markets = [
        generators.uneven(10, 150, reports=reports, values=values, seed=k) for k, (reports, values) in enumerate(kinds)
    ]
    default, serial = (np.mean([Pipeline(name).run(m).share_of_bound() for m in markets]) for name in (None, "serial"))
    assert default > max(0.9, serial)


@pytest.mark.parametrize(
    "options", [{"report_rate": 0}, {"report_rate": "half"}, {"grid": -1}, {"order_seed": 0.5}, {"closing_round": "no"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(GapbsError, match=f"option {next(iter(options))}"):
        PricedMenu(**options)


def test_a_catalogue_made_of_the_answers_carries_no_promise():
    ticks = {"bin": ["Ash", "Elm"], "item": ["bar", "gate"]}
    listed = Market.from_frames(reports=ticks, max_items=1, items=ticks["item"])
    tables = tables_of(listed)
    named = Market(replace(tables, from_answers=tables.from_answers._replace(headers=True)))
    for mechanism in ("priced-menu", "leximin(even='catalogue')"):
        assert Pipeline.parse(mechanism).run(listed).guarantee.truthful == "any-report"
        assert Pipeline.parse(mechanism).run(named).guarantee.lost_by == ("items",)
