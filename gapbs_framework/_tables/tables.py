"""A market's validated tables, before anything is set aside or expanded."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Bools, Floats, Ints, fits
from gapbs_framework._limits import MAX_PAIRS
from gapbs_framework._tables.labels import portable
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._tables.words import Words
from gapbs_framework.errors import UnfitMarketError


class Unlisted(NamedTuple):
    """What only the rows of a bids-only table state, so that deleting rows loses it. Plain data, for JSON."""

    bins: bool = False
    items: bool = False
    limit_on: Sequence[int] | None = None  # bin * len(items) + item of the rows with their bin's limit, unless all


@dataclass(frozen=True, eq=False)
class Tables:
    """What the operator gave, in canonical order. An item stands once here, whatever its quantity or seats."""

    bins: pd.Index
    capacity: Floats
    max_size: Floats  # infinite where none is declared
    items: pd.Index
    quantity: Ints
    rows: Pairs
    reported: Bools | None  # over the rows; None where the rows are the reports
    budgeted: bool = False
    item_columns: dict[str, Floats] = field(default_factory=dict)  # declared: value, size, both, or density
    seats: Ints | None = None
    clash: tuple[int | float | str | None, ...] | None = None  # each item's label
    counted: bool = False  # the capacities are `max_items`, and every item's size is declared as 1
    all_pairs: bool = False  # any bin may report any item, so the rows are the reported part of an unbuilt catalogue
    words: Words = field(default_factory=Words)
    max_pairs: int = MAX_PAIRS  # the limit on building that catalogue
    unlisted: Unlisted = field(default_factory=Unlisted)  # for audits; like the words, it is in no digest

    @property
    def is_catalogue(self) -> bool:
        """Whether the pairs that could be reported are public."""
        return self.all_pairs or self.reported is not None

    @property
    def supply(self) -> Ints:
        """How often each item can be given out: its seats or its quantity."""
        return self.quantity if self.seats is None else self.seats

    def unusable(self) -> dict[str, Bools]:
        """For each reason to set a pair aside, the rows that it is the first reason for."""
        rows = self.rows
        worthless = rows.value == 0
        too_large = ~worthless & ~fits(rows.size, self.capacity[rows.bin])
        over_max = ~worthless & ~too_large & ~fits(rows.size, self.max_size[rows.bin])
        return {"value 0": worthless, "size above the capacity": too_large, "size above max_size": over_max}

    def usable(self) -> Bools:
        """The rows that can be part of an assignment."""
        rows = self.rows
        usable = (rows.value > 0) & fits(rows.size, np.minimum(self.capacity, self.max_size)[rows.bin])
        return usable if self.supply.all() else usable & (self.supply[rows.item] > 0)

    def implied(self, bins: Ints, items: Ints) -> Pairs:
        """These pairs of an unbuilt catalogue."""
        return Pairs(bins, items, self.item_columns["value"][items], self.item_columns["size"][items])

    def with_every_pair(self) -> "Tables":
        """The unbuilt catalogue, built and reported in full."""
        count = len(self.bins) * max(len(self.items), int(self.quantity.sum()))
        if count > self.max_pairs:
            raise UnfitMarketError(
                f"this needs the catalogue of all {count:,} pairs, and the limit is {self.max_pairs:,}; "
                "max_pairs (--max-pairs) raises it, and 'serial' needs no catalogue"
            )
        rows = self.implied(*np.divmod(np.arange(len(self.bins) * len(self.items)), max(1, len(self.items))))
        return replace(self, rows=rows, reported=np.ones(len(rows), dtype=bool), all_pairs=False)

    def picked(self, bins: Ints, items: Ints, rows: Pairs) -> "Tables":
        """These bins and items, in this order. `rows` are given by their positions among those."""
        return replace(
            self,
            bins=self.bins[bins],
            capacity=self.capacity[bins],
            max_size=self.max_size[bins],
            items=self.items[items],
            quantity=self.quantity[items],
            rows=rows,
            item_columns={name: column[items] for name, column in self.item_columns.items()},
            seats=None if self.seats is None or not len(items) else self.seats[items],
            clash=None if self.clash is None else tuple(self.clash[item] for item in items.tolist()),
            unlisted=self.unlisted._replace(limit_on=None),  # it holds positions, and only audits read it
        )

    def frame(self, rows: Pairs) -> pd.DataFrame:
        """Some of the rows, with labels."""
        columns = {"bin": self.bins[rows.bin], "item": self.items[rows.item], "value": rows.value, "size": rows.size}
        return pd.DataFrame(columns)

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """The arguments of `Market.from_frames` that give these tables again."""
        pairs = self.frame(self.rows)
        bins = pd.DataFrame({"bin": self.bins, "max_items" if self.counted else "capacity": self.capacity})
        if np.isfinite(self.max_size).any():
            bins["max_size"] = np.where(np.isfinite(self.max_size), self.max_size, np.nan)
        items = pd.DataFrame({"item": self.items, **self.item_columns})
        if (self.quantity != 1).any():
            items["quantity"] = self.quantity
        if self.seats is not None:
            items["seats"] = self.seats
        if self.clash is not None:
            items["clash"] = pd.Series(self.clash, dtype=object)
        if self.counted:
            implied = [name for name, column in self.item_columns.items() if (column == 1).all()]
            pairs, items = pairs.drop(columns=implied), items.drop(columns=implied)
        if self.all_pairs:
            return {"bins": bins, "items": items, "reports": pairs[["bin", "item"]]}
        frames = {"pairs": pairs.drop(columns="size") if self.budgeted else pairs, "bins": bins, "items": items}
        if self.reported is not None:
            frames["reports"] = pairs.loc[self.reported, ["bin", "item"]].reset_index(drop=True)
        return frames

    def digest(self) -> str:
        """SHA-256 of the content. Operators publish it and saved runs hold it, so the recipe must never change."""
        header: dict[str, Any] = {
            "bins": portable(self.bins),
            "items": portable(self.items),
            "pairs": len(self.rows),
            "catalogue": self.reported is not None,
            "budgeted": self.budgeted,
            "item_columns": sorted(self.item_columns),
        }
        seats = None if self.seats is None else self.seats.tolist()
        optional = {"seats": seats, "clash": self.clash, "counted": self.counted, "all_pairs": self.all_pairs}
        header |= {name: given for name, given in optional.items() if given}
        digest = hashlib.sha256(json.dumps(header, sort_keys=True, separators=(",", ":")).encode())
        rows = self.rows
        arrays: list[Any] = [self.capacity, self.max_size, self.quantity, rows.bin, rows.item, rows.value, rows.size]
        arrays += [self.item_columns[name] for name in sorted(self.item_columns)]
        arrays += [] if self.reported is None else [self.reported]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        return digest.hexdigest()
