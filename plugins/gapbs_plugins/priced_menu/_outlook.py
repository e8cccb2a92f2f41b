"""Estimates how a bin will fill up when it is unknown which items it will report."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework.plugin import Floats, Ints


@dataclass(frozen=True, eq=False)
class Shelf:
    """One bin's catalogue pairs whose items are still free, densest first. Sizes are shares of the capacity."""

    pair: Ints  # the position in the catalogue
    item: Ints
    value: Floats
    size: Floats
    copies: Floats
    wanted: Floats  # the chance of a report, with a row for each kind of bin

    def room(self, offered: Floats, order: Ints | slice = slice(None)) -> Floats:
        """The chance that each pair still fits when its turn in `order` comes, given the chance that each is offered.

        The load before a pair is taken to be bell-shaped. The bell is a polynomial, which all machines compute alike.
        """
        size = self.size[order]
        chance = self.wanted[:, order] * offered[..., order]
        load = chance * size
        variance = load * (1 - chance) * (size * self.copies[order])
        before = np.cumsum(load, axis=-1) - load
        blur = 0.3 * np.minimum(before, size.mean()) + 1e-9  # a knapsack packs better than a fixed order does
        deviation = np.sqrt(7 * (np.cumsum(variance, axis=-1) - variance + blur * blur))
        z = np.clip((1 - size / 2 - before) / deviation, -1, 1)
        square = z * z
        return np.asarray(0.5 + z * (15 - square * (10 - 3 * square)) / 16)

    def value_of(self, taken: Floats) -> float:
        """The expected value, given each pair's chance to be taken. An estimate that overfills the bin is cut back."""
        return float((taken * self.value).sum()) / max(1, float((taken * self.size).sum()))


def worth_of_offer(room: Floats, density: Floats, size: Floats) -> Floats:
    """What each pair adds, net of what it pushes out, given falling densities and the `room` in that order.

    That is size * E[max(0, density - price)], where the price of capacity is the density at which the bin fills up.
    """
    steps = density - np.append(density[1:], 0)
    return np.asarray(np.cumsum((steps * room)[:, ::-1], axis=1)[:, ::-1] * size)
