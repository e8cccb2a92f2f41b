"""`priority` with steps that are cut short."""

import itertools
import time

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.errors import InputError
from gapbs_plugins.priority import Priority, _general, _search
from tests.support.shifts import shift_rota
from tests.support.turns import GUARANTEES, Case, gains_beside_bounds, outcome

COVERED = {name: GUARANTEES[name] for name in ("upper limits", "no shares", "duty", "lower limits")}


@pytest.fixture
def feeble(monkeypatch):
    """No earlier bin is ever moved, so that even tiny markets are cut short."""
    monkeypatch.setattr(_search, "_FIRST_MOVES", 0)


def solved(market, **options):
    return Priority(**options).allocate(market)


def hard_to_split():
    """Ash must leave Elm and Oak exactly their hours. One node is too few to tell how much that leaves."""
    sizes = np.random.default_rng(1).integers(10_000, 40_000, 24) * 2
    bins = pd.DataFrame({"bin": ["Elm", "Oak", "Ash"], "capacity": sizes.sum() // 6 * 2 + 1})
    reports = pd.DataFrame(itertools.product(bins["bin"], range(24)), columns=["bin", "item"])
    return Market.from_frames(bins=bins, items=pd.DataFrame({"item": range(24), "size": sizes}), reports=reports)


def test_no_lie_gains_more_than_max_gain_and_only_unproved_bins_gain(feeble):
    paid = 0
    for (market, options, ticks), seed in itertools.product(COVERED.values(), range(5)):
        if found := gains_beside_bounds(Case.random(seed, **market), seed, ticks, effort=0, **options):
            best, guarantee = found
            assert best.max() <= guarantee.max_gain + 1e-9, (market, seed)
            assert np.count_nonzero(best) <= guarantee.unproved, (market, seed)
            paid += np.count_nonzero(best)
    assert paid


def test_a_run_that_was_not_cut_short_is_the_exact_one(feeble):
    cut = []
    for (market, options, _), seed in itertools.product(COVERED.values(), range(8)):
        case = Case.random(seed, **market)
        if (exact := outcome(case, tables := case.market(), **options)) is not None:
            solution = solved(tables, effort=0, **options)
            cut.append(bool(solution.cut_short))
            assert cut[-1] or np.array_equal(case.given(tables, solution.branches[0].x), exact)
    assert set(cut) == {True, False}


@pytest.mark.parametrize("kind", ["upper limits", "duty"])
def test_before_its_turn_the_search_sees_nothing_of_a_report(kind, monkeypatch):
    seen, serve = [], _general.SolverFace.serve

    def watched(face, bin, cap):
        model, search = face._model, face._search  # noqa: SLF001
        arrays = model.x, model.least, model.most, model.lower, model.upper, model.room, *model.terms
        seen.append((bin, cap is None, [each.tolist() for each in arrays], search.work))
        return serve(face, bin, cap)

    def before(case, market, bin):
        seen.clear()
        outcome(case, market, effort=1)
        return [one for one in seen if one[0] == bin]

    monkeypatch.setattr(_general.SolverFace, "serve", watched)
    compared = 0
    for seed in range(6):
        case = Case.random(seed, **GUARANTEES[kind][0])
        market = case.market()
        for bin in (1, 2):
            honest = before(case, market, bin)
            for lie in case.lies(bin, np.random.default_rng(seed), 2):
                assert before(case, lie.told(market, bin), bin) == honest
                compared += len(honest)
    assert compared > 10


def test_a_turn_that_the_solver_cuts_short_is_stated_and_bounded():
    market = hard_to_split()
    result = Pipeline(Priority(effort=1, share=False), order="table").run(market, seed=0)
    guarantee, loads = result.guarantee, result.assignment.groupby("bin")["size"].sum()
    assert (guarantee.truthful, guarantee.wishes, guarantee.lost_by) == ("none", False, ("effort",))
    assert 0 < guarantee.max_gain <= market.capacity[0] - loads.min()
    assert f"{guarantee.unproved} of 3 bins" in result.cut_short[0]
    assert "--effort" in result.cut_short[1]


def test_a_model_too_wide_for_the_effort_does_not_go_to_the_solver(monkeypatch):
    monkeypatch.setattr(_search, "_COLUMNS", 0)
    monkeypatch.setattr(_search, "_COLUMNS_PER_EFFORT", 0)
    monkeypatch.setattr(_search.WholeModel, "maximise", None)
    assert solved(hard_to_split(), effort=1, share=False).guarantee.max_gain > 0


def test_the_clock_does_not_change_the_result(monkeypatch):
    rota = shift_rota(20, 10, work=1, seed=3)
    idle = solved(rota, effort=0, time_limit=None)
    monkeypatch.setattr(time, "monotonic", itertools.count(step=1e4).__next__)
    busy = solved(rota, effort=0, time_limit=None)
    assert idle.cut_short == busy.cut_short != ()
    assert np.array_equal(idle.branches[0].x, busy.branches[0].x)


def test_filling_that_is_cut_short_says_how_far_off_it_may_be():
    rota = shift_rota(20, 10, work=1, seed=3)
    quick, exact = solved(rota, fill=True, effort=0), solved(rota, fill=True)
    filled = (quick.branches[0].x @ rota.pairs.size) / (exact.branches[0].x @ rota.pairs.size)
    stated = float(quick.cut_short[0].split("% more of the work")[0].split()[-1])
    assert 0.8 < filled < 1 <= filled + stated / 100


def test_only_highs_takes_an_effort():
    with pytest.raises(InputError, match="only HiGHS"):
        Priority(solver="cbc", effort=5)
