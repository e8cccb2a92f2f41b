"""Checks on plugin options."""

import math
from numbers import Real

from gapbs_framework.errors import InputError


def is_number(value: object) -> bool:
    """Whether the value is a finite number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def require(holds: bool, option: str, value: object, expected: str) -> None:
    """Refuse an option's value unless the condition holds."""
    if not holds:
        raise InputError(f"the option {option} must be {expected}, not {value!r}")


def require_solver(solver: object) -> None:
    """Refuse anything but a name, since a saved run must be able to record it."""
    require(isinstance(solver, str), "solver", solver, "the name of a solver that Pyomo knows, such as 'cbc'")


def require_positive(option: str, value: float | None) -> None:
    """Refuse anything but None or a positive number."""
    require(value is None or (is_number(value) and value > 0), option, value, "a positive number")
