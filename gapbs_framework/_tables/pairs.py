"""Pairs of a bin and an item, as parallel arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, frozen


@dataclass(frozen=True, eq=False)
class Pairs:
    """Read-only arrays with one entry per pair, sorted by bin and then by item.

    Attributes:
        bin: The bin's position in `market.bins`.
        item: The item's position in `market.items`.
        value: What the item is worth to the bin.
        size: How much of the bin's capacity it takes.
    """

    bin: Ints
    item: Ints
    value: Floats
    size: Floats

    def __post_init__(self) -> None:
        for array in (self.bin, self.item, self.value, self.size):
            frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pairs, (self.bin, self.item, self.value, self.size)  # unpickled arrays are frozen again

    def __len__(self) -> int:
        return len(self.bin)

    def __getitem__(self, which: Bools | Ints | slice) -> "Pairs":
        """The pairs picked by a mask, by positions or by a slice."""
        if isinstance(which, np.ndarray) and which.dtype == bool:
            if len(which) == len(self) and which.all():
                return self
            which = np.arange(len(self))[which]
        return Pairs(self.bin[which], self.item[which], self.value[which], self.size[which])

    def of_bin(self, bin: int) -> slice:
        """The positions of the pairs of one bin."""
        return slice(int(self.bin.searchsorted(bin)), int(self.bin.searchsorted(bin + 1)))
