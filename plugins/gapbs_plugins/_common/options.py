"""What plugins declare, and checks on their options."""

import math
from collections.abc import Collection, Hashable
from itertools import islice
from numbers import Real
from typing import get_args

from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Feature

ALL_FEATURES: tuple[Feature, ...] = get_args(Feature)
ALL_BUT_WISHES: tuple[Feature, ...] = tuple(feature for feature in ALL_FEATURES if feature != "wishes")

_SHOWN = 10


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


def some_of(labels: Collection[Hashable]) -> str:
    """The first few labels, for an error message. A pair's label is a tuple."""
    names = [
        " with ".join(repr(str(part)) for part in (label if isinstance(label, tuple) else [label]))
        for label in islice(labels, _SHOWN)
    ]
    return ", ".join(names) + (f" and {len(labels) - _SHOWN:,} more" if len(labels) > _SHOWN else "")
