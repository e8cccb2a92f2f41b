import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from gapbs_framework import GapbsError, Market, generators
from gapbs_framework.lp import TimeLimitError, WarmModel, _warm, build_model, point
from tests.support.solvers import SOLVERS

MARKET = Market.from_matrices([[6, 4]], [[2, 2]], [3])


def changing(solver, domain, steps):
    """A model after each of many random changes, with the same model as dense arrays."""
    rng, model = np.random.default_rng(1), pyo.ConcreteModel()
    model.x = pyo.Var(range(5), bounds=(0, 2), domain=domain)
    model.first = pyo.Constraint(expr=(2, sum(model.x.values()) + 1, 8))
    warm = WarmModel(model, solver=solver)
    columns, rows = warm.columns(model.x.values()), list(warm.rows([model.first]))
    matrix, limits, bounds = [np.ones(5)], [[1, 7]], [[0, 2]] * 5
    for step in range(steps):
        if step % 4 == 0:
            matrix.append(rng.integers(-2, 5, 5))
            limits.append([-np.inf, 9])
            rows.append(warm.add_row(columns, matrix[-1], upper=9))
        row, column = rng.integers(len(rows)), rng.integers(5)
        limits[row], bounds[column] = [rng.choice([-np.inf, 0, 3]), rng.integers(2, 12)], sorted(rng.integers(0, 3, 2))
        warm.set_limits(rows[row], *limits[row])
        warm.set_bounds(columns[column], *bounds[column])
        yield warm, columns, rng.integers(-3, 6, 5), np.array(matrix), np.array(limits).T, bounds


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_lp_equals_a_fresh_one_and_its_prices_add_up(solver):
    outcomes = set()
    for warm, columns, weights, matrix, (low, high), bounds in changing(solver, pyo.Integers, 14):
        best = warm.maximise(columns, weights, relax=True)
        fresh = linprog(-weights, np.vstack([matrix, -matrix]), np.append(high, np.minimum(-low, 99)), bounds=bounds)
        outcomes.add(fresh.success)
        assert (best is not None) == fresh.success
        if best:
            assert best.objective == pytest.approx(-fresh.fun)
            priced = [(best.duals, warm.limits), (best.reduced, warm.bounds)]
            paid = sum(
                price[price < 0] @ ends[0, price < 0] + price[price > 0] @ ends[1, price > 0] for price, ends in priced
            )
            assert paid == pytest.approx(best.objective)
    assert outcomes == {True, False}


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_mip_equals_brute_force_from_any_start(solver):
    start = None
    for warm, columns, weights, matrix, (low, high), bounds in changing(solver, pyo.Integers, 10):
        points = np.array(list(itertools.product(*(range(a, b + 1) for a, b in bounds))))
        points = points[((low <= points @ matrix.T) & (points @ matrix.T <= high)).all(axis=1)]
        best = warm.maximise(columns, weights, start=start)
        assert (best and best.objective) == max(points @ weights, default=None)
        start = best.x if best else start


def test_an_ordinary_lp_is_never_solved_afresh(monkeypatch):
    monkeypatch.setattr(_warm, "search", None)
    market = generators.classic("c", 5, 40)
    model = build_model(market)
    warm = WarmModel(model)
    x, pairs, values = warm.columns(model.x.values()), market.pairs, []
    for own in (pairs.bin == b for b in range(5)):
        best = warm.maximise(x[own], pairs.value[own])
        warm.keep_optimal(best)
        values.append(best.objective)
    assert np.bincount(pairs.bin, best.x[x] * pairs.value) == pytest.approx(values)


@pytest.mark.parametrize("solver", SOLVERS)
def test_keeping_the_optima_leaves_the_ties_open(solver):
    market = Market.from_matrices([[4, 4, 1]], [[2, 2, 2]], [3])
    model = build_model(market)
    warm = WarmModel(model, solver=solver)
    x = warm.columns(model.x.values())
    warm.keep_optimal(warm.maximise(x, market.pairs.value))
    assert [warm.maximise(k, sign).objective for k in x for sign in (1, -1)] == [1, -0.5, 1, -0.5, 0, 0]
    warm.load(warm.maximise(x[1]))
    assert point(model, market).tolist() == [0.5, 1, 0]


@pytest.mark.parametrize("unit", [1, 1e16])
def test_a_model_built_by_columns_is_solved_or_refuted_from_its_basis(monkeypatch, unit):
    monkeypatch.setattr(_warm, "search", None)
    rng, warm, matrix, outcomes = np.random.default_rng(0), WarmModel(None), np.zeros((3, 0)), set()
    warm.add_rows(-np.inf, np.full(3, 4 * unit))
    for _ in range(12):
        (row,), new = warm.add_rows(1, 1), rng.integers(0, 3, (3, 3))
        new = np.vstack([new, np.zeros((row - 3, 3)), np.ones(3)])
        columns = warm.add_columns(new * np.where(np.arange(row + 1) < 3, unit, 1)[:, None])
        matrix = np.hstack([np.vstack([matrix, np.zeros(matrix.shape[1])]), new])
        cost = np.zeros(matrix.shape[1])
        cost[columns] = rng.integers(1, 9, 3)
        fresh = linprog(-cost, matrix[:3], [4] * 3, matrix[3:], np.ones(row - 2), bounds=(0, 1))
        best = warm.maximise(columns, cost[columns], relax=True)
        assert (best and best.objective) == (pytest.approx(-fresh.fun) if fresh.success else None)
        outcomes.add(fresh.success)
    assert outcomes == {True, False}


def test_the_time_limit_is_for_one_solve():
    market = generators.classic("d", 20, 100)
    model = build_model(market, whole=True)
    warm = WarmModel(model)
    x = warm.columns(model.x.values())
    with pytest.raises(TimeLimitError, match="time limit"):
        warm.maximise(x, market.pairs.value, time_limit=0.01)
    assert warm.maximise(x, market.pairs.value, relax=True, time_limit=60).objective > 0


def test_a_limit_on_nodes_gives_the_best_so_far_and_a_true_bound():
    weights = np.random.default_rng(0).integers(100, 1000, (3, 16))
    limits, sums = weights.sum(axis=1) // 2, (np.arange(2**16)[:, None] >> np.arange(16) & 1) @ weights.T
    warm = WarmModel(None)
    warm.add_rows(-np.inf, limits)
    found = warm.maximise(warm.add_columns(weights), weights.sum(axis=0), start=np.zeros(16), nodes=1)
    assert found.objective <= sums[(sums <= limits).all(axis=1)].sum(axis=1).max() < found.bound


@pytest.mark.parametrize(
    ("misuse", "expected"),
    [
        (lambda warm, model: warm.columns([model.capacity[0]]), r"capacity\[0\] is not a variable"),
        (lambda warm, model: warm.rows([model.x[0]]), r"x\[0\] is not an active constraint"),
        (lambda warm, _: warm.set_bounds([True, False], 0), "whole numbers"),
        (lambda warm, _: warm.set_limits(3, 0), "from 0 to 2"),
        (lambda warm, _: warm.set_bounds(0, np.inf), "cannot be infinity"),
        (lambda warm, _: warm.add_row([0, 1], [1, np.nan]), "no NaN"),
        (lambda warm, _: warm.maximise([0, 1], [1, 2, 3]), "each of the 2"),
        (lambda warm, _: warm.add_columns(np.ones((2, 1))), "needs 3 rows"),
        (lambda warm, _: warm.maximise(0, np.inf), "infinite"),
        (lambda warm, _: warm.maximise(0, start=[1]), "each of the 2 columns"),
        (lambda warm, _: warm.maximise(0, nodes=1), "needs a start"),
        (lambda warm, _: warm.keep_optimal(warm.maximise(0)), "optimum of an LP"),
        (lambda warm, _: (warm.set_bounds(0, -np.inf), warm.maximise(0, -1, relax=True)), "unbounded"),
    ],
)
def test_misuse_is_explained(misuse, expected):
    model = build_model(MARKET, whole=True)
    with pytest.raises(GapbsError, match=expected):
        misuse(WarmModel(model), model)
