"""An example rule."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from gapbs_framework import Market, Rule


@dataclass(frozen=True)
class Apart(Rule):
    """Two bins never get the same item.

    It only sets upper limits, so the mechanisms that handle rules stay truthful under it.
    """

    one: str
    other: str

    rows_ignore_other_items = True  # so the promise holds even where the answers decide which items there are

    def constrain(self, block: Any, x: Any, market: Market) -> None:
        block.apart = pyo.Constraint(
            list(market.items), rule=lambda _, item: x[self.one, item] + x[self.other, item] <= 1
        )
