"""`solve`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gapbs_framework.errors import InfeasibleError, InputError, SolverError
from gapbs_framework.lp import TimeLimitError
from gapbs_framework.lp._problem import Problem
from gapbs_framework.lp._search import Found, UnsettledError, best_of_lp, best_of_mip
from gapbs_framework.lp._solver import Answer, Solver


@dataclass(frozen=True)
class Solved:
    """What `solve` found. The variables' values are loaded into the model.

    Attributes:
        objective: The objective's value at the solution.
        bound: No solution is better than this.
        proven: Whether the solution is optimal.
        duals: For each constraint of an LP, the objective's change per unit of its right-hand side. Empty for a MIP.
    """

    objective: float
    bound: float
    proven: bool
    duals: Mapping[Any, float]


def solve(
    model: Any,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    accept_unproven: bool = False,
    solver: Any = "highs",
) -> Solved:
    """Solve a linear Pyomo model, with or without integer variables, and load the solution into it.

    The answer is checked against every constraint, bound and domain, in the model's own units. Where big-M rows, or
    numbers of very different size, make the solver's answer doubtful, it is proved or replaced.

    Args:
        model: A `ConcreteModel` with one objective.
        time_limit: In seconds.
        gap: The relative distance from the bound at which a MIP may stop.
        accept_unproven: Return a MIP's best solution so far if the limit or the gap ends the search. Such an answer
            depends on the solver's path, so a truthful mechanism must not use it.
        solver: The name of any solver that Pyomo knows, such as "cbc" or "glpk", or an object from `SolverFactory`.

    Raises:
        InfeasibleError: If the model has no solution.
        SolverError: If it is unbounded, not linear, or not solved to optimality.
    """
    from gapbs_framework.lp._compile import Compiled  # Pyomo takes a second to load

    compiled = Compiled(model)
    problem, chosen = compiled.problem, chosen_solver(solver, time_limit, gap)
    found = search(problem, chosen, compiled.name)
    if not isinstance(found, Found):
        raise unsolved(chosen, found)
    proven = problem.close(found.x, found.bound)
    if not proven and not accept_unproven:
        raise (TimeLimitError if time_limit and not (gap and chosen.seconds) else SolverError)(
            "the solver stopped before it had proved its answer optimal; raise the time limit, or use no gap"
        )
    compiled.load(found.x)
    objective = compiled.sense * problem.value(found.x) + 0.0
    bound = objective if proven else compiled.sense * found.bound + 0.0
    return Solved(objective, bound, proven, compiled.duals(found.duals))


def search(problem: Problem, solver: Solver, name: Callable[[int], str]) -> Found | Answer:
    """A checked solution, or the answer that says why there is none. `name` gives a row's name."""
    try:
        return (best_of_mip if problem.integer.any() else best_of_lp)(problem, solver)
    except UnsettledError as error:
        fault = "could be proved optimal" if error.row is None else f"meets the constraint {name(error.row)}"
        raise SolverError(
            f"{solver.name} found no solution that {fault}. The model's numbers lie too far apart for its tolerances: "
            "give the variables bounds, use a smaller big M, or choose other units"
        ) from None


def unsolved(solver: Solver, answer: Answer) -> SolverError:
    """The error for an answer with no solution."""
    kind = {"stopped": TimeLimitError, "infeasible": InfeasibleError}.get(answer.status, SolverError)
    return kind(f"{solver.name} did not solve the model: {answer.words}")


def chosen_solver(solver: Any, time_limit: float | None, gap: float) -> Solver:
    """Each is slow to import, so only the one that is asked for is."""
    if (time_limit is not None and not time_limit > 0) or not gap >= 0:
        raise InputError(f"time_limit must be positive and gap not negative, but they are {time_limit} and {gap}")
    if isinstance(solver, str) and solver == "highs":
        from gapbs_framework.lp._highs import Highs

        return Highs(time_limit, gap)
    from gapbs_framework.lp._other_solvers import OtherSolver

    return OtherSolver(solver, time_limit, gap)
