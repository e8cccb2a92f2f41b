"""OR-Library files."""

from os import PathLike
from pathlib import Path

import numpy as np

from gapbs_framework._market.matrices import matrix_tables
from gapbs_framework._market.tables import Tables


def read_orlib(path: str | PathLike[str]) -> Tables:
    """Read a file that holds one problem."""
    numbers = np.array(Path(path).read_text().split(), dtype=np.float64)
    bins, items = int(numbers[0]), int(numbers[1])
    values, sizes = numbers[2 : 2 + 2 * bins * items].reshape(2, bins, items)
    return matrix_tables(values, sizes, numbers[2 + 2 * bins * items :], None)
