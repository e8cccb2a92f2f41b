"""Turns a Pyomo model into a `Problem`, and carries a solution back.

Rows and columns stand in the order of Pyomo's standard form, since ties between optima, and so saved draws, depend on
it. Pyomo's own compiler will not do: it compares fixed variables' rows exactly, and rounds big constants away.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.gc_manager import PauseGC
from pyomo.core import expr
from pyomo.core.base.block import BlockData
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, totals
from gapbs_framework.errors import InfeasibleError, SolverError
from gapbs_framework.lp._problem import WIDE, Problem, exact_sum

_UNDERSTOOD = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}


class _Linear(NamedTuple):
    variables: tuple[Any, ...]
    coefficients: tuple[float, ...]
    constants: list[float]


class _Row(NamedTuple):
    constraint: Any
    side: int  # 1 for an upper limit, -1 for a lower one
    body: _Linear
    limits: tuple[float, float]
    granted: float  # by the model's `load_tolerance`
    constants: list[float]


class Compiled:
    """A model with its `problem`. An equality or a range is two rows there.

    A model that is `reused` will be given objectives later. So it needs none, and every free variable has a column.
    """

    def __init__(self, model: Any, *, reused: bool = False) -> None:
        _refuse_overlooked(model)
        objective = None if reused else _objective(model)
        self.sense = -1.0 if objective is not None and objective.sense == pyo.maximize else 1.0
        with PauseGC():
            self._domains = Domains(model)
            goal = _all_free(model) if objective is None else self._linear(objective, objective.expr)
            constraints = list(model.component_data_objects(pyo.Constraint, active=True))
            tolerances = _load_tolerances(model)
            self.rows = [row for one in constraints for row in self._rows_of(one, tolerances.get(id(one), 0))]
            self._own_rows = len(self.rows)
            self._domains.admit(_columns([goal, *(row.body for row in self.rows)]))
            self.rows += [row for link in self._domains.links for row in self._rows_of(link, 0)]
            self.columns = _columns([goal, *(row.body for row in self.rows)])
            self.problem = self._problem(goal)

    def name(self, row: int) -> str:
        """The name of a row's constraint."""
        return str(self.rows[row].constraint.name)

    def load(self, x: Floats) -> None:
        """Give every variable of the model its value."""
        for variable, value in zip(self.columns, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        self._domains.settle()

    def duals(self, row_duals: Floats | None) -> dict[Any, float]:
        """The duals by constraint, in the model's sense."""
        duals: dict[Any, float] = {}
        if row_duals is not None:
            for row, dual in zip(self.rows[: self._own_rows], (row_duals * self.sense).tolist(), strict=False):
                duals[row.constraint] = duals.get(row.constraint, 0.0) + row.side * dual
        return duals

    def _linear(self, owner: Any, expression: Any) -> _Linear:
        self._domains.refuse_unset(expression)
        try:
            form = generate_standard_repn(expression, quadratic=False)
            constants = _constants(expression) if form.constant else []
        except (PyomoException, ValueError, TypeError, ArithmeticError) as error:
            raise SolverError(f"{owner.name} cannot be evaluated: {error}") from None
        if not form.is_linear():
            raise SolverError(f"the model cannot be solved: {owner.name} is nonlinear")
        if not math.isfinite(sum(map(abs, [*form.linear_coefs, *constants]))):
            raise SolverError(f"{owner.name} has a coefficient that is NaN or infinite")
        return _Linear(form.linear_vars, form.linear_coefs, constants)

    def _rows_of(self, constraint: Any, tolerance: float) -> list[_Row]:
        try:
            self._domains.refuse_unset(constraint.expr)
            lower, expression, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except (PyomoException, ValueError) as error:
            raise SolverError(f"{constraint.name} cannot be evaluated: {error}") from None
        body, rows = self._linear(constraint, expression), []
        for side, end in ((1, upper), (-1, lower)):
            if end is None:
                continue
            limits = exact_sum([side * end, *(-side * constant for constant in body.constants)])
            row = _Row(constraint, side, body, limits, tolerance * abs(end), [end, *body.constants])
            if not body.variables and limits[0] < 0:
                if -limits[0] > _allowances([row], np.zeros(0, int), np.zeros(0), np.zeros(0, bool))[0]:
                    raise InfeasibleError(f"the model is infeasible: its fixed variables break {constraint.name}")
                row = row._replace(limits=(0.0, 0.0))
            rows.append(row)
        return rows

    def _problem(self, goal: _Linear) -> Problem:
        rows, place = self.rows, {id(variable): k for k, variable in enumerate(self.columns)}
        cost = np.zeros(len(place))
        cost[[place[id(variable)] for variable in goal.variables]] = goal.coefficients
        entries = (
            np.array([row.side * number for row in rows for number in row.body.coefficients], dtype=np.float64),
            np.array([place[id(variable)] for row in rows for variable in row.body.variables], dtype=np.int32),
            np.cumsum([0, *(len(row.body.variables) for row in rows)], dtype=np.int32),
        )
        matrix = csr_array(entries, shape=(len(rows), len(place)))
        matrix.eliminate_zeros()
        lower, upper, integer = self._domains.ranges(self.columns)
        stored = matrix.tocoo()
        offset = exact_sum(self.sense * constant for constant in goal.constants)
        return Problem(
            self.sense * cost,
            offset,
            matrix,
            np.array([row.limits for row in rows], dtype=np.float64).reshape(-1, 2),
            _allowances(rows, stored.row.astype(np.int64), stored.data, integer[stored.col]),
            lower,
            upper,
            integer,
            offset[0],
        )


def _allowances(rows: list[_Row], row_of: Ints, coefficients: Floats, of_integer: Bools) -> Floats:
    """Decimals such as 0.1 are a little off as floats, so a row may be too. A big M must not make that real room."""
    row_of = np.append(row_of, np.repeat(np.arange(len(rows)), [len(row.constants) for row in rows]))
    sizes = np.abs(np.append(coefficients, [constant for row in rows for constant in row.constants]))
    smallest = np.full(len(rows), np.inf)
    np.minimum.at(smallest, row_of[sizes > 0], sizes[sizes > 0])
    inexact = (sizes % 1 != 0) | ((sizes > 2**53) & (sizes < WIDE * smallest[row_of]))
    inexact[: len(of_integer)] &= of_integer  # a continuous variable's term is judged at its value
    noise = 1e-13 * totals(row_of, sizes * inexact, len(rows))
    return np.asarray(np.maximum([row.granted for row in rows], np.minimum(noise, 1e-6 * smallest)))


def _load_tolerances(model: Any) -> dict[int, float]:
    """By the `id` of each capacity row of `build_model`. A Pyomo suffix would break `clone` once a row is deleted."""
    tolerance, capacity = model.component("load_tolerance"), model.component("capacity")
    if not isinstance(tolerance, pyo.Param) or tolerance.is_indexed() or not isinstance(capacity, pyo.Constraint):
        return {}
    return dict.fromkeys(map(id, capacity.values()), pyo.value(tolerance))


def _refuse_overlooked(model: Any) -> None:
    """Refuse what is no concrete model, or holds something that compiling it would overlook."""
    if not isinstance(model, BlockData):
        raise SolverError(f"solve takes a Pyomo ConcreteModel, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise SolverError("solve takes a concrete model: call create_instance() on an abstract one")
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
        if hasattr(kind, "deactivate"):
            for component in model.component_objects(kind, active=True):
                raise SolverError(f"the model cannot be solved: transform the {kind.__name__} {component.name} first")


def _all_free(model: Any) -> _Linear:
    free = tuple(variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed)
    return _Linear(free, (0.0,) * len(free), [])


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(f"the model needs one active objective, but has {len(objectives)}")
    return objectives[0]


def _columns(forms: list[_Linear]) -> list[Any]:
    """The variables in use: by component, as those are first met, and then by index."""
    used = {id(variable): variable for form in forms for variable in form.variables}
    components = {id(component): component for component in (variable.parent_component() for variable in used.values())}
    return [variable for component in components.values() for variable in component.values() if id(variable) in used]


def _constants(expression: Any) -> list[float]:
    """The constant terms one by one, so that a small one is not lost beside a big one."""
    constants, waiting = [], [(1.0, expression)]
    while waiting:
        factor, node = waiting.pop()
        if isinstance(node, expr.SumExpression):
            waiting += [(factor, term) for term in node.args]
        elif isinstance(node, expr.NegationExpression):
            waiting.append((-factor, node.args[0]))
        elif _is_number(node):
            constants.append(factor * pyo.value(node))
        elif node.is_named_expression_type():
            waiting.append((factor, node.expr))
        elif isinstance(node, expr.ProductExpression) and any(map(_is_number, node.args)):
            other, fixed = sorted(node.args, key=_is_number)
            waiting.append((factor * pyo.value(fixed), other))
        elif node.is_expression_type():
            constants.append(factor * generate_standard_repn(node, quadratic=False).constant)
    return constants


def _is_number(node: Any) -> bool:
    """Pyomo's `is_fixed` also says so of 0 * x, which it then cannot evaluate."""
    return next(expr.identify_variables(node, include_fixed=False), None) is None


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
