"""A tiny market as plain matrices. Any edit of them gives a valid market of the same kind, with no parsing."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Bools, Floats, Ints
from gapbs_framework._market.market import Market, content_of, market_of
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._tables.tables import Tables


class Kind(NamedTuple):
    """What a market declares. A mechanism takes or refuses a market by this."""

    values: Literal["by-pair", "by-item", "density", "size"]  # "density" is by item; with "size", value = size
    sizes: Literal["by-pair", "by-item", "counted"]
    form: Literal["catalogue", "bids", "no-pairs"]
    seats: bool = False
    clashes: bool = False


@dataclass(frozen=True, eq=False)
class Sketch:
    """Matrices are bins x items. Where a number depends on the item only, its matrix has one row."""

    kind: Kind
    value: Floats  # or the density; unused where value = size
    size: Floats  # all 1 in a counted market
    capacity: Floats
    listed: Bools  # the pairs that exist
    reported: Bools  # some of those
    supply: Ints  # each item's seats if the kind has seats, and else its quantity
    clash: Ints  # -1 for none
    capped: bool = False  # each bin declares its largest size as `max_size`
    lie: Bools | None = None  # the pairs that one bin hides or falsely claims

    @classmethod
    def of(cls, market: Market) -> "Sketch":
        """The numbers and reports of a market that declares nothing."""
        content = content_of(market)
        rows, shape = content.tables.rows, (len(market.bins), len(market.items))
        value, size, listed, reported = np.ones(shape), np.ones(shape), np.zeros(shape, bool), np.zeros(shape, bool)
        cells = rows.bin, rows.item
        value[cells], size[cells], listed[cells], reported[cells] = rows.value, rows.size, True, content.reported_rows
        kind = Kind("by-pair", "by-pair", "catalogue" if market.meets("catalogue") else "bids")
        return cls(kind, value, size, market.capacity, listed, reported, market.seats, market.clash)

    def picked(self, bins: Ints, items: Ints) -> "Sketch":
        """The sketch with just these bins and items, in this order."""
        value, size = ((cells[bins] if len(cells) > 1 else cells)[:, items] for cells in (self.value, self.size))
        listed, reported = self.listed[bins][:, items], self.reported[bins][:, items]
        supply, clash = self.supply[items], self.clash[items]
        lie = None if self.lie is None else self.lie[bins][:, items]
        return Sketch(self.kind, value, size, self.capacity[bins], listed, reported, supply, clash, self.capped, lie)

    @cached_property
    def worth(self) -> Floats:
        """The value of each pair."""
        values = self.kind.values
        worth = self.size if values == "size" else self.value * self.size if values == "density" else self.value
        return worth * np.ones(self.listed.shape)

    @cached_property
    def market(self) -> Market:
        """The market, as `Market.from_frames` would give it."""
        kind, (bins, items) = self.kind, self.listed.shape
        size = self.size * np.ones((bins, 1))
        cells = np.nonzero(self.listed if kind.form == "catalogue" else self.reported)
        bin, item = (np.ascontiguousarray(axis, dtype=np.int64) for axis in cells)
        counted, clash = kind.sizes == "counted", [None if label < 0 else label for label in self.clash.tolist()]
        tables = Tables(
            bins=_labels(bins),
            capacity=self.capacity,
            max_size=size.max(axis=1) if self.capped and not counted else np.full(bins, np.inf),
            items=_labels(items),
            quantity=np.ones(items, dtype=np.int64) if kind.seats else self.supply,
            rows=Pairs(bin, item, self.worth[cells], size[cells]),
            reported=self.reported[cells] if kind.form == "catalogue" else None,
            budgeted=(kind.values, kind.sizes) == ("size", "by-pair"),
            item_columns=self._declared(),
            seats=self.supply if kind.seats and self.supply.max() > 1 else None,
            clash=tuple(clash) if clash.count(None) < items else None,
            counted=counted,
            all_pairs=kind.form == "no-pairs",
        )
        return market_of(tables)

    def _declared(self) -> dict[str, Floats]:
        values, sizes = self.kind.values, self.kind.sizes
        declared = {} if sizes == "by-pair" else {"size": self.size[0]}
        if values == "by-item" or (values == "size" and declared):
            declared["value"] = self.worth[0]
        return {"density": self.value[0]} if values == "density" else declared


@cache
def _labels(count: int) -> pd.Index:
    return pd.RangeIndex(count)
