"""Who got what, looked up from either side."""

import numpy as np

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.facts import Facts


class Lists:
    """Some rows of the tables, listed by their bin or by their item."""

    def __init__(self, rows: Ints, owner_of_row: Ints, owners: int) -> None:
        rows = rows[np.argsort(owner_of_row[rows], kind="stable")]
        self._rows: list[int] = rows.tolist()
        self._starts: list[int] = owner_of_row[rows].searchsorted(np.arange(owners + 1)).tolist()

    def __getitem__(self, owner: int) -> list[int]:
        return self._rows[self._starts[owner] : self._starts[owner + 1]]


class Holdings:
    """The rows of the tables that were given out, in the tables' order."""

    def __init__(self, facts: Facts) -> None:
        tables, (drawn, copies) = facts.tables, np.unique(facts.drawn, return_counts=True)
        self.of_bin = Lists(drawn, tables.pairs.bin, len(tables.bins))
        self.of_item = Lists(drawn, tables.pairs.item, len(tables.items))
        rows = drawn.tolist()
        self.copies: dict[int, int] = dict(zip(rows, copies.tolist(), strict=True))
        self.bin: dict[int, int] = dict(zip(rows, tables.pairs.bin[drawn].tolist(), strict=True))
        self.item: dict[int, int] = dict(zip(rows, tables.pairs.item[drawn].tolist(), strict=True))
        self.fixed: set[int] = set(np.flatnonzero(facts.tables.fixed_copies).tolist())
        by_operator = facts.tables.fixed_copies > (0 if facts.kept is None else facts.kept.copies)
        self.fixed_by_operator: set[int] = set(np.flatnonzero(by_operator).tolist())  # the others were kept

    def bins_with(self, item: int) -> list[int]:
        """The bins that got it."""
        return [self.bin[row] for row in self.of_item[item]]

    def items_of(self, bin: int) -> list[int]:
        """The items that it got."""
        return [self.item[row] for row in self.of_bin[bin]]

    def given(self, item: int) -> int:
        """How many of its seats or copies were given out."""
        return sum(self.copies[row] for row in self.of_item[item])
