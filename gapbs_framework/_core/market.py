"""The `Market` class."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import Bools, Floats, Ints, frozen
from gapbs_framework._core.columns import Lookup
from gapbs_framework._core.compiling import Compiled, Rules, ruled
from gapbs_framework._core.content import Content
from gapbs_framework._core.digest import digest
from gapbs_framework._core.frames import as_sheet, build_tables, note_ignored
from gapbs_framework._core.matrices import matrix_tables
from gapbs_framework._core.rows import Rows
from gapbs_framework._core.structure import Feature, Trait
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import errors_in
from gapbs_framework._core.words import Words, given_words
from gapbs_framework._limits import MAX_CELL_SIZE, MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._market.held import Held
from gapbs_framework._market.rule import Rule
from gapbs_framework._market.stating import wishes_of, with_report, with_wishes
from gapbs_framework._organiser.examples import WORDS, example_folder
from gapbs_framework._organiser.reading.mapping import with_mapping
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import read_tables
from gapbs_framework._organiser.reading.times import Times
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._tables.unpacking import to_frames

_KINDS: frozenset[Trait] = frozenset({"catalogue", "budgeted", "multiple-knapsack", "equal-density"})


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Bins, items, the pairs between them and the bins' reports. Sparse and immutable.

    Build one with `from_frames`, `from_matrices` or `read`. A **catalogue** market has a public table of pairs, of
    which each bin reports a subset. In a **bids-only** market the rows of the table are the reports.

    Plugins work on `pairs`, from which unusable pairs are gone and in which each copy of an item stands alone.
    """

    _content: Content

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
            public_columns: Further columns of bins or items that a mechanism may read. They are saved with a run.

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
        nouns = Words(unit="hours" * size_from_times) if words is None else given_words(words)
        with errors_in(nouns):
            tables = build_tables(**sheets, **basic, unlisted=unlisted, size_from_times=size_from_times)
            tables = finisher(rules, public_columns)(tables)
        for name, sheet in sheets.items():
            if sheet is not None and name != "limits":
                note_ignored(name, sheet, sheets["pairs"], tables.columns.used)
        faults.warn()
        return cls(Content(replace(tables, words=nouns, notices=(*tables.notices, *faults.notices))))

    @classmethod
    def from_matrices(
        cls, values: ArrayLike, sizes: ArrayLike, capacities: ArrayLike, reports: ArrayLike | None = None
    ) -> "Market":
        """Build a catalogue from bins x items matrices, with labels 0, 1, ... By default all is reported.

        DataFrames and Series are aligned by their labels, in the order of the first. A masked cell is no pair.
        """
        return cls(Content(matrix_tables(values, sizes, capacities, reports)))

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
    ) -> "Market":
        """Read a market from files. Labels stay text, except in OR-Library files, where they are 0, 1, ...

        Args:
            path: A folder of CSV files, an .xlsx or .ods workbook, one file of pairs or answers, or an OR-Library file.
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

        Raises:
            InputError: With all faults and their rows. It names options as the command spells them.
        """
        given = {"bins": bins, "reports": reports, "items": items, "wishes": wishes, "limits": limits, "fixed": fixed}
        options = Options(
            files={table: Path(file) for table, file in given.items() if file is not None},
            catalogue=catalogue,
            columns=columns or {},
            max_size=max_size,
            encoding=encoding,
            decimal=decimal,
            loose_labels=loose_labels,
            problem=problem,
            seats=seats,
            max_items=max_items,
            words=words,
            max_pairs=max_pairs,
            max_file_size=max_file_size,
            max_unpacked_size=max_unpacked_size,
            max_memory=max_memory,
            max_cell_size=max_cell_size,
            tables=tables or {},
            ignore=_texts(ignore),
            yes=_texts(yes),
            no=_texts(no),
            separator=separator,
            no_header=no_header,
            hidden=hidden,
            unlisted=unlisted,
            rest=rest,
            size_from_times=size_from_times,
            cells=cells,
            choices=_texts(choices),
            grades=grades or {},
        )
        options = with_mapping(options, None if mapping is None else Path(mapping))
        return cls(Content(read_tables(Path(path), options, finisher(rules, public_columns))))

    @classmethod
    def example(cls, name: str) -> "Market":
        """One of the made-up markets that come with the package, such as "rota". `gapbs allocate -h` lists them."""
        return cls.read(example_folder(name), words=WORDS.get(name))

    def to_frames(self) -> dict[str, Any]:
        """The arguments by name, such that `Market.from_frames(**market.to_frames())` is this market again."""
        tables = self._content.tables
        compiled = Compiled(tables.rules, tables.bins, tables.items, tables.times)
        return to_frames(tables) | ({"rules": [compiled]} if tables.rules or tables.times else {})

    @property
    def bins(self) -> pd.Index:
        """The labels of the bins, in tie-breaking order."""
        return self._content.tables.bins.rename("bin")

    @property
    def items(self) -> pd.Index:
        """The labels of the items, in tie-breaking order. An item with a quantity stands once for each copy."""
        items, copies = self._content.tables.items, self._content.copies
        return (items if copies.single else items[copies.item]).rename("item")

    @property
    def capacity(self) -> Floats:
        """The capacity of each bin, less what fixed pairs use. In a counted market, that is its `max_items`."""
        return frozen(self._content.left.capacity)

    @cached_property
    def seats(self) -> Ints:
        """How many different bins may get each of `items`, less the fixed ones. Without seats, 1."""
        seats = self._content.left.seats
        return frozen(np.ones(len(self._content.copies.item), dtype=np.int64) if seats is None else seats)

    @property
    def held(self) -> Held:
        """What fixed pairs already give each bin: the arrays `count`, `load` and `value`."""
        return self._content.held

    @property
    def sizes(self) -> Floats | None:
        """A public size for each of `items`: the catalogue's mean, if it differs by bin. None in a bids-only market."""
        return self._content.sizes

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of its rules."""
        return tuple(dict.fromkeys(form.name for form in self._content.forms))

    @property
    def rows(self) -> Rows:
        """The rows of all rules, clashes included, over `pairs`. Capacities and seats are not among them."""
        return self._content.rows

    @cached_property
    def clash(self) -> Ints:
        """A number for the clash of each of `items`, or -1 for none. A bin gets at most one item of each clash."""
        return frozen(self._content.structure.clash[self._content.copies.item])

    @property
    def pairs(self) -> Pairs:
        """The pairs that are reported, usable and not fixed. A point `x` has one entry for each.

        With wishes, a pair's value is its bin's score. Under duty, unlisted pairs are among them, and score 0.
        """
        return self._content.pairs

    @property
    def catalogue(self) -> Pairs | None:
        """All usable pairs, reported or not. Public, so with wishes every value is 0. None in a bids-only market.

        A market with no table of pairs builds it on first use. `meets("catalogue")` asks without building it.
        """
        return self._content.catalogue

    @property
    def reported(self) -> Bools | None:
        """The mask over `catalogue` that gives `pairs`. None in a bids-only market."""
        return self._content.reported

    @property
    def traits(self) -> frozenset[Trait]:
        """Which of "catalogue", "budgeted", "multiple-knapsack" and "equal-density" hold, by public data alone."""
        return self._content.structure.traits & _KINDS

    def meets(self, *needs: Trait) -> bool:
        """Whether public data shows all of these. Beside the `traits`, a mechanism may need:

        - "item-sizes" or "item-values": that number depends on the item only;
        - "counted": every size is 1, and every capacity is a whole number;
        - "sign-up": all pairs have one value and one size, so only the number of items matters;
        - "upper-limits": taking items away from a bin never breaks a rule;
        - "nested-limits": it is counted, and the rules nest on the bins' side and on the items' side, so it is a flow;
        - "duty": a bin may get pairs that it did not list.
        """
        return self._content.structure.traits.issuperset(needs)

    @property
    def features(self) -> frozenset[Feature]:
        """Which of "seats", "clashes", "rules" and "wishes" it has. A plugin must handle them all to run on it."""
        return self._content.structure.features

    @property
    def density(self) -> Floats | None:
        """The public value per size of each of `items`. None unless the market has the trait "equal-density"."""
        density = self._content.structure.density
        return None if density is None else density[self._content.copies.item]

    @property
    def size_range(self) -> tuple[Floats, Floats]:
        """Public lower and upper bounds on each bin's usable sizes: at worst, 0 and the capacity."""
        return self._content.structure.smallest, self._content.structure.largest

    @cached_property
    def public(self) -> "Market":
        """This market with no reports. Whatever is computed from it cannot be steered by a bin."""
        return Market(self._content.without_reports())

    @property
    def set_aside(self) -> pd.DataFrame:
        """The reported pairs that cannot be used: `bin`, `item`, `value`, `size`, `reason`."""
        tables = self._content.tables
        reasons = tables.unusable()
        which = np.flatnonzero(np.any(list(reasons.values()), axis=0) & self._content.reported_rows)
        reason = np.select([mask[which] for mask in reasons.values()], list(reasons), default="")
        return tables.frame(tables.rows[which]).assign(reason=reason)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the market's content, reports included.

        The order of bins and of items counts, since it breaks ties. That of pairs and reports does not, nor does the
        file format.
        """
        return digest(self._content.tables)

    def report(self, bin: Hashable) -> list[Hashable]:
        """The labels of the items that a bin reports."""
        options, reported = self._content.options(self._content.position(bin))
        return list(self._content.tables.items[options.item[reported]].tolist())

    def with_report(self, bin: Hashable, items: Iterable[Hashable]) -> "Market":
        """The market in which `bin` reports just these items. In a bids-only market its other rows are deleted."""
        return Market(with_report(self._content, bin, items))

    def wishes(self, bin: Hashable) -> dict[Hashable, float]:
        """The rank or the score that a bin gives each item that it lists."""
        return wishes_of(self._content, bin)

    def with_wishes(self, bin: Hashable, wishes: Mapping[Hashable, float]) -> "Market":
        """The market in which `bin` lists just these items, with these ranks or scores."""
        return Market(with_wishes(self._content, bin, wishes))

    def with_rules(self, *rules: Rule | str) -> "Market":
        """This market with further rules."""
        return market_of(finisher(rules)(self._content.tables))

    def column(self, name: str, *, numbers: bool = False) -> "pd.Series[Any]":
        """A column of the tables, indexed by `bin`, by `item`, or by both. Each item stands once.

        A rule may read any column, except those of pairs in a bids-only market. A mechanism may read the
        `public_columns`. Where two tables have the name, write "bins.team" or "items.team".

        Args:
            name: Its header.
            numbers: Read it as numbers, with NaN for an empty cell. Otherwise an empty cell is None.
        """
        return self._lookup().column(name, numbers=numbers)

    def times(self, start: str = "start", end: str = "end") -> Times | None:
        """The arrays `start` and `end` for each item, in seconds, from these columns. None if no item has a time.

        NaN stands for none. By `kind`, they count from 1970 ("date"), from Monday ("weekday") or midnight ("clock").
        """
        content = self._content
        return content.tables.times if content.lookup is None else content.lookup.read_times(start, end)

    def _lookup(self) -> Lookup:
        return self._content.lookup or Lookup(self._content.tables, further=False)

    def __repr__(self) -> str:
        return f"<Market: {self._content.description()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return market_of, (self._content.tables,)


def _texts(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(map(str, given))


def finisher(rules: Rules = (), public_columns: str | Iterable[str] = ()) -> Callable[[Tables], Tables]:
    """The last step in building a market's tables, which compiles its rules."""
    rules = list(rules) if isinstance(rules, Iterator) else rules
    return partial(ruled, rules=rules, public=_texts(public_columns), market_of=Market)


def market_of(tables: Tables) -> Market:
    """The market with these tables."""
    return Market(Content(tables))


def content_of(market: Market) -> Content:
    """What the core may know of a market. It is no attribute, since every attribute is promised to users."""
    return market._content  # noqa: SLF001
