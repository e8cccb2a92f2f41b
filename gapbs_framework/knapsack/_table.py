"""Dynamic programs for whole sizes. Of equally good bundles, they return the one with the earliest items."""

import numpy as np

from gapbs_framework._arrays import Floats, Ints
from gapbs_framework.errors import SolverError

_MOST_CELLS = 8e9  # one bit each
_MOST_ROOM = 1e8
_TIE = 1 - 1e-13  # sums of values this close are equal but for rounding


def best_by_table(values: Floats, sizes: Ints, room: int) -> Ints:
    """The positions of the best bundle."""
    if sizes.sum() <= room:
        return np.arange(len(sizes))
    divisor = int(np.gcd.reduce(sizes))
    sizes, room = sizes // divisor, room // divisor
    density = values / sizes
    if density.min() < density.max() * _TIE:
        return _most_valuable(values.tolist(), sizes.tolist(), room)
    # Only the load matters. If the first items and some of the rest fill the room exactly, no bundle beats that.
    first = int(np.cumsum(sizes).searchsorted(room - 8 * sizes.max()))
    bundle = np.append(np.arange(first), first + _fullest(sizes[first:].tolist(), room - int(sizes[:first].sum())))
    return bundle if not first or sizes[bundle].sum() == room else _fullest(sizes.tolist(), room)


def _check_size(items: int, room: int) -> None:
    if items * room > _MOST_CELLS or room > _MOST_ROOM:
        raise SolverError(
            f"an exact knapsack of {items:,} items on {room:,} steps of size is too large; use a coarser grid"
        )


def _most_valuable(values: list[float], sizes: list[int], room: int) -> Ints:
    _check_size(len(sizes), room)
    best = np.zeros(room + 1)  # by room: the most that the items from k on can add
    takes = []
    before = sum(sizes)
    for value, size in zip(reversed(values), reversed(sizes), strict=True):
        before -= size
        least = min(max(size, room - before), room + 1)  # the earlier items cannot leave less room than this
        with_item = best[least - size : room + 1 - size] + value if size <= room else best[:0]
        without = best[least:]
        takes.append((least, np.packbits(with_item >= without * _TIE, bitorder="little")))
        np.maximum(without, with_item, out=without)
    chosen = []
    for k, (least, bits) in enumerate(reversed(takes)):
        if room >= least and bits[(room - least) >> 3] >> ((room - least) & 7) & 1:
            chosen.append(k)
            room -= sizes[k]
    return np.array(chosen, dtype=np.int64)


def _fullest(sizes: list[int], room: int) -> Ints:
    """Subset sum, with the reachable loads as the bits of an integer."""
    _check_size(len(sizes), room)
    within = (2 << room) - 1
    reach = [1]
    for size in reversed(sizes):
        reach.append((reach[-1] | reach[-1] << size) & within)
    load = reach.pop().bit_length() - 1
    chosen = []
    for k, size in enumerate(sizes):
        later = reach.pop()
        if size <= load and later >> (load - size) & 1:
            chosen.append(k)
            load -= size
    return np.array(chosen, dtype=np.int64)
