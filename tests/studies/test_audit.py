import json
import time
from functools import partial
from itertools import count, product
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Guarantee, Market, Pipeline, audit, generators
from gapbs_framework._studies import liar
from gapbs_framework._studies.hunt.runner import Unrounded
from gapbs_framework.errors import SolverError
from gapbs_framework.plugin import Branch
from gapbs_plugins import Optimal, Serial
from tests.support.broken import Turns
from tests.support.cases import best_gain, random_case
from tests.support.liars import DensityGreedy, FirstChoicesFirst, GreedyOnClashes, RoundRobinOnWishes, true_value


@pytest.mark.parametrize(("pipeline", "gain"), [("optimal", 2), ("lp/meta", 1)])
def test_the_papers_lies_are_found(pipeline, gain):
    found = audit(pipeline, generators.two_bins(3))
    (lie,) = found.manipulations
    assert (lie.report, lie.hidden, lie.value - lie.honest_value, found.proven) == (("B",), ("A",), gain, False)
    assert str(lie).startswith(f"Bin {lie.bin} hides item 'A', and gains {gain}")
    assert lie.replay() == lie.value


def test_the_false_claim_against_the_three_way_lottery_is_found_on_request():
    market, pipeline = generators.three_way(), Pipeline("bucketed", "meta")
    assert audit(pipeline, market).proven
    (lie,) = audit(pipeline, market, claims=True).manipulations
    assert (lie.bin, lie.claimed, lie.honest_value, lie.value) == (0, (0,), pytest.approx(7 / 3), pytest.approx(14 / 3))


@pytest.mark.parametrize("catalogue", [True, False])
def test_the_best_lie_is_that_of_brute_force(catalogue):
    pipeline, gains = Pipeline("lp"), []
    for case in (random_case(seed, catalogue=catalogue) for seed in range(5)):
        lies = audit(pipeline, case.market(), claims=catalogue).manipulations
        gains.append(max((lie.value - lie.honest_value for lie in lies), default=0))
        assert gains[-1] == pytest.approx(max(0, best_gain(pipeline, case, catalogue)))
    assert max(gains) > 0


@pytest.mark.parametrize("name", ["advertisers", "food-banks", "gamed"])
@pytest.mark.parametrize("pipeline", ["default", "serial", "bucketed/meta", "stable(offsets=1)"])
def test_nothing_is_found_against_truthful_pipelines(name, pipeline):
    assert audit(pipeline, Market.example(name)).proven


def test_a_sampled_search_is_seeded_and_is_never_called_a_proof():
    market = generators.classic("c", 3, 20)
    found = audit("serial", market, samples=15)
    assert (found.proven, found.manipulations, "may still exist" in str(found)) == (False, [], True)
    assert found.verdicts[["search", "tried"]].to_numpy().tolist() == [["sampled", 15]] * 3
    first, again = (audit("lp", market, bins=[1], seed=4, samples=20).manipulations for _ in range(2))
    assert first == again
    assert first[0].replay() > first[0].honest_value


def test_the_budget_decides_for_each_bin():
    verdicts = audit("serial", Market.example("teams"), budget=32, samples=5).verdicts
    assert verdicts[["search", "tried"]].to_numpy().tolist() == [["sampled", 5], ["exhaustive", 31], ["sampled", 5]]


def test_a_lie_in_a_bids_only_market_deletes_rows():
    seen = set()

    class Watcher(Serial):
        def allocate(self, market):
            seen.add(len(market.to_frames()["pairs"]))
            return super().allocate(market)

    audit(Watcher(), generators.ladder(3))
    assert seen == {2, 3}


def failing(error):
    class Fails(Serial):
        def allocate(self, market):
            if len(market.report("Birch")) == 1:
                raise error
            return super().allocate(market)

    return Fails()


def test_reports_that_cannot_run_are_no_proof():
    market = Market.example("gamed")
    found = audit(failing(SolverError("too hard")), market)
    assert (found.verdicts["search"].tolist(), found.proven) == (["exhaustive", "incomplete"], False)
    with pytest.raises(GapbsError, match="while bin 'Birch' tried other reports: the mechanism 'Fails' failed"):
        audit(failing(IndexError()), market)


def test_an_audit_that_ran_no_false_report_leaves_the_question_open():
    class OnlyTheTruth(Serial):
        def allocate(self, market):
            if len(market.pairs) < 4:
                raise SolverError("too hard")
            return super().allocate(market)

    market = generators.two_bins()
    for found in (audit(OnlyTheTruth(), market), audit("serial", market, bins=[])):
        assert (found.proven, "still open" in str(found), "No gain" in str(found)) == (False, True, False)


def stopping_at(last, stop):
    runs = count()

    class Stops(Serial):
        def allocate(self, market):
            if next(runs) == last:
                stop()
            return super().allocate(market)

    return Stops()


def test_after_ctrl_c_the_summary_counts_what_was_tried_and_gives_no_all_clear():
    found = audit(stopping_at(5, Mock(side_effect=KeyboardInterrupt)), generators.classic("c", 6, 20), samples=10)
    assert (found.verdicts["tried"].tolist(), found.interrupted, found.proven) == ([1, 1, 1, 1, 0, 0], True, False)
    assert str(found).startswith(
        "Unfinished: Ctrl-C stopped the audit after 4 of 60 planned reports, which reached 4 of the 6 audited bins."
    )
    assert "No gain" not in str(found)


def test_a_time_limit_stops_it_after_it_has_gone_across_all_bins(monkeypatch):
    late = partial(monkeypatch.setattr, time, "monotonic", lambda: 1e18)
    found = audit(stopping_at(8, late), generators.classic("c", 6, 20), time_limit=600)
    assert found.verdicts["tried"].tolist() == [2, 2, 1, 1, 1, 1]
    assert (set(found.verdicts["search"]), found.interrupted, found.proven) == ({"timed-out"}, False, False)
    assert "the time limit stopped the audit after 8 of 1,200" in str(found)


def test_an_audit_that_is_cut_short_builds_no_options_for_most_bins_of_a_large_market(monkeypatch):
    market, options, built = generators.sign_ups(2000, 50, ticks=3), liar.options, set()
    monkeypatch.setattr(liar, "options", lambda tables, bin: built.add(bin) or options(tables, bin))
    found = audit(stopping_at(2, Mock(side_effect=KeyboardInterrupt)), market, claims=True)
    assert (found.verdicts["tried"].sum(), len(built) < 500) == (1, True)
    assert found.verdicts["honest_value"].tolist() == Pipeline("serial").run(market).expected_values.tolist()


@pytest.mark.parametrize("form", ["pairs", "no pairs"])
def test_false_claims_are_tried_with_seats_counts_and_no_table_of_pairs(form):
    class KeenestFirst(DensityGreedy):
        handles = ("seats",)

        def order(self, market):
            return np.argsort(-np.bincount(market.pairs.bin)[market.pairs.bin], kind="stable")

    bins = pd.DataFrame({"bin": list("ABC"), "max_items": 1})
    items = pd.DataFrame({"item": ["p", "q"], "seats": [2, 1]})
    pairs = bins[["bin"]].merge(items[["item"]], how="cross") if form == "pairs" else None
    market = Market.from_frames(pairs, bins, pd.DataFrame({"bin": list("ABC"), "item": "p"}), items=items)
    pipeline = Pipeline(KeenestFirst(), Unrounded())
    assert audit(pipeline, market).proven
    (lie,) = audit(pipeline, market, claims=True).manipulations
    assert (lie.bin, lie.claimed, lie.honest_value, lie.value, lie.replay()) == ("C", ("q",), 0, 1, 1)


def test_the_lie_against_greedy_on_clashes_is_found():
    pairs = pd.DataFrame({"bin": list("AAABB"), "item": list("xyzxz"), "value": [8, 6, 4, 7, 5]})
    bins = pd.DataFrame({"bin": ["A", "B"], "max_items": [2, 1]})
    market = Market.from_frames(pairs, bins, items=pd.DataFrame({"item": list("xyz"), "clash": ["am", "am", None]}))
    (lie,) = audit(GreedyOnClashes(), market).manipulations
    assert (lie.bin, lie.hidden, lie.honest_value, lie.value) == ("A", ("x",), 8, 10)


def wishing(lists, kind="rank", max_items=1, **more):
    rows = [(bin, item, number) for bin, own in lists.items() for item, number in own.items()]
    wishes = pd.DataFrame(rows, columns=["bin", "item", kind])
    return Market.from_frames(wishes=wishes, items=sorted(set(wishes["item"])), max_items=max_items, **more)


SCHOOLS = {"A": {"x": 1, "y": 2, "z": 3}, "B": {"x": 1, "y": 2, "z": 3}, "C": {"y": 1, "z": 2}}


def test_first_choices_first_rewards_naming_a_safe_choice_first():
    found = audit(FirstChoicesFirst(), wishing(SCHOOLS), hiding=False)
    (lie,) = found.manipulations
    assert (lie.bin, lie.wishes["y"], lie.honest_value, lie.value, lie.replay()) == ("B", 1, 1, 2, 2)
    assert (lie.hidden, lie.breaks_guarantee, "in place of {'x': 1, 'y': 2, 'z': 3}" in str(lie)) == ((), True, True)
    assert "This breaks its guarantee." in str(found)


def test_a_larger_gain_that_was_not_ruled_out_does_not_hide_a_broken_promise():
    class ShortListsFirst(FirstChoicesFirst):
        def allocate(self, market):
            if len(market.report("B")) == 1:
                return Branch(1.0 * (market.pairs.bin == 1), whole=True)
            return super().allocate(market)

    found = audit(ShortListsFirst(), wishing(SCHOOLS, bins=pd.DataFrame({"bin": list("ABC")})), bins=["B"])
    (lie,) = found.manipulations
    assert (found.verdicts["best_value"].item(), lie.value, lie.hidden, lie.breaks_guarantee) == (3, 2, (), True)


def test_round_robin_rewards_taking_a_contested_item_first():
    market = wishing({"A": {"x": 9, "y": 8, "z": 1}, "B": {"y": 5, "z": 4, "w": 3}}, "score", max_items=2)
    (lie,) = audit(RoundRobinOnWishes(), market, hiding=False, samples=20).manipulations
    assert (lie.bin, lie.honest_value, lie.value) == ("A", 10, 17)


def test_an_optimiser_rewards_exaggeration_and_the_command_shows_the_scores(gapbs, tmp_path):
    (tmp_path / "wishes.csv").write_text("bin,item,score\nA,x,2\nB,x,3\n")
    status, out, _ = gapbs("audit", tmp_path, "--max-items", 1, "--mechanism", "optimal", "--no-hiding", "--json")
    (lie,) = json.loads(out)["manipulations"]
    assert (status, lie["report"], lie["wishes"][0] > 3, lie["value"], lie["breaks_guarantee"]) == (
        1,
        ["x"],
        True,
        2,
        False,
    )


@pytest.mark.parametrize("seed", range(3))
def test_with_ranks_every_order_of_every_shorter_list_is_tried(seed):
    market = generators.ranked_choices(4, 4, seats=1, seed=seed)
    found = audit(FirstChoicesFirst(), market, bins=[3])
    items = list(market.wishes(3))
    reports = [{i: r for i, r in zip(items, ranks, strict=True) if r} for ranks in product(range(4), repeat=3)]
    best = max(true_value(FirstChoicesFirst(), market, 3, report) for report in reports)
    assert found.verdicts[["search", "best_value"]].to_numpy().tolist() == [["every-order", best]]
    assert (found.verdicts["tried"].item() >= 25, found.proven) == (True, False)


def test_it_says_where_ranks_are_judged_by_one_set_of_scores_only():
    found = (audit("priority", wishing(SCHOOLS, max_items=most), bins=["C"]) for most in (1, 2))
    assert ["only in the scores that their ranks stand for" in str(one) for one in found] == [False, True]


def test_under_duty_a_lie_may_list_anything_and_a_disliked_item_counts_against_it():
    market = wishing(
        {"A": {"x": -1, "y": -2}, "B": {"x": -1, "y": -5}},
        "score",
        unlisted="allowed",
        limits=pd.DataFrame({"per": ["item"], "min": [1]}),
    )
    found = audit("optimal", market, samples=10)
    (lie,) = found.manipulations
    assert (found.claims, lie.bin, lie.honest_value, lie.value) == (True, "A", -2, -1)


def test_a_lie_that_makes_the_rules_impossible_gains_nothing_and_fixed_pairs_count():
    ticks = pd.DataFrame({"bin": list("AAB"), "item": list("xyy")})
    needed = pd.DataFrame({"per": ["item"], "min": [1]})
    fixed = pd.DataFrame({"bin": ["B"], "item": ["z"]})
    market = Market.from_frames(reports=ticks, items=list("xyz"), max_items=2, limits=needed, fixed=fixed)
    found = audit(Optimal(), market)
    assert (found.verdicts["failed"].sum(), set(found.verdicts["search"])) == (0, {"exhaustive"})
    assert found.verdicts["honest_value"].tolist() == Pipeline(Optimal()).run(market).expected_values.tolist()


def test_an_item_that_vanishes_with_its_last_bid_is_seen_to():
    class ByNumberOfItems(Turns):
        def order(self, market):
            return np.roll(np.arange(len(market.bins)), len(market.items) % 2)

    pairs = pd.DataFrame({"bin": list("ABB"), "item": list("zaz"), "value": [5, 1, 5], "size": 1})
    bins = pd.DataFrame({"bin": ["A", "B"], "capacity": 1})
    assert audit(ByNumberOfItems(), Market.from_frames(pairs, bins, items=["a", "z"])).proven
    (lie,) = audit(ByNumberOfItems(), Market.from_frames(pairs, bins)).manipulations
    assert (lie.bin, lie.hidden, lie.honest_value, lie.value, lie.replay()) == ("B", ("a",), 1, 5, 5)


def test_every_report_meets_the_order_that_the_seed_draws():
    market, pipeline = generators.two_bins(3), Pipeline("serial", order="drawn")
    audits = [audit(pipeline, market, seed=seed) for seed in range(6)]
    for seed, found in enumerate(audits):
        assert found.proven
        assert found.verdicts["honest_value"].tolist() == pipeline.run(market, seed).expected_values.tolist()
        assert f"the order that the seed {seed} draws" in str(found)
    assert {found.verdicts["honest_value"][0] for found in audits} == {1, 3}


@pytest.mark.parametrize(
    "options",
    [
        {"claims": True},
        {"hiding": False},
        {"time_limit": 0},
        {"time_limit": "30"},
        {"budget": 0},
        {"samples": 0},
        {"seed": -1},
        {"jobs": 0},
        {"bins": ["z"]},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(GapbsError):
        audit("serial", generators.ladder(2), **options)


def test_an_audit_speaks_in_the_operators_words():
    market = Market.from_frames(**Market.example("gamed").to_frames(), words="team,job")
    assert "Team 'Ash' hides job 'filing'" in str(audit("optimal", market))
    assert "2 audited teams of this market.\n\nteam " in str(audit("serial", market))


def test_the_textbook_lie_against_eating_is_found_with_scores_that_agree_with_the_ranks():
    market = Market.from_rankings({"A": list("abc"), "B": list("acb"), "<C>": list("bac")})
    found = audit("eating", market)
    (lie,) = found.manipulations
    assert (lie.bin, lie.wishes, lie.replay()) == ("<C>", {"a": 1, "b": 2, "c": 3}, lie.value)
    a, b, c = (lie.scores[item] for item in "abc")
    assert b > a > c > 0
    assert lie.honest_value == pytest.approx(3 / 4 * b + c / 4)
    assert lie.honest_value < lie.value == pytest.approx(a / 3 + b / 2 + c / 6)
    assert ("&lt;C&gt;" in found._repr_html_(), "<C>" in found._repr_html_()) == (True, False)


@pytest.mark.parametrize(("max_gain", "unproved", "breaks"), [(1, 2, False), (0.9, 2, True), (1, 1, True)])
def test_a_guarantee_with_a_largest_gain_is_held_to_that_and_to_its_count_of_bins(max_gain, unproved, breaks):
    class CutShort(FirstChoicesFirst):
        def guarantee(self, market):
            return Guarantee("none", lost_by=("effort",), max_gain=max_gain, unproved=unproved)

    twins = {bin.lower(): {item.upper(): rank for item, rank in own.items()} for bin, own in SCHOOLS.items()}
    found = audit(CutShort(), wishing(SCHOOLS | twins), bins=["B", "b"])
    assert [(lie.value - lie.honest_value, lie.breaks_guarantee) for lie in found.manipulations] == [(1, breaks)] * 2
    assert ("That keeps its guarantee" in str(found)) != breaks
