import multiprocessing
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from gapbs_framework import GapbsError, Market, generators
from gapbs_framework._organiser.explaining.bounds import mip_bound
from gapbs_framework.errors import InfeasibleError, SolverError
from gapbs_framework.lp import WarmModel, build_model, lp_bound, point, solve
from gapbs_framework.lp._compile import Compiled
from tests.support.cases import subsets
from tests.support.solvers import SOLVERS

MARKET = Market.from_matrices([[6, 4]], [[2, 2]], [3])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("room", [1, 3])
def test_unbounded_and_infeasible_are_told_apart(solver, room):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Integers if solver == "highs" else pyo.Reals, bounds=(0, None))
    model.goal = pyo.Objective(expr=model.x[0], sense=pyo.maximize)
    model.need = pyo.Constraint(expr=model.x[1] + model.x[2] >= 2)
    model.room = pyo.Constraint(expr=model.x[1] + model.x[2] <= room)
    model.above = pyo.Constraint(expr=model.x[0] >= model.x[1])
    with pytest.raises(SolverError, match=": infeasible$" if room < 2 else ": unbounded$") as error:
        solve(model, solver=solver)
    assert isinstance(error.value, InfeasibleError) == (room < 2)


def test_the_model_can_be_extended_and_solved_again():
    model = build_model(MARKET)
    solved = solve(model)
    assert (solved.objective, point(model, MARKET).tolist()) == (8, [1, 0.5])
    assert (solved.duals[model.capacity[0]], solved.duals[model.supply[0]]) == (2, 2)
    model.floor = pyo.Constraint(expr=model.x[1] >= 0.75)
    model.unused = pyo.Var(bounds=(3, 4))
    solved = solve(model)
    assert (solved.objective, solved.duals[model.floor], model.unused.value) == (7.5, -2, 3)


def test_a_minimum_with_an_equality_and_a_constant():
    model = pyo.ConcreteModel()
    model.y = pyo.Var([0, 1], bounds=(0, None))
    model.cost = pyo.Objective(expr=2 * model.y[0] + 3 * model.y[1] + 1)
    model.total = pyo.Constraint(expr=model.y[0] + model.y[1] == 4)
    solved = solve(model)
    assert (solved.objective, solved.duals[model.total]) == (9, 2)


@pytest.mark.parametrize("value_unit", [1e-9, 1, 1e18])
@pytest.mark.parametrize("size_unit", [1e-9, 1, 1e16])
def test_near_ties_are_exact_in_any_unit(value_unit, size_unit):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(10**6, 10**7, 9)
        values, capacity = sizes * (1 + 1e-6 * rng.random(9)), sizes[:4].sum() - 1
        best = max(values[list(s)].sum() for s in subsets(range(9)) if sizes[list(s)].sum() <= capacity)
        market = Market.from_matrices([values * value_unit], [sizes * size_unit], [capacity * size_unit])
        assert solve(build_model(market, whole=True)).objective == pytest.approx(best * value_unit, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda model: model.add_component("c", pyo.Constraint(expr=model.x[0] >= 2)), "infeasible"),
        (lambda model: (model.capacity.deactivate(), model.supply.deactivate()), "unbounded"),
        (lambda model: model.add_component("c", pyo.Constraint(expr=model.x[0] ** 2 <= 2)), "nonlinear"),
        (lambda model: model.welfare.deactivate(), "one active objective"),
    ],
)
def test_a_model_with_no_answer_gives_an_error(change, expected):
    model = build_model(MARKET)
    change(model)
    with pytest.raises(GapbsError, match=expected):
        solve(model)


def test_an_unsolved_model_has_no_point():
    with pytest.raises(GapbsError, match="solve"):
        point(build_model(MARKET), MARKET)


@pytest.mark.parametrize(
    "job",
    [
        lambda: solve(build_model(generators.classic("d", 20, 100), whole=True), time_limit=5),
        lambda: lp_bound(generators.classic("c", 5, 40)),
        lambda: lp_bound(generators.classic("c", 2, 1100)),
        lambda: WarmModel(build_model(generators.classic("c", 5, 40))).maximise(range(200)),
    ],
    ids=["mip", "simplex", "interior-point", "warm"],
)
def test_ctrl_c_ends_a_long_solve(monkeypatch, job):
    run, statuses = highspy.Highs.run, []

    def run_with_ctrl_c(highs):
        signal.raise_signal(signal.SIGINT)
        run(highs)
        statuses.append(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", run_with_ctrl_c)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            job()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert statuses == [highspy.HighsModelStatus.kInterrupt]  # and not: it ran to its end, and only then raised


def test_threads_can_solve_at_once():
    markets = [generators.classic("c", 4, 20, seed=seed) for seed in range(8)]
    alone = list(map(lp_bound, markets))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lp_bound, markets, timeout=120)) == alone


@pytest.mark.parametrize("whole", [False, True])
def test_merging_copies_changes_no_optimum(whole):
    frames = generators.classic("c", 3, 5, report_rate=0.7).to_frames()
    frames["items"]["quantity"] = [3, 0, 1, 2, 4]
    market = Market.from_frames(**frames | {"bins": frames["bins"].assign(capacity=41)})
    merged = build_model(market, whole=whole, merge_copies=True)
    optimum = solve(merged).objective
    assert len(merged.x) < len(market.pairs)
    assert solve(build_model(market, whole=whole)).objective == pytest.approx(optimum)
    assert point(merged, market) @ market.pairs.value == pytest.approx(optimum)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_that_is_forked_after_a_solve_can_solve():
    market = generators.classic("c", 3, 12)
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)  # as on a machine of eight cores
    highs.run()
    expected = mip_bound(market, 60)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(mip_bound, (market, 60)).get(timeout=60) == expected


def test_highs_gets_the_standard_form_on_which_saved_draws_depend():
    model = build_model(generators.classic("c", 3, 6, report_rate=0.7), whole=True)
    model.y = pyo.Var(range(3), bounds=(0, 4))
    model.range = pyo.Constraint(expr=(1, model.y[2] - 2 * model.y[0] + model.x[1] + 3, 5))
    form, problem = LinearStandardFormCompiler().write(model), Compiled(model).problem
    assert problem.matrix.toarray().tolist() == form.A.toarray().tolist()
    assert (problem.limit.tolist(), problem.cost.tolist()) == (list(form.rhs), form.c.toarray().ravel().tolist())
