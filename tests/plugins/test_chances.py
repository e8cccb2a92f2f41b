"""The option `max_chance`, and fractional mechanisms with rounders under rules."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, Run, hunt, verify
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Greedy, Leximin, Limit, Relaxation
from tests.support.cases import chances, random_case
from tests.support.leximin import leximin, polytope, simplex, values_of
from tests.support.nested import Nested
from tests.support.rotas import Rota

CAPPED = pytest.mark.parametrize("name", ["greedy", "leximin", "lp"])


def tasks(seed):
    rota = Rota.random(seed).without_clashes().with_item_sizes()
    return rota.counted() if seed % 2 else rota


def with_copies(rota):
    frames = rota.market().to_frames()
    return Market.from_frames(**frames | {"items": {"item": range(len(rota.seats)), "quantity": rota.seats}})


def papers(**more):
    """Ash and Elm both want all three, and take three."""
    pairs = pd.DataFrame({"bin": ["Ash"] * 3 + ["Elm"] * 3, "item": list("pqr") * 2, "value": [9, 8, 7, 1, 2, 3]})
    items = {"item": list("pqr"), "field": ["art", "art", "law"], "pages": [5, 12, 5]}
    return Market.from_frames(
        pairs, max_items=3, items=items, catalogue=True, public_columns=["field", "pages"], **more
    )


def test_greedy_is_that_of_exact_fractions_and_keeps_its_ratio():
    for seed in range(12):
        rota, cap = tasks(seed), Fraction(2 + seed % 5, 10)
        mechanism = Greedy(max_chance=float(cap))
        left, room, expected = list(rota.seats), list(rota.capacity), Counter()
        usable = [p for p in rota.reports if rota.size[p] <= rota.capacity[p[0]]]
        for bin, item in sorted(usable, key=lambda p, rota=rota: (-Fraction(rota.value[p], rota.size[p]), p)):
            expected[bin, item] = share = min(cap, left[item], Fraction(room[bin]) / rota.size[bin, item])
            left[item] -= share
            room[bin] -= share * rota.size[bin, item]
        for market in (rota.market(), with_copies(rota)):
            x, found = mechanism.allocate(market), Counter()
            for bin, item, share in zip(market.pairs.bin, market.items[market.pairs.item], x, strict=True):
                found[bin, item] += share
            assert found == pytest.approx({pair: float(share) for pair, share in expected.items()})
            assert mechanism.guarantee(market).ratio * x @ market.pairs.value >= lp_bound(market) - 1e-6


def test_no_report_pays_under_greedy_with_a_cap():
    assert max(tasks(seed).best_gain(Pipeline(Greedy(max_chance=0.4))) for seed in range(4)) < 1e-9
    assert hunt("greedy(max_chance=0.5)", effort=300).market is None


def test_leximin_and_lp_are_those_of_exact_fractions():
    for case in map(random_case, range(6)):
        caps, market = [({pair: 1}, Fraction(2, 5)) for pair in case.usable], case.market()
        assert values_of(Leximin(max_chance=0.4), market) == pytest.approx(leximin(case, limits=caps)[0])
        best = simplex({p: case.value[p] for p in case.usable}, polytope(case, limits=caps))[0]
        assert sum(values_of(Relaxation(max_chance=0.4), market)) == pytest.approx(best)


@pytest.mark.parametrize(("name", "ratio"), [("greedy", 3), ("leximin", None), ("lp", 2)])
def test_a_counted_market_is_drawn_with_those_chances_and_verifies(name, ratio, tmp_path):
    Pipeline.parse(f"{name}(max_chance=0.5)").run(papers(), seed=1).save(tmp_path / "run")
    run = Run.load(tmp_path / "run")
    assert (run.pipeline, run.guarantee.ratio) == (f"{name}(max_chance=0.5)/slots", ratio)
    assert run.marginals["expected"].tolist() == pytest.approx([0.5] * 6)
    assert verify(tmp_path / "run").status == "confirmed"


@CAPPED
def test_copies_count_together_and_fixed_pairs_stay_certain(name):
    result = Pipeline.parse(f"{name}(max_chance=0.5)").run(
        Market.from_frames(
            reports={"bin": "Ash", "item": ["pen", "ink"]},
            items={"item": ["pen", "ink"], "quantity": [3, 1]},
            max_items=4,
            fixed={"bin": ["Ash"], "item": ["ink"]},
        )
    )
    assert result.marginals.set_index("item")["expected"].to_dict() == pytest.approx({"pen": 0.5, "ink": 1})
    assert any("Fixed pairs" in notice for notice in result.notices)


@CAPPED
def test_a_cap_must_be_a_chance_and_1_is_none(name):
    for wrong in (0, 1.5, "'half'", True):
        with pytest.raises(GapbsError, match="max_chance must be"):
            Pipeline.parse(f"{name}(max_chance={wrong})")
    assert chances(Pipeline.parse(f"{name}(max_chance=1)"), papers()) == chances(Pipeline(name), papers())


def test_a_cap_that_a_minimum_cannot_meet_is_named():
    market = papers(rules=[Limit(per="bin", min=1)])
    assert Pipeline(Relaxation(max_chance=0.5)).run(market).guarantee.ratio is None
    with pytest.raises(GapbsError, match="raise max_chance"):
        Pipeline(Relaxation(max_chance=0.3)).run(market)


@pytest.mark.parametrize("rounder", ["nested", "meta"])
@pytest.mark.parametrize("mechanism", ["leximin", "lp(max_chance=0.75)", "eating"])
def test_every_outcome_keeps_limits_that_are_not_whole(mechanism, rounder):
    for seed in range(5):
        case = Nested.random(seed)
        loose = replace(case, boxes=[replace(box, most=box.most + 0.5) for box in case.boxes])
        pipeline, allowed = Pipeline.parse(f"{mechanism}/{rounder}"), case.assignments()
        for _, assignment in pipeline.run(loose.market(wishes=False), seed).outcomes():
            assert frozenset(zip(assignment["bin"], assignment["item"], strict=True)) in allowed


def test_lp_stays_whole_under_a_bound_that_is_not():
    assert Pipeline("lp").run(papers(rules=[Limit(per=["bin", "field"], max=1.5)])).welfare == 9 + 2 + 7
    assert Pipeline("lp").run(papers(rules=[Limit(per="bin", min=0.5)])).welfare == 9 + 8 + 3
    with pytest.raises(UnmetRulesError, match="Ash"):
        Pipeline("lp").run(papers(rules=[Limit(per="bin", min=1.2, max=1.4)]))


@pytest.mark.parametrize("mechanism", ["leximin", "lp", "eating"])
def test_a_pair_that_breaks_a_limit_by_itself_gets_nothing(mechanism):
    result = Pipeline(mechanism, "meta").run(papers(rules=[Limit(per="bin", of="pages", max=8)]), seed=0)
    by_item = result.marginals.groupby("item")["expected"].sum()
    assert by_item["q"] == 0 < by_item["p"]
    assert result.explain("Ash", "q")["cause"].tolist() == ["rule"]


def test_greedy_with_a_cap_on_real_reviewers(data):
    result = Pipeline(Greedy(max_chance=0.5)).run(Market.read(data / "seats" / "midl"), seed=0)
    assert result.expected_welfare / 201.884878 >= 0.825
    assert result.marginals["expected"].max() == 0.5
