"""Exact methods for the knapsack, and for the multiple-choice knapsack, which takes at most one item of each group.

Bounds from the LP settle most items. An exact method decides the rest: a table where sizes are whole, and else
frontiers of undominated bundles that meet in the middle. Of equally good bundles, a table gives the earliest items.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework.errors import SolverError

_CORE = 36  # any knapsack of this many items is quick
_FEW = 8  # bounds would cost more than they save

_Exact = Callable[[Floats, Floats, float, Ints | None], Ints]
_MOST_CELLS = 8e9  # one bit each
_MOST_ROOM = 1e8
_TIE = 1 - 1e-13  # sums of values this close are equal but for rounding
_MOST_BUNDLES = 20_000_000


def best_in_steps(values: Floats, steps: Ints, room: int, group: Ints | None) -> Ints:
    """The positions of the best bundle, where sizes are whole."""
    return _best(values, steps.astype(np.float64), room, group, _on_grid, full=None)


def best_of_any_sizes(values: Floats, sizes: Floats, room: float, group: Ints | None, full: float) -> Ints:
    """The same for any sizes. No bundle that fits has a load above `full`, but by the tolerance."""
    return _best(values, sizes, room, group, _best_by_frontiers, full)


def _on_grid(values: Floats, steps: Floats, room: float, group: Ints | None) -> Ints:
    if group is None:
        return _best_by_table(values, steps.astype(np.int64), int(room))
    return _best_by_table_with_groups(values, steps.astype(np.int64), int(room), group)


def _best(values: Floats, sizes: Floats, room: float, group: Ints | None, exact: _Exact, full: float | None) -> Ints:
    def complete(taken: Ints, doubtful: Ints) -> Ints:
        left = max(0.0, room - float(sizes[taken].sum()))
        chosen = exact(values[doubtful], sizes[doubtful], left, None if group is None else group[doubtful])
        return np.sort(np.concatenate([taken, doubtful[chosen]]))

    if group is None and sizes.sum() <= room:
        return np.arange(len(sizes))
    if len(sizes) <= _FEW:
        return exact(values, sizes, room, group)
    relaxed = _Relaxed(values, sizes, room) if group is None else _RelaxedWithGroups(values, sizes, room, group)
    taken, doubtful = relaxed.settle(relaxed.greedy)
    if len(doubtful) > (4 * _CORE if full is None else _CORE):  # a better incumbent settles more
        bundle = complete(*relaxed.around_split(_CORE))
        worth = float(values[bundle].sum())
        if full is not None and worth >= relaxed.bound - relaxed.price * (room - full):
            return bundle  # it meets the LP bound of the true capacity, so nothing is better but by the tolerance
        taken, doubtful = relaxed.settle(max(worth, relaxed.greedy))
    return complete(taken, doubtful)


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


def _members(group: Ints) -> list[list[int]]:
    """The items of each group, in the order of the groups' first items."""
    found: dict[int, list[int]] = {}
    for item, number in enumerate(group.tolist()):
        found.setdefault(number, []).append(item)
    return list(found.values())


def undominated(values: Floats, sizes: Floats, group: Ints) -> tuple[Ints, bool]:
    """The items that are smaller than all better ones of their group, and whether any two of them still share a group.

    No other item is in the best bundle. Where sizes are equal, as in a counted market, one item of each group is left.
    """
    order = np.lexsort((-values, group))
    # Each group lies wholly below the one before it, so one running minimum serves them all.
    passed = np.cumsum(np.append(False, group[order[1:]] != group[order[:-1]]))
    height = np.sort(sizes).searchsorted(sizes[order]) - passed * len(order)
    kept = order[np.append(True, height[1:] < np.minimum.accumulate(height)[:-1])]
    return np.sort(kept), len(kept) > passed[-1] + 1


class _RelaxedWithGroups:
    """The LP of such a knapsack, and what it settles. The attributes and methods are those of `_Relaxed`.

    At a price for capacity, each group picks its option with the best margin, value - price * size. An option is one
    of its items, or none. The bound holds at any price, so the search for the price affects only the speed.
    """

    def __init__(self, values: Floats, sizes: Floats, capacity: float, group: Ints) -> None:
        self._items = len(values)
        numbers, self._group = np.unique(group, return_inverse=True)
        none = np.zeros(len(numbers))
        self._group = np.append(self._group, np.arange(len(numbers)))
        self._counts = np.bincount(self._group)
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
        self._loss = best[self._group] - margins  # what an option takes off the bound
        self._lead = self._loss[ranked[self._first + 1]]  # by group: the loss of its second best

    def around_split(self, count: int) -> tuple[Ints, Ints]:
        """The items that the LP picks, and about `count` from the groups that it is least sure of."""
        order = np.lexsort((np.abs(np.arange(len(self._lead)) - self._split), self._lead))
        core = order[: 1 + np.cumsum(self._counts[order] - 1).searchsorted(count)]
        picks = np.delete(self._picks, core)
        return picks[picks < self._items], np.flatnonzero(np.isin(self._group[: self._items], core))

    def settle(self, incumbent: float) -> tuple[Ints, Ints]:
        """The items in every best bundle, and those in doubt, given the value of some bundle. Ties stay in doubt."""
        slack = self.bound * (1 + 1e-11) - incumbent
        possible = np.flatnonzero(self._loss[: self._items] <= slack)
        sure = self._lead[self._group[possible]] > slack
        return possible[sure], possible[~sure]

    def _ranked(self, margins: Floats) -> Ints:
        """The options by group, and then by falling margin."""
        return np.lexsort((-margins, self._group))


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


def _best_by_table_with_groups(values: Floats, sizes: Ints, room: int, group: Ints) -> Ints:
    """The positions of the best bundle that holds at most one item of each group.

    The table goes group by group, which is not the order that breaks ties. So it records every best move, and then
    each item in turn is taken if some best bundle holds it beside those taken so far.
    """
    divisor = int(np.gcd.reduce(sizes)) or 1
    steps, room = (sizes // divisor).tolist(), min(room, int(sizes.sum())) // divisor
    members = _members(group)
    _check_size(len(steps) + 3 * len(members), room)
    moves = _best_moves(values.tolist(), steps, room, members)
    turn_of = {item: turn for turn, items in enumerate(members) for item in items}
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
    values: list[float], sizes: list[int], room: int, members: list[list[int]]
) -> list[dict[int | None, tuple[int, int]]]:
    """For each group, and each of its items or None: the size, and as bits the rooms in which that move is best."""
    best, moves = np.zeros(room + 1), []
    for items in reversed(members):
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


def _best_by_frontiers(values: Floats, sizes: Floats, room: float, group: Ints | None) -> Ints:
    """The positions of the best bundle."""
    members = _members(np.arange(len(sizes)) if group is None else group)
    half = (len(members) + 1) // 2
    early, late = (_Frontier(values, sizes, room, part) for part in (members[:half], members[half:]))
    partner = late.loads.searchsorted(room - early.loads, side="right") - 1
    worth = early.values + late.values[partner]
    best = len(worth) - 1 - int(worth[::-1].argmax())
    return np.array(sorted(early.bundle(best) + late.bundle(int(partner[best]))), dtype=np.int64)


class _Frontier:
    """The bundles that no lighter bundle matches in value, by rising load (Nemhauser and Ullmann)."""

    def __init__(self, values: Floats, sizes: Floats, room: float, members: list[list[int]]) -> None:
        self.loads, self.values = np.zeros(1), np.zeros(1)
        self._steps: list[tuple[dict[int, int], Ints]] = []
        stored = 0
        for items in reversed(members):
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
