from itertools import product

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, commit, verify
from gapbs_framework.errors import InputError, InputWarning


def market(ticks, limit=1, seats=1, items=None, **more):
    reports = pd.DataFrame([(bin, item) for bin, own in ticks.items() for item in own], columns=["bin", "item"])
    bins = pd.DataFrame({"bin": list(ticks), "max_items": limit})
    items = pd.DataFrame({"item": list(items or sorted(set(reports["item"]))), "seats": seats})
    return Market.from_frames(bins=bins, items=items, reports=reports, **more)


def pairs(run):
    return set(zip(run.assignment["bin"], run.assignment["item"], strict=True))


def changes(run):
    return set(run.changes.itertuples(index=False, name=None))


def test_a_drop_out_moves_nobody_and_the_free_seat_is_filled(tmp_path):
    before = Pipeline().run(market({"A": "p", "B": "pq", "C": "pqr", "D": "p"}))
    assert pairs(before) == {("A", "p"), ("B", "q"), ("C", "r")}
    before.save(tmp_path / "first", title="Fair")
    after = Pipeline().run(market({"B": "pq", "C": "pqr", "D": "p"}), keep=tmp_path / "first")
    assert changes(after) == {("A", "p", "lost", "bin-gone"), ("D", "p", "gained", "was-free")}
    after.save(tmp_path / "second")
    assert verify(tmp_path / "second").status == "confirmed"
    assert changes(Run.load(tmp_path / "second")) == changes(after)
    assert before.changes.empty


def test_pairs_that_must_go_are_the_last_in_the_order_and_have_a_cause():
    before = Pipeline().run(market({"A": "pqr", "B": "pst", "C": "u"}, limit=3, seats=2))
    after = market({"A": "pqr", "B": "pt", "C": "t"}, limit=[2, 3, 0], seats=1, items="pqrst")
    assert changes(Pipeline().run(after, keep=before)) == {
        ("A", "r", "lost", "no-room"),
        ("B", "p", "lost", "no-seat"),
        ("B", "s", "lost", "not-reported"),
        ("C", "u", "lost", "item-gone"),
    }


def test_the_drawn_order_decides_who_keeps_the_last_seat():
    before = Pipeline().run(market({"A": "p", "B": "p"}, seats=2))
    runs = [Pipeline(order="drawn").run(market({"A": "p", "B": "p"}), seed, keep=before) for seed in range(8)]
    assert [pairs(run) for run in runs] == [{(run.bin_order[0], "p")} for run in runs]
    assert len({run.bin_order[0] for run in runs}) == 2
    assert [runs[0].sample(seed)["bin"][0] for seed in range(8)] == [run.bin_order[0] for run in runs]


def test_a_bin_with_a_lower_limit_keeps_what_it_likes_best():
    def wishing(limit):
        wishes = pd.DataFrame({"bin": "A", "item": ["p", "q"], "rank": [2, 1]})
        return Market.from_frames(wishes=wishes, items=["p", "q"], max_items=limit)

    assert pairs(Pipeline().run(wishing(1), keep=Pipeline().run(wishing(2)))) == {("A", "q")}


def test_evenness_counts_what_is_already_held():
    before = Pipeline().run(market({"A": "pq"}, limit=3))
    assert pairs(Pipeline().run(market({"A": "pqr", "B": "r"}, limit=3), keep=before)) - pairs(before) == {("B", "r")}


def test_a_run_of_another_market_is_refused():
    with pytest.raises(InputError, match="none of its bins"):
        Pipeline().run(market({"Z": "p"}), keep=Pipeline().run(market({"A": "p"})))


@pytest.mark.parametrize("rule", ["limit(per='item', min=1)", "limit(per='item', min=2, or_none=True)", "limit(max=3)"])
def test_what_stays_is_the_first_set_that_can_be_completed(rule):
    holds = {
        "limit(per='item', min=1)": lambda x: (x.sum(0) >= 1).all(),
        "limit(per='item', min=2, or_none=True)": lambda x: (x.sum(0) != 1).all(),
        "limit(max=3)": lambda x: x.sum() <= 3,
    }[rule]
    rng, dropped = np.random.default_rng(3), 0
    every = [np.reshape(cells, (4, 3)) for cells in product((0, 1), repeat=12)]
    every = [x for x in every if x.sum(1).max() <= 1 and x.sum(0).max() <= 2 and holds(x)]
    for _ in range(8):
        asked = rng.random((4, 3)) < 0.75
        ticks = {bin: np.flatnonzero(asked[bin]).tolist() for bin in range(4)}
        before = Pipeline("serial").run(market(ticks, seats=2, items=range(3)))
        possible, expected = [x for x in every if not x[~asked].any()], set()
        if not possible:
            continue
        for pair in sorted(pairs(before)):
            if still := [x for x in possible if x[pair]]:
                possible, expected = still, expected | {pair}
        after = Pipeline("optimal").run(market(ticks, seats=2, items=range(3), rules=[rule]), keep=before)
        assert pairs(after) & pairs(before) == expected
        dropped += len(pairs(before) - expected)
    assert dropped


def test_giving_up_a_kept_item_can_pay_which_is_why_the_guarantee_takes_kept_pairs_as_given():
    def rota(reports):
        items = pd.DataFrame({"item": ["short", "long"], "size": [2, 5]})
        bins = pd.DataFrame({"bin": ["A"], "capacity": [5]})
        return Market.from_frames(bins=bins, items=items, reports=pd.DataFrame({"bin": "A", "item": reports}))

    before = Pipeline().run(rota(["short"]))
    assert Pipeline().run(rota(["short", "long"]), keep=before).welfare == 2
    assert Pipeline().run(rota(["long"]), keep=before).welfare == 5


@pytest.mark.parametrize("name", ["conference-1", "conference-2", "courses", "midl", "co-op"])
def test_on_real_markets_a_drop_out_takes_nothing_from_others(data, name):
    whole = Market.read(data / ("wishes" if name == "co-op" else "seats") / name)
    before = Pipeline().run(whole, 1)
    for gone in whole.bins[:: len(whole.bins) // 2][:2]:
        frames = {
            key: frame[frame["bin"] != gone] if isinstance(frame, pd.DataFrame) and "bin" in frame else frame
            for key, frame in whole.to_frames().items()
        }
        after = Pipeline().run(Market.from_frames(**frames), 1, keep=before)
        assert pairs(after) >= {pair for pair in pairs(before) if pair[0] != gone}


@pytest.mark.filterwarnings("error")
def test_a_rule_that_the_next_round_lacks_is_named_once():
    ticks, rule = {"A": "pq", "B": "pq"}, "limit(max=1)"
    before = Pipeline().run(ruled := market(ticks, rules=[rule]), 1)
    Pipeline().run(ruled, 1, keep=before)
    with pytest.warns(InputWarning) as caught:
        commitment = commit("default", market(ticks), "A made-up lottery", keep=before)
    assert len(caught) == 1
    for runner in (Pipeline(), commitment):
        with pytest.warns(InputWarning, match="earlier run had the rule") as caught:
            runner.run(market(ticks), 1, keep=before)
        assert [ruled.rules[0] in str(one.message) for one in caught] == [True]
