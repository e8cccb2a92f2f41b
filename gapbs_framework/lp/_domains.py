"""Holds a model's variables to their domains, also those that are fixed or stand in no row."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats
from gapbs_framework.errors import InfeasibleError, SolverError


class Domains:
    """Solvers know reals and integers only. A variable of another domain is linked to integers of our own.

    Attributes:
        links: The constraints that do so.
    """

    def __init__(self, model: Any) -> None:
        self._variables = list(model.component_data_objects(pyo.Var))
        self._unset = any(variable.fixed and variable.value is None for variable in self._variables)
        self._steps: dict[int, float | None] = {}
        self._spelt: list[tuple[Any, Any]] = []
        self._own = pyo.ConcreteModel()
        self._own.domain = pyo.Block(pyo.Any)
        self._idle: list[tuple[Any, float]] = []
        self.links: list[Any] = []
        for variable in self._variables:
            if variable.fixed and variable.value is not None and not _allows(variable, variable.value):
                raise SolverError(f"{variable.name} is fixed at {variable.value}, outside its bounds or its domain")

    def refuse_unset(self, expression: Any) -> None:
        """Refuse an expression that has a variable which is fixed with no value."""
        for variable in identify_variables(expression) if self._unset else ():
            if variable.fixed and variable.value is None:
                raise SolverError(f"{variable.name} is fixed, but has no value; write {variable.name}.fix(0)")

    def admit(self, used: list[Any]) -> None:
        """Make the links of the variables in use, and find values for the others."""
        for variable in used:
            if self._step(variable) is None:
                self._link(variable)
        known = set(map(id, used))
        for variable in self._variables:
            idle = id(variable) not in known and not variable.fixed
            if idle and (variable.value is None or not _allows(variable, variable.value)):
                self._idle.append((variable, _any_value(variable)))

    def ranges(self, variables: list[Any]) -> tuple[Floats, Floats, Bools]:
        """The lower and the upper bounds, and which variables are integers."""
        lower, upper = np.array([_bounds(variable) for variable in variables], dtype=np.float64).reshape(-1, 2).T
        integer = np.array([self._step(variable) == 1 for variable in variables], dtype=bool)
        lower = np.where(integer, np.ceil(lower - TOLERANCE), lower) + 0.0
        upper = np.where(integer, np.floor(upper + TOLERANCE), upper)
        for k in np.flatnonzero(~(lower <= upper))[:1].tolist():
            raise _no_value(variables[k])
        return lower, upper, integer

    def settle(self) -> None:
        """Once a solution is loaded, set the linked variables exactly, and the idle ones."""
        for variable, value in [*self._spelt, *self._idle]:
            variable.set_value(pyo.value(value), skip_validation=True)

    def _step(self, variable: Any) -> float | None:
        """0 for an interval of reals, 1 for one of integers, and else None."""
        domain = variable.domain
        if id(domain) not in self._steps:
            origin, step = _lattice(domain)
            self._steps[id(domain)] = step if step == 0 or (step == 1 and origin % 1 == 0) else None
        return self._steps[id(domain)]

    def _link(self, variable: Any) -> None:
        origin, step = _lattice(variable.domain)
        block = self._own.domain[len(self._spelt)]
        if step is not None:
            block.steps = pyo.Var(domain=pyo.Integers)
            spelt = origin + step * block.steps
        else:
            members = _members(variable)
            block.chosen = pyo.Var(members, domain=pyo.Binary)
            block.one = pyo.Constraint(expr=sum(block.chosen.values()) == 1)
            spelt = sum(member * block.chosen[member] for member in members)
        block.link = pyo.Constraint(expr=variable == spelt)
        self.links += block.component_data_objects(pyo.Constraint)
        self._spelt.append((variable, spelt))


def _lattice(domain: Any) -> tuple[float, float | None]:
    """A member of the domain, and the step between members: 0 for reals, and None if there is no one step."""
    if domain is pyo.Any:
        return 0, 0
    first, last, step = domain.get_interval()
    return next((end for end in (first, last) if end is not None), 0), None if step is None else abs(step)


def _members(variable: Any) -> list[float]:
    if not variable.domain.isfinite():
        raise SolverError(f"the domain of {variable.name} must be an interval, evenly spaced or finite")
    lower, upper = _bounds(variable)
    if members := [member for member in variable.domain if lower <= member <= upper]:
        return members
    raise _no_value(variable)


def _bounds(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _allows(variable: Any, value: float) -> bool:
    (lower, upper), (origin, step) = _bounds(variable), _lattice(variable.domain)
    slack = 1e-12 * max(1, abs(value))
    if not (math.isfinite(value) and lower - slack <= value <= upper + slack):
        return False
    if step is None:
        return value in variable.domain
    return step == 0 or abs(math.remainder(value - origin, step)) <= slack


def _any_value(variable: Any) -> float:
    (lower, upper), (origin, step) = _bounds(variable), _lattice(variable.domain)
    if step is None:
        return _members(variable)[0]
    value = lower if lower > -math.inf else min(upper, 0)
    if step:
        value = origin + step * (math.ceil if lower > -math.inf else math.floor)(round((value - origin) / step, 9))
    if not _allows(variable, value):
        raise _no_value(variable)
    return value


def _no_value(variable: Any) -> SolverError:
    return InfeasibleError(
        f"the model is infeasible: no value lies in both the bounds and the domain of {variable.name}"
    )
