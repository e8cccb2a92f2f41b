"""Knapsacks with arbitrary real sizes: the undominated bundles of each half of the items meet in the middle."""

import numpy as np

from gapbs_framework._arrays import Floats, Ints
from gapbs_framework.errors import SolverError

_MOST_BUNDLES = 20_000_000


def best_by_frontiers(values: Floats, sizes: Floats, room: float) -> Ints:
    """The positions of the best bundle."""
    half = (len(sizes) + 1) // 2
    early, late = _Frontier(values[:half], sizes[:half], room), _Frontier(values[half:], sizes[half:], room)
    partner = late.loads.searchsorted(room - early.loads, side="right") - 1
    worth = early.values + late.values[partner]
    best = len(worth) - 1 - int(worth[::-1].argmax())
    return np.array(early.bundle(best) + [half + k for k in late.bundle(int(partner[best]))], dtype=np.int64)


class _Frontier:
    """The bundles that no lighter bundle matches in value, by rising load (Nemhauser and Ullmann)."""

    def __init__(self, values: Floats, sizes: Floats, room: float) -> None:
        self.loads, self.values = np.zeros(1), np.zeros(1)
        self._steps: list[tuple[int, Ints]] = []
        stored = 0
        for value, size in zip(values[::-1].tolist(), sizes[::-1].tolist(), strict=True):
            grown = int((self.loads + size).searchsorted(room, side="right"))
            loads = np.concatenate([self.loads[:grown] + size, self.loads])
            worth = np.concatenate([self.values[:grown] + value, self.values])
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
        for k, (grown, origin) in enumerate(reversed(self._steps)):
            index = int(origin[index])
            if index < grown:
                items.append(k)
            else:
                index -= grown
        return items
