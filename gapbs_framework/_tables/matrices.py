"""Turns bins x items matrices into validated tables."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._arrays import Bools, Floats
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._tables.sheet import number_faults
from gapbs_framework._tables.tables import Tables
from gapbs_framework.errors import InputError


def matrix_tables(values: ArrayLike, sizes: ArrayLike, capacities: ArrayLike, reports: ArrayLike | None) -> Tables:
    """The catalogue that holds every cell, with labels 0, 1, ..."""
    faults = Faults()
    value, size = _numbers("values", values, 2, faults), _numbers("sizes", sizes, 2, faults)
    capacity = _numbers("capacities", capacities, 1, faults)
    mask = np.ones(value.shape) if reports is None else _numbers("reports", reports, 2, faults)
    _flag(faults, "reports", (mask > 0) & (mask != 1), "is neither true nor false")
    bins, items = value.shape
    for name, array in {"sizes": size, "reports": mask, "capacities": capacity}.items():
        if array.shape != value.shape[: array.ndim]:
            faults.add(f"{name} has the shape {array.shape}, but values has {bins} bins and {items} items")
    if size.shape == value.shape:
        _flag(faults, "sizes", (size == 0) & (value != 0), "is zero")
    faults.raise_if_any()
    rows = Pairs(np.repeat(np.arange(bins), items), np.tile(np.arange(items), bins), value.ravel(), size.ravel())
    return Tables(
        bins=pd.RangeIndex(bins),
        capacity=capacity,
        max_size=np.full(bins, np.inf),
        items=pd.RangeIndex(items),
        quantity=np.ones(items, dtype=np.int64),
        rows=rows,
        reported=mask.ravel() > 0,
    )


def _numbers(name: str, given: Any, dimensions: int, faults: Faults) -> Floats:
    shape = "a matrix of numbers, bins x items" if dimensions == 2 else "a list of numbers, one for each bin"
    try:
        array: Floats = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be {shape}: {error}") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} must be {shape}, but has the shape {array.shape}")
    for problem, wrong in {"is NaN": np.isnan(array), **number_faults(array)}.items():
        _flag(faults, name, wrong, problem)
    return array + 0.0  # a copy, in which -0.0 is 0.0


def _flag(faults: Faults, name: str, wrong: Bools, problem: str) -> None:
    def describe(cell: int) -> str:
        place = zip(("bin", "item"), np.unravel_index(cell, wrong.shape), strict=False)
        return f"{name}, {', '.join(f'{axis} {at}' for axis, at in place)}: the number {problem}"

    faults.add_each(np.flatnonzero(wrong), describe)
