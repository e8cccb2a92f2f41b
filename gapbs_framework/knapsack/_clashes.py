"""The multiple-choice knapsack: a bundle holds at most one item of each clash."""

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints


def numbered(clash: Ints) -> Ints:
    """A number for each item's clash, in which an item that clashes with nothing stands alone."""
    return np.where(clash < 0, -1 - np.arange(len(clash)), clash)


def members(clash: Ints) -> list[list[int]]:
    """The items of each clash, in the order of the clashes' first items."""
    found: dict[int, list[int]] = {}
    for item, number in enumerate(clash.tolist()):
        found.setdefault(number, []).append(item)
    return list(found.values())


def undominated(values: Floats, sizes: Floats, clash: Ints) -> tuple[Ints, bool]:
    """The items that are smaller than all better ones of their clash, and whether any two of them still clash.

    No other item is in the best bundle. Where sizes are equal, as in a counted market, one item of each clash is left.
    """
    order = np.lexsort((-values, clash))
    # Each clash lies wholly below the one before it, so one running minimum serves them all.
    passed = np.cumsum(np.append(False, clash[order[1:]] != clash[order[:-1]]))
    height = np.sort(sizes).searchsorted(sizes[order]) - passed * len(order)
    kept = order[np.append(True, height[1:] < np.minimum.accumulate(height)[:-1])]
    return np.sort(kept), len(kept) > passed[-1] + 1


class RelaxedWithClashes:
    """The LP of such a knapsack, and what it settles. The attributes and methods are those of `Relaxed`.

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
