
import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Guarantee, Market, Pipeline
from gapbs_framework.errors import UnmetRulesError
from gapbs_plugins.priority import Priority, _general, _model, _search
from tests.support.shifts import shift_rota
from tests.support.solvers import OTHER_SOLVERS
from tests.support.turns import Case

SEEDS = range(8)
KINDS = {
    "upper limits": {},
    "lower limits": {"lower": True},
    "duty": {"duty": True, "kind": "score"},
    "duty with lower limits": {"duty": True, "kind": "score", "lower": True},
}


@pytest.fixture(params=["listed", "by prices", "by pair", "by the solver's search"])
def route(request, monkeypatch):
    """Small markets never leave the first route by themselves."""
    if request.param == "by prices":
        monkeypatch.setattr(_model, "_FEW", 0)
        monkeypatch.setattr(_search, "_FIRST_MOVES", 0)
        monkeypatch.setattr(_search, "_MOST_MOVES", 0)
    elif request.param != "listed":
        monkeypatch.setattr(_general, "_MOST_LISTED_EARLY", 1)
        monkeypatch.setattr(_general, "_MOST_LISTED", 1)
    if request.param == "by the solver's search":
        monkeypatch.setattr(_search, "_MOST_LPS", 0)
        monkeypatch.setattr(_search, "_FIRST_LPS", 1)
    return request.param


def point(market, **options):
    return Priority(**options).allocate(market).branches[0].x


def outcome(case, market, **options):
    try:
        return case.given(market, point(market, **options))
    except UnmetRulesError:
        return None


def got(market, **options):
    result = Pipeline(Priority(**options)).run(market, seed=0)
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
        case = Case.random([seed, len(route)], **KINDS[kind])
        market = case.market()
        assert np.array_equal(outcome(case, market), case.priority(market, share=kind == "upper limits")), seed
        if not case.duty:
            assert np.array_equal(outcome(case, market, share=False), case.priority(market)), seed
            assert np.array_equal(outcome(case, market, fill=True), case.priority(market, fill=True)), seed


def gains(case, seed, *, ticks, **options):
    """What each of some lies adds to the liar's true score."""
    market, rng, scores = case.market(), np.random.default_rng(seed), case.scores()
    honest = outcome(case, market, **options)
    for bin in range(len(scores)) if honest is not None else ():
        for lie in case.lies(bin, rng, 4, ticks=ticks):
            yield (outcome(case, lie.told(market, bin), **options) - honest)[bin] @ scores[bin]


@pytest.mark.parametrize(
    ("market", "options", "ticks"),
    [
        ({}, {}, True),
        ({}, {"share": False}, True),
        ({"duty": True, "kind": "score", "lower": True}, {}, True),
        ({"duty": True, "kind": "rank"}, {}, True),
        ({"lower": True, "kind": "score"}, {}, False),
        ({"kind": "rank"}, {"fill": True}, False),
    ],
    ids=["upper limits", "no shares", "duty", "duty with ranks", "lower limits", "fill"],
)
def test_no_lie_that_the_guarantee_covers_pays(market, options, ticks):
    found = [gain for seed in SEEDS for gain in gains(Case.random(seed, **market), seed, ticks=ticks, **options)]
    assert max(found) == 0 > min(found)


@pytest.mark.parametrize(("options", "rules"), [({"fill": True}, []), ({}, ["limit(per='bin', min=1, name='one')"])])
def test_a_short_list_pays_where_everyone_must_be_placed(options, rules):
    both = {"A": 2, "B": 1}
    market = wishes({"Ash": both, "Elm": both}, {"A": 1, "B": 1}, rules=rules)
    assert got(market, **options) == [("Ash", "A"), ("Elm", "B")]
    assert got(market.with_report("Elm", ["A"]), **options) == [("Ash", "B"), ("Elm", "A")]
    guarantee = Pipeline(Priority(**options)).run(market, seed=0).guarantee
    assert guarantee == Guarantee("none", wishes=True)
    assert guarantee.lost_by == (("fill",) if options else ("one",))


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_gives_the_same_assignment(solver, route):
    rota = shift_rota(10, 6, work=0.8, ticks=4, seed=1)
    assert np.array_equal(point(rota, solver=solver), point(rota))
    for seed in SEEDS[::12]:
        for kind in KINDS.values():
            case = Case.random(seed, **kind)
            market = case.market()
            assert np.array_equal(outcome(case, market, solver=solver), outcome(case, market))
