"""Dynamic programs for whole sizes. Of equally good bundles, they return the one with the earliest items."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework.errors import SolverError
from gapbs_framework.knapsack._clashes import members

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


def best_by_table_with_clashes(values: Floats, sizes: Ints, room: int, clash: Ints) -> Ints:
    """The positions of the best bundle that holds at most one item of each clash.

    The table goes clash by clash, which is not the order that breaks ties. So it records every best move, and then
    each item in turn is taken if some best bundle holds it beside those taken so far.
    """
    divisor = int(np.gcd.reduce(sizes)) or 1
    steps, room = (sizes // divisor).tolist(), min(room, int(sizes.sum())) // divisor
    clashes = members(clash)
    _check_size(len(steps) + 3 * len(clashes), room)
    moves = _best_moves(values.tolist(), steps, room, clashes)
    turn_of = {item: turn for turn, items in enumerate(clashes) for item in items}
    # Sets of rooms, as bits: those that best moves lead to from the start, and those that they lead on from to the end.
    reached, viable, chosen = [1 << room], [(2 << room) - 1], []
    for item, size in enumerate(steps):
        turn = turn_of[item]
        if item not in moves[turn]:
            continue
        while len(reached) <= turn:
            reached.append(_union((reached[-1] & rooms) >> step for step, rooms in moves[len(reached) - 1].values()))
        while len(viable) < len(moves) - turn:
            viable.append(_union(viable[-1] << step & rooms for step, rooms in moves[-len(viable)].values()))
        if reached[turn] & moves[turn][item][1] & viable[len(moves) - turn - 1] << size:
            chosen.append(item)
            moves[turn] = {item: moves[turn][item]}
            del reached[turn + 1 :], viable[len(moves) - turn :]
    return np.array(chosen, dtype=np.int64)


def _best_moves(
    values: list[float], sizes: list[int], room: int, clashes: list[list[int]]
) -> list[dict[int | None, tuple[int, int]]]:
    """For each clash, and each of its items or None: the size, and as bits the rooms in which that move is best."""
    best, moves = np.zeros(room + 1), []
    for items in reversed(clashes):
        options: dict[int | None, tuple[int, float]] = {k: (sizes[k], values[k]) for k in items if sizes[k] <= room}
        later, best = best, best.copy()
        for size, value in options.values():
            np.maximum(best[size:], later[: room + 1 - size] + value, out=best[size:])
        options[None], enough = (0, 0.0), best * _TIE
        moves.append({k: (s, _bits(later[: room + 1 - s] + v >= enough[s:]) << s) for k, (s, v) in options.items()})
    return moves[::-1]


def _bits(mask: Bools) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets)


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
