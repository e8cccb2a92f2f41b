"""Quick random choices, and numbers that a person can read."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from gapbs_framework._core.arrays import Floats

_Option = TypeVar("_Option")


def pick(rng: np.random.Generator, options: Sequence[_Option]) -> _Option:
    """One of the options. `rng.choice` takes twenty times as long."""
    return options[int(rng.random() * len(options))]


def weighted(rng: np.random.Generator, weights: dict[_Option, float]) -> _Option:
    """One of the keys, with a chance in proportion to its weight."""
    ticket = rng.random() * sum(weights.values())
    for option, weight in weights.items():  # noqa: B007
        ticket -= weight
        if ticket < 0:
            break
    return option


def tidy(amounts: Floats, digits: int) -> Floats:
    """The numbers to so many significant digits, so that a person can read them and a file can hold them."""
    return np.array([float(f"{amount:.{digits}g}") for amount in amounts.ravel().tolist()]).reshape(amounts.shape)
