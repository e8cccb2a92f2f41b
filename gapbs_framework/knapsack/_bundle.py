"""The best bundle, with or without clashes.

Bounds from the LP settle most items. An exact method decides the rest: a table where sizes are whole, and else
frontiers of undominated bundles that meet in the middle. Of equally good bundles, a table gives the earliest items.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, fits
from gapbs_framework.errors import InputError, SolverError
from gapbs_framework.knapsack._grid import common_unit, in_steps

_CORE = 36  # any knapsack of this many items is quick
_FEW = 8  # bounds would cost more than they save

_Exact = Callable[[Floats, Floats, float, Ints | None], Ints]
_MOST_CELLS = 8e9  # one bit each
_MOST_ROOM = 1e8
_TIE = 1 - 1e-13  # sums of values this close are equal but for rounding
_MOST_BUNDLES = 20_000_000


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
        kept, clashing = _undominated(value[useful], size[useful], rivals)
        useful, rivals = useful[kept], rivals[kept] if clashing else None
    value, size = value[useful], size[useful]
    if grid is None and (grid := common_unit(size, capacity)) is None:
        unit = common_unit(size, capacity, most_steps=1e9)  # too fine for a table, but no load lies between its steps
        full = capacity if unit is None else unit * in_steps(size, capacity, unit)[1]
        return useful[_best(value, size, capacity * (1 + TOLERANCE / 2), rivals, _best_by_frontiers, full)]
    steps, room = in_steps(size, capacity, grid)
    return useful[_best(value, steps.astype(np.float64), room, rivals, _on_grid, full=None)]


def _checked_clash(clash: ArrayLike, items: int) -> Ints:
    """A number for each item's clash, in which an item that clashes with nothing stands alone."""
    numbers = np.asarray(clash)
    if numbers.shape != (items,) or (items and (numbers.dtype.kind not in "iu" or numbers.min() < -1)):
        raise InputError("clash needs one whole number for each item: 0 or more, or -1 for none")
    return np.where(numbers < 0, -1 - np.arange(items), numbers.astype(np.int64))


def _on_grid(values: Floats, steps: Floats, room: float, clash: Ints | None) -> Ints:
    if clash is None:
        return _best_by_table(values, steps.astype(np.int64), int(room))
    return _best_by_table_with_clashes(values, steps.astype(np.int64), int(room), clash)


def _best(values: Floats, sizes: Floats, room: float, clash: Ints | None, exact: _Exact, full: float | None) -> Ints:
    def complete(taken: Ints, doubtful: Ints) -> Ints:
        left = max(0.0, room - float(sizes[taken].sum()))
        chosen = exact(values[doubtful], sizes[doubtful], left, None if clash is None else clash[doubtful])
        return np.sort(np.concatenate([taken, doubtful[chosen]]))

    if clash is None and sizes.sum() <= room:
        return np.arange(len(sizes))
    if len(sizes) <= _FEW:
        return exact(values, sizes, room, clash)
    relaxed = _Relaxed(values, sizes, room) if clash is None else _RelaxedWithClashes(values, sizes, room, clash)
    taken, doubtful = relaxed.settle(relaxed.greedy)
    if len(doubtful) > (4 * _CORE if full is None else _CORE):  # a better incumbent settles more
        bundle = complete(*relaxed.around_split(_CORE))
        worth = float(values[bundle].sum())
        if full is not None and worth >= relaxed.bound - relaxed.price * (room - full):
            return bundle  # it meets the LP bound of the true capacity, so nothing is better but by the tolerance
        taken, doubtful = relaxed.settle(max(worth, relaxed.greedy))
    return complete(taken, doubtful)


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


class _Relaxed:
    """The LP of a knapsack whose items do not all fit.

    Attributes:
        order: The items by falling density.
        split: How many of them fit before the first that does not.
        price: The density of that one.
        bound: The LP's optimum.
        greedy: The value of a bundle that fits.
    """

    def __init__(self, values: Floats, sizes: Floats, capacity: float) -> None:
        self.order: Ints = np.argsort(-values / sizes, kind="stable")
        loads = np.cumsum(sizes[self.order])
        self.split = min(int(loads.searchsorted(capacity, side="right")), len(loads) - 1)
        head, tail = self.order[: self.split], self.order[self.split :]
        self.price = float(values[tail[0]] / sizes[tail[0]])
        self._margins = values - self.price * sizes
        room = capacity - float(sizes[head].sum())
        self.greedy = float(values[head].sum())
        self.bound = self.greedy + self.price * room
        tail = tail[sizes[tail] <= room]
        for value, size in zip(values[tail].tolist(), sizes[tail].tolist(), strict=True):
            if size <= room:
                self.greedy, room = self.greedy + value, room - size

    def around_split(self, count: int) -> tuple[Ints, Ints]:
        """The densest items, and the `count` after them that the LP is least sure of."""
        start = max(0, min(self.split - count // 2, len(self.order) - count))
        return self.order[:start], np.sort(self.order[start : start + count])

    def settle(self, incumbent: float) -> tuple[Ints, Ints]:
        """The items in every best bundle, and those in doubt, given the value of some bundle. Ties stay in doubt."""
        slack = self.bound * (1 + 1e-11) - incumbent
        return np.flatnonzero(self._margins > slack), np.flatnonzero(np.abs(self._margins) <= slack)


def _members(clash: Ints) -> list[list[int]]:
    """The items of each clash, in the order of the clashes' first items."""
    found: dict[int, list[int]] = {}
    for item, number in enumerate(clash.tolist()):
        found.setdefault(number, []).append(item)
    return list(found.values())


def _undominated(values: Floats, sizes: Floats, clash: Ints) -> tuple[Ints, bool]:
    """The items that are smaller than all better ones of their clash, and whether any two of them still clash.

    No other item is in the best bundle. Where sizes are equal, as in a counted market, one item of each clash is left.
    """
    order = np.lexsort((-values, clash))
    # Each clash lies wholly below the one before it, so one running minimum serves them all.
    passed = np.cumsum(np.append(False, clash[order[1:]] != clash[order[:-1]]))
    height = np.sort(sizes).searchsorted(sizes[order]) - passed * len(order)
    kept = order[np.append(True, height[1:] < np.minimum.accumulate(height)[:-1])]
    return np.sort(kept), len(kept) > passed[-1] + 1


class _RelaxedWithClashes:
    """The LP of such a knapsack, and what it settles. The attributes and methods are those of `_Relaxed`.

    At a price for capacity, each clash picks its option with the best margin, value - price * size. An option is one
    of its items, or none. The bound holds at any price, so the search for the price affects only the speed.
    """

    def __init__(self, values: Floats, sizes: Floats, capacity: float, clash: Ints) -> None:
        self._items = len(values)
        numbers, self._clash = np.unique(clash, return_inverse=True)
        none = np.zeros(len(numbers))
        self._clash = np.append(self._clash, np.arange(len(numbers)))
        self._counts = np.bincount(self._clash)
        self._first = np.cumsum(self._counts) - self._counts
        values, sizes = np.append(values, none), np.append(sizes, none)

        self.price = 0.0
        light, heavy = self._items + np.arange(len(numbers)), self._ranked(values)[self._first]
        while sizes[heavy].sum() > capacity:  # find the price at which picks that fit and picks that do not are level
            self.price = float((values[heavy] - values[light]).sum() / (sizes[heavy] - sizes[light]).sum())
            picks = self._ranked(values - self.price * sizes)[self._first]
            if not sizes[light].sum() < (load := sizes[picks].sum()) < sizes[heavy].sum():
                break
            light, heavy = (picks, heavy) if load <= capacity else (light, picks)
        grown = np.cumsum(np.maximum(0, sizes[heavy] - sizes[light])) <= capacity - sizes[light].sum()
        self._picks, self._split = np.where(grown, heavy, light), int(grown.sum())
        self.greedy = float(values[self._picks].sum())

        margins = values - self.price * sizes
        ranked = self._ranked(margins)
        best = margins[ranked[self._first]]
        self.bound = float(best.sum()) + self.price * capacity
        self._loss = best[self._clash] - margins  # what an option takes off the bound
        self._lead = self._loss[ranked[self._first + 1]]  # by clash: the loss of its second best

    def around_split(self, count: int) -> tuple[Ints, Ints]:
        """The items that the LP picks, and about `count` from the clashes that it is least sure of."""
        order = np.lexsort((np.abs(np.arange(len(self._lead)) - self._split), self._lead))
        core = order[: 1 + np.cumsum(self._counts[order] - 1).searchsorted(count)]
        picks = np.delete(self._picks, core)
        return picks[picks < self._items], np.flatnonzero(np.isin(self._clash[: self._items], core))

    def settle(self, incumbent: float) -> tuple[Ints, Ints]:
        """The items in every best bundle, and those in doubt, given the value of some bundle. Ties stay in doubt."""
        slack = self.bound * (1 + 1e-11) - incumbent
        possible = np.flatnonzero(self._loss[: self._items] <= slack)
        sure = self._lead[self._clash[possible]] > slack
        return possible[sure], possible[~sure]

    def _ranked(self, margins: Floats) -> Ints:
        """The options by clash, and then by falling margin."""
        return np.lexsort((-margins, self._clash))


def _best_by_table(values: Floats, sizes: Ints, room: int) -> Ints:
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


def _best_by_table_with_clashes(values: Floats, sizes: Ints, room: int, clash: Ints) -> Ints:
    """The positions of the best bundle that holds at most one item of each clash.

    The table goes clash by clash, which is not the order that breaks ties. So it records every best move, and then
    each item in turn is taken if some best bundle holds it beside those taken so far.
    """
    divisor = int(np.gcd.reduce(sizes)) or 1
    steps, room = (sizes // divisor).tolist(), min(room, int(sizes.sum())) // divisor
    clashes = _members(clash)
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


def _best_by_frontiers(values: Floats, sizes: Floats, room: float, clash: Ints | None) -> Ints:
    """The positions of the best bundle."""
    clashes = _members(np.arange(len(sizes)) if clash is None else clash)
    half = (len(clashes) + 1) // 2
    early, late = (_Frontier(values, sizes, room, part) for part in (clashes[:half], clashes[half:]))
    partner = late.loads.searchsorted(room - early.loads, side="right") - 1
    worth = early.values + late.values[partner]
    best = len(worth) - 1 - int(worth[::-1].argmax())
    return np.array(sorted(early.bundle(best) + late.bundle(int(partner[best]))), dtype=np.int64)


class _Frontier:
    """The bundles that no lighter bundle matches in value, by rising load (Nemhauser and Ullmann)."""

    def __init__(self, values: Floats, sizes: Floats, room: float, clashes: list[list[int]]) -> None:
        self.loads, self.values = np.zeros(1), np.zeros(1)
        self._steps: list[tuple[dict[int, int], Ints]] = []
        stored = 0
        for items in reversed(clashes):
            grown = {k: int((self.loads + sizes[k]).searchsorted(room, side="right")) for k in items}
            loads = np.concatenate([*(self.loads[: grown[k]] + sizes[k] for k in items), self.loads])
            worth = np.concatenate([*(self.values[: grown[k]] + values[k] for k in items), self.values])
            order = np.argsort(loads, kind="stable")
            ordered = worth[order]
            order = order[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
            self.loads, self.values = loads[order], worth[order]
            self._steps.append((grown, order))
            stored += len(order)
            if stored > _MOST_BUNDLES:
                raise SolverError(
                    "an exact knapsack is too hard, because its sizes share no unit and its densities are nearly "
                    "equal; round the sizes to fewer digits"
                )

    def bundle(self, index: int) -> list[int]:
        """The items of one of the bundles."""
        items = []
        for grown, origin in reversed(self._steps):
            index = int(origin[index])
            for item, count in grown.items():
                if index < count:
                    items.append(item)
                    break
                index -= count
        return items
