"""The unit that a market's sizes share."""

import numpy as np

from gapbs_framework._core.market import Market, tables_of
from gapbs_framework.knapsack._grid import common_unit


def size_unit(market: Market) -> float | None:
    """The largest number of which every usable size is a whole multiple, by public data alone.

    None if the sizes are not public, or the largest is more than ten thousand such units.
    """
    tables = tables_of(market)
    sizes = tables.item_columns.get("size") if tables.reported is None else tables.pairs.size[tables.available]
    if sizes is None or not sizes.any():
        return None
    return common_unit(np.unique(sizes[sizes > 0]), float(sizes.max()), most_steps=1e4)
