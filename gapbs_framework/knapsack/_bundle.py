"""The best bundle: LP bounds settle most items, and an exact method decides the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._arrays import TOLERANCE, Floats, Ints, fits
from gapbs_framework.errors import InputError
from gapbs_framework.knapsack._bounds import Relaxed
from gapbs_framework.knapsack._frontier import best_by_frontiers
from gapbs_framework.knapsack._grid import common_unit, in_steps
from gapbs_framework.knapsack._table import best_by_table

_CORE = 36  # any knapsack of this many items is quick


def best_bundle(values: ArrayLike, sizes: ArrayLike, capacity: float, *, grid: float | None = None) -> Ints:
    """The positions, rising, of the most valuable items that fit together. Ties go to the earlier items.

    Args:
        values: One for each item. Items of value 0 are left.
        sizes: One positive number for each item.
        capacity: A load equal to it fits.
        grid: Round sizes up to multiples of this first, which bounds the work. Take it from `public_grids`.
            Without it, the optimum is over all bundles that fit; where sizes share no unit, a tie may go either way.

    Raises:
        SolverError: If the problem is too hard to solve exactly. An approximate answer is never returned.
    """
    value, size = np.asarray(values, dtype=np.float64), np.asarray(sizes, dtype=np.float64)
    if value.ndim != 1 or value.shape != size.shape or not ((size > 0) & np.isfinite(value)).all():
        raise InputError("a knapsack needs one finite value and one positive size for each item")
    useful = np.flatnonzero((value > 0) & fits(size, capacity))
    value, size = value[useful], size[useful]
    if not len(useful):
        return useful
    if grid is None and (grid := common_unit(size, capacity)) is None:
        unit = common_unit(size, capacity, most_steps=1e9)  # too fine for a table, but no load lies between its steps
        full = capacity if unit is None else unit * in_steps(size, capacity, unit)[1]
        return useful[_best(value, size, capacity * (1 + TOLERANCE / 2), best_by_frontiers, full)]
    steps, room = in_steps(size, capacity, grid)
    return useful[_best(value, steps.astype(np.float64), room, _on_grid, full=None)]


def _on_grid(values: Floats, steps: Floats, room: float) -> Ints:
    return best_by_table(values, steps.astype(np.int64), int(room))


def _best(
    values: Floats, sizes: Floats, room: float, exact: Callable[[Floats, Floats, float], Ints], full: float | None
) -> Ints:
    def complete(taken: Ints, doubtful: Ints) -> Ints:
        left = max(0.0, room - float(sizes[taken].sum()))
        return np.sort(np.concatenate([taken, doubtful[exact(values[doubtful], sizes[doubtful], left)]]))

    if sizes.sum() <= room:
        return np.arange(len(sizes))
    if len(sizes) <= 8:
        return exact(values, sizes, room)
    relaxed = Relaxed(values, sizes, room)
    taken, doubtful = relaxed.settle(relaxed.greedy)
    if len(doubtful) > (4 * _CORE if full is None else _CORE):  # a better incumbent settles more
        bundle = complete(*relaxed.around_split(_CORE))
        worth = float(values[bundle].sum())
        if full is not None and worth >= relaxed.bound - relaxed.price * (room - full):
            return bundle  # it meets the LP bound of the true capacity, so nothing is better but by the tolerance
        taken, doubtful = relaxed.settle(max(worth, relaxed.greedy))
    return complete(taken, doubtful)
