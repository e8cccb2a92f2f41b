"""The best bundle: LP bounds settle most items, and an exact method decides the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, fits
from gapbs_framework.errors import InputError
from gapbs_framework.knapsack._bounds import Relaxed
from gapbs_framework.knapsack._clashes import RelaxedWithClashes, numbered, undominated
from gapbs_framework.knapsack._frontier import best_by_frontiers
from gapbs_framework.knapsack._grid import common_unit, in_steps
from gapbs_framework.knapsack._table import best_by_table, best_by_table_with_clashes

_CORE = 36  # any knapsack of this many items is quick
_FEW = 8  # bounds would cost more than they save

_Exact = Callable[[Floats, Floats, float, Ints | None], Ints]


def best_bundle(
    values: ArrayLike, sizes: ArrayLike, capacity: float, *, grid: float | None = None, clash: ArrayLike | None = None
) -> Ints:
    """The positions, rising, of the most valuable items that fit together. Ties go to the earlier items.

    Args:
        values: One for each item. Items of value 0 are left.
        sizes: One positive number for each item.
        capacity: A load equal to it fits.
        grid: Round sizes up to multiples of this first, which bounds the work. Take it from `public_grids`.
            Without it, the optimum is over all bundles that fit; where sizes share no unit, a tie may go either way.
        clash: A whole number for each item, or -1 for none. The bundle holds at most one item of each number.

    Raises:
        SolverError: If the problem is too hard to solve exactly. An approximate answer is never returned.
    """
    value, size = np.asarray(values, dtype=np.float64), np.asarray(sizes, dtype=np.float64)
    if value.ndim != 1 or value.shape != size.shape or not ((size > 0) & np.isfinite(value)).all():
        raise InputError("a knapsack needs one finite value and one positive size for each item")
    useful = np.flatnonzero((value > 0) & fits(size, capacity))
    rivals = None if clash is None else _checked_clash(clash, len(value))[useful]
    if not len(useful):
        return useful
    if rivals is not None:
        kept, clashing = undominated(value[useful], size[useful], rivals)
        useful, rivals = useful[kept], rivals[kept] if clashing else None
    value, size = value[useful], size[useful]
    if grid is None and (grid := common_unit(size, capacity)) is None:
        unit = common_unit(size, capacity, most_steps=1e9)  # too fine for a table, but no load lies between its steps
        full = capacity if unit is None else unit * in_steps(size, capacity, unit)[1]
        return useful[_best(value, size, capacity * (1 + TOLERANCE / 2), rivals, best_by_frontiers, full)]
    steps, room = in_steps(size, capacity, grid)
    return useful[_best(value, steps.astype(np.float64), room, rivals, _on_grid, full=None)]


def _checked_clash(clash: ArrayLike, items: int) -> Ints:
    numbers = np.asarray(clash)
    if numbers.shape != (items,) or (items and (numbers.dtype.kind not in "iu" or numbers.min() < -1)):
        raise InputError("clash needs one whole number for each item: 0 or more, or -1 for none")
    return numbered(numbers.astype(np.int64))


def _on_grid(values: Floats, steps: Floats, room: float, clash: Ints | None) -> Ints:
    if clash is None:
        return best_by_table(values, steps.astype(np.int64), int(room))
    return best_by_table_with_clashes(values, steps.astype(np.int64), int(room), clash)


def _best(values: Floats, sizes: Floats, room: float, clash: Ints | None, exact: _Exact, full: float | None) -> Ints:
    def complete(taken: Ints, doubtful: Ints) -> Ints:
        left = max(0.0, room - float(sizes[taken].sum()))
        chosen = exact(values[doubtful], sizes[doubtful], left, None if clash is None else clash[doubtful])
        return np.sort(np.concatenate([taken, doubtful[chosen]]))

    if clash is None and sizes.sum() <= room:
        return np.arange(len(sizes))
    if len(sizes) <= _FEW:
        return exact(values, sizes, room, clash)
    relaxed = Relaxed(values, sizes, room) if clash is None else RelaxedWithClashes(values, sizes, room, clash)
    taken, doubtful = relaxed.settle(relaxed.greedy)
    if len(doubtful) > (4 * _CORE if full is None else _CORE):  # a better incumbent settles more
        bundle = complete(*relaxed.around_split(_CORE))
        worth = float(values[bundle].sum())
        if full is not None and worth >= relaxed.bound - relaxed.price * (room - full):
            return bundle  # it meets the LP bound of the true capacity, so nothing is better but by the tolerance
        taken, doubtful = relaxed.settle(max(worth, relaxed.greedy))
    return complete(taken, doubtful)
