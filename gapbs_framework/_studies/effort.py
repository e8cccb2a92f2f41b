"""Checks the arguments that say how hard a search tries."""

import math
from numbers import Real

import numpy as np

from gapbs_framework.errors import InputError


def check_count(name: str, count: object, least: int, most: float = math.inf) -> None:
    """Refuse anything but a whole number in this range."""
    if not (isinstance(count, int | np.integer) and least <= count <= most):
        limit = f" and at most {most:,}" if most < math.inf else ""
        raise InputError(f"{name} must be a whole number, at least {least}{limit}, not {count!r}")


def seconds_of(time_limit: object) -> float:
    """The limit, which is infinite where there is none."""
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not float(time_limit) > 0:
        raise InputError(f"time_limit (--time-limit) must be a positive number of seconds, not {time_limit!r}")
    return float(time_limit)
