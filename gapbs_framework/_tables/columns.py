"""The columns of the tables that have no role of their own, which rules may read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from gapbs_framework._core.arrays import Ints


class Further(NamedTuple):
    """The further columns of one table, in the market's order. The frame's index names the user's rows."""

    title: str
    frame: pd.DataFrame
    bin: Ints | None = None  # for the pairs: the positions of each row's bin and item
    item: Ints | None = None


@dataclass(frozen=True, eq=False)
class Columns:
    """By "bins", "items" and "pairs". They may be private, such as addresses, so they are never saved."""

    tables: Mapping[str, Further] = field(default_factory=dict)
    used: frozenset[tuple[str, str]] = frozenset()  # the table and the name of each that was read


class Request(NamedTuple):
    """A rule that the tables ask for."""

    rule: str
    options: dict[str, Any]
    place: str
