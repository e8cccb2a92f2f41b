"""Turns validated tables back into DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.tables import Tables


def to_frames(tables: Tables) -> dict[str, Any]:
    """The arguments of `Market.from_frames` that give these tables again, but for rules and times."""
    pairs, asked, wishes = tables.frame(tables.rows), tables.asked, tables.wishes
    bins = pd.DataFrame({"bin": tables.bins, "max_items" if tables.counted else "capacity": tables.capacity})
    if np.isfinite(tables.max_size).any():
        bins["max_size"] = np.where(np.isfinite(tables.max_size), tables.max_size, np.nan)
    items = pd.DataFrame({"item": tables.items, **tables.item_columns})
    if (tables.quantity != 1).any():
        items["quantity"] = tables.quantity
    if tables.seats is not None:
        items["seats"] = tables.seats
    if tables.clash is not None:
        items["clash"] = pd.Series(tables.clash, dtype=object)
    if tables.counted:
        implied = [name for name, column in tables.item_columns.items() if (column == 1).all()]
        pairs, items = pairs.drop(columns=implied), items.drop(columns=implied)
    frames: dict[str, Any] = {"pairs": pairs, "bins": bins, "items": items}
    if tables.budgeted or wishes:
        frames["pairs"] = pairs.drop(columns="value" if wishes else "size")
    if tables.is_catalogue or wishes:
        frames["reports"] = pairs.loc[asked, ["bin", "item"]].reset_index(drop=True)
    elif tables.unasked is not None and {"value", "size"} <= tables.item_columns.keys():
        frames["pairs"] = frames["pairs"][asked].reset_index(drop=True)
    if tables.all_pairs or (wishes and not tables.is_catalogue):
        del frames["pairs"]
    if wishes:
        frames["wishes"] = frames.pop("reports").assign(**{wishes.kind: wishes.stated[asked]})
        frames |= {"unlisted": "allowed"} if wishes.duty else {} if tables.is_catalogue else {"catalogue": False}
    if tables.fixed is not None:
        frames["fixed"] = (
            pairs[["bin", "item"]].take(np.repeat(np.arange(len(pairs)), tables.fixed)).reset_index(drop=True)
        )
    for table, columns in tables.public_columns.items():
        frames[table] = frames[table].assign(
            **{name: pd.Series(cells, dtype=object) for name, cells in columns.items()}
        )
        frames["public_columns"] = [*frames.get("public_columns", []), *(f"{table}.{name}" for name in columns)]
    return frames
