"""Lays runs of a flat array out as the rows of a few matrices, so that one NumPy call serves many bins or items."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gapbs_framework.plugin import Bools, Ints

_CELLS = 4096  # the arrays of a larger block would not stay in the processor's cache
_NARROW = 32  # padding rows up to this length costs less than another block does


@dataclass(frozen=True, eq=False)
class Block:
    """Some runs, one to a row, padded at their ends."""

    runs: Ints
    at: Ints  # the position of each cell in the flat array; padding repeats the run's last
    real: Bools

    def of(self, flat: NDArray[Any], padding: float) -> NDArray[Any]:
        """The entries of an array whose last axis is the flat one."""
        return np.where(self.real, flat.take(self.at, axis=-1), padding)


def blocks(lengths: Ints, waves: Ints | int = 0) -> list[Block]:
    """Blocks for runs that lie end to end, by rising wave. A block's runs share their wave, and are of like length."""
    starts = np.cumsum(lengths) - lengths
    bits = np.frexp(np.maximum(lengths, _NARROW) - 1)[1]
    kinds = waves * 64 + bits
    order = np.argsort(kinds, kind="stable")
    found = []
    for first, end in pairwise([*np.flatnonzero(np.diff(kinds[order], prepend=-1)).tolist(), len(order)]):
        width = int(lengths[order[first:end]].max())
        rows, columns = max(1, _CELLS // width), np.arange(width)
        for row in range(first, end, rows):
            runs = order[row : min(row + rows, end)]
            last = lengths[runs, None] - 1
            found.append(Block(runs, starts[runs, None] + np.minimum(columns, last), columns <= last))
    return found


def run_lengths(labels: Ints) -> Ints:
    """The length of each run of equal labels, which are at least 0."""
    return np.diff(np.flatnonzero(np.diff(labels, prepend=-1, append=-1)))
