"""What deleting bids from the operator's own table would do, beyond losing those bids."""

import numpy as np

from gapbs_framework._core.reports import picked
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import quoted
from gapbs_framework.errors import UnfitMarketError


def read_again(tables: Tables) -> Tables:
    """The market that the operator's table gives when only `tables.pairs` are left in it.

    Bins and items that have no table of their own vanish with their last row, so positions may shift: match by label.

    Raises:
        UnfitMarketError: If a bin has rows left, but none that states its limit. Reading would stop there.
    """
    unlisted, rows = tables.from_answers, tables.pairs
    bidding = np.bincount(rows.bin, minlength=len(tables.bins)) > 0
    if unlisted.limit_on is not None:
        stating = rows.bin[np.isin(rows.bin * len(tables.items) + rows.item, unlisted.limit_on)]
        for bin in np.setdiff1d(np.flatnonzero(bidding), stating)[:1].tolist():
            raise UnfitMarketError(f"no row of bin {quoted(tables.bins[bin])} that states its limit would be left")
    bins = bidding | (not unlisted.bins)
    items = (np.bincount(rows.item, minlength=len(tables.items)) > 0) | (not unlisted.items)
    if bins.all() and items.all():
        return tables
    return picked(tables, np.flatnonzero(bins), np.flatnonzero(items))[0]
