"""The facts of a draw as DataFrames. `Run` describes their columns."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Ints
from gapbs_framework._facts.draw import Facts
from gapbs_framework._facts.evenness import Spread, outcomes, spread
from gapbs_framework._facts.shortfall import CAUSES, Shortfall, filled, shortfalls
from gapbs_framework._tables.tables import Tables
from gapbs_framework._views.sentences import why_short
from gapbs_framework._views.wording import Wording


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
    left = tables.supply - filled(facts)
    return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})


def shortfall(facts: Facts) -> pd.DataFrame:
    """The items that are short, and why."""
    short, wording = shortfalls(facts), Wording(facts.tables)
    table = pd.DataFrame(short.counts, columns=list(Shortfall._fields[:-1]))
    table["cause"] = np.array(CAUSES)[short.causes]
    # Most items are short in the same few ways, so each sentence is made once.
    kinds = table.groupby(list(table), sort=False).ngroup().to_numpy()
    texts = [why_short(Shortfall(*row), wording) for row in table.drop_duplicates().itertuples(index=False)]
    table.insert(0, "item", facts.tables.items[short.items])
    return table.assign(text=np.array(texts, dtype=object)[kinds])


def evenness(facts: Facts) -> pd.DataFrame:
    """How each measure of an outcome is spread over the bins."""
    got = outcomes(facts)
    rows = [(measure, *spread(getattr(got, measure))) for measure in ("items", "value", "share_of_capacity")]
    return pd.DataFrame(rows, columns=["measure", *Spread._fields])


def order(facts: Facts) -> tuple[Ints, Ints]:
    """The positions of the bins and of the items, as the mechanism saw them."""
    if facts.order is None:
        return np.arange(len(facts.tables.bins)), np.arange(len(facts.tables.items))
    return facts.order.bins, facts.order.items


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The tables that people open, by the name of their file or sheet."""
    return {
        "assignment": assignment(facts.tables, facts.drawn),
        "marginals": marginals(facts),
        "summary": by_bin(facts),
        "shortfall": shortfall(facts),
        "evenness": evenness(facts),
    }
