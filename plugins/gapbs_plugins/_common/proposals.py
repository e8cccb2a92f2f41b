"""The loop of the paper's Algorithm 2: items propose to bins, and no match is ever broken."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework.plugin import Floats, Ints, Pairs
from gapbs_plugins._common.densities import FULL

_CHUNK = 1 << 14


class Proposals:
    """The pairs in the order of their proposals: by the item's rank, then by falling preference, then by bin."""

    def __init__(self, pairs: Pairs, item_rank: Ints, preference: Floats) -> None:
        self.order: Ints = _sorted_by(item_rank, preference)
        self._bin, self._item, self._size = pairs.bin[self.order], pairs.item[self.order], pairs.size[self.order]

    def accepted(self, capacity: Floats, turns: Ints | None = None, seats: Ints | None = None) -> Floats:
        """Let each item pour itself into its bins until it is used up or they are full.

        `turns` picks the places in `order` that take part. An item has its `seats` to give, at most 1 to each bin. The
        shares come back in the order of the pairs.
        """
        turns = np.arange(len(self.order)) if turns is None else turns
        rooms, shares = capacity.copy(), np.zeros(len(self.order))
        room, noise = _view(rooms), _view(FULL * capacity)
        item, left = -1, 0.0
        for start in range(0, len(turns), _CHUNK):
            chunk = turns[start : start + _CHUNK]
            chunk = chunk[rooms[self._bin[chunk]] > 0]  # most proposals go to full bins, and drop out here at once
            bins, items, sizes = (_view(a[chunk]) for a in (self._bin, self._item, self._size))
            share: dict[int, float] = {}
            for first, end in _runs(self._item[chunk]):
                if items[first] != item:  # else the item began in the chunk before
                    item = items[first]
                    left = 1.0 if seats is None else float(seats[item])
                for k in range(first, end):
                    bin = bins[k]
                    if not left:
                        break
                    if room[bin] > 0:
                        offered = left if left < 1 else 1.0
                        spare = room[bin] - offered * sizes[k]
                        share[k] = taken = offered if spare >= -noise[bin] else room[bin] / sizes[k]
                        left -= taken
                        room[bin] = spare if spare > noise[bin] else 0.0
            shares[self.order[chunk[list(share)]]] = list(share.values())
        return shares


def _sorted_by(item_rank: Ints, preference: Floats) -> Ints:
    """A stable order, so ties go to the earlier bin. Packed into one integer with the row, keys sort much faster."""
    level, levels = pd.factorize(-preference, sort=True)
    rows = len(level)
    if (int(item_rank.max(initial=0)) + 1) * len(levels) * rows >= 2**63:
        return np.lexsort((level, item_rank))
    return np.sort((item_rank * len(levels) + level) * rows + np.arange(rows)) % max(1, rows)


def _view(array: Floats | Ints) -> Any:
    """The array's memory, whose entries Python reads and writes several times faster."""
    return array.data


def _runs(items: Ints) -> Iterator[tuple[int, int]]:
    return pairwise([*np.flatnonzero(np.diff(items, prepend=-1)).tolist(), len(items)])
