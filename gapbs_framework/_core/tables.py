"""A market's validated tables, before anything is set aside or expanded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, fits, stable_sort
from gapbs_framework._core.forms import Form, moved
from gapbs_framework._core.words import Words
from gapbs_framework._limits import MAX_PAIRS
from gapbs_framework._organiser.reading.times import Times
from gapbs_framework._rules.writing import Scope
from gapbs_framework._tables.columns import Columns, Request
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework.errors import UnfitMarketError


class Wishes(NamedTuple):
    """What bins state. Each row's value is then the bin's score, and 0 where the bin lists nothing."""

    kind: Literal["rank", "score"]
    duty: bool  # a bin may get a pair that it did not list
    stated: Floats  # by row; NaN where the pair is not listed


class Unlisted(NamedTuple):
    """What only the rows of a bids-only table state, so that deleting rows loses it. Plain data, for JSON."""

    bins: bool = False
    items: bool = False
    limit_on: Sequence[int] | None = None  # bin * len(items) + item of the rows with their bin's limit, unless all


@dataclass(frozen=True, eq=False)
class Tables:
    """What the operator gave, in canonical order. An item stands once here, whatever its quantity or seats."""

    bins: pd.Index
    capacity: Floats
    max_size: Floats  # infinite where none is declared
    items: pd.Index
    quantity: Ints
    rows: Pairs
    reported: Bools | None  # over the rows; None where the rows are the reports
    budgeted: bool = False
    item_columns: dict[str, Floats] = field(default_factory=dict)  # declared: value, size, both, or density
    seats: Ints | None = None
    clash: tuple[int | float | str | None, ...] | None = None  # each item's label
    counted: bool = False  # the capacities are `max_items`, and every item's size is declared as 1
    all_pairs: bool = False  # any bin may report any item, so the rows are the reported part of an unbuilt catalogue
    wishes: Wishes | None = None
    fixed: Ints | None = None  # by row: the copies that are given beforehand
    unasked: Bools | None = None  # where the rows are the reports: those that stand only because they are fixed
    rules: tuple[Form, ...] = ()
    times: Times | None = None
    public_columns: Mapping[str, Mapping[str, tuple[Any, ...]]] = field(default_factory=dict)  # of "bins" and "items"
    # The rest is in no digest.
    words: Words = field(default_factory=Words)
    max_pairs: int = MAX_PAIRS  # the limit on building the catalogue of all pairs
    unlisted: Unlisted = field(default_factory=Unlisted)  # for audits
    own_limits: bool = False  # participants typed the bins' limits
    own_names: bool = False  # participants typed the bins' labels, which set their order
    named_items: bool = False  # it is read as a catalogue, as was promised, though its items are those that bins named
    notices: tuple[str, ...] = ()  # about reading
    contacts: tuple[str, ...] | None = None  # by bin
    columns: Columns = field(default_factory=Columns)
    requests: tuple[Request, ...] = ()  # rules that are still to be compiled

    @property
    def is_catalogue(self) -> bool:
        """Whether the pairs that could be reported are public."""
        return self.all_pairs or self.reported is not None

    @property
    def supply(self) -> Ints:
        """How often each item can be given out: its seats or its quantity."""
        return self.quantity if self.seats is None else self.seats

    @property
    def asked(self) -> Bools:
        """The rows that their bins report."""
        if self.reported is not None:
            return self.reported
        return np.ones(len(self.rows), dtype=bool) if self.unasked is None else ~self.unasked

    @property
    def scope(self) -> Scope:
        """The rows, for rules."""
        rows = self.rows
        return Scope(self.bins, self.items, self.quantity, rows.bin, rows.item, rows.value, rows.size)

    def unusable(self) -> dict[str, Bools]:
        """For each reason to set a pair aside, the rows that it is the first reason for."""
        rows = self.rows
        worthless = ~self._exists()
        too_large = ~worthless & ~fits(rows.size, self.capacity[rows.bin])
        over_max = ~worthless & ~too_large & ~fits(rows.size, self.max_size[rows.bin])
        return {"value 0": worthless, "size above the capacity": too_large, "size above max_size": over_max}

    def usable(self) -> Bools:
        """The rows that can be part of an assignment."""
        rows = self.rows
        usable = self._exists() & fits(rows.size, np.minimum(self.capacity, self.max_size)[rows.bin])
        return usable if self.supply.all() else usable & (self.supply[rows.item] > 0)

    def implied(self, bins: Ints, items: Ints) -> Pairs:
        """These pairs of an unbuilt catalogue. With wishes, their values are 0."""
        value = np.zeros(len(items)) if self.wishes else self.item_columns["value"][items]
        return Pairs(bins, items, value, self.item_columns["size"][items])

    def including(self, bins: Ints, items: Ints) -> "Tables":
        """Tables whose rows are the reports, with rows for these pairs too. Nobody asks for the new ones."""
        width = max(1, len(self.items))
        keys = np.union1d(self.rows.bin * width + self.rows.item, bins * width + items)
        return self._widened(self.implied(*np.divmod(keys, width)))

    def with_every_pair(self) -> "Tables":
        """The unbuilt catalogue, built and reported in full."""
        count = len(self.bins) * max(len(self.items), int(self.quantity.sum()))
        if count > self.max_pairs:
            raise UnfitMarketError(
                f"this needs the catalogue of all {count:,} pairs, and the limit is {self.max_pairs:,}; "
                "max_pairs (--max-pairs) raises it, and 'serial' needs no catalogue"
            )
        rows = self.implied(*np.divmod(np.arange(len(self.bins) * len(self.items)), max(1, len(self.items))))
        return replace(self._widened(rows), reported=np.ones(len(rows), dtype=bool), unasked=None, all_pairs=False)

    def asking(self, asked: Bools) -> "Tables":
        """The tables in which bins report just these rows."""
        tables = self._scored(asked)
        if self.reported is not None:
            return replace(tables, reported=asked)
        kept = asked if self.fixed is None else asked | (self.fixed > 0)
        unasked = None if asked.sum() == kept.sum() else ~asked[kept]
        return replace(replace(tables, **tables._by_row(np.flatnonzero(kept))), rows=tables.rows[kept], unasked=unasked)

    def picked(self, bins: Ints, items: Ints) -> tuple["Tables", Ints]:
        """These bins and items, in this order; and the row that each of the new rows comes from."""
        new_bin, new_item = np.full(len(self.bins), -1), np.full(len(self.items), -1)
        new_bin[bins], new_item[items] = np.arange(len(bins)), np.arange(len(items))
        bin_of, item_of, times = new_bin[self.rows.bin], new_item[self.rows.item], self.times
        source, keys = stable_sort(np.where((bin_of < 0) | (item_of < 0), -1, bin_of * len(items) + item_of))
        source, chosen = source[keys.searchsorted(0) :], {"bins": bins.tolist(), "items": items.tolist()}

        def cells(table: str, column: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(column[at] for at in chosen[table])

        tables = replace(
            self,
            bins=self.bins[bins],
            capacity=self.capacity[bins],
            max_size=self.max_size[bins],
            items=self.items[items],
            quantity=self.quantity[items],
            rows=Pairs(bin_of[source], item_of[source], self.rows.value[source], self.rows.size[source]),
            item_columns={name: column[items] for name, column in self.item_columns.items()},
            seats=None if self.seats is None or not len(items) else self.seats[items],
            clash=None if self.clash is None else cells("items", self.clash),
            rules=tuple(moved(form, new_bin, new_item) for form in self.rules),
            times=times and times._replace(start=times.start[items], end=times.end[items]),
            public_columns={
                table: {name: cells(table, column) for name, column in columns.items()}
                for table, columns in self.public_columns.items()
            },
            unlisted=self.unlisted._replace(limit_on=None),  # it holds positions, and only audits read it
            contacts=None,
            columns=Columns(),
            **self._by_row(source),
        )
        return tables, source

    def frame(self, rows: Pairs) -> pd.DataFrame:
        """Some of the rows, with labels."""
        columns = {"bin": self.bins[rows.bin], "item": self.items[rows.item], "value": rows.value, "size": rows.size}
        return pd.DataFrame(columns)

    def _exists(self) -> Bools:
        """A value of 0 is how an operator says that there is no such pair. A score of 0 is still a wish."""
        return (self.rows.size if self.wishes else self.rows.value) > 0

    def _by_row(self, source: Ints) -> dict[str, Any]:
        """The fields with an entry for each row, for rows that come from these. At -1 stands a row that is new."""

        def taken(column: Any, new: float) -> Any:
            return None if column is None else np.append(column, new)[source]

        wishes = self.wishes and self.wishes._replace(stated=taken(self.wishes.stated, np.nan))
        masks = {"reported": taken(self.reported, False), "unasked": taken(self.unasked, True)}
        return {"wishes": wishes, "fixed": taken(self.fixed, 0), **masks}

    def _widened(self, rows: Pairs) -> "Tables":
        source = self.scope.positions(rows.bin, rows.item)
        asked = np.append(self.asked, False)[source]
        changes: dict[str, Any] = self._by_row(source) | {"rows": rows, "unasked": None if asked.all() else ~asked}
        return replace(self, **changes)._scored(asked)

    def _scored(self, listed: Bools) -> "Tables":
        """A rank counts from the bin's own worst rank. A common scale would let one bin change another's scores."""
        if self.wishes is None:
            return self
        rows, stated = self.rows, np.where(listed, self.wishes.stated, np.nan)
        score = stated
        if self.wishes.kind == "rank":
            worst = np.zeros(len(self.bins))
            np.maximum.at(worst, rows.bin[listed], stated[listed])
            score = (worst[rows.bin] + 1 - stated) * rows.size
        scored = Pairs(rows.bin, rows.item, np.where(listed, score, 0.0), rows.size)
        return replace(self, rows=scored, wishes=self.wishes._replace(stated=stated))
