"""A market's tables, with all that is derived from them. The core works on this; users and plugins see `Market`."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gapbs_framework._arrays import Bools, Floats, Ints, frozen
from gapbs_framework._market.copies import Copies
from gapbs_framework._market.structure import Structure, public_structure
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._tables.tables import Tables
from gapbs_framework._text import counted, quoted
from gapbs_framework.errors import InputError


@dataclass(frozen=True, eq=False)
class Content:
    """A **row** is a position in `tables.rows`. A **pair** is a position in `pairs`, where each copy stands alone."""

    tables: Tables

    @cached_property
    def copies(self) -> Copies:
        """The items that plugins see."""
        return Copies(self.tables.quantity)

    @cached_property
    def structure(self) -> Structure:
        """What public data says."""
        return public_structure(self.tables)

    @cached_property
    def usable(self) -> Bools:
        """The rows that are not set aside."""
        return self.tables.usable()

    @property
    def reported_rows(self) -> Bools:
        """The rows that are reported."""
        tables = self.tables
        return np.ones(len(tables.rows), dtype=bool) if tables.reported is None else tables.reported

    @property
    def in_play(self) -> Bools:
        """The rows that are reported and usable."""
        return self.usable & self.reported_rows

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
        return None if self.tables.reported is None else self._expanded[0]

    @cached_property
    def reported(self) -> Bools | None:
        """See `Market.reported`."""
        if not self.tables.all_pairs or (catalogue := self.catalogue) is None:
            return self._reported_pairs
        width, pairs, mask = len(self.copies.item), self.pairs, np.zeros(len(catalogue), dtype=bool)
        mask[(catalogue.bin * width + catalogue.item).searchsorted(pairs.bin * width + pairs.item)] = True
        return frozen(mask)

    def description(self) -> str:
        """The kind and the size of the market, in a line."""
        tables = self.tables
        kind = "catalogue" if tables.is_catalogue else "bids-only"
        kind += ", counted" if tables.counted else ", budgeted (size = value)" if tables.budgeted else ""
        kind += f", with {' and '.join(sorted(self.structure.features, reverse=True))}" * bool(self.structure.features)
        counts = {"bin": len(tables.bins), "item": len(self.copies.item), "usable reported pair": len(self.pairs)}
        return f"{kind}; {', '.join(counted(count, noun) for noun, count in counts.items())}"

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
        return tables.implied(np.full(len(items), bin), items), np.isin(items, tables.rows.item[own])

    def with_items(self, bin: int, items: Ints) -> "Content":
        """The content in which a bin reports just these of its `options`, given by their places among the items."""
        tables, rows = self.tables, self.tables.rows
        own = rows.of_bin(bin)
        if tables.all_pairs:
            items = np.unique(items)
            bins = np.concatenate([rows.bin[: own.start], np.full(len(items), bin), rows.bin[own.stop :]])
            items = np.concatenate([rows.item[: own.start], items, rows.item[own.stop :]])
            return self._reporting(replace(tables, rows=tables.implied(bins, items)))
        keep = self.reported_rows.copy()
        keep[own] = np.isin(rows.item[own], items)
        return self._reporting(
            replace(tables, rows=rows[keep]) if tables.reported is None else replace(tables, reported=keep)
        )

    def without_reports(self) -> "Content":
        """See `Market.public`."""
        tables = self.tables
        if tables.reported is None:
            return self._reporting(replace(tables, rows=tables.rows[:0]))
        return self._reporting(replace(tables, reported=np.zeros_like(tables.reported)))

    def with_capacities(self, capacity: Floats) -> "Content":
        """Smaller capacities, none below its bin's largest usable size. So the pairs stay the same."""
        content = Content(replace(self.tables, capacity=capacity))
        shared = ["copies", "usable", "pairs", "_expanded", "_reported_pairs"]
        vars(content).update({name: getattr(self, name) for name in shared})
        whole = bool((capacity % 1 == 0).all())
        vars(content)["structure"] = replace(
            self.structure, traits=self.structure.traits - (set() if whole else {"counted"})
        )
        return content

    def _reporting(self, tables: Tables) -> "Content":
        """Other reports. What is derived from public data is shared, since an audit asks for it often."""
        content = Content(tables)
        shared = ["copies", "structure", *([] if tables.reported is None else ["usable", "_expanded"])]
        shared += ["catalogue"] if "catalogue" in vars(self) else []
        vars(content).update({name: getattr(self, name) for name in shared})
        return content

    @cached_property
    def _expanded(self) -> tuple[Pairs, Ints | slice]:
        return self.copies.expand(self.tables.rows[self.usable])

    @cached_property
    def _reported_pairs(self) -> Bools | None:
        mask = self.tables.reported
        return None if mask is None else frozen(mask[self.usable][self._expanded[1]])
