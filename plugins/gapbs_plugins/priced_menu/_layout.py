"""Lays runs of a flat array out as the rows of a few matrices, so that one NumPy call serves many bins or items."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gapbs_framework.plugin import Bools, Ints

_CELLS = 2048  # the arrays of a larger block would not stay in the processor's cache
_NARROW = 32  # padding rows up to this length costs less than another block does


class Layout:
    """Runs that lie end to end, put in **blocks**: matrices with a run to a row, padded at the ends.

    The runs of a block are of like length and share their wave. The blocks lie end to end too, by rising wave.

    Attributes:
        cell: Where each entry of the runs went.
        row_start: For each cell, the first of its row.
    """

    def __init__(self, lengths: Ints, waves: Ints | int = 0) -> None:
        bits = np.frexp(np.maximum(lengths, _NARROW) - 1)[1].astype(np.int64)
        kinds = waves * 64 + bits
        order = kinds.argsort(kind="stable")
        kinds, rows = kinds[order], np.arange(len(order))
        first = np.flatnonzero((rows - kinds.searchsorted(kinds)) % np.maximum(1, _CELLS >> bits[order]) == 0)
        heights, widths = np.append(first[1:], len(order)) - first, np.maximum.reduceat(lengths[order], first)
        row_width = widths.repeat(heights)
        starts = row_width.cumsum() - row_width
        self._blocks = [
            (slice(start, start + height * width), (height, width) if height > 1 else (width,))
            for start, height, width in zip(starts[first].tolist(), heights.tolist(), widths.tolist(), strict=True)
        ]
        self._row: Ints = order.argsort()
        self.row_start: Ints = starts.repeat(row_width)
        self.cell: Ints = np.arange(lengths.sum()) + (starts[self._row] - lengths.cumsum() + lengths).repeat(lengths)
        self._real: Bools = np.zeros(len(self.row_start), dtype=bool)
        self._real[self.cell] = True
        self._source = np.full(len(self._real), len(self.cell))
        self._source[self.cell] = np.arange(len(self.cell))

    def padded(self, flat: NDArray[Any], padding: float) -> NDArray[Any]:
        """The cells for an array that has the runs on its last axis."""
        spare = np.full((*flat.shape[:-1], 1), padding, dtype=flat.dtype)
        return np.concatenate([flat, spare], axis=-1).take(self._source, axis=-1)

    def blocks(self, cells: NDArray[Any]) -> list[NDArray[Any]]:
        """Views of an array that has the cells on its last axis. A block of one row has no axis for rows."""
        lead = cells.shape[:-1]
        return [cells[..., part].reshape(lead + shape) for part, shape in self._blocks]

    def totals(self, cells: NDArray[Any]) -> NDArray[Any]:
        """The sum of each run. Padding is left out, since even zeros would change the order of the additions."""
        blocks = zip(self.blocks(cells), self.blocks(self._real), strict=True)
        sums = [np.add.reduce(block, axis=-1, where=real).reshape(*cells.shape[:-1], -1) for block, real in blocks]
        return np.concatenate(sums, axis=-1).take(self._row, axis=-1)


def run_lengths(labels: Ints) -> Ints:
    """The length of each run of equal labels."""
    ends = np.flatnonzero(np.append(labels[1:] != labels[:-1], len(labels) > 0)) + 1
    return np.asarray(ends - np.append(0, ends[:-1]))
