"""The chance that a pair's turn still comes: its item has a seat left, or no rival of its clash came first."""

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priced_menu._bell import below
from gapbs_plugins.priced_menu._layout import Layout, run_lengths

_DOUBT = 0.1  # a forecast of demand is taken to be off by this share, however many bins it sums over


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
        fewer = self.nobody_before(chances) * (count > 0)
        if (count > 1).any():
            mean, variance = self._sum_before(chances), self._sum_before(chances * (1 - chances))
            bell = below(count - 0.5 - mean, variance + (_DOUBT * mean) ** 2 + 1e-9)
            fewer = np.where(count > 1, np.maximum(fewer, bell), fewer)
        return fewer

    def _sum_before(self, amounts: Floats) -> Floats:
        before = np.cumsum(amounts) - amounts
        return np.asarray(
            np.maximum(0, before - before[np.cumsum(self._lengths) - self._lengths].repeat(self._lengths))
        )


def unblocked(clash: Ints, merit: Floats, chances: Floats) -> Floats:
    """The chance that no pair of the same clash and more merit comes. The pairs are on the last axis."""
    order = np.lexsort((-merit, clash))
    order = order[clash[order] >= 0]
    clear = np.ones(chances.shape)
    clear[..., order] = Queues(clash[order]).nobody_before(chances[..., order])
    return clear
