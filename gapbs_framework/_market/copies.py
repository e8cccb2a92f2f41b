"""Expands items with a quantity into single copies, so that plugins see only items that exist once."""

import numpy as np

from gapbs_framework._core.arrays import Ints, count_up, stable_sort
from gapbs_framework._tables.pairs import Pairs


class Copies:
    """The copies in tie-breaking order: copy c of q sorts at (c + 1/2) / q, and then by item.

    Interleaving spreads each item over the whole run. In blocks, bins would fill up on the first few items.

    Attributes:
        item: The row of the items table that each copy comes from.
        number: Which copy of that item it is.
    """

    def __init__(self, quantity: Ints) -> None:
        self._quantity = quantity
        self.single = bool((quantity == 1).all())
        self.item: Ints = np.repeat(np.arange(len(quantity)), quantity)
        self.number = count_up(quantity)
        if not self.single:
            order = np.argsort((self.number + 0.5) / quantity[self.item], kind="stable")
            self.item, self.number, self._place = self.item[order], self.number[order], np.argsort(order)

    def expand(self, rows: Pairs) -> tuple[Pairs, Ints | slice]:
        """A pair for each copy of each row, and the row that each comes from."""
        if self.single:
            return rows, slice(None)
        repeats = self._quantity[rows.item]
        source = np.repeat(np.arange(len(rows)), repeats)
        first_copy = np.cumsum(self._quantity) - self._quantity
        copy = self._place[first_copy[rows.item[source]] + count_up(repeats)]
        order, _ = stable_sort(rows.bin[source] * len(self.item) + copy)
        source = source[order]
        return Pairs(rows.bin[source], copy[order], rows.value[source], rows.size[source]), source
