"""Compiles a rule that is written in Pyomo into rows."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import product
from types import GeneratorType
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.logical_expr import BooleanExpression
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn

from gapbs_framework._core.columns import ColumnFinder
from gapbs_framework._core.forms import Entries, Terms, Variables
from gapbs_framework._core.text import near_misses, quoted
from gapbs_framework.errors import InputError, PluginError

_Row = tuple[str, float, float, list[tuple[Any, float]]]  # name, lower, upper, and each variable with its coefficient
_SPELLING = "Write block.name = pyo.Constraint(expr=...), or block.name = pyo.ConstraintList() and block.name.add(...)"


class _Block(ScalarBlock):  # type: ignore[misc]
    """Pyomo lets a name that is set twice, as in a loop, drop the earlier constraint."""

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(earlier := vars(self).get(name), ActiveComponent) and earlier is not value and len(earlier):
            raise PluginError(f"block.{name} is set twice, which would drop the first. {_SPELLING}")
        super().__setattr__(name, value)


class _Decisions(Mapping[Any, Any]):
    """`x`. A variable is made when it is first asked for, so nothing is dense in bins times items."""

    def __init__(self, variables: Any, finder: ColumnFinder) -> None:
        self._variables, self._tables, self._faults = variables, finder.tables, finder.faults
        self._labels = {"bin": self._tables.bins.tolist(), "item": self._tables.items.tolist()}
        self._places = {kind: {label: at for at, label in enumerate(own)} for kind, own in self._labels.items()}

    def __getitem__(self, key: Any) -> Any:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise PluginError(f"x takes a bin and an item, as in x[bin, item], not {key!r}")
        if slices := [part for part in key if isinstance(part, slice)]:
            if any(part != slice(None) for part in slices):
                raise PluginError(
                    "x takes labels, and a bare : for all of them. For some, write a list of x[bin, item]"
                )
            sides = (
                own if isinstance(part, slice) else [part] for part, own in zip(key, self._labels.values(), strict=True)
            )
            return [self[pair] for pair in product(*sides)]
        bin, item = self._place("bin", key[0]), self._place("item", key[1])
        if (bin, item) not in self._variables:
            self._variables[bin, item].bounds = 0, self.most(item)
        return self._variables[bin, item]

    def __iter__(self) -> Iterator[tuple[Hashable, Hashable]]:
        return product(self._labels["bin"], self._labels["item"])

    def __len__(self) -> int:
        return len(self._labels["bin"]) * len(self._labels["item"])

    def most(self, item: int) -> int:
        """How often one bin could get it."""
        return 1 if item < 0 else max(1, int(self._tables.quantity[item]))

    def _place(self, kind: str, label: Hashable) -> int:
        places = self._places[kind]
        if label not in places:
            names = list(map(str, self._labels[kind]))
            close = "".join(
                f" Did you mean {quoted(self._labels[kind][at])}?" for at in near_misses(str(label), names, 1)
            )
            if not getattr(self._tables.from_answers, f"{kind}s"):  # else it may just have no bid
                raise InputError(f"the market has no {kind} {quoted(label)}.{close}")
            self._faults.note(f"A rule names the {kind} {quoted(label)}, which is in no row of the tables.{close}")
        return places.setdefault(label, -1 - len(places))


def compiled(constrain: Callable[[Any, Any, Any], None], market: Any, finder: ColumnFinder) -> Terms:
    """The rows of all that the rule put on its block or did to x."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeIntegers)
    model.rule = _Block()
    x = _Decisions(model.x, finder)
    returned: object = constrain(model.rule, x, market)  # type: ignore[func-returns-value]
    if returned is not None:
        raise PluginError(f"constrain returned something. {_SPELLING}")
    _refuse_the_overlooked(model)
    rows = list(_bounds_on_x(model, x, market))
    _make_linear(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    several = len({id(constraint.parent_component()) for constraint in constraints}) > 1
    rows += [_row(constraint, several) for constraint in constraints]
    return _terms(model, sorted(rows, key=lambda row: row[0]))  # a loop over a set must not change the digest


def _refuse_the_overlooked(model: Any) -> None:
    """Pyomo takes any object as a plain attribute of a block, and lets a variable be fixed at any number."""
    inside = {"descend_into": (pyo.Block, Disjunct)}
    used = {id(one.expr) for one in model.component_data_objects((pyo.Constraint, pyo.LogicalConstraint), **inside)}

    def is_overlooked(given: Any) -> bool:
        if isinstance(given, list | tuple | set | dict | GeneratorType):
            return any(map(is_overlooked, given.values() if isinstance(given, dict) else given))
        if isinstance(given, ActiveComponent):
            return given.parent_block() is None
        return (
            isinstance(given, RelationalExpression | BooleanExpression | ICategorizedObject) and id(given) not in used
        )

    for block in model.component_data_objects((pyo.Block, Disjunct), **inside):
        for name, given in vars(block).items():
            if is_overlooked(given):
                raise PluginError(f"Pyomo does not take block.{name} as a constraint. {_SPELLING}")
    for variable in model.component_data_objects(pyo.Var, **inside):
        value, (lower, upper) = variable.value, variable.bounds
        if variable.fixed and not (value in variable.domain and value == np.clip(value, lower, upper)):
            raise PluginError(f"it fixes {variable.parent_component().local_name} at {value}, which it cannot be")


def _bounds_on_x(model: Any, x: _Decisions, market: Any) -> Iterator[_Row]:
    """A rule may also fix a variable of x, or tighten its bounds."""
    for (bin, item), variable in model.x.items():
        lower, upper = (variable.value, variable.value) if variable.fixed else _domain(variable)[:2]
        variable.unfix()
        if lower > 0 or upper < x.most(item):
            name = f"{market.bins[bin]}, {market.items[item]}" if min(bin, item) >= 0 else ""
            yield name, lower, upper, [(variable, 1.0)]


def _make_linear(model: Any) -> None:
    """Pyomo's own transformation turns logic and disjunctions into rows. Whatever else is left would be overlooked."""
    if model.collect_ctypes(active=True) & {pyo.LogicalConstraint, Disjunct}:
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    for kind in model.collect_ctypes(active=True) - {pyo.Block, pyo.Constraint, pyo.Suffix}:
        for component in model.component_objects(kind, active=True) if hasattr(kind, "deactivate") else ():
            raise PluginError(
                f"a rule holds constraints and variables, but {component.local_name!r} is a {kind.__name__}"
            )


def _row(constraint: Any, several: bool) -> _Row:
    component, index = constraint.parent_component(), constraint.index()
    name = ", ".join(map(str, () if index is None else index if isinstance(index, tuple) else (index,)))
    name = ": ".join(filter(None, (component.local_name if several else "", name)))
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    form = generate_standard_repn(body, quadratic=False)
    if not form.is_linear():
        raise PluginError(
            f"its constraint {component.local_name!r} is not linear. Write it with sums of variables times numbers; "
            "a rule may add variables of its own for that"
        )
    lower, upper = (
        missing if end is None else end - form.constant for end, missing in ((lower, -math.inf), (upper, math.inf))
    )
    terms = [
        (variable, float(number))
        for variable, number in zip(form.linear_vars, form.linear_coefs, strict=True)
        if number
    ]
    if terms and all(number < 0 for _, number in terms):  # 1 - x - y >= 0 is an upper limit too
        return name, -upper, -lower, [(variable, -number) for variable, number in terms]
    return name, lower, upper, terms


def _terms(model: Any, rows: list[_Row]) -> Terms:
    of_pairs, of_own, own = [], [], dict[int, tuple[int, Any]]()
    for row, (*_, terms) in enumerate(rows):
        for variable, number in terms:
            if variable.parent_component() is model.x:
                of_pairs.append((row, *(max(-1, place) for place in variable.index()), number))
            else:
                of_own.append((row, own.setdefault(id(variable), (len(own), variable))[0], number))
    pairs, others = np.array(sorted(of_pairs)).reshape(-1, 4).T, np.array(of_own).reshape(-1, 3).T
    lower, upper, whole = np.array([_domain(variable) for _, variable in own.values()]).reshape(-1, 3).T
    row_of, bin_of, item_of = pairs[:3].astype(np.int64)
    return Terms(
        row_of,
        bin_of,
        item_of,
        pairs[3],
        lower=np.array([row[1] for row in rows]),
        upper=np.array([row[2] for row in rows]),
        names=[row[0] for row in rows],
        _variables=Variables(lower, upper, whole > 0),
        _own=Entries(others[0].astype(np.int64), others[1].astype(np.int64), others[2]),
    )


def _domain(variable: Any) -> tuple[float, float, float]:
    if not (variable.is_continuous() or variable.is_integer()):
        name = variable.parent_component().local_name
        raise PluginError(f"the domain of {name} has gaps. It must be a range of real or of whole numbers")
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper, float(variable.is_integer())
