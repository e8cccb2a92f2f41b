"""Knapsacks with arbitrary real sizes: the undominated bundles of each half of the items meet in the middle."""

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework.errors import SolverError
from gapbs_framework.knapsack._clashes import members

_MOST_BUNDLES = 20_000_000


def best_by_frontiers(values: Floats, sizes: Floats, room: float, clash: Ints | None) -> Ints:
    """The positions of the best bundle."""
    clashes = members(np.arange(len(sizes)) if clash is None else clash)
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
