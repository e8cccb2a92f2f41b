"""A market's validated tables, before anything is set aside or expanded."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Bools, Floats, Ints, fits
from gapbs_framework._market.labels import portable
from gapbs_framework._market.pairs import Pairs


@dataclass(frozen=True, eq=False)
class Tables:
    """What the operator gave, in canonical order. An item stands once here, whatever its quantity."""

    bins: pd.Index
    capacity: Floats
    max_size: Floats  # infinite where none is declared
    items: pd.Index
    quantity: Ints
    rows: Pairs
    reported: Bools | None  # over the rows; None in a bids-only market, whose rows are the reports
    budgeted: bool = False
    item_columns: dict[str, Floats] = field(default_factory=dict)  # declared: value and size, or density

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
        return usable if self.quantity.all() else usable & (self.quantity[rows.item] > 0)

    def frame(self, rows: Pairs) -> pd.DataFrame:
        """Some of the rows, with labels."""
        columns = {"bin": self.bins[rows.bin], "item": self.items[rows.item], "value": rows.value, "size": rows.size}
        return pd.DataFrame(columns)

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """The arguments of `Market.from_frames` that give these tables again."""
        pairs = self.frame(self.rows)
        bins = pd.DataFrame({"bin": self.bins, "capacity": self.capacity})
        if np.isfinite(self.max_size).any():
            bins["max_size"] = np.where(np.isfinite(self.max_size), self.max_size, np.nan)
        items = pd.DataFrame({"item": self.items, **self.item_columns})
        if (self.quantity != 1).any():
            items["quantity"] = self.quantity
        frames = {"pairs": pairs.drop(columns="size") if self.budgeted else pairs, "bins": bins, "items": items}
        if self.reported is not None:
            frames["reports"] = pairs.loc[self.reported, ["bin", "item"]].reset_index(drop=True)
        return frames

    def digest(self) -> str:
        """SHA-256 of the content. Operators publish it and saved runs hold it, so the recipe must never change."""
        header = {
            "bins": portable(self.bins),
            "items": portable(self.items),
            "pairs": len(self.rows),
            "catalogue": self.reported is not None,
            "budgeted": self.budgeted,
            "item_columns": sorted(self.item_columns),
        }
        digest = hashlib.sha256(json.dumps(header, sort_keys=True, separators=(",", ":")).encode())
        rows = self.rows
        arrays: list[Any] = [self.capacity, self.max_size, self.quantity, rows.bin, rows.item, rows.value, rows.size]
        arrays += [self.item_columns[name] for name in sorted(self.item_columns)]
        arrays += [] if self.reported is None else [self.reported]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        return digest.hexdigest()
