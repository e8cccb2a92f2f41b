"""The best bundle, and the grids on which sizes become whole numbers."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, fits
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.tables import Tables
from gapbs_framework.errors import InputError
from gapbs_framework.knapsack._exact import best_in_steps, best_of_any_sizes, undominated

_NOISE = TOLERANCE / 10  # forgiven once in sizes and once in the capacity, so that a bundle still fits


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
        return useful[best_of_any_sizes(value, size, capacity * (1 + TOLERANCE / 2), rivals, full)]
    steps, room = in_steps(size, capacity, grid)
    return useful[best_in_steps(value, steps, room, rivals)]


def _checked_clash(clash: ArrayLike, items: int) -> Ints:
    """A number for each item's clash, in which an item that clashes with nothing stands alone."""
    numbers = np.asarray(clash)
    if numbers.shape != (items,) or (items and (numbers.dtype.kind not in "iu" or numbers.min() < -1)):
        raise InputError("clash needs one whole number for each item: 0 or more, or -1 for none")
    return np.where(numbers < 0, -1 - np.arange(items), numbers.astype(np.int64))


def fractional_bundle(values: Floats, sizes: Floats, capacity: float, supply: Floats | None = None) -> Floats:
    """The share of each item in the best divisible bundle: the densest first, ties to the earlier item.

    `supply` bounds each share, and is 1 by default.
    """
    order = np.argsort(-values / sizes, kind="stable")
    offered = np.ones(len(order)) if supply is None else supply[order]
    loads = np.append(0, np.cumsum(offered * sizes[order]))
    shares = np.zeros(len(order))
    shares[order] = np.clip((capacity - loads[:-1]) / sizes[order], 0, offered)
    return shares


def public_grids(market: Market, grid: float | None = None) -> Floats:
    """A grid for each bin, from public data only: `grid` if it is given.

    Otherwise it is the unit that the bin's public sizes share, if the capacity is at most a million of it.
    Failing that, it is 10^(floor(log10 capacity) - 4), on which ordinary decimal sizes lie.
    """
    if grid is not None:
        return np.full(len(market.capacity), float(grid))
    capacities, tables = market.capacity.tolist(), tables_of(market)
    if not tables.all_pairs and (catalogue := market.catalogue) is not None:
        ends = catalogue.bin.searchsorted(np.arange(len(capacities) + 1)).tolist()
        return np.array([_grid_of(catalogue.size[ends[bin] : ends[bin + 1]], c) for bin, c in enumerate(capacities)])
    sizes = _declared_sizes(tables)
    kinds = list(zip(capacities, np.minimum(tables.capacity, tables.max_size).tolist(), strict=True))
    grids = {(c, limit): _grid_of(None if sizes is None else sizes[fits(sizes, limit)], c) for c, limit in set(kinds)}
    return np.array([grids[kind] for kind in kinds])


def off_grid(sizes: Floats, grid: Floats | float) -> Bools:
    """Which sizes the grid rounds up."""
    steps = sizes / grid
    return np.asarray(np.abs(steps - np.rint(steps)) > _NOISE * steps)


def in_steps(sizes: Floats, capacity: float, grid: float) -> tuple[Ints, int]:
    """Sizes rounded up and the capacity rounded down, in steps of the grid. An item that fits alone still does."""
    if not 0 < grid < math.inf or capacity / grid > 1e12:
        raise InputError(f"grid must be positive, and at least 1e-12 of the capacity {capacity:g}, not {grid!r}")
    room = max(1, math.floor(capacity / grid * (1 + _NOISE)))
    return np.minimum(np.maximum(np.ceil(sizes / grid * (1 - _NOISE)), 1), room).astype(np.int64), room


def common_unit(sizes: Floats, capacity: float, most_steps: float = 1e6) -> float | None:
    """The largest number of which all sizes are whole multiples, if the capacity is at most so many of it."""
    unit = float(sizes.min(initial=capacity))
    while (finest := int(most_steps * unit / capacity)) >= 1:
        stray = sizes[off_grid(sizes, unit)]
        if not len(stray):
            return unit
        parts = Fraction(float(stray[0]) / unit).limit_denominator(finest).denominator
        unit /= parts
        if parts == 1 or off_grid(stray[0], unit):
            break
    return None


def _declared_sizes(tables: Tables) -> Floats | None:
    """The distinct sizes of the items that can be given out, if the items declare them."""
    declared = tables.item_columns
    # Saved runs of plain bids for items with a value and a size were made on the capacity's grid, and must confirm.
    plain = not (tables.all_pairs or tables.counted) and tables.seats is None and tables.clash is None
    if "size" not in declared or (plain and "value" in declared):
        return None
    return np.asarray(
        pd.unique(declared["size"][(tables.supply > 0) & (declared.get("value", 1) * declared["size"] > 0)])
    )


def _grid_of(sizes: Floats | None, capacity: float) -> float:
    if capacity <= 0:
        return 1.0
    if sizes is not None and (unit := common_unit(sizes, capacity)):
        return unit
    binary = 2.0 ** (math.frexp(capacity)[1] - 17)
    if float(f"{capacity:.9g}") != capacity and capacity % binary == 0:
        return binary  # a capacity such as 3 * 2^30 bytes is round in binary, and so will its sizes be
    return float(10.0 ** (math.floor(math.log10(capacity)) - 4))


def size_unit(market: Market) -> float | None:
    """The largest number of which every usable size is a whole multiple, by public data alone.

    None if the sizes are not public, or the largest is more than ten thousand such units.
    """
    tables = tables_of(market)
    sizes = tables.item_columns.get("size") if tables.reported is None else tables.pairs.size[tables.available]
    if sizes is None or not sizes.any():
        return None
    return common_unit(np.unique(sizes[sizes > 0]), float(sizes.max()), most_steps=1e4)
