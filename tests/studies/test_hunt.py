import json
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from gapbs_framework import GapbsError, Guarantee, Hunt, Market, Pipeline, audit, generators, hunt
from gapbs_framework._studies.hunt.cases import as_python
from gapbs_framework._studies.hunt.edits import mutated
from gapbs_framework._studies.hunt.families import all_kinds, random_case
from gapbs_framework._studies.limit import feasible_assignments
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import build_model, solve
from gapbs_plugins import EqualDensity, Headroom, Optimal
from tests.support import broken, liars
from tests.support.liars import true_value


@pytest.mark.parametrize("liar", [liars.DensityGreedy, liars.GreedyOnClashes])
def test_a_rare_lie_is_found_in_a_small_market_that_can_be_saved_and_replayed(liar, tmp_path):
    found = hunt(liar())
    assert found.manipulation.replay() == found.manipulation.value > found.manipulation.honest_value
    assert len(found.market.pairs) <= 7
    scope = {}
    exec(str(found).partition("\n\n")[2], scope)
    assert scope["market"].digest == found.market.digest
    found.save(tmp_path / "found")
    best = max(lie.value - lie.honest_value for lie in audit(liar(), Market.read(tmp_path / "found")).manipulations)
    assert best >= found.manipulation.value - found.manipulation.honest_value - 1e-9


def test_every_case_is_the_market_that_its_tables_give_and_has_the_solvers_optimum():
    rng = np.random.default_rng(0)
    for k, kind in enumerate(all_kinds(())):
        case = random_case(rng, kind)
        for _ in range(k % 2 * 10):
            case = mutated(rng, case, *map(int, rng.integers(case.listed.shape)))
        market = case.market
        exec(as_python(market), scope := {})
        again = scope["market"]
        assert again.meets("public-items") == market.meets("public-items")
        assert (again.digest, again.traits, again.features) == (market.digest, market.traits, market.features), kind
        if k % 3 == 0 and 0 < len(market.pairs) <= 12:
            optimum = (feasible_assignments(market) @ market.pairs.value).max()
            assert optimum == pytest.approx(solve(build_model(market, whole=True)).objective)


def cases_with_rules_or_wishes(count):
    rng, kinds = (
        np.random.default_rng(0),
        [kind for kind in all_kinds(("rules", "wishes")) if kind.rules or kind.wishes],
    )
    for k in rng.permutation(len(kinds))[:count]:
        yield random_case(rng, kinds[k])


def optimum_of(market):
    try:
        return solve(build_model(market, whole=True)).objective
    except SolverError:
        return -np.inf


@pytest.mark.filterwarnings("ignore:.*skip a number")
def test_a_case_with_rules_or_wishes_can_be_pasted_and_saved_and_has_the_solvers_optimum(tmp_path):
    rng, seen = np.random.default_rng(1), set()
    for k, case in enumerate(cases_with_rules_or_wishes(36)):
        for _ in range(k % 2 * 10):
            case = mutated(rng, case, *map(int, rng.integers(case.listed.shape)))
        market, scope = case.market, {}
        exec(as_python(market), scope)
        assert scope["market"].digest == market.digest, case.kind
        if 0 < len(market.pairs) <= 12:
            Hunt(market, None, None, None, 0, 0, False, "").save(tmp_path / str(k))
            saved = Market.read(tmp_path / str(k), unlisted="allowed" if market.meets("duty") else None)
            optimum = (feasible_assignments(market) @ market.pairs.value).max(initial=-np.inf)
            assert [optimum_of(market), optimum_of(saved)] == pytest.approx([optimum] * 2), case.kind
            seen |= {"fixed"} if market.held.count.any() else set()
            seen |= {"own variables"} if len(market.rows.variables.lower) else set()
    assert seen == {"fixed", "own variables"}


def test_random_rules_can_be_met_and_are_of_the_kind_that_was_asked_for():
    cases = [s for s in cases_with_rules_or_wishes(300) if s.kind.rules and len(s.market.pairs) <= 10]
    assert all(len(feasible_assignments(case.market)) for case in cases)
    upper = {(case.kind.rules, case.market.meets("upper-limits")) for case in cases}
    assert upper - {("lower", True)} == {("nested", True), ("upper", True), ("lower", False)}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("liar", [liars.FirstChoicesFirst, liars.RoundRobinOnWishes, liars.HighestScoresFirst, Optimal])
def test_false_ranks_or_scores_are_found_on_the_true_list(liar, seed):
    found = hunt(liar(), hiding=False, claims=False, seed=seed)
    lie, market = found.manipulation, found.market
    truth = market.wishes(lie.bin)
    assert (lie.wishes.keys(), lie.wishes != truth) == (truth.keys(), True)
    assert true_value(liar(), market, lie.bin, lie.wishes) == pytest.approx(lie.value)
    assert lie.value > true_value(liar(), market, lie.bin, truth) == pytest.approx(lie.honest_value)


def test_under_fill_hiding_is_tried_only_on_request_and_breaks_no_promise():
    assert "where the guarantee leaves out ticks. Nothing was found" in str(hunt("priority(fill=True)", effort=60))
    found = hunt("priority(fill=True)", hiding=True)
    assert (bool(found.manipulation.hidden), found.manipulation.breaks_guarantee) == (True, False)
    assert "does not cover such lies" in str(found)


def test_claims_are_tried_where_they_are_ruled_out_or_asked_for():
    assert hunt("bucketed", effort=150).market is None
    assert hunt("bucketed", effort=150, claims=True).manipulation.claimed
    assert hunt(broken.BoastsAnyReport(), effort=150).manipulation.claimed


def test_the_worst_ratio_of_greedy_on_counted_markets_is_near_2():
    class Greedy(liars.GreedyOnClashes):
        handles = ("seats",)

    found = hunt(Greedy(), goal="ratio", effort=600)
    assert 1.9 < found.ratio <= 2
    optimum = solve(build_model(found.market, whole=True)).objective
    assert optimum / Pipeline(Greedy()).run(found.market).expected_welfare == pytest.approx(found.ratio)
    assert "declares the ratio 1.5" in hunt(broken.BoastsRatio(), goal="ratio", effort=100).fault


def test_a_worse_ratio_where_nothing_is_promised_does_not_hide_a_broken_promise():
    class BoastsOnTwoBins(broken.Turns):
        def guarantee(self, market):
            return Guarantee("hiding", 1.1 if len(market.bins) == 2 else None)

    def markets(rng):
        values = [[1], [2]] if rng.random() < 0.5 else [[1], [2], [9]]
        return Market.from_matrices(values, np.ones_like(values), np.ones(len(values)))

    found = hunt(BoastsOnTwoBins(), goal="ratio", generator=markets, effort=10)
    assert (found.ratio, "declares the ratio 1.1" in found.fault) == (2, True)


def test_a_hunt_that_had_no_lie_to_try_does_not_say_that_it_found_none():
    found = hunt("priority", hiding=False, claims=False, generator=lambda rng: generators.two_bins(), effort=3)
    assert ("No lie could be tried" in str(found), "Nothing was found" in str(found)) == (True, False)


def test_under_headroom_most_markets_have_room_to_keep_back():
    kept = {}

    class Watcher(Headroom):
        def capacities(self, market):
            if not market.meets("counted"):  # those need none
                kept[market.capacity.tobytes()] = (super().capacities(market) < market.capacity).any()
            return super().capacities(market)

    assert hunt(Pipeline(EqualDensity(), Watcher()), effort=600).market is None
    assert np.mean(list(kept.values())) > 0.5


def test_a_broken_contract_is_a_find_too():
    found = hunt(broken.Overloads())
    assert ("loaded bin" in found.fault, found.manipulation, len(found.market.bins)) == (True, None, 1)
    pairs, capacity = found.market.pairs, found.market.capacity[0]
    assert pairs.size.sum() - pairs.size.min() <= capacity < pairs.size.sum() <= 1.2 * capacity  # no pair is spare


@pytest.mark.parametrize(("goal", "liar"), [("lie", liars.DensityGreedy), ("ratio", broken.Turns)])
def test_workers_change_nothing(goal, liar, monkeypatch):
    monkeypatch.setattr("gapbs_framework._studies.hunt._BATCH", 50)
    options = {"goal": goal, "effort": 5000 if goal == "lie" else 120}
    alone = hunt(liar(), **options)
    with ThreadPoolExecutor(2) as pool:
        assert str(hunt(liar(), executor=pool, **options)) == str(alone)
    assert alone.market is not None
    assert alone.runs > 50


def test_ctrl_c_keeps_the_count_and_gives_no_all_clear():
    runs = count(1)

    class Stops(broken.Turns):
        def allocate(self, market):
            if next(runs) == 40:
                raise KeyboardInterrupt
            return super().allocate(market)

    found = hunt(Stops())
    assert (found.interrupted, found.runs, str(found).startswith("Unfinished")) == (True, 40, True)


def test_a_time_limit_alone_sets_the_effort():
    found = hunt("serial", time_limit=0.2)
    assert (found.market, "no proof" in str(found), found.runs < 30_000) == (None, True, True)


def test_the_command_saves_a_market_that_the_audit_confirms(gapbs, tmp_path):
    status, out, _ = gapbs("hunt", "--mechanism", "optimal", "--json", "--out", tmp_path / "found")
    assert (status, len(json.loads(out)["manipulation"]["hidden"])) == (1, 1)
    assert gapbs("audit", tmp_path / "found", "--mechanism", "optimal")[0] == 1
    status, _, err = gapbs("hunt", "--mechanism", "optimal", "--out", tmp_path / "found")
    assert (status, "in use" in err) == (2, True)
    status, out, err = gapbs("hunt", "--mechanism", "serial", "--effort", 30, "--out", tmp_path / "none")
    assert (status, "no proof" in out, "nothing was saved" in err) == (0, True, True)
    status, out, _ = gapbs("hunt", "--mechanism", "serial", "--goal", "ratio", "--effort", 50, "--json")
    assert (status, json.loads(out)["ratio"] > 2) == (0, True)


@pytest.mark.parametrize(
    "options",
    [
        {"goal": "x"},
        {"effort": 0},
        {"seed": -1},
        {"jobs": 0},
        {"time_limit": -1},
        {"goal": "ratio", "claims": True},
        {"hiding": False},
        {"generator": 3},
        {"generator": lambda rng: 3},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(GapbsError):
        hunt("serial", **options)


def test_a_fractional_mechanism_is_hunted_under_rules_unless_its_named_rounder_takes_none():
    assert "clashes" in hunt(liars.FractionalOnClashes()).market.features
    found = hunt(Pipeline(liars.FractionalOnClashes(), "slots"), effort=200)
    assert (found.market, list(found.untried)) == (None, ["clashes", "rules", "wishes"])
    assert "Not tried with clashes: this market has clashes, and the rounder 'slots'" in str(found)


def test_a_lie_that_takes_an_item_off_the_list_is_found_and_can_be_saved(tmp_path):
    class ByNumberOfItems(broken.Turns):
        def order(self, market):
            return np.roll(np.arange(len(market.bins)), len(market.items) % 2)

    found = hunt(ByNumberOfItems())
    found.save(tmp_path / "found")
    assert not found.market.meets("public-items")
    assert audit(ByNumberOfItems(), Market.read(tmp_path / "found")).manipulations


def test_a_gain_within_the_declared_bound_is_no_find():
    class CutShort(liars.FirstChoicesFirst):
        max_gain = 1

        def guarantee(self, market):
            return Guarantee("none", lost_by=("effort",), max_gain=self.max_gain)

    assert "paid within the declared max_gain" in str(hunt(CutShort(), generator=three_rank_three, effort=400))
    CutShort.max_gain = 0.5
    assert hunt(CutShort(), generator=three_rank_three, effort=400).manipulation.breaks_guarantee


def three_rank_three(rng):
    return Market.from_rankings({bin: rng.permutation(list("abc")).tolist() for bin in ("Ash", "Elm", "Fir")})


def test_a_generator_keeps_the_hunt_to_its_markets_and_the_lie_against_eating_is_among_them():
    found = hunt("eating", generator=three_rank_three, hiding=False)
    assert (len(found.market.pairs), found.manipulation.replay() > found.manipulation.honest_value) == (9, True)
    seed = int(re.search(r"default_rng\((\d+)\)", str(found))[1])
    assert three_rank_three(np.random.default_rng(seed)).digest == found.market.digest
    assert ("<table" in found._repr_html_(), found.untried["rules"]) == (True, "the generator made no such market")


def test_a_generated_market_is_saved_with_its_labels_and_rules(gapbs, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gapbs_framework import Market\n"
        "def make(rng):\n"
        "    lists = {bin: rng.permutation(list('abc')).tolist() for bin in 'PQR'}\n"
        "    return Market.from_rankings(lists, seats=3, items=list('abc')).with_rules(\"limit(per='item', max=1)\")\n"
    )
    flags = "--mechanism", "eating", "--out", tmp_path / "found"
    assert gapbs("hunt", *flags, "--generator", f"{tmp_path / 'mine.py'}:other")[0] == 2
    assert gapbs("hunt", *flags, "--generator", f"{tmp_path / 'mine.py'}:make")[0] == 1
    saved = Market.read(tmp_path / "found")
    assert Pipeline("eating").run(saved).marginals.groupby("item")["expected"].sum().tolist() == pytest.approx([1] * 3)
    assert audit("eating", saved).manipulations
