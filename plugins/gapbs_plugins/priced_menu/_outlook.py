"""Estimates how bins will fill up when it is unknown which items they will report."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priced_menu._bell import below
from gapbs_plugins.priced_menu._layout import Layout, run_lengths
from gapbs_plugins.priced_menu._queues import unblocked

_PACKING = np.array(0.3)  # a knapsack packs better than a fixed order, which blurs the load by this share of an item
_LEAST_BLUR = np.array(1e-9)  # so that a load that is certain has a variance to divide by


@dataclass(frozen=True, eq=False)
class Shelves:
    """Some bins' catalogue pairs whose items are still free: bin after bin, each one's densest first.

    Sizes are shares of the capacity. A bin with no such pair has no shelf.
    """

    bin: Ints
    pair: Ints  # the position in the catalogue
    item: Ints
    value: Floats
    size: Floats
    copies: Floats
    seats: Ints  # those still free
    clash: Ints | None  # a number for each bin and clash, or -1; None in a market with no clashes
    wanted: Floats  # the chance of a report, with a row for each kind of bin

    @cached_property
    def lengths(self) -> Ints:
        """How many pairs each shelf has."""
        return run_lengths(self.bin)

    def padded(self, layout: Layout) -> "Shelves":
        """These shelves in the cells of a layout. Padding is a pair of no value, of the item -1, that nobody wants."""
        paddings = {"pair": -1, "item": -1, "value": 0, "size": 1, "copies": 1, "clash": -1, "wanted": 0}
        arrays = {name: array for name in paddings if (array := getattr(self, name)) is not None}
        return replace(self, **{name: layout.padded(array, paddings[name]) for name, array in arrays.items()})

    def willing(self, offered: Floats | Bools, merit: Floats) -> Floats:
        """The chance that a pair is reported, and that no clashing pair of more merit is reported and offered."""
        if self.clash is None:
            return self.wanted
        return self.wanted * unblocked(self.clash, merit, self.wanted * offered)

    def welfare(self, layout: Layout, taken: Floats) -> float:
        """The expected value of padded shelves, given each pair's chance to be taken.

        An estimate that overfills a bin is cut back.
        """
        value, load = layout.totals(np.array([taken * self.value, taken * self.size]))
        return float((value / np.maximum(1, load)).cumsum()[-1])


def load_moments(chance: Floats, size: Floats, copies: Floats, out: Floats | None = None) -> Floats:
    """The mean and the variance of the load that each pair adds, if it comes with this chance."""
    moments = np.empty((2, *chance.shape)) if out is None else out
    mean, variance = moments
    np.multiply(chance, size, out=mean)
    np.subtract(1, chance, out=variance)
    variance *= mean
    variance *= size * copies  # an item's copies are reported together
    return moments


def room(moments: Floats, limit: Floats, mean_size: Floats | float) -> Floats:
    """The chance that each pair still fits, if the pairs come in the order of the last axis.

    A pair is taken to fit if half of it does, so its `limit` on the load before it is 1 - size / 2.
    """
    before = np.add.accumulate(moments, axis=-1)
    before -= moments
    load, blur = before[0], np.minimum(before[0], mean_size)
    blur *= _PACKING
    blur += _LEAST_BLUR
    blur *= blur
    blur += before[1]
    return below(limit - load, blur)


def worth_of_offer(room: Floats, density: Floats, size: Floats) -> Floats:
    """What each pair adds, net of what it pushes out, given falling densities and the `room` in that order.

    That is size * E[max(0, density - price)], where the price of capacity is the density at which the bin fills up.
    """
    steps = density.copy()
    steps[..., :-1] -= density[..., 1:]
    worth: Floats = np.add.accumulate((steps * room)[..., ::-1], axis=-1)[..., ::-1] * size
    return worth
