"""`serial` and `priced-menu` with seats and clashes, against brute force."""

import random
from collections import Counter
from itertools import product

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_plugins import PricedMenu, Serial
from tests.support.cases import chances, subsets
from tests.support.rotas import Rota


def test_serial_matches_brute_force_with_its_ties():
    for seed in range(40):
        rota = Rota.random(seed, items=7)
        left, expected = Counter(dict(enumerate(rota.seats))), set()
        for bin in range(4):
            bundle = rota.best_bundle(bin, sorted(+left))
            expected.update(bundle)
            left.subtract(item for _, item in bundle)
        assert set(chances(Pipeline("serial"), rota.market())) == expected


def test_serial_keeps_half_where_values_depend_on_the_item():
    for seed in range(40):
        rota = Rota.random(seed, item_values=True)
        result = Pipeline("serial").run(rota.market())
        assert result.guarantee.ratio == 2
        assert 2 * result.welfare >= rota.optimum()
    assert Serial().guarantee(Rota.random(0).market()).ratio is None


@pytest.mark.parametrize(("size", "capacity", "grid"), [(1, 5, 3), (1, 2 - 1e-9, 1)])
def test_serial_claims_no_ratio_where_the_grid_shuts_out_a_bundle(size, capacity, grid):
    result = Pipeline(Serial(grid=grid)).run(Market.from_matrices([[1] * 5], [[size] * 5], [capacity]))
    assert (result.welfare, result.guarantee.ratio) == (1, None)


def test_serial_builds_no_catalogue():
    items = {"item": range(9), "size": 1 / 3, "seats": 2}
    ticks = {"bin": [0, 0, 0, 1, 2], "item": [0, 1, 2, 0, 0]}
    market = Market.from_frames(None, {"bin": range(9), "capacity": 1}, ticks, items=items, max_pairs=20)
    result = Pipeline("serial").run(market)
    assert (result.assignment["bin"].tolist(), result.guarantee.ratio) == ([0, 0, 0, 1], 2)


MENUS = [Serial(order_seed=1), PricedMenu(), PricedMenu(report_rate=0.5)]


@pytest.mark.parametrize("mechanism", MENUS, ids=repr)
def test_outcomes_are_feasible_and_no_report_pays(mechanism):
    pipeline = Pipeline(mechanism)
    for seed in range(6):
        rota = Rota.random(seed, items=3)
        market = rota.market()
        honest = set(chances(pipeline, market))
        assert honest in rota.assignments()
        for bin, report in product(range(4), subsets(range(3))):
            got = chances(pipeline, market.with_report(bin, report))
            assert rota.worth(p for p in got if p[0] == bin) <= rota.worth(p for p in honest if p[0] == bin)


@pytest.mark.parametrize("mechanism", [Serial(), PricedMenu(report_rate=0.5)], ids=repr)
def test_the_reasons_are_true(mechanism):
    seen = set()
    for seed in range(15):
        rota = Rota.random(seed, bins=5, items=5)
        result = Pipeline(mechanism).run(rota.market())
        got = set(zip(result.assignment["bin"], result.assignment["item"], strict=True))
        for bin in range(5):
            rows = result.explain(bin)
            mine = {item for holder, item in got if holder == bin}
            offered = mine | set(rows.loc[rows["cause"].isin(["clash", "not-in-best-bundle"]), "item"])
            assert {item for _, item in rota.best_bundle(bin, sorted(offered))} == mine
            for item, cause, text in rows[["item", "cause", "text"]].to_numpy():
                seen.add(cause)
                if cause == "taken":
                    assert sum(j == item and holder < bin for holder, j in got) == rota.seats[item]
                elif "come first for this item" in text:
                    assert sum(j == item and other != bin for other, j in rota.reports) >= rota.seats[item]
                elif item in offered - mine:
                    assert (cause == "clash") == (rota.clash[item] in {rota.clash[j] for j in mine} - {None})
    assert seen >= {"clash", "not-in-best-bundle", "taken" if isinstance(mechanism, Serial) else "held-back"}


def test_priced_menu_fills_most_seats_although_later_bins_tick_less_than_forecast():
    rng = random.Random(0)
    ticks = [(bin, item) for bin in range(90) for item in rng.sample(range(12), 8 if bin < 65 else 1)]
    reports = pd.DataFrame(ticks, columns=["bin", "item"])
    market = Market.from_frames(None, {"bin": range(90), "max_items": 3}, reports, items=range(12), seats=18)
    assert Pipeline("priced-menu").run(market).welfare >= 0.9 * 12 * 18
