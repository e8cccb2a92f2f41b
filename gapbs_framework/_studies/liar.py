"""What one bin gets from a report, and the `Manipulation` that a profitable one is."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gapbs_framework._arrays import Bools, Floats, totals
from gapbs_framework._market.market import Market, content_of, market_of
from gapbs_framework._pipeline.pipeline import Pipeline
from gapbs_framework._tables.deletion import read_again
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework._text import listed, number, quoted
from gapbs_framework._views.wording import capitalised
from gapbs_framework.errors import SolverError, UnfitMarketError

_NOISE = 1e-8  # a smaller relative gain can come from the tolerance on loads


@dataclass(frozen=True, eq=False)
class Liar:
    """A bin that tries reports. A report is a mask over its `options`."""

    pipeline: Pipeline
    market: Market
    bin: int
    claims: bool
    seed: int = 0  # of the order, if the pipeline draws it: every report meets the same one

    @property
    def label(self) -> Hashable:
        """The bin's label."""
        label: Hashable = content_of(self.market).tables.bins[self.bin : self.bin + 1].tolist()[0]
        return label

    @cached_property
    def options(self) -> Pairs:
        """The rows that it can report: its true ones, and with `claims` the rest of its catalogue."""
        own, wanted = content_of(self.market).options(self.bin)
        return own if self.claims else own[wanted]

    @property
    def option_count(self) -> int:
        """How many `options` it has, without building them."""
        tables = content_of(self.market).tables
        if self.claims and tables.all_pairs:
            return len(tables.items)
        own = tables.rows.of_bin(self.bin)
        return int(own.stop - own.start if self.claims or tables.reported is None else tables.reported[own].sum())

    @cached_property
    def truth(self) -> Bools:
        """The honest report."""
        wanted = content_of(self.market).options(self.bin)[1]
        return wanted if self.claims else wanted[wanted]

    def received(self, market: Market, marginals: Floats) -> Floats:
        """The expected copies of each option, in the market that one of its reports makes."""
        given, content = content_of(self.market).tables, content_of(market)
        tables, bin = content.tables, self.bin
        if len(tables.bins) < len(given.bins):  # it vanished with its last row
            return np.zeros(len(self.options))
        own = market.pairs.of_bin(bin)
        items = content.copies.item[market.pairs.item[own]]
        if len(tables.items) < len(given.items):
            items = given.items.get_indexer(tables.items[items]).astype(np.int64)
        return totals(self.options.item.searchsorted(items), marginals[own], len(self.options))

    def worth(self, received: Floats) -> float:
        """The value of these copies. An item that the bin does not want is worth nothing."""
        return float((received * self.options.value)[self.truth].sum())

    def true_value(self, report: Bools) -> float:
        """What the bin can expect from the report. The market is rebuilt, and the pipeline starts afresh."""
        content = content_of(self.market).with_items(self.bin, self.options.item[report])
        tables = read_again(content.tables)
        market = Market(content) if tables is content.tables else market_of(tables)
        return self.worth(self.received(market, self.pipeline.marginals(market, seed=self.seed)))

    def true_values(self, reports: Sequence[Bools]) -> list[float | None]:
        """The same for several reports, with None for each that cannot be run."""
        values: list[float | None] = []
        for report in reports:
            try:
                values.append(self.true_value(report))
            except (UnfitMarketError, SolverError):
                values.append(None)
        return values

    def beats(self, value: float, other: float) -> bool:
        """Whether the value is larger by more than noise."""
        return bool(value > other * (1 + _NOISE) + 1e-15 * self.options.value.max(initial=0))

    def manipulation(self, report: Bools, honest_value: float, value: float) -> "Manipulation":
        """The report, with labels."""
        masks, items = (report, self.truth & ~report, report & ~self.truth), content_of(self.market).tables.items
        reported, hidden, claimed = (tuple(items[self.options.item[mask]].tolist()) for mask in masks)
        return Manipulation(self.label, reported, honest_value, value, hidden, claimed, self)


@dataclass(frozen=True)
class Manipulation:
    """A report that beats the truth. `str` gives it as a sentence.

    Attributes:
        bin: The bin's label.
        report: The items that it reports instead.
        honest_value: Its exact expected value under the truth.
        value: Its exact expected true value under the lie.
        hidden: The items that it wants, but leaves out.
        claimed: The items that it reports, but does not want.
    """

    bin: Hashable
    report: tuple[Hashable, ...]
    honest_value: float
    value: float
    hidden: tuple[Hashable, ...]
    claimed: tuple[Hashable, ...]
    _liar: Liar = field(repr=False, compare=False)

    def replay(self) -> float:
        """Run the pipeline on `market.with_report(bin, report)` again, and return the bin's expected true value."""
        liar = self._liar
        return liar.true_value(content_of(liar.market).tables.items[liar.options.item].isin(self.report))

    def __str__(self) -> str:
        words = content_of(self._liar.market).tables.words
        acts = [
            f"{verb} {words.item if len(items) == 1 else words.items} "
            + listed([quoted(item) for item in items[:8]], len(items))
            for verb, items in (("hides", self.hidden), ("falsely claims", self.claimed))
            if items
        ]
        return (
            f"{capitalised(words.bin)} {quoted(self.bin)} {', '.join(acts)}, "
            f"and gains {number(self.value - self.honest_value)}: "
            f"it can expect {number(self.value)} instead of {number(self.honest_value)}."
        )


def lie_record(lie: Manipulation) -> dict[str, object]:
    """The lie as JSON holds it."""
    return {name: value for name, value in vars(lie).items() if not name.startswith("_")} | {"text": str(lie)}
