"""Every answer is held to the user's own model, whichever solver gave it."""

import json
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from gapbs_framework import Market, Pipeline, generators
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.lp import build_model, solve
from tests.support.models import random_model
from tests.support.solvers import OTHER_SOLVERS, SOLVERS

# A costly variable near 0, one whose rounding exceeds the tightest tolerance, bounds that shrink towards 0, and an
# equality that CBC's preprocessing calls infeasible.
HARD_SEEDS = (5486, 5785, 6234, 30009)


def maximising(**settings):
    model = pyo.ConcreteModel()
    model.y = pyo.Var(**settings)
    model.goal = pyo.Objective(expr=model.y, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("solver", SOLVERS)
def test_small_models_get_the_optimum_of_brute_force_or_an_error(solver):
    seeds, unanswered = [*range(200 if solver == "highs" else 30), *HARD_SEEDS], 0
    for case in map(random_model, seeds):
        best, model = case.optimum(), case.pyomo()
        try:
            solved = solve(model, solver=solver)
        except SolverError as error:
            assert best is None or "infeasible" not in str(error), case
            unanswered += best is not None
            continue
        assert solved.objective == pytest.approx(float(best), rel=1e-7, abs=1e-7 * min(map(abs, case.values))), case
        assert pyo.value(model.goal) == pytest.approx(solved.objective)
        assert all(model.v[k].value in choices for k, choices in enumerate(case.choices))
    assert unanswered <= len(seeds) / 50


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("big", [10, 1e7, 1e12, 1e25])
def test_a_big_m_keeps_closed_bins_empty(solver, big):
    market = Market.example("teams")
    model = build_model(market)
    model.open = pyo.Var(list(model.capacity), domain=pyo.Binary)
    model.welfare.expr -= 100 * sum(model.open.values())
    model.closed = pyo.ConstraintList()
    for bin in model.capacity:
        own = market.pairs.of_bin(bin)
        model.closed.add(sum(model.x[k] for k in range(own.start, own.stop)) <= big * model.open[bin])
    solved = solve(model, solver=solver)
    assert (solved.objective, solved.proven) == (pytest.approx(15.2), True)


def test_a_big_m_between_unbounded_starting_times_keeps_jobs_apart():
    hours = [3.5, 1.25, 2, 4]
    model = pyo.ConcreteModel()
    model.start = pyo.Var(range(4), domain=pyo.NonNegativeReals)
    model.before = pyo.Var([(a, b) for a in range(4) for b in range(a)], domain=pyo.Binary)
    model.apart = pyo.ConstraintList()
    for (a, b), before in model.before.items():
        model.apart.add(model.start[a] + hours[a] <= model.start[b] + 1e13 * (1 - before))
        model.apart.add(model.start[b] + hours[b] <= model.start[a] + 1e13 * before)
    model.waiting = pyo.Objective(expr=sum(model.start.values()))
    assert solve(model).objective == pytest.approx(1.25 + 3.25 + 6.75)  # shortest first


def test_a_huge_penalty_does_not_hide_the_other_costs():
    for whole in (False, True):
        model = build_model(generators.classic("c", 3, 8), whole=whole)
        expected = solve(model).objective
        model.never = pyo.Var(bounds=(0, 1))
        model.welfare.expr -= 1e16 * model.never
        assert solve(model).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("domain", "best"),
    [((0, 10, 5), 5), ((0.5, 10.5, 2), 6.5), ((0, 10, 0), 7.5), ([1, 2, 7, 9], 7), ((10, -10, -4), 6)],
)
def test_a_domain_holds(domain, best):
    model = maximising()
    model.allowed = pyo.RangeSet(*domain) if isinstance(domain, tuple) else pyo.Set(initialize=domain)
    model.y.domain = model.allowed
    model.idle = pyo.Var(domain=model.allowed, bounds=(3, None))
    model.cap = pyo.Constraint(expr=model.y <= 7.5)
    assert (solve(model).objective, model.y.value) == (best, best)
    assert model.idle.value >= 3 and model.idle.value in model.allowed


def test_fixed_variables_fit_as_free_ones_do():
    model = build_model(Market.from_matrices([[1, 1, 1]], [[0.1, 0.2, 0.001]], [0.3]), whole=True)
    model.again = pyo.Constraint(expr=0.1 * model.x[0] + 0.2 * model.x[1] - 0.3 <= 0)
    model.x.fix(1)
    with pytest.raises(SolverError, match=r"infeasible.*capacity\[0\]"):
        solve(model)
    model.x[2].fix(0)
    assert solve(model).objective == 2


def test_a_load_fits_to_the_same_tolerance_as_for_any_mechanism():
    market = Market.from_matrices([[5, 1]], [[1e12, 1]], [1e12])
    assert Pipeline("optimal").run(market).welfare == 6
    model = build_model(market, whole=True)
    assert solve(model.clone()).objective == 6
    model.strict = pyo.Constraint(expr=1e12 * model.x[0] + model.x[1] <= 1e12)  # a row of one's own gets none
    model.del_component(model.capacity)
    assert solve(model.clone()).objective == 5


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda model: model.y.fix(), "y is fixed, but has no value"),
        (lambda model: model.y.fix(0.5, skip_validation=True), "outside its bounds or its domain"),
        (lambda model: (model.y.setlb(0.2), model.y.setub(0.8)), "no value lies in both"),
        (lambda model: setattr(model.y, "domain", pyo.RangeSet(0, 1, 0) | pyo.RangeSet(3, 4, 0)), "domain of y"),
        (lambda model: model.add_component("either", pyo.LogicalConstraint(expr=pyo.BooleanConstant(True))), "either"),
    ],
)
def test_a_faulty_variable_or_component_is_named_and_nothing_is_logged(change, expected, caplog):
    model = maximising(domain=pyo.Binary)
    change(model)
    with pytest.raises(SolverError, match=expected):
        solve(model)
    assert not caplog.records


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_gives_all_digits_of_the_solution_and_the_duals(solver):
    model = maximising(bounds=(0, None))
    model.cap = pyo.Constraint(expr=3e-9 * model.y <= 7e-9)
    for given in (solver, pyo.SolverFactory(solver)):
        solved = solve(model, solver=given)
        assert (model.y.value, solved.duals[model.cap]) == pytest.approx((7 / 3, 1e9 / 3), rel=1e-13)
    model.cap.deactivate()
    with pytest.raises(SolverError, match="did not solve"):
        solve(model, solver=solver)


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_another_solver_does_not_call_an_early_stop_proven(solver):
    model = build_model(generators.classic("c", 4, 20), whole=True)
    best, rough = solve(model).objective, solve(model, solver=solver, gap=0.2, accept_unproven=True)
    assert (rough.objective <= best <= rough.bound, rough.proven) == (True, False)


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_an_object_for_highs_is_named_and_takes_a_gap_as_the_name_does(name):
    model, solver = build_model(generators.classic("c", 3, 8), whole=True), pyo.SolverFactory(name)
    solver.options["mip_rel_gap"] = 0.5
    assert solve(model, solver=solver, gap=1e-4, time_limit=60) == solve(model, gap=1e-4)
    assert dict(solver.options) == {"mip_rel_gap": 0.5}
    model.impossible = pyo.Constraint(expr=model.x[0] + model.x[1] >= 3)
    with pytest.raises(SolverError, match=f"^{name} did not solve"):
        solve(model, solver=solver)


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_an_object_for_highs_gives_a_true_bound_after_an_early_stop(name):
    model = build_model(generators.classic("c", 4, 20), whole=True)
    best, rough = solve(model).objective, solve(model, solver=pyo.SolverFactory(name), gap=0.2, accept_unproven=True)
    assert (rough.objective <= best <= rough.bound, rough.proven) == (True, False)


def test_the_command_takes_a_solver_whose_output_pyomo_captures():
    arguments = "allocate", "--example", "teams", "--mechanism", "optimal(solver='appsi_highs')", "--json"
    done = subprocess.run(
        [sys.executable, "-m", "gapbs_framework", *arguments], capture_output=True, timeout=120, check=True
    )
    assert json.loads(done.stdout)["welfare"] == Pipeline("optimal").run(Market.example("teams")).welfare


def test_a_name_that_pyomo_does_not_know_is_never_run_as_a_program(tmp_path):
    program = tmp_path / "solver"
    program.write_text(f"#!/bin/sh\ntouch {tmp_path / 'ran'}\n")
    program.chmod(0o755)
    with pytest.raises(InputError, match="knows no solver"):
        solve(maximising(bounds=(0, 1)), solver=str(program))
    assert not (tmp_path / "ran").exists()


def test_a_solver_that_is_not_installed_is_named(monkeypatch):
    monkeypatch.setattr(type(pyo.SolverFactory("glpk")), "available", lambda *_, **__: False)
    with pytest.raises(SolverError, match="'glpk' is not installed"):
        solve(maximising(bounds=(0, 1)), solver="glpk")
