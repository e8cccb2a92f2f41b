"""The `Market` class."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._core import above
from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, frozen, totals
from gapbs_framework._core.columns import ColumnFinder
from gapbs_framework._core.compiling import Compiled, Rules, compile_rules
from gapbs_framework._core.digest import digest
from gapbs_framework._core.forms import Sums, Terms
from gapbs_framework._core.frames import as_sheet, build_tables, note_ignored, to_frames
from gapbs_framework._core.interfaces import Rule
from gapbs_framework._core.limits import MAX_CELL_SIZE, MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._core.matrices import matrix_tables, ranking_frames
from gapbs_framework._core.progress import Working
from gapbs_framework._core.reports import options, wishes_of, with_every_pair, with_report, with_wishes, without_reports
from gapbs_framework._core.rows import Rows
from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.structure import Feature, Trait
from gapbs_framework._core.tables import Held, Tables, Times
from gapbs_framework._core.text import counted, listed
from gapbs_framework._core.words import Words, errors_in, given_words
from gapbs_framework.errors import UnfitMarketError

_KINDS: frozenset[Trait] = frozenset({"catalogue", "budgeted", "multiple-knapsack", "equal-density"})


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Bins, items, the pairs between them and the bins' reports. Sparse and immutable.

    Build one with `from_frames`, `from_matrices`, `from_rankings` or `read`. A **catalogue** market has a public table
    of pairs, of which each bin reports a subset. In a **bids-only** market the table's rows are the reports.

    Plugins work on `pairs`, from which unusable pairs are gone and in which each copy of an item stands alone.
    """

    _tables: Tables
    _columns: ColumnFinder | None = None  # only while rules are compiled, which may read any column

    @classmethod
    def from_frames(
        cls,
        pairs: pd.DataFrame | None = None,
        bins: pd.DataFrame | None = None,
        reports: pd.DataFrame | None = None,
        *,
        items: pd.DataFrame | Iterable[Hashable] | None = None,
        catalogue: bool | None = None,
        max_pairs: int = MAX_PAIRS,
        seats: int | None = None,
        max_items: int | None = None,
        words: str | Sequence[str] | None = None,
        max_memory: int | None = None,
        wishes: pd.DataFrame | None = None,
        unlisted: Literal["forbidden", "allowed"] | None = None,
        limits: pd.DataFrame | None = None,
        fixed: pd.DataFrame | None = None,
        rules: Rule | str | Iterable[Rule | str] = (),
        size_from_times: bool = False,
        public_columns: str | Iterable[str] = (),
    ) -> "Market":
        """Build a market from tables. Columns that no rule reads are ignored, with an `InputWarning`.

        Args:
            pairs: `bin`, `item`, `value`, `size`. A missing `size` beside a capacity declares a budgeted market, where
                size = value. With no value anywhere, an item is worth its size. Without this table, any bin may
                report any item.
            bins: `bin`, and `capacity` with an optional `max_size`; or `max_items`, which makes every size 1.
                Without this table, those columns stand in `pairs`.
            reports: `bin`, `item`. Giving reports makes `pairs` a catalogue.
            items: `item`, and optionally `seats` (for different bins) or `quantity` (copies), and `clash` (a bin gets
                at most one item of each label). A column `value`, `size` or `density` declares that this number
                depends on the item only. In a plain list of labels, repeats are copies.
            catalogue: True says that `pairs` is public and, unless `reports` is given, reported in full.
            max_pairs: The limit on pairs, counting every copy.
            seats: The seats of every item that has none in its table.
            max_items: The same for `max_items` and bins.
            words: What results call a bin and an item, as in "volunteer,shift" or "person/people,shift".
            max_memory: The limit on the memory that copies would take, in bytes. By default, the machine's.
            wishes: `bin`, `item`, and `rank` (1 is best) or `score`, which the bins state. It replaces `reports`.
            unlisted: "allowed" makes the work a duty: a bin may get a pair that it did not list, which scores 0.
            limits: A row for each limit, with any of `per`, `where`, `of`, `min`, `max`, `or_none` and `name`.
            fixed: `bin`, `item`. These pairs are given beforehand, reported or not.
            rules: `Rule` objects, or texts such as "no-overlap(rest='8h')".
            size_from_times: An item with no size takes the hours from its `start` to its `end`.
            public_columns: Added columns that a mechanism may read, but none of bids. They are saved with a run.

        Raises:
            InputError: With all faults and their rows.
        """
        faults = Faults()
        given = {"pairs": pairs, "bins": bins, "reports": reports, "items": items}
        given |= {"wishes": wishes, "limits": limits, "fixed": fixed}
        sheets: dict[str, Any] = {
            name: None if one is None else as_sheet(name, one, faults) for name, one in given.items()
        }
        basic: dict[str, Any] = {"catalogue": catalogue, "seats": seats, "max_items": max_items}
        basic |= {"max_pairs": max_pairs, "max_memory": max_memory}
        nouns = Words(unit="hours" if size_from_times else "") if words is None else given_words(words)
        with errors_in(nouns):
            tables = build_tables(**sheets, **basic, unlisted=unlisted, size_from_times=size_from_times)
            tables = with_rules(tables, rules, public_columns)
        for name, sheet in sheets.items():
            if sheet is not None and name != "limits":
                note_ignored(name, sheet, sheets["pairs"], tables.details.used)
        faults.warn()
        return cls(tables.with_details(words=nouns, notices=(*tables.details.notices, *faults.notices)))

    @classmethod
    def from_matrices(
        cls, values: ArrayLike, sizes: ArrayLike, capacities: ArrayLike, reports: ArrayLike | None = None
    ) -> "Market":
        """Build a catalogue from bins x items matrices, with labels 0, 1, ... By default all is reported.

        DataFrames and Series are aligned by their labels, in the order of the first. A masked cell is no pair.
        """
        return cls(matrix_tables(values, sizes, capacities, reports))

    @classmethod
    def from_rankings(
        cls,
        rankings: Mapping[Hashable, Iterable[Any]],
        seats: int | Mapping[Hashable, int] = 1,
        max_items: int | Mapping[Hashable, int] = 1,
        *,
        items: Iterable[Hashable] | None = None,
        **options: Any,
    ) -> "Market":
        """Build a market from each bin's list of items, best first. An inner list or set is a tie.

        Args:
            rankings: For example `{"Ash": ["a", ["b", "c"]]}`. The order of the bins breaks ties.
            seats: For all items, or by item.
            max_items: For all bins, or by bin.
            items: All items, in tie-breaking order. By default those of `seats`, or else those that are ranked.
            **options: Further arguments of `from_frames`, such as `rules`.
        """
        frames, is_listed = ranking_frames(rankings, seats, max_items, items)
        rules = options.pop("rules", ())
        tables = cls.from_frames(**frames, **options)._tables
        tables = replace(tables, from_answers=tables.from_answers._replace(headers=not is_listed))
        return cls(with_rules(tables, rules))

    @classmethod
    def read(
        cls,
        path: str | PathLike[str],
        *,
        bins: str | PathLike[str] | None = None,
        reports: str | PathLike[str] | None = None,
        items: str | PathLike[str] | None = None,
        catalogue: bool | None = None,
        columns: Mapping[str, str | Sequence[str] | None] | None = None,
        max_size: float | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        loose_labels: bool = False,
        problem: int | None = None,
        max_pairs: int = MAX_PAIRS,
        max_file_size: int = MAX_FILE_SIZE,
        max_unpacked_size: int = MAX_UNPACKED_SIZE,
        seats: int | None = None,
        max_items: int | None = None,
        words: str | Sequence[str] | None = None,
        max_memory: int | None = None,
        max_cell_size: int = MAX_CELL_SIZE,
        tables: Mapping[str, str | None] | None = None,
        ignore: str | Iterable[str] = (),
        yes: str | Iterable[str] = (),
        no: str | Iterable[str] = (),
        separator: str | None = None,
        no_header: bool = False,
        hidden: Literal["read", "skip"] | None = None,
        mapping: str | PathLike[str] | None = None,
        wishes: str | PathLike[str] | None = None,
        unlisted: Literal["forbidden", "allowed"] | None = None,
        limits: str | PathLike[str] | None = None,
        fixed: str | PathLike[str] | None = None,
        rules: Rule | str | Iterable[Rule | str] = (),
        rest: str | None = None,
        size_from_times: bool = False,
        public_columns: str | Iterable[str] = (),
        cells: Literal["can", "cannot", "rank", "score", "list"] | None = None,
        choices: Iterable[str] = (),
        grades: Mapping[str, float] | None = None,
        dates: Literal["day-first", "month-first"] | None = None,
        apart: str | PathLike[str] | None = None,
        together: str | PathLike[str] | None = None,
        show: str | Iterable[str] = (),
    ) -> "Market":
        """Read a market from files. Labels stay text, except in OR-Library files, where they are 0, 1, ...

        Args:
            path: A folder of CSV files, an .xlsx or .ods workbook, one file of pairs or answers, or an OR-Library or
                PrefLib file.
            bins: A file that holds this table.
            reports: A file that holds this table, as a list of pairs, a form with ticks, or a yes/no grid.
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
            seats: The seats of every item that has none in its table.
            max_items: The same for `max_items` and bins.
            words: What results call a bin and an item, as in "volunteer,shift" or "person/people,shift".
            max_memory: The limit on the memory that copies would take, in bytes. By default, the machine's.
            max_cell_size: The limit on a cell, in bytes.
            tables: The sheet or file of each table that has another name, as in `{"bins": "Volunteers"}`.
            ignore: Columns, sheets, files, or rows of a grid, that are to be set aside.
            yes: Further answers that mean yes.
            no: Further answers that mean no.
            separator: What parts the ticks in one cell.
            no_header: The tables have none, and `columns` gives each role's place, as in `{"bin": "#2"}`.
            hidden: What to do with a workbook's hidden rows and columns. By default they are read, with a warning.
            mapping: A file of these options, as `gapbs inspect --save-mapping` writes it.
            wishes: A file that holds this table.
            unlisted: As in `from_frames`.
            limits: A file that holds this table.
            fixed: A file that holds this table.
            rules: As in `from_frames`. Items with `start` and `end` get "no-overlap" without being asked.
            rest: The least time between two items of one bin, such as "8h".
            size_from_times: As in `from_frames`.
            public_columns: As in `from_frames`.
            cells: What the cells of a grid mean.
            choices: The headers of the columns with the first choice, the second, and so on.
            grades: The score of each word, as in `{"Prefer": 3, "OK": 1}`.
            dates: How to read a date such as 5/6/2027.
            apart: A file in which each row names two or more bins that must not share an item.
            together: A file in which each row names two or more bins that must get the same items.
            show: Columns of the items or bins, such as the room, to put on the pages.

        Raises:
            InputError: With all faults and their rows. It names options as the command spells them.
        """
        arguments = {name: given for name, given in locals().items() if name != "cls"}
        with Working("reading"):
            return cls(above.reader.read_market(**arguments))

    @classmethod
    def example(cls, name: str) -> "Market":
        """One of the made-up markets that come with the package, such as "rota". `gapbs allocate -h` lists them."""
        return cls.read(above.examples.example_folder(name), words=above.examples.WORDS.get(name))

    def to_frames(self) -> dict[str, Any]:
        """The arguments by name, such that `Market.from_frames(**market.to_frames())` is this market again."""
        tables = self._tables
        compiled = Compiled(tables.rules, tables.bins, tables.items, tables.times)
        return to_frames(tables) | ({"rules": [compiled]} if tables.rules or tables.times else {})

    @property
    def bins(self) -> pd.Index:
        """The labels of the bins, in tie-breaking order."""
        return self._tables.bins.rename("bin")

    @property
    def items(self) -> pd.Index:
        """The labels of the items, in tie-breaking order. An item with a quantity stands once for each copy."""
        items, copies = self._tables.items, self._tables.copies
        return (items if copies.single else items[copies.item]).rename("item")

    @property
    def capacity(self) -> Floats:
        """The capacity of each bin, less what fixed pairs use. In a counted market, that is its `max_items`."""
        return frozen(self._tables.left.capacity)

    @cached_property
    def seats(self) -> Ints:
        """How many different bins may get each of `items`, less the fixed ones. Without seats, 1."""
        seats = self._tables.left.seats
        return frozen(np.ones(len(self._tables.copies.item), dtype=np.int64) if seats is None else seats)

    @property
    def held(self) -> Held:
        """What fixed pairs already give each bin: the arrays `count`, `load` and `value`."""
        return self._tables.held

    @cached_property
    def sizes(self) -> Floats | None:
        """A public size for each of `items`: the catalogue's mean, if it differs by bin. None in a bids-only market."""
        tables = self._tables
        if tables.all_pairs and tables.from_answers.items:
            raise UnfitMarketError(
                "fair shares need the total amount of work, but here the items are just those that bins named, so a "
                "bin could raise its share by naming more. Give a list of all items (--items FILE)"
            )
        if not tables.is_catalogue:
            return None
        if tables.all_pairs:
            sizes = np.where(tables.item_columns.get("value", 1) > 0, tables.item_columns["size"], 0.0)
        else:
            pairs, count = tables.pairs[tables.available], len(tables.items)
            sizes = totals(pairs.item, pairs.size, count) / np.maximum(1, np.bincount(pairs.item, minlength=count))
            if self.meets("item-sizes"):  # a mean of equal floats may differ from them
                sizes[pairs.item] = pairs.size
        return frozen(sizes[tables.copies.item])

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of its rules."""
        return tuple(dict.fromkeys(form.name for form in self._tables.forms))

    @property
    def forms(self) -> tuple[Sums | Terms, ...]:
        """Its rules over all bins and items, so that no report can change them. Each item stands once in them."""
        return self._tables.forms

    @cached_property
    def rows(self) -> Rows:
        """The rows of all rules, clashes included, over `pairs`. Capacities and seats are not among them."""
        return self._tables.rows_over(self._tables.source_pair)

    @cached_property
    def clash(self) -> Ints:
        """A number for the clash of each of `items`, or -1 for none. A bin gets at most one item of each clash."""
        return frozen(self._tables.structure.clash[self._tables.copies.item])

    @property
    def pairs(self) -> Pairs:
        """The pairs that are reported, usable and not fixed. A point `x` has one entry for each.

        With wishes, a pair's value is its bin's score. Under duty, unlisted pairs are among them, and score 0.
        """
        return self._tables.market_pairs

    @cached_property
    def catalogue(self) -> Pairs | None:
        """All usable pairs, reported or not. Public, so with wishes every value is 0. None in a bids-only market.

        A market with no table of pairs builds it on first use. `meets("catalogue")` asks without building it.
        """
        tables = with_every_pair(self._tables) if self._tables.all_pairs else self._tables
        if tables.reported is None:
            return None
        pairs = tables.expanded[0]
        return replace(pairs, value=np.zeros(len(pairs))) if tables.wishes else pairs

    @cached_property
    def reported(self) -> Bools | None:
        """The mask over `catalogue` that gives `pairs`. None in a bids-only market."""
        if (catalogue := self.catalogue) is None or not self._tables.all_pairs:
            return None if catalogue is None else self._tables.expanded_allowed
        width, mask = len(self.seats), np.zeros(len(catalogue), dtype=bool)
        mask[(catalogue.bin * width + catalogue.item).searchsorted(self.pairs.bin * width + self.pairs.item)] = True
        return frozen(mask)

    @property
    def traits(self) -> frozenset[Trait]:
        """Which of "catalogue", "budgeted", "multiple-knapsack" and "equal-density" hold, by public data alone."""
        return self._tables.structure.traits & _KINDS

    def meets(self, *needs: Trait) -> bool:
        """Whether public data shows all of these. Beside the `traits`, a mechanism may need:

        - "item-sizes" or "item-values": that number depends on the item only;
        - "counted": every size is 1, and every capacity is a whole number;
        - "sign-up": all pairs have one value and one size, so only the number of items matters;
        - "upper-limits": taking items away from a bin never breaks a rule;
        - "nested-limits": it is counted, and the rules nest on the bins' side and on the items' side, so it is a flow;
        - "duty": a bin may get pairs that it did not list;
        - "public-bins", "public-items", "public-limits" or "public-rules": no answer can change which bins there are,
          which items there are, the bins' limits, or the rules. Nothing else may steer a mechanism.
        """
        return self._tables.structure.traits.issuperset(needs)

    @property
    def features(self) -> frozenset[Feature]:
        """Which of "seats", "clashes", "rules" and "wishes" it has. A plugin must handle them all to run on it."""
        return self._tables.structure.features

    @property
    def density(self) -> Floats | None:
        """The public value per size of each of `items`. None unless the market has the trait "equal-density"."""
        density = self._tables.structure.density
        return None if density is None else density[self._tables.copies.item]

    @property
    def size_range(self) -> tuple[Floats, Floats]:
        """Public lower and upper bounds on each bin's usable sizes: at worst, 0 and the capacity."""
        return self._tables.structure.smallest, self._tables.structure.largest

    @cached_property
    def public(self) -> "Market":
        """This market with no reports. Whatever is computed from it cannot be steered by a bin."""
        return Market(without_reports(self._tables), self._columns)

    @property
    def set_aside(self) -> pd.DataFrame:
        """The reported pairs that cannot be used: `bin`, `item`, `value`, `size`, `reason`."""
        tables = self._tables
        reasons = tables.unusable()
        which = np.flatnonzero(np.any(list(reasons.values()), axis=0) & self._tables.asked)
        reason = np.select([mask[which] for mask in reasons.values()], list(reasons), default="")
        return tables.frame(tables.pairs[which]).assign(reason=reason)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the market's content, reports included.

        The order of bins and of items counts, since it breaks ties. That of pairs and reports does not, nor does the
        file format.
        """
        return digest(self._tables)

    def report(self, bin: Hashable) -> list[Hashable]:
        """The labels of the items that a bin reports."""
        pairs, reported = options(self._tables, self._tables.position(bin))
        return list(self._tables.items[pairs.item[reported]].tolist())

    def with_report(self, bin: Hashable, items: Iterable[Hashable]) -> "Market":
        """The market in which `bin` reports just these items. In a bids-only market its other rows are deleted."""
        return Market(with_report(self._tables, bin, items))

    def wishes(self, bin: Hashable) -> dict[Hashable, float]:
        """The rank or the score that a bin gives each item that it lists."""
        return wishes_of(self._tables, bin)

    def with_wishes(self, bin: Hashable, wishes: Mapping[Hashable, float]) -> "Market":
        """The market in which `bin` lists just these items, with these ranks or scores."""
        return Market(with_wishes(self._tables, bin, wishes))

    def with_rules(self, *rules: Rule | str) -> "Market":
        """This market with further rules."""
        return Market(with_rules(self._tables, rules))

    def column(self, name: str, *, numbers: bool = False, lists: bool = False) -> "pd.Series[Any]":
        """A column of the tables, indexed by `bin`, by `item`, or by both. Each item stands once.

        A rule may read any column, except those of pairs in a bids-only market. A mechanism may read the
        `public_columns`. Where two tables have the name, write "bins.team" or "items.team".

        Args:
            name: Its header.
            numbers: Read it as numbers, with NaN for an empty cell. Otherwise an empty cell is None.
            lists: Give each cell as a tuple of the texts that it lists, with `;` or `,` between them.
        """
        return (self._columns or ColumnFinder(self._tables, for_rules=False)).column(name, numbers=numbers, lists=lists)

    def notice(self, text: str) -> None:
        """For a rule, while it is compiled: give the operator a notice, which follows the rule's name and a colon."""
        if self._columns is not None:
            self._columns.notice(text)

    def times(self, start: str = "start", end: str = "end") -> Times | None:
        """The arrays `start` and `end` for each item, in seconds, from these columns. None if no item has a time.

        NaN stands for none. By `kind`, they count from 1970 ("date"), from Monday ("weekday") or midnight ("clock").
        """
        return self._tables.times if self._columns is None else self._columns.read_times(start, end)

    def __repr__(self) -> str:
        return f"<Market: {description(self._tables)}>"

    def _repr_html_(self) -> str:
        return above.summary.market_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (replace(self._tables),)  # without what the tables have cached


def tables_of(market: Market) -> Tables:
    """The model behind a market."""
    return market._tables


def with_rules(tables: Tables, rules: Rules = (), public_columns: str | Iterable[str] = ()) -> Tables:
    """The last step in building a market's tables, which compiles its rules."""
    return compile_rules(tables, rules, public_columns, Market)


def description(tables: Tables) -> str:
    """The size of the market, what it has, and its kind, in a line."""
    answer = "listed pair" if tables.wishes else "reported pair"
    counts = {"bin": len(tables.bins), "item": int(tables.quantity.sum()), answer: int(tables.asked.sum())}
    text = listed([counted(count, noun) for noun, count in counts.items()])
    has: list[str] = sorted(tables.structure.features, reverse=True)
    if tables.fixed is not None:
        has.append("fixed pairs")
    kinds = {
        "size = value": tables.budgeted,
        "bids-only": not tables.is_catalogue,
        "from a catalogue": tables.reported is not None and not tables.wishes,
    }
    kind = "; ".join(name for name, holds in kinds.items() if holds)
    text = f"{text}, with {listed(has)}" if has else text
    return f"{text} ({kind})" if kind else text
