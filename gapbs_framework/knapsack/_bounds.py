"""The knapsack's LP, and what it settles about the whole problem."""

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints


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


class Relaxed:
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
