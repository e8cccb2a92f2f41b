"""What one bin gets from a report, and the `Manipulation` that a profitable one is."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.reports import options, picked, with_items
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import capitalised, listed, number, quoted
from gapbs_framework._studies.reports import UNLISTED, Lies, Reports, Scale, as_stated, count_reports
from gapbs_framework.errors import SolverError, UnfitMarketError, UnmetRulesError

_NOISE = 1e-8  # a smaller relative gain can come from the tolerance on loads
_MOST_NAMED = 8  # items in a sentence


def scale_of(market: Market) -> Scale:
    """What its bins state about each item on their lists."""
    wishes = tables_of(market).wishes
    return "tick" if wishes is None else wishes.kind


def reporting(market: Market, bin: int, items: Ints, report: Floats) -> Market:
    """The market in which the bin makes this report about these rows of the items table."""
    named = report > UNLISTED
    return Market(with_items(tables_of(market), bin, items[named], as_stated(report[named], scale_of(market))))


@dataclass(frozen=True, eq=False)
class Liar:
    """A bin that tries reports about its `options`. `claims` and `hiding` say how it may change its list."""

    pipeline: Pipeline
    market: Market
    bin: int
    claims: bool
    seed: int = 0  # of the order, if the pipeline draws it: every report meets the same one
    hiding: bool = True

    @property
    def label(self) -> Hashable:
        """The bin's label."""
        label: Hashable = tables_of(self.market).bins[self.bin : self.bin + 1].tolist()[0]
        return label

    @cached_property
    def options(self) -> Pairs:
        """The rows that it can report or get, with their true values."""
        own, wanted = options(tables_of(self.market), self.bin)
        return own if self._has_all_options else own[wanted]

    @cached_property
    def reports(self) -> Reports:
        """Its truth, and the ways to change it."""
        tables, scale = tables_of(self.market), scale_of(self.market)
        own = tables.pairs.of_bin(self.bin)
        asked, truth = tables.asked[own], np.full(len(self.options), UNLISTED)
        numbers = 1.0 if tables.wishes is None else as_stated(tables.wishes.stated[own][asked], scale)
        truth[self.options.item.searchsorted(tables.pairs.item[own][asked])] = numbers
        return Reports(truth, scale, self._duty)

    @cached_property
    def free(self) -> Bools:
        """The options that it may add to its list, or take off."""
        return np.where(self.reports.listed, self.hiding, self.claims)

    @property
    def report_count(self) -> float:
        """How many reports it can make, the truth included. It does not build the `options`."""
        tables = tables_of(self.market)
        own = tables.pairs.of_bin(self.bin)
        wanted = int(tables_of(self.market).asked[own].sum())
        unwanted = (len(tables.items) if tables.all_pairs else int(own.stop - own.start)) - wanted
        free = wanted * self.hiding + unwanted * self.claims
        return count_reports(scale_of(self.market), wanted * (not self.hiding), free)

    def honest_value(self, marginals: Floats) -> float:
        """What it can expect from the truth, given the pipeline's marginals. It does not build the `options`."""
        own = self.market.pairs.of_bin(self.bin)
        return float((marginals[own] * self.market.pairs.value[own]).sum()) + self._held

    def received(self, market: Market, marginals: Floats) -> Floats:
        """The expected copies of each option, in the market that one of its reports makes."""
        given, tables, bin = tables_of(self.market), tables_of(market), self.bin
        if len(tables.bins) < len(given.bins):  # it vanished with its last row
            return np.zeros(len(self.options))
        own = market.pairs.of_bin(bin)
        items = tables.copies.item[market.pairs.item[own]]
        if len(tables.items) < len(given.items):
            items = given.items.get_indexer(tables.items[items]).astype(np.int64)
        return totals(self.options.item.searchsorted(items), marginals[own], len(self.options))

    def true_value(self, report: Floats) -> float:
        """What the bin can expect from the report, by its true wishes. An item not on its list is worth nothing.

        The market is rebuilt, and the pipeline starts afresh. If the rules can then not be met, nothing is handed out,
        so the report is worse than any other.
        """
        market = reporting(self.market, self.bin, self.options.item, report)
        if (tables := read_again(tables_of(market))) is not tables_of(market):
            market = Market(tables)
        try:
            received = self.received(market, self.pipeline.marginals(market, seed=self.seed))
        except UnmetRulesError:
            return -np.inf
        return float((received * self.options.value)[self.reports.listed].sum()) + self._held

    def true_values(self, reports: Sequence[Floats]) -> list[float | None]:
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
        return bool(value > other + abs(other) * _NOISE + 1e-15 * np.abs(self.options.value).max(initial=0))

    def manipulation(self, report: Floats, honest_value: float, value: float, promise: Guarantee) -> "Manipulation":
        """The report, with labels."""
        reports, named, labels = self.reports, report > UNLISTED, tables_of(self.market).items
        masks = named, reports.listed & ~named, named & ~reports.listed
        items, hidden, claimed = (tuple(labels[self.options.item[mask]].tolist()) for mask in masks)
        numbers = [int(n) if reports.scale == "rank" else n for n in as_stated(report[named], reports.scale).tolist()]
        wishes = None if reports.scale == "tick" else dict(zip(items, numbers, strict=True))
        ruled_out = Lies.ruled_out(promise, duty=self._duty).include(reports.lies_in(report))
        return Manipulation(self.label, items, honest_value, value, hidden, claimed, wishes, ruled_out, self, report)

    @property
    def _duty(self) -> bool:
        return self.market.meets("duty")

    @property
    def _has_all_options(self) -> bool:
        return self.claims or self._duty

    @property
    def _held(self) -> float:
        return float(self.market.held.value[self.bin])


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
        wishes: The rank or score that it states for each item of `report`. None in a market with no wishes.
        breaks_guarantee: Whether the pipeline promises that no lie of this kind pays.
    """

    bin: Hashable
    report: tuple[Hashable, ...]
    honest_value: float
    value: float
    hidden: tuple[Hashable, ...]
    claimed: tuple[Hashable, ...]
    wishes: Mapping[Hashable, float] | None = field(hash=False)
    breaks_guarantee: bool
    _liar: Liar = field(repr=False, compare=False)
    _numbers: Floats = field(repr=False, compare=False)

    def replay(self) -> float:
        """Run the pipeline on the false report again, and return the bin's expected true value.

        That market is `market.with_report(bin, report)`, or `market.with_wishes(bin, wishes)` if there are wishes.
        """
        return self._liar.true_value(self._numbers)

    def __str__(self) -> str:
        liar = self._liar
        words = tables_of(liar.market).details.words
        acts = [
            f"{verb} {words.item if len(items) == 1 else words.items} "
            + listed([quoted(item) for item in items[:_MOST_NAMED]], len(items))
            for verb, items in (("hides", self.hidden), ("falsely claims", self.claimed))
            if items
        ]
        if self.wishes is not None and liar.reports.lies_in(self._numbers).wishes:
            stated, truth = self.wishes, liar.market.wishes(self.bin)
            changed_first = sorted({**truth, **stated}, key=lambda item: truth.get(item) == stated.get(item))
            told, true = (_wishes_text(wishes, changed_first) for wishes in (stated, truth))
            acts.append(f"states the {liar.reports.scale}s {told} in place of {true}")
        return (
            f"{capitalised(words.bin)} {quoted(self.bin)} {', '.join(acts)}, "
            f"and gains {number(self.value - self.honest_value)}: "
            f"it can expect {number(self.value)} instead of {number(self.honest_value)}."
        )


def _wishes_text(wishes: Mapping[Hashable, float], changed_first: list[Hashable]) -> str:
    shown = set([item for item in changed_first if item in wishes][:_MOST_NAMED])
    entries = [f"{quoted(item)}: {amount:.7g}" for item, amount in wishes.items() if item in shown]
    return "{" + ", ".join(entries + ["..."] * (len(shown) < len(wishes))) + "}"


def findings(lies: Sequence[Manipulation]) -> list[str]:
    """The lines that tell of these lies, and whether the pipeline said that they cannot pay."""
    promised = any(lie.breaks_guarantee for lie in lies)
    verdict = "This breaks its guarantee." if promised else "Its guarantee does not cover such lies."
    return ["The pipeline can be gamed.", *map(str, lies), verdict]


def lie_record(lie: Manipulation) -> dict[str, object]:
    """The lie as JSON holds it. Labels need not be text, so `wishes` has a number for each item of `report`."""
    record = {name: value for name, value in vars(lie).items() if not name.startswith("_")}
    return record | {"wishes": None if lie.wishes is None else list(lie.wishes.values()), "text": str(lie)}


def read_again(tables: Tables) -> Tables:
    """The market that the operator's table gives when only `tables.pairs` are left in it.

    Bins and items that have no table of their own vanish with their last row, so positions may shift: match by label.

    Raises:
        UnfitMarketError: If a bin has rows left, but none that states its limit. Reading would stop there.
    """
    unlisted, rows = tables.from_answers, tables.pairs
    bidding = np.bincount(rows.bin, minlength=len(tables.bins)) > 0
    if unlisted.limit_on is not None:
        stating = rows.bin[np.isin(rows.bin * len(tables.items) + rows.item, unlisted.limit_on)]
        for bin in np.setdiff1d(np.flatnonzero(bidding), stating)[:1].tolist():
            raise UnfitMarketError(f"no row of bin {quoted(tables.bins[bin])} that states its limit would be left")
    bins = bidding | (not unlisted.bins)
    items = (np.bincount(rows.item, minlength=len(tables.items)) > 0) | (not unlisted.items)
    if bins.all() and items.all():
        return tables
    return picked(tables, np.flatnonzero(bins), np.flatnonzero(items))[0]
