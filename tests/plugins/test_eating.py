"""`eating` against published answers, and against its definition in exact fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, Run, verify
from gapbs_plugins import Eating, Limit
from tests.support.nested import Box, Nested


def ranking(*lists, max_items=1, items=None, **more):
    rows = [(bin, item, rank) for bin, own in enumerate(lists) for rank, item in enumerate(own, 1)]
    return Market.from_frames(
        wishes=pd.DataFrame(rows, columns=["bin", "item", "rank"]),
        bins={"bin": range(len(lists)), "max_items": max_items},
        items=items or sorted(set("".join(lists))),
        **more,
    )


def shares(market):
    table = np.zeros((len(market.bins), len(market.items)))
    table[market.pairs.bin, market.pairs.item] = Eating().allocate(market).x
    return table


def by_definition(case):
    """From one change to the next, with every speed worked out afresh."""
    pairs = [(bin, item) for bin in range(len(case.capacity)) for item in range(len(case.seats))]
    x = {pair: Fraction(pair in case.fixed) for pair in pairs}
    limits = [([pair], 1) for pair in pairs]
    limits += [([p for p in pairs if p[0] == bin], most) for bin, most in enumerate(case.capacity)]
    limits += [([p for p in pairs if p[1] == item], most) for item, most in enumerate(case.seats)]
    limits += [([p for p in pairs if box.count([p])], box.most) for box in case.boxes]
    while True:
        closed = {pair for group, most in limits if sum(map(x.get, group)) == most for pair in group}
        score = {p: case.scores.get(p, 0) for p in pairs if p not in closed and (case.duty or p in case.scores)}
        best = [p for p in score if score[p] == max(score[q] for q in score if q[0] == p[0])]
        if not best:
            return np.array([float(x[p] - (p in case.fixed)) for p in pairs]).reshape(len(case.capacity), -1)
        speed = {p: Fraction(1, sum(q[0] == p[0] for q in best)) for p in best}
        rates = [(most - sum(map(x.get, group)), sum(speed.get(p, 0) for p in group)) for group, most in limits]
        time = min(left / rate for left, rate in rates if rate)
        x = {pair: x[pair] + time * speed.get(pair, 0) for pair in pairs}


def test_the_textbook_lists_and_their_lie():
    assert shares(ranking("abc", "acb", "bac"))[2] == pytest.approx([0, 3 / 4, 1 / 4])
    assert shares(ranking("abc", "acb", "abc"))[2, :2].sum() == pytest.approx(5 / 6)
    assert shares(ranking("abcd", "abcd", "badc", "badc"))[0] == pytest.approx([1 / 2, 0, 1 / 2, 0])
    assert Eating().guarantee(ranking("ab")).truthful == "none"


def test_it_follows_its_definition_with_ties_limits_fixed_pairs_and_duty():
    for seed in range(40):
        case = Nested.random(seed, bins=4, duty=seed % 4 == 0)
        if seed % 3 == 0 and not case.fixed:  # limits that do not nest
            case = replace(case, boxes=[*case.boxes, Box((0, 1), (0, 1), 0, 1), Box((1, 2), (1, 2), 0, 1)])
        found, expected = shares(case.market()), by_definition(case)
        assert found == pytest.approx(expected, abs=1e-12)
        assert ((found > 0) == (expected > 0)).all()


def test_with_one_item_each_nobody_envies_whatever_the_scores():
    for seed in range(25):
        case = Nested.random(seed, bins=5)
        case = replace(case, capacity=[1] * 5, fixed=[], boxes=[Box(tuple(range(5)), (0, 1), 0, 2)])
        table = shares(case.market())
        for (bin, _), least in case.scores.items():
            liked = table[:, [j for (b, j), score in case.scores.items() if b == bin and score >= least]].sum(axis=1)
            assert liked[bin] >= liked.max() - 1e-12


def test_with_two_items_each_a_bin_can_envy():
    market = ranking("ab", "ba", max_items=2, items={"item": ["a", "b"], "seats": [2, 1]})
    assert shares(market).tolist() == [[1, 0], [1, 1]]


def test_copies_are_eaten_together():
    table = shares(market := ranking("ab", "ab", "ab", items={"item": ["a", "b"], "quantity": [2, 1]}))
    assert table[:, market.items == "a"].sum(axis=1) == pytest.approx([2 / 3] * 3)


@pytest.mark.parametrize(
    ("lists", "causes"),
    [(("ab", "ab", "ca"), {"a": "taken"}), (("ab", "cd"), {"d": "bin-full"}), (("x", "x", "ay"), {"y": "bin-full"})],
)
def test_a_pair_with_no_chance_has_its_reason(lists, causes):
    found = Pipeline("eating").run(ranking(*lists), seed=1).explain(len(lists) - 1).set_index("item")["cause"]
    assert found[list(causes)].to_dict() == causes


def test_a_run_under_a_limit_is_saved_explained_and_verified(tmp_path):
    items = {"item": list("abc"), "tutor": ["Oak", "Oak", "Fir"]}
    market = ranking("a", "a", "cb", items=items, rules=[Limit(per="tutor", max=1.5)])
    Pipeline("eating").run(market, seed=3).save(tmp_path / "run")
    run = Run.load(tmp_path / "run")
    assert (run.pipeline, run.marginals["expected"].tolist()) == ("eating/nested", pytest.approx([0.5, 0.5, 0, 1]))
    assert run.explain(2, "b")["cause"].tolist() == ["rule"]
    assert "{" not in "".join(run.explain(2)["text"])
    assert verify(tmp_path / "run").status == "confirmed"


def test_sizes_and_minimums_are_refused():
    with pytest.raises(GapbsError, match="counted"):
        Pipeline("eating").run(Market.example("teams"))
    with pytest.raises(GapbsError, match="upper limits"):
        Pipeline("eating").run(ranking("ab", rules=[Limit(per="bin", min=1)]))


def test_student_projects(data):
    market = Market.read(data / "wishes" / "projects")
    chances = Pipeline("eating").run(market, seed=0).marginals.merge(market.to_frames()["wishes"])
    chance, rank = chances["expected"], chances["rank"]
    found = chance.sum(), chance[rank == 1].sum(), chance @ rank / chance.sum()
    assert found == pytest.approx((44.994, 26.405, 1.973), abs=5e-4)


def test_every_student_gets_a_first_or_second_course_in_every_draw(data):
    market = Market.read(data / "wishes" / "ranked-courses")
    result = Pipeline("eating", "nested").run(market, seed=0)
    assert result.expected_welfare == pytest.approx(2275, abs=0.5)
    for seed in range(30):
        draw = result.sample(seed)
        assert draw["bin"][draw["rank"] <= 2].nunique() == 153
