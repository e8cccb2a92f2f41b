"""Finds a column of a market's tables by name, for a rule or a mechanism."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core import above
from gapbs_framework._core.sheet import Faults, Sheet, loosely, portable
from gapbs_framework._core.tables import ExtraColumns, Tables, Times
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._core.words import as_template, filled
from gapbs_framework.errors import InputError

_RULE_HINT = "Rules cannot read the answers in a form. Copy such a column to your own list of bins (--bins FILE)"
_HINT = "A mechanism reads only the columns in public_columns (--public-column NAME)"
_ENTRY = re.compile(r"[^;,\s](?:[^;,\n]*[^;,\s])?")  # of a list in a cell


class Column(NamedTuple):
    """A column, with its table."""

    table: str
    name: Any
    source: ExtraColumns
    has_role: bool = False

    def __str__(self) -> str:
        return f"{self.table}.{self.name}"


@dataclass
class ColumnFinder:
    """Finds the public columns; and `for_rules`, all that the operator gave. It records what was read."""

    tables: Tables
    for_rules: bool
    used: set[tuple[str, str]] = field(default_factory=set)
    faults: Faults = field(default_factory=Faults)
    times: Times | None = None
    place: str = ""  # what messages call the rule that is being compiled

    def find(self, name: str, *, amount: bool = False) -> Column:
        """`name` may start with its table, as in "items.team". Letter case and spaces count only to settle a tie."""
        every = list(self._all())
        alike = [one for one in every if _folded(name) in (_folded(one.name), _folded(one))]
        found = [one for one in alike if name in (str(one.name), str(one))] or alike
        if _folded(name) in ("size", "value") and any(one.has_role for one in alike):
            found = self._size_or_value(found, alike, amount=amount)
        if len({one.table for one in found}) > 1 or len({one.name for one in found if not one.has_role}) > 1:
            choices = " or ".join(dict.fromkeys(quoted(str(one)) for one in found))
            raise InputError(f"more than one column is called {quoted(name)}; write {choices}")
        if found:
            self.used.add((found[0].table, found[0].name))
            return found[0]
        if _folded(name) in ("day", "items.day") and (days := self._days()) is not None:
            return Column("items", "day", ExtraColumns("items", pd.DataFrame({"day": days})))
        known = ""
        for table in ("bins", "items", "pairs"):
            names = list(dict.fromkeys(quoted(one.name) for one in every if one.table == table))
            known += f"The table of {table} has {listed(names[:20], len(names))}. "
        raise InputError(f"there is no column {quoted(name)}. {known}{_RULE_HINT if self.for_rules else _HINT}")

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

    def column(self, name: str, *, numbers: bool, lists: bool = False) -> "pd.Series[Any]":
        """See `Market.column`."""
        tables, found = self.tables, self.find(name)
        self.require_public(found)
        cells, bin, item = self.cells(found, numbers=numbers), found.source.bin, found.source.item
        if self.for_rules and not numbers and found.name not in ("bin", "item"):
            cells = self._respelt(found, cells, quietly=lists)
        if lists:
            of_text = cache(_entries)  # a long column has few different cells
            cells = cells.map(lambda cell: of_text(cell) if isinstance(cell, str) else _entries(cell))
        cells = cells.rename(str(found.name))
        if bin is None or item is None:
            return cells.set_axis(getattr(tables, found.table).rename(found.table[:-1]))
        order = np.lexsort((item, bin))  # the order of the rows of pairs never matters
        labels = [tables.bins[bin[order]], tables.items[item[order]]]
        return cells.take(order).set_axis(pd.MultiIndex.from_arrays(labels, names=["bin", "item"]))

    def require_public(self, found: Column) -> None:
        """Refuse a column whose rows the bins can add or delete."""
        if found.table == "pairs" and self.tables.reported is None:
            raise InputError(
                f"the column {quoted(found.name)} stands in {found.source.title}, whose rows are bids, so it is not "
                "public. Move it to the table of bins or of items, or give your own table of all pairs (--catalogue)"
            )

    def notice(self, text: str) -> None:
        """See `Market.notice`. A rule's own "bin" or "item" goes in quotes, where the operator's nouns leave it."""
        own = re.sub(r"\{.*?\}", "", text)
        self.faults.note(f"{self.place}: " + filled(text if as_template(own) == own else f'"{text}"'))

    def read_times(self, start: str, end: str, *, steady: bool = True) -> Times | None:
        """See `Market.times`. Unless `steady`, they are those of a clock that may be put forward or back."""
        is_read = self.tables.times is not None and (start, end) == ("start", "end")
        if is_read and not self._has_times():
            return self.tables.times
        first, last = (self.find(f"items.{name}") for name in (start, end))
        self.used |= {("items", name) for name in above.times.DAY_COLUMNS if name in first.source.frame}
        sheet = Sheet(first.source.title, first.source.frame, Faults() if is_read else self.faults)
        on_the_wall = above.times.read_times(sheet, first.name, last.name)
        sheet.faults.raise_if_any()
        self.times = self.times or on_the_wall
        return above.times.read_times(sheet, first.name, last.name, steady=True) if steady else on_the_wall

    def _has_times(self) -> bool:
        extra = self.tables.details.extra.get("items")
        return self.for_rules and extra is not None and {"start", "end"} <= set(extra.frame.columns)

    def _all(self) -> Iterator[Column]:
        tables, pairs = self.tables, self.tables.pairs
        amounts = {"size": pairs.size} if tables.wishes else {"size": pairs.size, "value": pairs.value}
        for table, own in (tables.own_columns() | {"pairs": amounts}).items():
            public = pd.DataFrame(tables.public_columns.get(table, {}), dtype=object).to_dict("series")
            places = (pairs.bin, pairs.item) if table == "pairs" else ()
            source = ExtraColumns(table, pd.DataFrame(own | public, copy=False), *places)
            yield from (Column(table, name, source, name in own) for name in source.frame.columns)
            if self.for_rules and (extra := tables.details.extra.get(table)) is not None:
                yield from (Column(table, name, extra) for name in extra.frame.columns)

    def _size_or_value(self, found: list[Column], alike: list[Column], *, amount: bool) -> list[Column]:
        """Every pair has both. As an `amount` to add up they come before an added column, unless they only count."""
        own, added = [one for one in alike if one.has_role], [one for one in alike if not one.has_role]
        if self.tables.counted and (own[0].source.frame[own[0].name] == 1).all():
            if amount and not added:
                self.notice(f"with max_items every {own[0].name} is 1, so it only counts. For hours, add a column.")
            return added or own[:1]
        chosen = own[0] if amount and any(one.has_role for one in found) else found[0]
        if added:
            self.notice(f"it reads {quoted(str(chosen))}, not {quoted(str(added[0] if chosen.has_role else own[0]))}.")
        return [chosen]

    def _days(self) -> Any:
        """The day on which each item starts, where the times tell it."""
        times = self.read_times("start", "end", steady=False) if self._has_times() else self.tables.times or self.times
        if times is None or times.kind == "clock":
            return None
        day = np.nan_to_num(times.start // above.moments.DAY).astype(np.int64)
        names = (
            np.array(above.moments.WEEKDAYS, dtype=object)[day % 7]
            if times.kind == "weekday"
            else day.astype("datetime64[D]").astype(str).astype(object)
        )
        return np.where(np.isnan(times.start), None, names)  # type: ignore[call-overload]

    def _respelt(self, found: Column, cells: "pd.Series[Any]", *, quietly: bool) -> "pd.Series[Any]":
        """With loose labels, entries that differ only in letter case or spaces get one spelling. Else, a notice."""
        first: dict[str, str] = {}
        loose = self.tables.details.loose_labels
        for cell in {str(cell): cell for cell in cells.tolist()}.values():
            for entry in _entries(cell):
                if (twin := first.setdefault(loosely(entry), entry)) != entry and not loose and not quietly:
                    self.faults.note(
                        f"{found.source.title}: the column {quoted(found.name)} has both {quoted(twin)} and "
                        f"{quoted(entry)}. They differ only in letter case or spaces, but count as two groups. If "
                        "they are one, spell them alike, or read files with loose_labels (--loose-labels)."
                    )
        respell = partial(_ENTRY.sub, lambda entry: first[loosely(entry[0])])
        return pd.Series([respell(c) if isinstance(c, str) else c for c in cells], dtype=object) if loose else cells


def with_public_columns(finder: ColumnFinder, names: list[str]) -> Tables:
    """The tables in which these extra columns are part of the market."""
    tables = finder.tables
    public = {table: dict(columns) for table, columns in tables.public_columns.items()}
    for name in names:
        found = finder.find(name)
        finder.require_public(found)
        if found.source is not tables.details.extra.get(found.table):
            raise InputError(f"public_columns (--public-column) names columns that you added, not {quoted(name)}")
        cells = finder.cells(found, numbers=False)
        kept = [None if cell is None else plain for cell, plain in zip(cells, portable(cells), strict=True)]
        if found.source.bin is not None and found.source.item is not None:
            at = tables.scope.positions(found.source.bin, found.source.item)  # -1 where a duty left the pair out
            kept = [kept[row] for row in np.argsort(at)[(at < 0).sum() :].tolist()]
        public.setdefault(found.table, {})[str(found.name)] = tuple(kept)
    return replace(tables, public_columns=public)


def _entries(cell: Any) -> tuple[str, ...]:
    """The texts that a cell lists, each once."""
    if isinstance(cell, list | tuple | Set | np.ndarray):
        parts = sorted(cell, key=str) if isinstance(cell, Set) else cell
        return tuple(dict.fromkeys(entry for part in parts for entry in _entries(part)))
    text = "" if pd.isna(cell) else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    return tuple(dict.fromkeys(_ENTRY.findall(text)))


def _folded(name: object) -> str:
    return loosely(name).replace("_", "")
