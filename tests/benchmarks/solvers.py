"""The default beside two untruthful solvers, given equal time. Run: python -m tests.benchmarks.solvers"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from gapbs_framework import Market, Pipeline
from gapbs_framework.lp import build_model, lp_bound, solve
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections


def highs(market, seconds):
    start = time.perf_counter()
    welfare = solve(build_model(market, whole=True), time_limit=seconds, accept_unproven=True).objective
    return time.perf_counter() - start, welfare


def cp_sat(market, seconds):
    from ortools.sat.python import cp_model

    start, pairs, model = time.perf_counter(), market.pairs, cp_model.CpModel()
    x = [model.new_bool_var("") for _ in range(len(pairs))]
    for bin, capacity in enumerate(market.capacity):
        own = pairs.of_bin(bin)
        model.add(cp_model.LinearExpr.weighted_sum(x[own], pairs.size[own].astype(int).tolist()) <= int(capacity))
    for item in range(len(market.items)):
        model.add_at_most_one(x[k] for k in (pairs.item == item).nonzero()[0])
    model.maximize(cp_model.LinearExpr.weighted_sum(x, pairs.value.astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return time.perf_counter() - start, abs(solver.objective_value) if found else 0


def solvers(arguments):
    def rows(folder):
        for name in ("c40400", "d801600"):
            market = Market.read(folder / "orlib" / name)
            bound, (seconds,) = (
                lp_bound(market),
                medians(arguments.repeats, lambda market=market: Pipeline().run(market)),
            )
            yield name, "The default", "", f"{seconds:.2f}", Pipeline().run(market).welfare / bound
            for factor in (1, 10):
                limit = factor * seconds
                # OR-Tools carries a HiGHS of its own, which cannot share a process with highspy.
                with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
                    results = {"HiGHS MIP": highs(market, limit), "CP-SAT": pool.submit(cp_sat, market, limit).result()}
                for solver, (taken, welfare) in results.items():
                    yield name, solver, f"{limit:.2f}", f"{taken:.2f}", welfare / bound

    header = ["Market", "Method", "Limit, seconds", "Seconds, with model building", "Share of the LP bound"]
    print_table(header, rows(data_folder(arguments)))


if __name__ == "__main__":
    run_sections(__doc__, {"solvers": solvers})
