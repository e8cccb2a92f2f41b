"""Grids on which sizes become whole numbers."""

import math
from fractions import Fraction

import numpy as np

from gapbs_framework._arrays import TOLERANCE, Bools, Floats, Ints
from gapbs_framework._market.market import Market
from gapbs_framework.errors import InputError

_NOISE = TOLERANCE / 10  # forgiven once in sizes and once in the capacity, so that a bundle still fits


def public_grids(market: Market, grid: float | None = None) -> Floats:
    """A grid for each bin, from public data only: `grid` if it is given.

    Otherwise it is the unit that the bin's catalogue sizes share, if the capacity is at most a million of it.
    Failing that, it is 10^(floor(log10 capacity) - 4), on which ordinary decimal sizes lie.
    """
    if grid is not None:
        return np.full(len(market.capacity), float(grid))
    catalogue = market.catalogue
    grids = np.ones(len(market.capacity))
    for bin, capacity in enumerate(market.capacity.tolist()):
        if capacity > 0:
            shared = None if catalogue is None else common_unit(catalogue.size[catalogue.of_bin(bin)], capacity)
            grids[bin] = shared or _grid_of_capacity(capacity)
    return grids


def off_grid(sizes: Floats, grid: Floats | float) -> Bools:
    """Which sizes the grid rounds up."""
    steps = sizes / grid
    return np.asarray(np.abs(steps - np.round(steps)) > _NOISE * steps)


def in_steps(sizes: Floats, capacity: float, grid: float) -> tuple[Ints, int]:
    """Sizes rounded up and the capacity rounded down, in steps of the grid. An item that fits alone still does."""
    if not 0 < grid < math.inf or capacity / grid > 1e12:
        raise InputError(f"grid must be positive, and at least 1e-12 of the capacity {capacity:g}, not {grid!r}")
    room = max(1, math.floor(capacity / grid * (1 + _NOISE)))
    return np.clip(np.ceil(sizes / grid * (1 - _NOISE)), 1, room).astype(np.int64), room


def common_unit(sizes: Floats, capacity: float, most_steps: float = 1e6) -> float | None:
    """The largest number of which all sizes are whole multiples, if the capacity is at most so many of it."""
    unit = float(sizes.min(initial=capacity))
    while (finest := int(most_steps * unit / capacity)) >= 1:
        stray = sizes[off_grid(sizes, unit)]
        if not len(stray):
            return unit
        parts = Fraction(float(stray[0]) / unit).limit_denominator(finest).denominator
        unit /= parts
        if parts == 1 or off_grid(stray[:1], unit).any():
            break
    return None


def _grid_of_capacity(capacity: float) -> float:
    binary = 2.0 ** (math.frexp(capacity)[1] - 17)
    if float(f"{capacity:.9g}") != capacity and capacity % binary == 0:
        return binary  # a capacity such as 3 * 2^30 bytes is round in binary, and so will its sizes be
    return float(10.0 ** (math.floor(math.log10(capacity)) - 4))
