from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Guarantee, Market, Pipeline
from gapbs_framework.errors import InputError, SolverError, UnfitMarketError
from gapbs_plugins.priority import Priority, _bundles, _master, _search, _whole
from gapbs_plugins.priority._shares import Shares
from tests.support.shifts import shift_rota
from tests.support.solvers import OTHER_SOLVERS
from tests.support.turns import GUARANTEES, MARGIN, Case, gains, level_for, outcome

SEEDS = range(3)
KINDS = {
    "upper limits": {},
    "lower limits": {"lower": True},
    "duty": {"duty": True, "kind": "score", "lower": True},
}
ROUTES = {
    "by moves": [],
    "by prices": [(_master, "_FEW", 0), (_search, "_FIRST_MOVES", 0), (_search, "_LATER_MOVES", 0)],
    "in layers": [(_bundles, "_LAYER", 0), (_master, "_FEW", 0), (_search, "_FIRST_MOVES", 0)],
    "by pair": [(_bundles, "_MOST_ARCS", 1)],
    "by the solver, with lists": [(_search.Search, "_attempt", lambda *_: None)],
    "by the solver, with rows": [
        (_search.Search, "_attempt", lambda *_: None),
        (_whole, "_LISTED", 0),
        (_whole, "_ALL_LISTED", 0),
        (_bundles, "_LAYER", 0),
    ],
}


@pytest.fixture(params=ROUTES)
def route(request, monkeypatch):
    """Small markets never leave the first route by themselves."""
    for change in ROUTES[request.param]:
        monkeypatch.setattr(*change)
    return list(ROUTES).index(request.param)


def point(market, **options):
    return Priority(**options).allocate(market).branches[0].x


def got(market, **options):
    result = Pipeline(Priority(**options), order="table").run(market, seed=0)
    return sorted(zip(result.assignment["bin"], result.assignment["item"], strict=True))


def wishes(lists, items, capacity=1, number="score", **more):
    rows = [(bin, item, stated) for bin, own in lists.items() for item, stated in own.items()]
    return Market.from_frames(
        bins=pd.DataFrame({"bin": list(lists), "capacity": capacity}),
        items=pd.DataFrame({"item": list(items), "size": list(items.values())}),
        wishes=pd.DataFrame(rows, columns=["bin", "item", number]),
        **more,
    )


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_the_assignment_of_its_definition(kind, route):
    for seed in SEEDS:
        case = Case.random([seed, route], **KINDS[kind])
        market = case.market()
        assert np.array_equal(outcome(case, market), case.priority(market, share=kind == "upper limits")), seed
        if not case.duty:
            assert np.array_equal(outcome(case, market, share=False), case.priority(market)), seed
            assert np.array_equal(outcome(case, market, fill=True), case.priority(market, fill=True)), seed
        new = {"spread": True, "listed_first": case.duty}
        expected = case.priority(market, share=kind == "upper limits", **new)
        assert np.array_equal(outcome(case, market, **new), expected), seed


@pytest.mark.parametrize(("market", "options", "ticks"), GUARANTEES.values(), ids=GUARANTEES)
def test_no_lie_that_the_guarantee_covers_pays(market, options, ticks):
    found = [gain for seed in SEEDS for gain in gains(Case.random(seed, **market), seed, ticks, **options)]
    assert max(found) == 0 > min(found)


@pytest.mark.parametrize(("options", "rules"), [({"fill": True}, []), ({}, ["limit(per='bin', min=1, name='one')"])])
def test_a_short_list_pays_where_everyone_must_be_placed(options, rules):
    both = {"A": 2, "B": 1}
    market = wishes({"Ash": both, "Elm": both}, {"A": 1, "B": 1}, rules=rules)
    assert got(market, **options) == [("Ash", "A"), ("Elm", "B")]
    assert got(market.with_report("Elm", ["A"]), **options) == [("Ash", "B"), ("Elm", "A")]
    guarantee = Priority(**options).guarantee(market)
    assert guarantee == Guarantee("none", wishes=True)
    assert guarantee.lost_by == (("fill",) if options else ("one",))


@pytest.mark.parametrize(("rules", "fill"), [([], False), (["limit(per='bin', of='size', min=4)"], False), ([], True)])
def test_a_rota_is_the_same_by_every_route(rules, fill, route, monkeypatch):
    rota = shift_rota(9, 6, work=0.8, ticks=5, seed=2).with_rules(*rules)
    x = point(rota, fill=fill)
    monkeypatch.undo()
    assert np.array_equal(x, point(rota, fill=fill))


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_gives_the_same_assignment(solver, monkeypatch):
    for change in ROUTES["by the solver, with lists"]:
        monkeypatch.setattr(*change)
    for market in (shift_rota(8, 5, work=0.8, ticks=4, seed=1), Case.random(1, **KINDS["duty"]).market()):
        assert np.array_equal(point(market, solver=solver), point(market))


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_gives_the_same_on_examples_and_tight_rotas(solver):
    for market in (Market.example("festival"), *(shift_rota(20, 10, work=1, seed=seed) for seed in range(2))):
        assert np.array_equal(point(market, solver=solver), point(market))


def test_fifteen_digits_over_many_items_are_added_exactly():
    rng, names = np.random.default_rng(0), [f"item {k}" for k in range(18)]
    scores, sizes = 10**14 + rng.integers(0, 50, 18), rng.integers(1, 3, 18)
    lists = {"Elm": dict.fromkeys(names[:6], 1), "Ash": dict(zip(names, scores.tolist(), strict=True))}
    market = wishes(lists, dict(zip(names, sizes.tolist(), strict=True)), capacity=[2, 12])
    bundles = np.arange(2**18)[:, None] >> np.arange(18) & 1
    elm_keeps_two = (1 - bundles[:, :6]) @ (sizes[:6] == 1) >= 2
    best = (bundles @ scores)[elm_keeps_two & (bundles @ sizes <= 12)].max()
    assert sum(lists["Ash"][item] for bin, item in got(market, share=False) if bin == "Ash") == best


def test_the_scores_of_one_bin_never_part_those_of_another():
    ash = {"p": 0.1428571428571426, "q": 0.1428571428571433}  # equal in their first 15 digits
    for score in (1, 1 / 7):
        market = Market.from_frames(
            wishes=pd.DataFrame({"bin": ["Ash", "Ash", "Elm"], "item": list("pqq"), "score": [*ash.values(), score]}),
            items=list("pq"),
            max_items=1,
        )
        assert got(market) == [("Ash", "p"), ("Elm", "q")]


def clubs(voters, **more):
    lists = pd.DataFrame([(bin, club, 1) for bin, club in voters.items()], columns=["bin", "item", "rank"])
    items = pd.DataFrame({"item": ["Art", "Chess", "Drama"], "seats": 6})
    bins = pd.DataFrame({"bin": range(9), "max_items": 1, "twins": [1, 1, *[None] * 7]})
    return Market.from_frames(wishes=lists, bins=bins, items=items, unlisted="allowed", **more)


@pytest.mark.parametrize("rule", ["limit(per='item, twins', max=1)", "limit(per='item', min=1, or_none=True)"])
def test_spread_evens_the_items_around_those_who_chose(rule):
    def sizes(market, **options):
        return pd.Series([item for _, item in got(market, **options)]).value_counts().sort_index().tolist()

    market = clubs({6: "Art", 7: "Art", 8: "Chess"}, rules=[rule, "limit(per='twins', max=2)"])
    assert sizes(market, spread=True) == [3, 3, 3] != sizes(market)
    fixed = pd.DataFrame({"bin": [2, 3, 4], "item": "Art"})
    assert sizes(clubs({8: "Chess"}, fixed=fixed, rules=[rule, "limit(per='twins', max=2)"]), spread=True) == [3, 3, 3]


def test_listed_first_places_everyone_within_their_list_and_says_what_that_costs():
    market = wishes({"Ash": {"A": 2, "B": 1}, "Elm": {"A": 1}}, {"A": 1, "B": 1}, unlisted="allowed")
    assert got(market) == [("Ash", "A"), ("Elm", "B")]
    assert got(market, listed_first=True) == [("Ash", "B"), ("Elm", "A")]
    guarantee = Priority(listed_first=True).guarantee(market)
    assert (guarantee, guarantee.lost_by) == (Guarantee("none", wishes=True), ("listed_first",))
    with pytest.raises(UnfitMarketError, match="--unlisted allowed"):
        point(shift_rota(4, 2), listed_first=True)


@pytest.mark.parametrize(
    ("scores", "first"),
    [
        ((0.1, 0.2, 0.3), "C"),
        ((1 / 3, 2 / 3, 1), "C"),
        ((0.1, 0.2 + 1e-13, 0.3), "AB"),
        ((1e15, 1, 1e15), "AB"),
        ((1e-20, 2e-20, 3e-20), "C"),
    ],
)
def test_scores_are_added_exactly(scores, first):
    lists = {"Ash": dict(zip("ABC", scores, strict=True)), "Elm": {"A": 1}}
    market = wishes(lists, {"A": 1, "B": 1, "C": 2}, capacity=2)
    assert [item for bin, item in got(market, share=False) if bin == "Ash"] == list(first)


def test_the_level_follows_its_definition_from_turn_to_turn():
    rng = np.random.default_rng(0)
    for work in rng.integers(0, 300, 20).tolist():
        held, room = rng.integers(0, 6, 30) * (rng.random(30) < 0.3), rng.integers(0, 12, 30)
        shares = Shares(work / 10, room / 10, held / 10)
        for bin in range(30):
            level = level_for(MARGIN * max(work, 0), held[bin:].tolist(), (held + room)[bin:].tolist())
            exact = min(max(Fraction(level) - int(held[bin]), 0), int(room[bin]))
            if work > 0:
                assert min(10 * shares.cap(bin), room[bin]) == pytest.approx(float(exact), abs=1e-9)
            load = int(rng.integers(0, room[bin] + 1))
            shares.served(bin, load / 10)
            work -= load


def test_shares_spread_the_work_and_one_item_is_always_allowed():
    every = {"long": 9, "A": 1, "B": 1}
    market = wishes(dict.fromkeys(["Ash", "Elm", "Oak"], every), {"long": 6, "A": 1, "B": 1}, capacity=8)
    assert got(market) == [("Ash", "long"), ("Elm", "A"), ("Oak", "B")]
    assert got(market, share=False) == [("Ash", "A"), ("Ash", "B"), ("Ash", "long")]


def test_a_share_is_rounded_to_the_nearest_size():
    market = wishes({"Ash": {"A": 1, "B": 1}, "Elm": {"C": 1}}, dict.fromkeys("ABC", 0.5), capacity=2)
    assert got(market) == [("Ash", "A"), ("Ash", "B"), ("Elm", "C")]  # a share of 1.65 items


def test_a_free_seat_goes_to_whoever_holds_least():
    fixed = pd.DataFrame({"bin": ["Ash", "Elm"], "item": ["long", "short"]})
    lists = {"Ash": {"free": 1}, "Elm": {"free": 1}, "Oak": {"short": 1}}
    market = wishes(lists, {"long": 5, "short": 3, "free": 1}, capacity=8, fixed=fixed)
    assert ("Elm", "free") in got(market)
    assert ("Ash", "free") in got(market, share=False)
    solution = Priority().allocate(market)
    assert "least load were served first" in solution.notices[0]
    reasons = Priority().reasons(market, solution.branches[0])
    assert next(reason.code for reason in reasons if reason.where[0]) == "taken-earlier"


def test_it_says_when_there_can_be_no_shares():
    bids = pd.DataFrame({"bin": ["Ash", "Elm"], "item": "A", "value": [1, 2], "size": [1, 2], "capacity": 2})
    market = Market.from_frames(bids)
    assert "no shares" in Priority().allocate(market).notices[0]
    assert not Priority(share=False).allocate(market).notices


@pytest.mark.parametrize(("capacity", "fill", "notices"), [(2, False, 1), (2, True, 0), (1, False, 0)])
def test_it_says_when_a_minimum_lets_the_first_bins_take_all(capacity, fill, notices):
    lists = {"Ash": {"A": 1, "B": 1}, "Elm": {"A": 1}}
    market = wishes(lists, {"A": 1, "B": 1}, capacity=capacity, rules=["limit(per='item', min=1)"])
    assert ["a minimum" in notice for notice in Priority(fill=fill).allocate(market).notices] == [True] * notices


def test_a_slow_turn_is_an_error_that_names_the_bin():
    with pytest.raises(SolverError, match=r"the turn of '\d+' took longer than the time limit of 1e-09 seconds"):
        point(shift_rota(30, 15), time_limit=1e-9)


@pytest.mark.parametrize(
    "option",
    [{"share": "no"}, {"fill": 1}, {"solver": None}, {"time_limit": 0}, {"effort": -1}, {"effort": 1.5}, {"spread": 1}],
)
def test_a_wrong_option_is_refused(option):
    with pytest.raises(InputError, match=f"the option {next(iter(option))} must be"):
        Priority(**option)
