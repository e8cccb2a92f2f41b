"""What one bin gets from a report, and the `Manipulation` that a profitable one is."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, Pairs, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, in_order
from gapbs_framework._core.reports import options, picked, with_items
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import capitalised, number, plain, quoted, some
from gapbs_framework._studies.orders import Orders, over_orders, sample_seed
from gapbs_framework._studies.reports import UNLISTED, Lies, Reports, Scale, as_stated, count_reports
from gapbs_framework.errors import UnfitMarketError, UnmetRulesError

_NOISE = 1e-8  # a smaller relative gain can come from the tolerance on loads
_LEAST_CHANCE = 1e-7  # the same for a gain in chance
_CLEAR = 3  # standard errors, from which a gain on a sample of orders counts
_LEAST_ORDERS = 30  # from fewer, a standard error says little
_MOST_NAMED = 8  # items in a sentence


def scale_of(market: Market) -> Scale:
    """What its bins state about each item on their lists."""
    wishes = tables_of(market).wishes
    return "tick" if wishes is None else wishes.kind


def reporting(market: Market, bin: int, items: Ints, report: Floats) -> Market:
    """The market in which the bin makes this report about these items, given by their positions."""
    named = report > UNLISTED
    return Market(with_items(tables_of(market), bin, items[named], as_stated(report[named], scale_of(market))))


@dataclass(frozen=True, eq=False)
class Liar:
    """A bin that tries reports about its `options`. `claims` and `hiding` say how it may change its list.

    The **outcome** of a report is the bin's expected true value, followed by its chance of each of its `top_sets`.
    """

    pipeline: Pipeline
    market: Market
    bin: int
    claims: bool
    seed: int | str = 0  # of the order, if the pipeline draws it: every report meets the same one
    hiding: bool = True
    orders: Orders | None = None  # if given, outcomes are means over the drawn order
    bonus: tuple[int, float] = (0, 0)  # a top set, and what is added to the true score of each item in it

    @property
    def label(self) -> Hashable:
        """The bin's label."""
        label: Hashable = tables_of(self.market).bins[self.bin : self.bin + 1].tolist()[0]
        return label

    @cached_property
    def options(self) -> Pairs:
        """The pairs that it can report or get, with their true values."""
        own, wanted = options(tables_of(self.market), self.bin)
        return own if self.claims or self._duty else own[wanted]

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

    @cached_property
    def top_sets(self) -> Bools:
        """See `Reports.top_sets`."""
        return self.reports.top_sets(self.market, self.bin)

    @property
    def report_count(self) -> float:
        """How many reports it can make, the truth included. It does not build the `options`."""
        tables = tables_of(self.market)
        own = tables.pairs.of_bin(self.bin)
        wanted = int(tables.asked[own].sum())
        unwanted = (len(tables.items) if tables.all_pairs else int(own.stop - own.start)) - wanted
        fixed, free = (0, wanted) if self.hiding else (wanted, 0)
        return count_reports(scale_of(self.market), fixed, free + unwanted if self.claims else free)

    def honest_value(self, marginals: Floats) -> float:
        """What it can expect from the truth, given the pipeline's marginals. It does not build the `options`."""
        own = self.market.pairs.of_bin(self.bin)
        return float((marginals[own] * self.market.pairs.value[own]).sum()) + self._held

    def received(self, market: Market, marginals: Floats) -> Floats:
        """The expected copies of each option, in the market that one of its reports makes."""
        given, tables, bin = tables_of(self.market), tables_of(market), self.bin
        if len(tables.bins) < len(given.bins):  # it vanished with its last bid
            return np.zeros(len(self.options))
        own = market.pairs.of_bin(bin)
        items = tables.copies.item[market.pairs.item[own]]
        if len(tables.items) < len(given.items):
            items = given.items.get_indexer(tables.items[items]).astype(np.int64)
        return totals(self.options.item.searchsorted(items), marginals[own], len(self.options))

    def outcome_of(self, received: Floats) -> Floats:
        """The outcome of getting so much of each option. An item that is not on its list is worth nothing."""
        value = (received * self.options.value)[self.reports.listed].sum() + self._held
        return np.append(value, self.top_sets @ received)

    def outcome(self, report: Floats) -> Floats:
        """The market is rebuilt with the report, and the pipeline starts afresh.

        If the rules can then not be met, nothing is handed out, so the report is worse than any other.
        """
        market = reporting(self.market, self.bin, self.options.item, report)
        market = Market(read_again(tables_of(market), tables_of(self.market)))
        try:
            if self.orders is None:
                marginals = self.pipeline.marginals(market, seed=self.seed)
            else:
                marginals = over_orders(self.pipeline, market, self.orders, self.seed).mean
        except UnmetRulesError:
            return np.full(1 + len(self.top_sets), -np.inf)
        return self.outcome_of(self.received(market, marginals))

    def worth(self, outcome: Floats) -> float:
        """The expected true value, with the `bonus`."""
        top_set, amount = self.bonus
        return float(outcome[0] + amount * outcome[1 + top_set] if amount else outcome[0])

    def beats(self, value: float, other: float) -> bool:
        """Whether the value is larger by more than noise."""
        return bool(value > other + abs(other) * _NOISE + 1e-15 * np.abs(self.options.value).max(initial=0))

    def is_ruled_out(self, report: Floats, promise: Guarantee) -> bool:
        """Whether the guarantee speaks of such lies."""
        return Lies.ruled_out(promise, duty=self._duty).include(self.reports.lies_in(report))

    def manipulation(self, report: Floats, honest: Floats, outcome: Floats, promise: Guarantee) -> "Manipulation":
        """The report, with labels. If it pays only for other scores that agree with the ranks, it has such scores."""
        reports, named, labels = self.reports, report > UNLISTED, tables_of(self.market).items
        masks = named, reports.listed & ~named, named & ~reports.listed
        items, hidden, claimed = (tuple(labels[self.options.item[mask]].tolist()) for mask in masks)
        numbers = [int(n) if reports.scale == "rank" else n for n in as_stated(report[named], reports.scale).tolist()]
        wishes = None if reports.scale == "tick" else dict(zip(items, numbers, strict=True))
        breaks = self.is_ruled_out(report, promise)
        if promise.max_gain:  # it bounds the gain in the scores that the market has
            breaks = breaks and self.beats(outcome[0], honest[0] + promise.max_gain)
        liar, scores = self, None
        if not self.beats(outcome[0], honest[0]) and (gain := gain_in_chance(honest, outcome)):
            top_set, amount = int((outcome - honest)[1:].argmax()), max(1, 2 * (honest[0] - outcome[0]) / gain)
            liar = replace(self, bonus=(top_set, 10.0 ** math.ceil(math.log10(amount))))
            values = (self.options.value + liar.bonus[1] * self.top_sets[top_set])[reports.listed]
            scores = dict(zip(labels[self.options.item[reports.listed]].tolist(), values.tolist(), strict=True))
        worth = liar.worth(honest), liar.worth(outcome)
        return Manipulation(self.label, items, *worth, hidden, claimed, wishes, breaks, liar, report, scores)

    @property
    def _duty(self) -> bool:
        return self.market.meets("duty")

    @property
    def _held(self) -> float:
        return float(self.market.held.value[self.bin])


@dataclass(frozen=True)
class Manipulation:
    """A report that beats the truth. `str` gives it as a sentence.

    Attributes:
        bin: The bin's label.
        report: The items that it reports instead.
        honest_value: Its expected value under the truth.
        value: Its expected true value under the lie.
        hidden: The items that it wants, but leaves out.
        claimed: The items that it reports, but does not want.
        wishes: The rank or score that it states for each item of `report`. None in a market with no wishes.
        breaks_guarantee: Whether the pipeline promises that no lie of this kind pays, or none pays so much.
        scores: If the lie does not pay for the scores that its ranks stand for: others that agree with its true ranks,
            and for which it does. Both values are then in these scores.
        standard_error: That of the gain, if the values are means over a sample of orders.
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
    scores: Mapping[Hashable, float] | None = field(default=None, hash=False)
    standard_error: float = 0.0

    def replay(self) -> float:
        """Run the pipeline on the false report again, and return the bin's expected true value.

        That market is `market.with_report(bin, report)`, or `market.with_wishes(bin, wishes)` if there are wishes.
        """
        return self._liar.worth(self._liar.outcome(self._numbers))

    def __str__(self) -> str:
        liar = self._liar
        words = tables_of(liar.market).details.words
        acts = [
            f"{verb} {words.item if len(items) == 1 else words.items} " + some(items, _MOST_NAMED)
            for verb, items in (("hides", self.hidden), ("falsely claims", self.claimed))
            if items
        ]
        if self.wishes is not None and liar.reports.lies_in(self._numbers).wishes:
            stated, truth = self.wishes, liar.market.wishes(self.bin)
            changed_first = sorted({**truth, **stated}, key=lambda item: truth.get(item) == stated.get(item))
            told, true = (_wishes_text(wishes, changed_first) for wishes in (stated, truth))
            acts.append(f"states the {liar.reports.scale}s {told} in place of {true}")
        lie = f"{capitalised(words.bin)} {quoted(self.bin)} {', '.join(acts)}"
        gain = number(self.value - self.honest_value)
        if self.standard_error:
            gain += f" (standard error {self.standard_error:.2g})"
        gains = f"gains {gain}: it can expect {number(self.value)} instead of {number(self.honest_value)}."
        if self.scores is None:
            return f"{lie}, and {gains}"
        best_first = sorted(self.scores, key=self.scores.__getitem__, reverse=True)
        return f"{lie}. With the scores {_wishes_text(self.scores, best_first)}, which agree with its ranks, it {gains}"


def _wishes_text(wishes: Mapping[Hashable, float], changed_first: list[Hashable]) -> str:
    shown = set([item for item in changed_first if item in wishes][:_MOST_NAMED])
    entries = ", ".join(f"{quoted(item)}: {amount:.7g}" for item, amount in wishes.items() if item in shown)
    return f"{{{entries}, ...}}" if len(shown) < len(wishes) else f"{{{entries}}}"


def gain_in_chance(honest: Floats, outcome: Floats) -> float:
    """The most that the chance of a top set rises, or 0."""
    gain = float((outcome - honest)[1:].max(initial=0))
    return gain if gain > _LEAST_CHANCE else 0.0


def told_by(lie: Manipulation) -> tuple[Liar, Floats]:
    """The liar and its report."""
    return lie._liar, lie._numbers  # noqa: SLF001


def on_fresh_orders(lie: Manipulation) -> Manipulation | Literal[False]:
    """The lie on a new sample, or False unless it clearly pays there too.

    On the sample that picked it as the best of many, its gain is too high.
    """
    liar, report = told_by(lie)
    count = max(int(liar.orders or 0), _LEAST_ORDERS)
    liar = replace(liar, seed=f"{liar.seed} fresh", orders=count)
    pipeline, reports = in_order(liar.pipeline, "drawn"), (liar.reports.truth, report)
    each = (replace(liar, pipeline=pipeline, seed=sample_seed(liar.seed, k), orders=None) for k in range(count))
    honest, lying = np.array([[one.worth(one.outcome(report)) for report in reports] for one in each]).T
    if not np.isfinite(lying).all():
        return False
    error = float((lying - honest).std(ddof=1)) / math.sqrt(count)
    if not liar.beats(lying.mean(), honest.mean() + _CLEAR * error):
        return False
    return replace(lie, honest_value=float(honest.mean()), value=float(lying.mean()), standard_error=error, _liar=liar)


def findings(lies: Sequence[Manipulation], max_gain: float = 0) -> list[str]:
    """The lines that tell of these lies, and whether the pipeline said that they cannot pay."""
    verdict = "Its guarantee does not cover such lies."
    if any(lie.breaks_guarantee for lie in lies):
        verdict = "This breaks its guarantee."
    elif max_gain:
        verdict = f"That keeps its guarantee, which allows a gain of up to {number(max_gain)} for the lies it covers."
    return ["The pipeline can be gamed.", *map(str, lies), verdict]


def notebook_view(lines: Sequence[str], tables: Mapping[str, pd.DataFrame], code: str = "") -> str:
    """HTML that takes its colours from the notebook. The first line is the verdict."""
    parts = [f"<p><strong>{escape(lines[0])}</strong></p>", *(f"<p>{escape(line)}</p>" for line in lines[1:])]
    parts.append('<div style="display: flex; flex-wrap: wrap; gap: 0 2em; align-items: start; overflow-x: auto">')
    for title, table in tables.items():
        cells = table.astype(object).map(lambda cell: number(cell) if isinstance(cell, float) else plain(cell))
        html = cells.mask(table.isna(), "").to_html(index=False, border=0, max_rows=20)
        parts.append(f"<div><p><em>{escape(title)}</em></p>{html}</div>")
    parts.append("</div>")
    if code:
        parts.append(f"<details><summary>This market as Python</summary><pre>{escape(code)}</pre></details>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def lie_record(lie: Manipulation) -> dict[str, object]:
    """The lie as JSON holds it. Labels need not be text, so `wishes` has a number for each item of `report`."""
    record = {name: value for name, value in vars(lie).items() if not name.startswith("_")}
    record["wishes"] = None if lie.wishes is None else list(lie.wishes.values())
    record["scores"] = lie.scores and [{"item": item, "score": score} for item, score in lie.scores.items()]
    return record | {"text": str(lie)}


def read_again(tables: Tables, truth: Tables) -> Tables:
    """The market that the operator's table gives when, of the answers in `truth`, only those in `tables` are left.

    Bins and items that have no table of their own vanish with their last bid, so positions may shift: match by label.

    Raises:
        UnfitMarketError: If a bin has bids left, but none that states its limit. Reading would stop there.
    """
    answers = tables.from_answers
    if not (answers.bins or answers.items or answers.limit_on is not None):
        return tables
    left, before = (one.pairs[one.asked | (one.fixed_copies > 0)] for one in (tables, truth))
    if answers.limit_on is not None:
        stating = left.bin[np.isin(left.bin * len(tables.items) + left.item, answers.limit_on)]
        for bin in np.setdiff1d(left.bin, stating)[:1].tolist():
            raise UnfitMarketError(f"no row of bin {quoted(tables.bins[bin])} that states its limit would be left")
    bins = np.setdiff1d(before.bin, left.bin) if answers.bins else left.bin[:0]
    items = np.setdiff1d(before.item, left.item) if answers.items else left.item[:0]
    if not len(bins) and not len(items):
        return tables
    kept = np.delete(np.arange(len(tables.bins)), bins), np.delete(np.arange(len(tables.items)), items)
    return picked(tables, *kept)[0]
