"""Finds a column of a market's tables by name, for a rule or a mechanism."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core import above
from gapbs_framework._core.sheet import Faults, Sheet, loosely, portable
from gapbs_framework._core.tables import ExtraColumns, Tables, Times
from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import InputError

_NOT_IN_A_FORM = "Rules cannot read the answers in a form. Copy such a column to your own list of bins (--bins FILE)"


class Column(NamedTuple):
    """A column, with its table."""

    table: str
    name: Any
    source: ExtraColumns


@dataclass
class ColumnFinder:
    """Finds the public columns; and `for_rules`, all that the operator gave. It records what was read."""

    tables: Tables
    for_rules: bool
    used: set[tuple[str, str]] = field(default_factory=set)
    faults: Faults = field(default_factory=Faults)
    times: Times | None = None
    place: str = ""  # what messages call the rule that is being compiled

    def find(self, name: str) -> Column:
        """`name` may start with its table, as in "items.team". Letter case and spaces count only to settle a tie."""
        every = list(self._all())
        for same in (str, _folded):
            found = [one for one in every if same(name) in (same(one.name), same(f"{one.table}.{one.name}"))]
            if len({one.table for one in found}) > 1 and name not in ("size", "value"):
                choices = " or ".join(quoted(f"{one.table}.{one.name}") for one in found)
                raise InputError(f"more than one table has the column {quoted(name)}; write {choices}")
            if found:
                self.used.add((found[0].table, found[0].name))
                return found[0]
        if _folded(name) in ("day", "items.day") and (days := self._days()) is not None:
            return Column("items", "day", ExtraColumns("items", pd.DataFrame({"day": days})))
        known = {
            table: [quoted(one.name) for one in every if one.table == table] for table in ("bins", "items", "pairs")
        }
        have = " ".join(
            f"The table of {table} has {listed(names[:20], len(names))}." for table, names in known.items() if names
        )
        hint = (
            _NOT_IN_A_FORM
            if self.for_rules
            else "A further column must be named in public_columns (--public-column NAME)"
        )
        raise InputError(f"there is no column {quoted(name)}. {have} {hint}")

    def cells(self, found: Column, *, numbers: bool) -> "pd.Series[Any]":
        """Its cells by row. An empty one is None, or NaN among numbers."""
        column: pd.Series[Any] = found.source.frame[found.name].astype(object)
        empty = column.isna() | column.map(lambda cell: isinstance(cell, str) and not cell.strip())
        column = column.where(~empty, None)
        if not numbers:
            return column
        faults = Faults()
        sheet = Sheet(found.source.title, column.to_frame(str(found.name)), faults)
        read = sheet.numbers(str(found.name), blank=np.nan, signed=True)
        faults.raise_if_any()
        return pd.Series(read)

    def column(self, name: str, *, numbers: bool) -> "pd.Series[Any]":
        """See `Market.column`."""
        tables, found = self.tables, self.find(name)
        bin, item = found.source.bin, found.source.item
        if found.table == "pairs" and (tables.reported is None or bin is None or item is None):
            raise InputError(
                f"the column {quoted(name)} stands in {found.source.title}, whose rows are bids, so it is not "
                "public. Move it to the table of bins or of items, or say that all pairs are public (--catalogue)"
            )
        cells = self.cells(found, numbers=numbers).rename(str(found.name))
        if not numbers:
            self._note_twins(found, cells)
        if bin is None or item is None:
            return cells.set_axis(getattr(tables, found.table).rename(found.table[:-1]))
        order = np.lexsort((item, bin))  # the order of the rows of pairs never matters
        labels = [tables.bins[bin[order]], tables.items[item[order]]]
        return cells.take(order).set_axis(pd.MultiIndex.from_arrays(labels, names=["bin", "item"]))

    def notice(self, text: str) -> None:
        """See `Market.notice`."""
        self.faults.note(f"{self.place}: {text}")

    def read_times(self, start: str, end: str) -> Times | None:
        """See `Market.times`."""
        if self.tables.times is not None and (start, end) == ("start", "end"):
            return self.tables.times
        first, last = (self.find(f"items.{name}") for name in (start, end))
        self.used |= {("items", name) for name in above.times.DAY_COLUMNS if name in first.source.frame}
        times = above.times.read_times(
            Sheet(first.source.title, first.source.frame, self.faults), first.name, last.name
        )
        self.faults.raise_if_any()
        self.times = self.times or times
        return times

    def _all(self) -> Iterator[Column]:
        tables = self.tables
        for table, columns in tables.own_columns().items():
            given = tables.details.extra.get(table) if self.for_rules else None
            public = {
                name: pd.Series(cells, dtype=object) for name, cells in tables.public_columns.get(table, {}).items()
            }
            source = ExtraColumns(table, pd.DataFrame(columns | public))
            for one in (source, *filter(None, [given])):
                yield from (Column(table, name, one) for name in one.frame.columns)
        rows = tables.pairs
        amounts = {"size": rows.size} | ({} if tables.wishes else {"value": rows.value})
        source = ExtraColumns("pairs", pd.DataFrame(amounts, copy=False), rows.bin, rows.item)
        for one in (source, *filter(None, [tables.details.extra.get("pairs") if self.for_rules else None])):
            yield from (Column("pairs", name, one) for name in one.frame.columns)

    def _days(self) -> Any:
        """The day on which each item starts, where the times tell it."""
        given = self.tables.details.extra.get("items") if self.for_rules else None
        readable = given is not None and {"start", "end"} <= set(given.frame.columns)
        times = self.read_times("start", "end") if readable else self.tables.times or self.times
        if times is None or times.kind == "clock":
            return None
        day = np.nan_to_num(times.start // above.moments.DAY).astype(np.int64)
        names = (
            np.array(above.moments.WEEKDAYS, dtype=object)[day % 7]
            if times.kind == "weekday"
            else day.astype("datetime64[D]").astype(str).astype(object)
        )
        return np.where(np.isnan(times.start), None, names)  # type: ignore[call-overload]

    def _note_twins(self, found: Column, cells: "pd.Series[Any]") -> None:
        first: dict[str, str] = {}
        for label in cells.dropna().map(str).unique() if found.name not in ("bin", "item") else ():
            if (twin := first.setdefault(loosely(label), label)) != label:
                self.faults.note(
                    f"{found.source.title}: the column {quoted(found.name)} has both {quoted(twin)} and "
                    f"{quoted(label)}. They differ only in letter case or spaces, but count as two groups."
                )


def with_public_columns(finder: ColumnFinder, names: list[str]) -> Tables:
    """The tables in which these further columns are part of the market."""
    public = {table: dict(columns) for table, columns in finder.tables.public_columns.items()}
    for name in names:
        found = finder.find(name)
        if found.table == "pairs" or found.source is not finder.tables.details.extra.get(found.table):
            raise InputError(
                f"public_columns (--public-column) names further columns of bins or items, not {quoted(name)}"
            )
        cells = finder.cells(found, numbers=False)
        kept = tuple(None if cell is None else plain for cell, plain in zip(cells, portable(cells), strict=True))
        public.setdefault(found.table, {})[str(found.name)] = kept
    return replace(finder.tables, public_columns=public)


def _folded(name: object) -> str:
    return loosely(name).replace("_", "")
