"""Who gained and lost what, against the run that was kept."""

from collections import Counter

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.sheet import portable


def changes(facts: Facts) -> pd.DataFrame:
    """See `Run.changes`."""
    found = []
    if facts.kept is not None:
        tables, rows = facts.tables, np.sort(facts.drawn)
        bins, items = tables.bins[tables.pairs.bin[rows]], tables.items[tables.pairs.item[rows]]
        keys = list(zip(map(str, portable(bins)), map(str, portable(items)), strict=True))
        new = Counter(keys)
        for (bin, item), cause in sorted(
            zip(facts.kept.earlier.pairs, facts.kept.causes, strict=True), key=lambda p: bool(p[1])
        ):
            if new[str(bin), str(item)]:
                new[str(bin), str(item)] -= 1
            else:
                found.append((bin, item, "lost", cause))
        by_operator = facts.tables.fixed_copies > facts.kept.copies
        for row, key, bin, item in zip(rows.tolist(), keys, bins.tolist(), items.tolist(), strict=True):
            if new[key]:
                new[key] -= 1
                found.append((bin, item, "gained", "fixed" if by_operator[row] else "was-free"))
    return pd.DataFrame(found, columns=["bin", "item", "change", "cause"])
