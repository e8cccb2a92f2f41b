"""The digest of a market. Operators publish it and saved runs hold it, so the recipe must never change."""

import hashlib
import json
from typing import Any

import numpy as np

from gapbs_framework._core.tables import Tables
from gapbs_framework._rules.stored import stored
from gapbs_framework._tables.labels import portable


def digest(tables: Tables) -> str:
    """SHA-256 of the content. What a market does not use leaves no trace, so later features keep earlier digests."""
    rows, wishes, times = tables.rows, tables.wishes, tables.times
    header: dict[str, Any] = {
        "bins": portable(tables.bins),
        "items": portable(tables.items),
        "pairs": len(rows),
        "catalogue": tables.reported is not None,
        "budgeted": tables.budgeted,
        "item_columns": sorted(tables.item_columns),
    }
    optional = {
        "seats": None if tables.seats is None else tables.seats.tolist(),
        "clash": tables.clash,
        "counted": tables.counted,
        "all_pairs": tables.all_pairs,
        "wishes": wishes and [wishes.kind, wishes.duty],
        "fixed": tables.fixed is not None,
        "rules": [stored(form) for form in tables.rules],
        "times": times and times.kind,
        "public_columns": tables.public_columns,
    }
    header |= {name: given for name, given in optional.items() if given}
    found = hashlib.sha256(json.dumps(header, sort_keys=True, separators=(",", ":")).encode())
    arrays: list[Any] = [tables.capacity, tables.max_size, tables.quantity, rows.bin, rows.item, rows.value, rows.size]
    arrays += [tables.item_columns[name] for name in sorted(tables.item_columns)]
    arrays += [] if tables.reported is None else [tables.reported]
    arrays += [] if tables.fixed is None else [tables.fixed, tables.asked]
    with_gaps = [*([wishes.stated] if wishes else []), *([times.start, times.end] if times else [])]
    arrays += [np.nan_to_num(numbers, nan=np.inf) for numbers in with_gaps]  # NaN has many spellings in bytes
    for array in arrays:
        found.update(np.ascontiguousarray(array, dtype="<f8").data)
    return found.hexdigest()
