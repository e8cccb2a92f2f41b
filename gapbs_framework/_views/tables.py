"""The facts of a draw as DataFrames. `Run` describes their columns."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Ints
from gapbs_framework._facts.draw import Facts
from gapbs_framework._tables.tables import Tables


def assignment(tables: Tables, rows: Ints) -> pd.DataFrame:
    """The drawn rows, with labels."""
    return tables.frame(tables.rows[np.sort(rows)])


def marginals(facts: Facts) -> pd.DataFrame:
    """What each reported, usable pair can expect."""
    tables, which = facts.tables, facts.content.in_play
    return tables.frame(tables.rows[which])[["bin", "item"]].assign(expected=facts.expected[which])


def by_bin(facts: Facts) -> pd.DataFrame:
    """Each bin's totals, drawn and expected."""
    rows = facts.tables.rows
    table: dict[str, Any] = {"bin": facts.market.bins, "capacity": facts.market.capacity}
    for name, amount in {"items": np.ones(len(rows)), "load": rows.size, "value": rows.value}.items():
        table[name] = facts.by_bin(facts.received * amount)
        table[f"expected_{name}"] = facts.by_bin(facts.expected * amount)
    return pd.DataFrame(table).astype({"items": np.int64})


def unassigned(facts: Facts) -> pd.DataFrame:
    """The copies or seats that are left."""
    tables = facts.tables
    left = tables.supply - np.bincount(tables.rows.item[facts.drawn], minlength=len(tables.items))
    return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The tables that people open, by the name of their file or sheet."""
    return {
        "assignment": assignment(facts.tables, facts.drawn),
        "marginals": marginals(facts),
        "summary": by_bin(facts),
    }
