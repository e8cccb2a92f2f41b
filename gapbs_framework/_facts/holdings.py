"""Who got what, looked up from either side."""

import numpy as np

from gapbs_framework._facts.draw import Facts


class Holdings:
    """The assignment by positions in the tables, and in their order.

    Attributes:
        of_bin: The copies of each item that a bin got. A bin that got nothing is absent.
        of_item: The copies that each bin got of an item. An item that nobody got is absent.
    """

    def __init__(self, facts: Facts) -> None:
        self.of_bin: dict[int, dict[int, int]] = {}
        self.of_item: dict[int, dict[int, int]] = {}
        self._clash: list[int] = facts.content.structure.clash.tolist()
        self._of_clash: dict[tuple[int, int], int] = {}
        drawn, copies = np.unique(facts.drawn, return_counts=True)
        rows = facts.tables.rows[drawn]
        for bin, item, count in zip(rows.bin.tolist(), rows.item.tolist(), copies.tolist(), strict=True):
            self.of_bin.setdefault(bin, {})[item] = self.of_item.setdefault(item, {})[bin] = count
            if self._clash[item] >= 0:
                self._of_clash[bin, self._clash[item]] = item

    def clashing(self, bin: int, item: int) -> int | None:
        """The other item that the bin got and that clashes with this one."""
        held = self._of_clash.get((bin, self._clash[item]))
        return None if held == item else held
