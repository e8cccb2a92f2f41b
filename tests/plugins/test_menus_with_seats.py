"""`serial` and `priced-menu` with seats and clashes, against brute force."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import product

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_plugins import PricedMenu, Serial
from tests.support.cases import chances, subsets


@dataclass
class Rota:
    value: dict  # by (bin, item)
    size: dict
    capacity: list
    seats: list
    clash: list
    reports: set

    @classmethod
    def random(cls, seed, bins=4, items=4, item_values=False):
        rng, pairs = random.Random(seed), list(product(range(bins), range(items)))
        value, size = ({p: rng.randint(1, top) for p in pairs} for top in (rng.choice([3, 30]), rng.choice([1, 4])))
        return cls(
            {p: value[0, p[1]] for p in pairs} if item_values else value,
            size,
            [rng.randint(1, 2 * max(size.values()) + 1) for _ in range(bins)],
            [rng.choice([1, 2, 2, 3]) for _ in range(items)],
            [rng.choice([None, "early", "late"]) for _ in range(items)],
            {p for p in pairs if rng.random() < 0.7},
        )

    def market(self):
        rows = [(*p, self.value[p], self.size[p]) for p in self.value]
        return Market.from_frames(
            pd.DataFrame(rows, columns=["bin", "item", "value", "size"]),
            {"bin": range(len(self.capacity)), "capacity": self.capacity},
            pd.DataFrame(sorted(self.reports), columns=["bin", "item"]),
            items={"item": range(len(self.seats)), "seats": self.seats, "clash": self.clash},
        )

    def worth(self, pairs):
        return sum(self.value[p] for p in pairs if p in self.reports)

    def bundles(self, bin, items):
        def fits(bundle):
            labels = [self.clash[item] for _, item in bundle if self.clash[item]]
            return len(set(labels)) == len(labels) and sum(self.size[p] for p in bundle) <= self.capacity[bin]

        return [b for b in subsets([(bin, item) for item in items if (bin, item) in self.reports]) if fits(b)]

    def best_bundle(self, bin, items):
        return max(self.bundles(bin, items), key=lambda b: (self.worth(b), [(bin, item) in b for item in items]))

    def assignments(self):
        each = [self.bundles(bin, range(len(self.seats))) for bin in range(len(self.capacity))]
        joined = ({p for bundle in bundles for p in bundle} for bundles in product(*each))
        return [x for x in joined if all(n <= self.seats[j] for j, n in Counter(j for _, j in x).items())]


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
        assert 2 * result.welfare >= max(map(rota.worth, rota.assignments()))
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
                    assert ("all its seats" in text) == (rota.seats[item] > 1)
                elif "higher on it" in text:
                    assert sum(j == item and other != bin for other, j in rota.reports) >= rota.seats[item]
                elif item in offered - mine:
                    assert (cause == "clash") == (rota.clash[item] in {rota.clash[j] for j in mine} - {None})
    assert seen >= {"clash", "not-in-best-bundle", "taken" if isinstance(mechanism, Serial) else "held-back"}
