"""A market's tables, with all that is derived from them. The core works on this; users and plugins see `Market`."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, frozen, totals
from gapbs_framework._core.columns import Lookup
from gapbs_framework._core.forms import Form
from gapbs_framework._core.rows import Rows, over
from gapbs_framework._core.structure import Structure, public_structure
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import counted, listed, quoted
from gapbs_framework._market.copies import Copies
from gapbs_framework._market.held import Held, held, shut_out, what_is_left
from gapbs_framework._rules.clashes import clash_forms, clash_numbers
from gapbs_framework._rules.writing import write_rows
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework.errors import InputError, UnfitMarketError


@dataclass(frozen=True, eq=False)
class Content:
    """A **row** is a position in `tables.rows`. A **pair** is a position in `pairs`, where each copy stands alone."""

    tables: Tables
    lookup: Lookup | None = None  # only while rules are compiled, which may read any column

    @cached_property
    def fixed(self) -> Ints:
        """By row, the copies that are given beforehand."""
        return np.zeros(len(self.tables.rows), dtype=np.int64) if self.tables.fixed is None else self.tables.fixed

    @cached_property
    def held(self) -> Held:
        """See `Market.held`."""
        return held(self.tables)

    @cached_property
    def left(self) -> Tables:
        """The tables with the room and the seats that fixed pairs leave."""
        return self.tables if self.tables.fixed is None else what_is_left(self.tables, self.held)

    @cached_property
    def copies(self) -> Copies:
        """The items that plugins see."""
        return Copies(self.left.quantity)

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        """The public form of every rule."""
        tables = self.tables
        return (*clash_forms(tables.clash, tables.quantity, len(tables.bins)), *tables.rules)

    @cached_property
    def structure(self) -> Structure:
        """What public data says."""
        return public_structure(self.left, clash_numbers(self.tables.clash, self.tables.quantity), self.forms)

    @cached_property
    def rows_as_given(self) -> Rows:
        """The rules' rows, whose columns are the rows of the tables. Fixed pairs stand in them like any others."""
        return write_rows(self.forms, self.tables.scope)

    @cached_property
    def rows(self) -> Rows:
        """See `Market.rows`."""
        return self.rows_over(self.row_of_pair)

    def rows_over(self, rows: Ints) -> Rows:
        """What the fixed pairs leave of the rules, with these rows of the tables as columns."""
        fixed = self.tables.fixed
        return over(self.rows_as_given, rows, None if fixed is None else fixed.astype(np.float64))

    @cached_property
    def usable(self) -> Bools:
        """The rows that a mechanism could give: not set aside, and not shut out by fixed pairs."""
        usable = self.left.usable()
        return usable if self.tables.fixed is None else usable & ~shut_out(self.tables, self.forms)

    @property
    def reported_rows(self) -> Bools:
        """The rows that are reported."""
        return self.tables.asked

    @property
    def open_rows(self) -> Bools:
        """The rows that their bins may be given: under duty all, and else those that are reported."""
        wishes = self.tables.wishes
        return np.ones(len(self.tables.rows), dtype=bool) if wishes and wishes.duty else self.tables.asked

    @property
    def in_play(self) -> Bools:
        """The rows that are open and usable."""
        return self.usable & self.open_rows

    @cached_property
    def pairs(self) -> Pairs:
        """See `Market.pairs`."""
        pairs = self._expanded[0]
        return pairs if self._reported_pairs is None else pairs[self._reported_pairs]

    @cached_property
    def row_of_pair(self) -> Ints:
        """The row that each of `pairs` comes from."""
        rows = np.flatnonzero(self.usable)[self._expanded[1]]
        return rows if self._reported_pairs is None else rows[self._reported_pairs]

    @cached_property
    def catalogue(self) -> Pairs | None:
        """See `Market.catalogue`."""
        if self.tables.all_pairs:
            return Content(self.tables.with_every_pair()).catalogue
        if self.tables.reported is None:
            return None
        pairs = self._expanded[0]
        return replace(pairs, value=np.zeros(len(pairs))) if self.tables.wishes else pairs

    @cached_property
    def sizes(self) -> Floats | None:
        """See `Market.sizes`."""
        tables = self.tables
        if tables.named_items:
            raise UnfitMarketError(
                "fair shares need the total amount of work, but here the items are just those that bins named, so a "
                "bin could raise its share by naming more. Give a list of all items (--items FILE)"
            )
        if tables.all_pairs:
            sizes = tables.item_columns["size"] * (tables.item_columns.get("value", 1) > 0)
        elif tables.is_catalogue:
            rows, count = tables.rows[self.usable], len(tables.items)
            sizes = totals(rows.item, rows.size, count) / np.maximum(1, np.bincount(rows.item, minlength=count))
            one = np.zeros(count)
            one[rows.item] = rows.size
            sizes = one if "item-sizes" in self.structure.traits else sizes  # a mean of equal floats may differ
        else:
            return None
        return frozen(sizes[self.copies.item])

    @cached_property
    def reported(self) -> Bools | None:
        """See `Market.reported`."""
        if (catalogue := self.catalogue) is None or not self.tables.all_pairs:
            return None if catalogue is None else self._reported_pairs
        width, pairs, mask = len(self.copies.item), self.pairs, np.zeros(len(catalogue), dtype=bool)
        mask[(catalogue.bin * width + catalogue.item).searchsorted(pairs.bin * width + pairs.item)] = True
        return frozen(mask)

    def description(self) -> str:
        """The size of the market, what it has, and its kind, in a line."""
        tables, answer = self.tables, "listed pair" if self.tables.wishes else "reported pair"
        counts = {"bin": len(tables.bins), "item": int(tables.quantity.sum()), answer: int(self.reported_rows.sum())}
        has = [*sorted(self.structure.features, reverse=True), *["fixed pairs"] * (tables.fixed is not None)]
        text = listed([counted(count, noun) for noun, count in counts.items()]) + f", with {listed(has)}" * bool(has)
        kinds = ["size = value"] * tables.budgeted + ["bids-only"] * (not tables.is_catalogue)
        kinds += ["from a catalogue"] * (tables.reported is not None and not tables.wishes)
        return text + f" ({'; '.join(kinds)})" * bool(kinds)

    def position(self, bin: Hashable) -> int:
        """Where a bin stands in the tables."""
        position = self.tables.bins.get_loc(bin) if bin in self.tables.bins else None
        if not isinstance(position, int | np.integer):
            raise InputError(f"the market has no bin {quoted(bin)}")
        return int(position)

    def options(self, bin: int) -> tuple[Pairs, Bools]:
        """The rows that a bin could report, and which of them it does."""
        tables = self.tables
        own = tables.rows.of_bin(bin)
        if not tables.all_pairs:
            return tables.rows[own], self.reported_rows[own]
        items = np.arange(len(tables.items))
        options, asked = tables.implied(np.full(len(items), bin), items), self.reported_rows[own]
        if tables.wishes:
            options = replace(options, value=totals(tables.rows.item[own], tables.rows.value[own], len(items)))
        return options, np.isin(items, tables.rows.item[own][asked])

    def with_items(self, bin: int, items: Ints, stated: Floats | None = None) -> "Content":
        """The content in which a bin reports just these of its `options`, given by their places among the items.

        With wishes, `stated` has a rank or score for each. Without it they keep theirs, and a new one ties for last.
        """
        tables = self.tables.including(np.full(len(items), bin), items) if self.tables.all_pairs else self.tables
        own, asked = tables.rows.of_bin(bin), tables.asked.copy()
        asked[own] = np.isin(tables.rows.item[own], items)
        if (wishes := tables.wishes) is not None:
            numbers = wishes.stated.copy()
            if stated is None:
                known = numbers[own][~np.isnan(numbers[own])]
                last = known.max(initial=1) if wishes.kind == "rank" else known.min() if len(known) else 1
                numbers[own] = np.nan_to_num(numbers[own], nan=last)
            else:
                numbers[own.start + tables.rows.item[own].searchsorted(items)] = stated
            asked &= wishes.duty | (numbers >= 0)
            tables = replace(tables, wishes=wishes._replace(stated=numbers))
        return self._reporting(tables.asking(asked))

    def without_reports(self) -> "Content":
        """See `Market.public`."""
        tables = self.tables
        if tables.reported is None and tables.fixed is None and tables.wishes is None:
            return self._reporting(replace(tables, rows=tables.rows[:0]))
        return self._reporting(tables.asking(np.zeros(len(tables.rows), dtype=bool)))

    def with_capacities(self, capacity: Floats) -> "Content":
        """Less room, but none below its bin's largest usable size. So the pairs stay the same."""
        content = Content(replace(self.tables, capacity=capacity + self.held.load))
        shared = ["copies", "usable", "pairs", "_expanded", "_reported_pairs"]
        vars(content).update({name: getattr(self, name) for name in shared}, left=replace(self.left, capacity=capacity))
        lost = set() if (capacity % 1 == 0).all() else {"counted", "nested-limits"}
        vars(content)["structure"] = replace(self.structure, traits=self.structure.traits - lost)
        return content

    def _reporting(self, tables: Tables) -> "Content":
        """Other reports. What is derived from public data is shared, since an audit asks for it often."""
        content, shared = Content(tables, self.lookup), ["copies", "structure", "forms"]
        if tables.reported is not None:
            shared += ["usable"] if tables.wishes else ["usable", "_expanded"]
        shared += [name for name in ("catalogue", "sizes") if name in vars(self)]
        shared += ["rows_as_given"] if tables.reported is not None and "rows_as_given" in vars(self) else []
        vars(content).update({name: getattr(self, name) for name in shared})
        return content

    @cached_property
    def _expanded(self) -> tuple[Pairs, Ints | slice]:
        return self.copies.expand(self.tables.rows[self.usable])

    @cached_property
    def _reported_pairs(self) -> Bools | None:
        if self.tables.reported is None and self.tables.unasked is None:
            return None
        return frozen(self.open_rows[self.usable][self._expanded[1]])
