"""Estimates how bins will fill up, and whose turn will come, when it is unknown which items they will report."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gapbs_framework import Market
from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Bools, Floats, Ints, Pairs
from gapbs_plugins.priced_menu._layout import Layout, run_lengths

_PLANNING_GRID = 1e-4  # as a share of the capacity. It shapes only the menu, so it need not be the bin's own grid
_PACKING = np.array(0.3)  # a knapsack packs better than a fixed order, which blurs the load by this share of an item
_LEAST_BLUR = np.array(1e-9)  # so that a load that is certain has a variance to divide by
_DOUBT = 0.1  # a forecast of demand is taken to be off by this share, however many bins it sums over
# As arrays, since NumPy takes longer to convert a Python number than to work through a small bin.
_LOW, _HIGH, _HALF, _LINEAR, _CUBIC, _QUINTIC = map(np.array, (-1.0, 1.0, 0.5, 15 / 16, 10 / 16, 3 / 16))
_PER_VARIANCE = np.array(7.0)  # that density has the variance 1/7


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

    @classmethod
    def of(cls, public: Market, catalogue: Pairs, pair: Ints, seats: Ints, copies: Floats, wanted: Floats) -> "Shelves":
        """The shelves with these positions in the catalogue. The last three arrays are by item."""
        bin, item, clash = catalogue.bin[pair], catalogue.item[pair], None
        if "clashes" in public.features:
            clash = public.clash[item]
            clash = np.where(clash < 0, -1, bin * (clash.max(initial=0) + 1) + clash)
        value, size = catalogue.value[pair], catalogue.size[pair] / public.capacity[bin]
        return cls(bin, pair, item, value, size, copies[item], seats[item], clash, wanted.take(item, axis=1))

    def best_bundle(self, gain: Floats) -> Ints:
        """The positions of the bundle that gains most, on a single shelf."""
        return best_bundle(gain, self.size, 1, grid=_PLANNING_GRID, clash=self.clash)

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
        return self.wanted * _unblocked(self.clash, merit, self.wanted * offered)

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
    return _below(limit - load, blur)


def worth_of_offer(room: Floats, density: Floats, size: Floats) -> Floats:
    """What each pair adds, net of what it pushes out, given falling densities and the `room` in that order.

    That is size * E[max(0, density - price)], where the price of capacity is the density at which the bin fills up.
    """
    steps = density.copy()
    steps[..., :-1] -= density[..., 1:]
    worth: Floats = np.add.accumulate((steps * room)[..., ::-1], axis=-1)[..., ::-1] * size
    return worth


class Queues:
    """Pairs that stand in line, one line for each label. Each pair comes with some chance, independently."""

    def __init__(self, sorted_labels: Ints) -> None:
        self._lengths = run_lengths(sorted_labels)
        self._layout = Layout(self._lengths)

    def nobody_before(self, chances: Floats) -> Floats:
        """The chance that none of the pairs ahead comes. The pairs are on the last axis."""
        layout = self._layout
        absent = layout.padded(1 - chances, 1)
        nobody = np.ones(absent.shape)
        for block, so_far in zip(layout.blocks(absent), layout.blocks(nobody), strict=True):
            np.multiply.accumulate(block[..., :-1], axis=-1, out=so_far[..., 1:])
        return nobody.take(layout.cell, axis=-1)

    def fewer_before(self, chances: Floats, count: Ints) -> Floats:
        """The chance that fewer than `count` of the pairs ahead come. For a count above 1, it is an estimate."""
        fewer = np.where(count > 0, self.nobody_before(chances), 0)
        if (count > 1).any():
            mean, variance = self._sum_before(chances), self._sum_before(chances * (1 - chances))
            bell = _below(count - 0.5 - mean, variance + (_DOUBT * mean) ** 2 + 1e-9)
            fewer = np.where(count > 1, np.maximum(fewer, bell), fewer)
        return fewer

    def _sum_before(self, amounts: Floats) -> Floats:
        before = np.cumsum(amounts) - amounts
        return np.asarray(
            np.maximum(0, before - before[np.cumsum(self._lengths) - self._lengths].repeat(self._lengths))
        )


def _unblocked(clash: Ints, merit: Floats, chances: Floats) -> Floats:
    """The chance that no pair of the same clash and more merit comes. The pairs are on the last axis."""
    order = np.lexsort((-merit, clash))
    order = order[clash[order] >= 0]
    clear = np.ones(chances.shape)
    clear[..., order] = Queues(clash[order]).nobody_before(chances[..., order])
    return clear


def _below(margin: Floats, variance: Floats) -> Floats:
    """The chance that a bell-shaped amount with this variance stays within `margin` above its mean.

    The bell is a polynomial, which all machines compute alike: the density 15/16 (1 - z^2)^2 on [-1, 1].
    """
    z: Floats = margin / np.sqrt(_PER_VARIANCE * variance)
    np.minimum(np.maximum(z, _LOW, out=z), _HIGH, out=z)
    square = z * z
    z *= _LINEAR - square * (_CUBIC - _QUINTIC * square)
    z += _HALF
    return z
