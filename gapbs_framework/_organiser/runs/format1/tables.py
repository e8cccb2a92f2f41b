"""The three tables of format 1. Every later format has at least these columns, with this meaning."""

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts

COLUMNS = {
    "assignment": ("bin", "item", "value", "size"),
    "marginals": ("bin", "item", "expected"),
    "summary": ("bin", "capacity", "items", "expected_items", "load", "expected_load", "value", "expected_value"),
}


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """By the name of their file or sheet."""
    tables, in_play = facts.tables, facts.tables.in_play
    frames = {
        "assignment": tables.frame(tables.pairs[np.sort(facts.drawn)]),
        "marginals": tables.frame(tables.pairs[in_play]).assign(expected=facts.expected[in_play]),
        "summary": summary(facts),
    }
    return {name: frames[name][list(columns)] for name, columns in COLUMNS.items()}


def summary(facts: Facts) -> pd.DataFrame:
    """Each bin's totals."""
    rows = facts.tables.pairs
    sums = [
        facts.by_bin(copies * amount)
        for amount in (1, rows.size, rows.value)
        for copies in (facts.received, facts.expected)
    ]
    columns = zip(COLUMNS["summary"], [facts.tables.bins, facts.tables.capacity, *sums], strict=True)
    return pd.DataFrame(dict(columns)).astype({"items": np.int64})
