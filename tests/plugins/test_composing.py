"""Fractional mechanisms followed by the rounders that keep rules."""

from collections import Counter
from dataclasses import replace

import pytest

from gapbs_framework import Market, Pipeline, Run, audit, verify
from tests.support.nested import Nested as Case


def pairs_of(table):
    return list(zip(table["bin"], table["item"], strict=True))


@pytest.mark.parametrize("rounder", ["nested", "meta"])
@pytest.mark.parametrize("mechanism", ["leximin", "eating", "lp"])
def test_the_lottery_of_a_run_keeps_rules_whose_bounds_are_not_whole(mechanism, rounder, seeds=range(4)):
    for seed in seeds:
        case = Case.random(seed)
        case = replace(case, boxes=[replace(box, most=box.most + 0.6) for box in case.boxes])
        result = Pipeline(mechanism, rounder).run(case.market(wishes=mechanism != "leximin"), seed=seed)
        allowed, found = set(case.assignments()), Counter()
        for chance, assignment in result.outcomes():
            assert frozenset(pairs_of(assignment)) in allowed, case
            found.update(dict.fromkeys(pairs_of(assignment), chance))
        for pair, expected in zip(pairs_of(result.marginals), result.marginals["expected"], strict=True):
            assert found[pair] == pytest.approx(expected, abs=1e-8), case


@pytest.mark.parametrize("rounder", ["nested", "meta"])
def test_no_report_pays_against_leximin_under_rules(rounder):
    market = Case.random(5, items=3).market(wishes=False).with_rules("limit(max=2)")
    assert not audit(Pipeline("leximin", rounder), market, claims=True).manipulations


@pytest.mark.parametrize("rounder", ["nested", "meta(scale=0.5)"])
def test_a_run_is_saved_explained_and_verified(rounder, tmp_path):
    counted = Case.random(5).market(wishes=False).with_rules("limit(max=2)")
    market = counted if rounder == "nested" else Market.example("festival")
    result = Pipeline.parse(f"leximin/{rounder}").run(market, seed=3)
    result.save(tmp_path / "run")
    assert verify(tmp_path / "run").status == "confirmed"
    explained = Run.load(tmp_path / "run").explain(market.bins[0])
    assert len(explained)
    assert explained.equals(result.explain(market.bins[0]))
