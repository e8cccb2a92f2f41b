"""Who got what, looked up from either side."""

from functools import cached_property

import numpy as np

from gapbs_framework._arrays import Ints
from gapbs_framework._facts.draw import Facts


class Holdings:
    """The assignment by positions in the tables, and in their order."""

    def __init__(self, facts: Facts) -> None:
        drawn, self._copies = np.unique(facts.drawn, return_counts=True)
        self._rows, self._clash = facts.tables.rows[drawn], facts.content.structure.clash

    def of_bin(self, bin: int) -> dict[int, int]:
        """The copies that it got of each item."""
        own = self._rows.of_bin(bin)
        return dict(zip(self._rows.item[own].tolist(), self._copies[own].tolist(), strict=True))

    def of_item(self, item: int) -> dict[int, int]:
        """The copies that each bin got of it."""
        order, items = self._by_item
        own = order[items.searchsorted(item) : items.searchsorted(item + 1)]
        return dict(zip(self._rows.bin[own].tolist(), self._copies[own].tolist(), strict=True))

    def clashing(self, bin: int, item: int) -> int | None:
        """The other item that the bin got and that clashes with this one."""
        if self._clash[item] < 0:
            return None
        held = self._rows.item[self._rows.of_bin(bin)]
        return next(iter(held[(self._clash[held] == self._clash[item]) & (held != item)].tolist()), None)

    @cached_property
    def _by_item(self) -> tuple[Ints, Ints]:
        order = np.argsort(self._rows.item, kind="stable")
        return order, self._rows.item[order]
