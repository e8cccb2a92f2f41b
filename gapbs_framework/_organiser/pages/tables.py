"""The facts of a draw as DataFrames. `Run` describes their columns."""

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts, assignment_table, by_bin_table, marginals_table
from gapbs_framework._organiser.explaining.changes import changes
from gapbs_framework._organiser.explaining.choices import CODES, tallies
from gapbs_framework._organiser.explaining.evenness import Spread, outcomes, spread
from gapbs_framework._organiser.explaining.shortfall import CAUSES, Shortfall, filled, shortfalls
from gapbs_framework._organiser.pages.sentences import why_short
from gapbs_framework._organiser.pages.wording import Wording

TABLE_NAMES = "assignment", "marginals", "summary", "shortfall", "evenness", "choices", "changes"


def unassigned(facts: Facts) -> pd.DataFrame:
    """The copies or seats that are left."""
    tables = facts.tables
    left = tables.supply - filled(facts)
    return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})


def shortfall(facts: Facts) -> pd.DataFrame:
    """The items that are short, and why."""
    short, wording = shortfalls(facts), Wording(facts.tables)
    table = pd.DataFrame(short.counts, columns=list(Shortfall._fields[:-2]))
    table["cause"] = np.array(CAUSES)[short.causes]
    table["rule_name"] = pd.Series(short.rule_names, dtype=object).reindex(short.items, fill_value="").to_numpy()
    # Most items are short in the same few ways, so each sentence is made once.
    kinds = table.groupby(list(table), sort=False).ngroup().to_numpy()
    texts = [why_short(Shortfall(*row), wording) for row in table.drop_duplicates().itertuples(index=False)]
    table.insert(0, "item", facts.tables.items[short.items])
    return table.drop(columns=["rule", "at_share", "rule_name"]).assign(
        text=np.array(texts, dtype=object)[kinds], rule=table["rule"]
    )


def choices(facts: Facts) -> pd.DataFrame:
    """How many got which choice. It has no rows without wishes."""
    rows = [(CODES.get(level, level), bins, seats) for level, bins, seats in tallies(facts)]
    return pd.DataFrame(rows, columns=["choice", "bins", "seats"]).astype({"choice": object, "bins": int, "seats": int})


def evenness(facts: Facts) -> pd.DataFrame:
    """How each measure of an outcome is spread over the bins."""
    got = outcomes(facts)
    rows = [(measure, *spread(getattr(got, measure))) for measure in ("items", "value", "share_of_capacity")]
    return pd.DataFrame(rows, columns=["measure", *Spread._fields])


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The tables that people open, by the name of their file or sheet."""
    tables = {
        "assignment": assignment_table(facts.tables, facts.drawn),
        "marginals": marginals_table(facts),
        "summary": by_bin_table(facts),
        "shortfall": shortfall(facts),
        "evenness": evenness(facts),
    }
    if facts.tables.wishes is not None:
        tables["choices"] = choices(facts)
    if facts.kept is not None:
        tables["changes"] = changes(facts)
    return tables
