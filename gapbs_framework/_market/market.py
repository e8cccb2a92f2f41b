"""The `Market` class."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._arrays import Bools, Floats, Ints, frozen
from gapbs_framework._examples import example_folder
from gapbs_framework._files.options import Options
from gapbs_framework._files.reader import read_tables
from gapbs_framework._limits import MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._market.copies import Copies
from gapbs_framework._market.faults import Faults
from gapbs_framework._market.frames import as_sheet, build_tables
from gapbs_framework._market.matrices import matrix_tables
from gapbs_framework._market.pairs import Pairs
from gapbs_framework._market.structure import Structure, Trait, public_structure
from gapbs_framework._market.tables import Tables
from gapbs_framework._text import counted, quoted
from gapbs_framework.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Bins, items, the pairs between them and the bins' reports. Sparse and immutable.

    Build one with `from_frames`, `from_matrices` or `read`. A **catalogue** market has a public table of pairs, of
    which each bin reports a subset. In a **bids-only** market the rows of the table are the reports.

    Plugins work on `pairs`, from which unusable pairs are gone and in which each copy of an item stands alone.
    """

    _tables: Tables

    @classmethod
    def from_frames(
        cls,
        pairs: pd.DataFrame,
        bins: pd.DataFrame | None = None,
        reports: pd.DataFrame | None = None,
        *,
        items: pd.DataFrame | Iterable[Hashable] | None = None,
        catalogue: bool | None = None,
        max_pairs: int = MAX_PAIRS,
    ) -> "Market":
        """Build a market from tables. Other columns are ignored.

        Args:
            pairs: `bin`, `item`, `value`, `size`. A missing `size` declares a budgeted market, where size = value.
            bins: `bin`, `capacity`, and optionally `max_size`. Without this table, those columns stand in `pairs`.
            reports: `bin`, `item`. Giving reports makes `pairs` a catalogue.
            items: `item`, and optionally `quantity`. The columns `value` and `size` declare a multiple knapsack, and
                `density` declares one density per item. In a plain list of labels, repeats are copies.
            catalogue: True says that `pairs` is public and, unless `reports` is given, reported in full.
            max_pairs: The limit on pairs, counting every copy.

        Raises:
            InputError: With all faults and their rows.
        """
        faults = Faults()
        optional = {"bins": bins, "reports": reports, "items": items}
        sheets = [None if table is None else as_sheet(name, table, faults) for name, table in optional.items()]
        return cls(build_tables(as_sheet("pairs", pairs, faults), *sheets, catalogue=catalogue, max_pairs=max_pairs))

    @classmethod
    def from_matrices(
        cls, values: ArrayLike, sizes: ArrayLike, capacities: ArrayLike, reports: ArrayLike | None = None
    ) -> "Market":
        """Build a catalogue from bins x items matrices, with labels 0, 1, ... By default all is reported."""
        return cls(matrix_tables(values, sizes, capacities, reports))

    @classmethod
    def read(
        cls,
        path: str | PathLike[str],
        *,
        bins: str | PathLike[str] | None = None,
        reports: str | PathLike[str] | None = None,
        items: str | PathLike[str] | None = None,
        catalogue: bool | None = None,
        columns: Mapping[str, str | None] | None = None,
        max_size: float | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        loose_labels: bool = False,
        problem: int | None = None,
        max_pairs: int = MAX_PAIRS,
        max_file_size: int = MAX_FILE_SIZE,
        max_unpacked_size: int = MAX_UNPACKED_SIZE,
    ) -> "Market":
        """Read a market from files. Labels stay text, except in OR-Library files, where they are 0, 1, ...

        Args:
            path: A folder of CSV files, an .xlsx workbook, one file of pairs, or an OR-Library file.
            bins: A file that holds this table.
            reports: A file that holds this table, as a list of pairs or as a yes/no grid.
            items: A file that holds this table, or a plain list in which repeats are copies.
            catalogue: True says that the pairs are public, even with no reports.
            columns: The header of each role that has another name, as in `{"value": "Bid", "bins.bin": "Team"}`.
                "#1" is the first column of the pairs, and None says that there is no such column.
            max_size: Declare this for every bin that has none.
            encoding: The code page of files that are not Unicode.
            decimal: "." or ",", for numbers such as 1,234 that the rest of their table does not settle.
            loose_labels: Ignore letter case and spaces when matching labels.
            problem: Which problem of an OR-Library file, from 1.
            max_pairs: The limit on pairs, counting every copy.
            max_file_size: The limit on each file, in bytes.
            max_unpacked_size: The limit on a workbook's unpacked size, in bytes.

        Raises:
            InputError: With all faults and their rows.
        """
        given = {"bins": bins, "reports": reports, "items": items}
        options = Options(
            files={table: Path(file) for table, file in given.items() if file is not None},
            catalogue=catalogue,
            columns=columns or {},
            max_size=max_size,
            encoding=encoding,
            decimal=decimal,
            loose_labels=loose_labels,
            problem=problem,
            max_pairs=max_pairs,
            max_file_size=max_file_size,
            max_unpacked_size=max_unpacked_size,
        )
        return cls(read_tables(Path(path), options))

    @classmethod
    def example(cls, name: str) -> "Market":
        """One of the made-up markets that come with the package: "advertisers", "food-banks", "teams" or "gamed"."""
        return cls.read(example_folder(name))

    def to_frames(self) -> dict[str, Any]:
        """The DataFrames by name, such that `Market.from_frames(**market.to_frames())` is this market again."""
        return self._tables.to_frames()

    @property
    def bins(self) -> pd.Index:
        """The labels of the bins, in tie-breaking order."""
        return self._tables.bins.rename("bin")

    @property
    def items(self) -> pd.Index:
        """The labels of the items, in tie-breaking order. An item with a quantity stands once for each copy."""
        items = self._tables.items
        return (items if self._copies.single else items[self._copies.item]).rename("item")

    @property
    def capacity(self) -> Floats:
        """The capacity of each bin."""
        return frozen(self._tables.capacity)

    @cached_property
    def pairs(self) -> Pairs:
        """The pairs that are reported and usable. A point `x` has one entry for each."""
        if self.catalogue is not None and self.reported is not None:
            return self.catalogue[self.reported]
        return self._expanded[0]

    @property
    def catalogue(self) -> Pairs | None:
        """All usable pairs, reported or not. Public. None in a bids-only market."""
        return None if self._tables.reported is None else self._expanded[0]

    @cached_property
    def reported(self) -> Bools | None:
        """The mask over `catalogue` that gives `pairs`. None in a bids-only market."""
        mask = self._tables.reported
        return None if mask is None else frozen(mask[self._usable][self._expanded[1]])

    @property
    def traits(self) -> frozenset[Trait]:
        """Which of "catalogue", "budgeted", "multiple-knapsack" and "equal-density" hold, by public data alone."""
        return self._structure.traits

    @property
    def density(self) -> Floats | None:
        """The public value per size of each of `items`. None unless the market has the trait "equal-density"."""
        density = self._structure.density
        return None if density is None else density[self._copies.item]

    @property
    def size_range(self) -> tuple[Floats, Floats]:
        """Public lower and upper bounds on each bin's usable sizes: at worst, 0 and the capacity."""
        return self._structure.smallest, self._structure.largest

    @cached_property
    def public(self) -> "Market":
        """This market with no reports. Whatever is computed from it cannot be steered by a bin."""
        tables = self._tables
        if tables.reported is None:
            return self._reporting(replace(tables, rows=tables.rows[:0]))
        return self._reporting(replace(tables, reported=np.zeros_like(tables.reported)))

    @property
    def set_aside(self) -> pd.DataFrame:
        """The reported pairs that cannot be used: `bin`, `item`, `value`, `size`, `reason`."""
        tables = self._tables
        reasons = tables.unusable()
        which = np.flatnonzero(np.any(list(reasons.values()), axis=0) & self._reported_rows)
        reason = np.select([mask[which] for mask in reasons.values()], list(reasons), default="")
        return tables.frame(tables.rows[which]).assign(reason=reason)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the market's content, reports included. Row order and file format do not change it."""
        return self._tables.digest()

    def report(self, bin: Hashable) -> list[Hashable]:
        """The labels of the items that a bin reports."""
        tables = self._tables
        own = tables.rows.of_bin(self._position(bin))
        return list(tables.items[tables.rows.item[own][self._reported_rows[own]]].tolist())

    def with_report(self, bin: Hashable, items: Iterable[Hashable]) -> "Market":
        """The market in which `bin` reports just these items. In a bids-only market its other rows are deleted."""
        position, tables = self._position(bin), self._tables
        own = tables.rows.item[tables.rows.of_bin(position)]
        known = dict(zip(tables.items[own].tolist(), own.tolist(), strict=True))
        try:
            return self._with_items(position, np.array([known[item] for item in items], dtype=np.int64))
        except KeyError as unknown:
            raise InputError(
                f"bin {quoted(bin)} cannot report item {quoted(unknown.args[0])}: the market has no such pair"
            ) from None

    def __repr__(self) -> str:
        return f"<Market: {self._description()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (self._tables,)

    def _description(self) -> str:
        kind = "bids-only" if self._tables.reported is None else "catalogue"
        counts = {"bin": len(self.capacity), "item": len(self._copies.item), "usable reported pair": len(self.pairs)}
        kind += ", budgeted (size = value)" if self._tables.budgeted else ""
        return f"{kind}; {', '.join(counted(count, noun) for noun, count in counts.items())}"

    def _position(self, bin: Hashable) -> int:
        position = self._tables.bins.get_loc(bin) if bin in self._tables.bins else None
        if not isinstance(position, int | np.integer):
            raise InputError(f"the market has no bin {quoted(bin)}")
        return int(position)

    def _with_items(self, bin: int, items: Ints) -> "Market":
        """`with_report`, by positions in the tables."""
        tables = self._tables
        own = tables.rows.of_bin(bin)
        keep = self._reported_rows.copy()
        keep[own] = np.isin(tables.rows.item[own], items)
        if tables.reported is None:
            return self._reporting(replace(tables, rows=tables.rows[keep]))
        return self._reporting(replace(tables, reported=keep))

    def _reporting(self, tables: Tables) -> "Market":
        """A market with other reports. It shares what is derived from public data, which an audit asks for often."""
        market = Market(tables)
        shared = ["_copies", "_structure", *([] if tables.reported is None else ["_usable", "_expanded"])]
        vars(market).update({name: getattr(self, name) for name in shared})
        return market

    @property
    def _reported_rows(self) -> Bools:
        tables = self._tables
        return np.ones(len(tables.rows), dtype=bool) if tables.reported is None else tables.reported

    @property
    def _in_play(self) -> Bools:
        """The rows of the tables that are reported and usable."""
        return self._usable & self._reported_rows

    @cached_property
    def _copies(self) -> Copies:
        return Copies(self._tables.quantity)

    @cached_property
    def _structure(self) -> Structure:
        return public_structure(self._tables)

    @cached_property
    def _usable(self) -> Bools:
        return self._tables.usable()

    @cached_property
    def _expanded(self) -> tuple[Pairs, Ints | slice]:
        return self._copies.expand(self._tables.rows[self._usable])

    @cached_property
    def _rows(self) -> Ints:
        """The row of the tables that each of `pairs` comes from."""
        rows = np.flatnonzero(self._usable)[self._expanded[1]]
        return rows if self.reported is None else rows[self.reported]
