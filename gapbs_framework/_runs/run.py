"""The `Run` class."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Floats, Ints, totals
from gapbs_framework._limits import MAX_PAIRS
from gapbs_framework._market.market import Market
from gapbs_framework._runs.explanation import Causes, explain
from gapbs_framework._runs.summary import facts, summary
from gapbs_framework._spreadsheet import records
from gapbs_framework.lp import lp_bound
from gapbs_framework.plugin import Guarantee


class BranchRow(NamedTuple):
    """One branch of a run's lottery."""

    label: str
    chance: float
    expected_welfare: float
    drawn: bool


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """An allocation with its draw, fresh or loaded from a folder. Each table is a copy that you may change.

    Attributes:
        market: The market.
        seed: The seed of the draw.
        pipeline: What ran, as text, with the default resolved.
        reason: Why the default chose that, and what would do better. Empty if the mechanism was named.
        guarantee: What is promised.
        notices: What else the operator should know, such as how many pairs were set aside.
    """

    market: Market
    seed: int | str
    pipeline: str
    reason: str
    guarantee: Guarantee
    notices: tuple[str, ...]
    _request: str  # the pipeline as it was asked for, with every option
    _packages: Mapping[str, str]
    _branches: tuple[BranchRow, ...]
    _expected: Floats  # copies, by row of the market's tables
    _drawn: Ints  # rows, once for each copy
    _find_causes: Callable[[], Causes]

    @staticmethod
    def load(folder: str | PathLike[str], *, max_pairs: int = MAX_PAIRS) -> "Run":
        """Load a saved run. It needs no plugin, and recomputes nothing: that is what `verify` does."""
        from gapbs_framework._runs.record import load_run

        return load_run(Path(folder), max_pairs)

    def save(self, folder: str | PathLike[str], *, workbook: bool = False, force: bool = False) -> None:
        """Write the tables, the HTML report and the record, all or nothing.

        Args:
            folder: A new or empty folder.
            workbook: Write the tables as one Excel workbook, not as CSV files.
            force: Replace a run that is there. A folder with other files is never replaced.
        """
        from gapbs_framework._runs.saving import save_run

        save_run(self, Path(folder), workbook=workbook, force=force)

    @property
    def assignment(self) -> pd.DataFrame:
        """The draw: `bin`, `item`, `value`, `size`, with a row for each copy."""
        return self._assignment(self._drawn)

    @property
    def marginals(self) -> pd.DataFrame:
        """`bin`, `item`, `expected`: the exact chance of each reported, usable pair; in copies, if it has several."""
        tables = self.market._tables
        which = self.market._in_play
        return tables.frame(tables.rows[which])[["bin", "item"]].assign(expected=self._expected[which])

    @property
    def expected_values(self) -> "pd.Series[float]":
        """Each bin's exact expected value."""
        values = self._by_bin(self._expected * self.market._tables.rows.value)
        return pd.Series(values, index=self.market.bins, name="expected_value")

    @cached_property
    def expected_welfare(self) -> float:
        """The sum of the expected values."""
        return float(self.expected_values.sum())

    @property
    def welfare(self) -> float:
        """The value of the draw."""
        return float(self.market._tables.rows.value[self._drawn].sum())

    @property
    def by_bin(self) -> pd.DataFrame:
        """`bin`, `capacity`, and the number of `items`, the `load` and the `value`, each drawn and `expected_`."""
        rows = self.market._tables.rows
        table: dict[str, Any] = {"bin": self.market.bins, "capacity": self.market.capacity}
        for name, amount in {"items": np.ones(len(rows)), "load": rows.size, "value": rows.value}.items():
            table[name] = self._by_bin(self._copies_drawn * amount)
            table[f"expected_{name}"] = self._by_bin(self._expected * amount)
        return pd.DataFrame(table).astype({"items": np.int64})

    @property
    def unassigned(self) -> pd.DataFrame:
        """`item`, `copies`: what the draw left over."""
        tables = self.market._tables
        left = tables.quantity - np.bincount(tables.rows.item[self._drawn], minlength=len(tables.items))
        return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})

    @property
    def branches(self) -> pd.DataFrame:
        """The mechanism's own lottery: `label`, `chance`, `expected_welfare` within the branch, and `drawn`."""
        return pd.DataFrame(self._branches)

    def lp_bound(self) -> float:
        """The LP's optimum, which no assignment can exceed. The first call solves it."""
        return self._bound

    def share_of_bound(self) -> float:
        """Expected welfare over `lp_bound()`, or 1 if both are 0."""
        return self.expected_welfare / self._bound if self._bound else 1.0

    def explain(self, bin: Hashable, item: Hashable | None = None) -> pd.DataFrame:
        """Why a bin did or did not get an item; or each item that it has a pair with.

        Returns:
            `bin`, `item`, `received` and `expected` (both in copies), `cause` (a short name) and `text` (a sentence).
        """
        return explain(self, bin, item)

    def to_dict(self) -> dict[str, Any]:
        """The run in plain values, as `gapbs allocate --json` prints it."""
        return {
            "pipeline": self.pipeline,
            "reason": self.reason,
            "guarantee": {"truthful": self.guarantee.truthful, "ratio": self.guarantee.ratio},
            "seed": self.seed,
            "digest": self.market.digest,
            "expected_welfare": self.expected_welfare,
            "welfare": self.welfare,
            "set_aside": len(self.market.set_aside),
            "notices": list(self.notices),
            "branches": [branch._asdict() for branch in self._branches],
            "bins": records(self.by_bin),
            "assignment": records(self.assignment),
        }

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">'
        rows = "".join(f"<tr><th>{name}</th>{cell}{escape(text)}</td></tr>" for name, text in facts(self))
        return f"<table>{rows}</table>{self.by_bin.to_html(index=False, max_rows=12, border=0)}"

    def _assignment(self, rows: Ints) -> pd.DataFrame:
        tables = self.market._tables
        return tables.frame(tables.rows[np.sort(rows)])

    def _by_bin(self, amounts: Floats) -> Floats:
        return totals(self.market._tables.rows.bin, amounts, len(self.market.capacity))

    @cached_property
    def _copies_drawn(self) -> Floats:
        return np.bincount(self._drawn, minlength=len(self._expected)).astype(np.float64)

    @cached_property
    def _bound(self) -> float:
        return lp_bound(self.market)

    @cached_property
    def _causes(self) -> Causes:
        return self._find_causes()
