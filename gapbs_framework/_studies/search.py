"""Searches one bin's reports for a profitable lie."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from gapbs_framework._arrays import Bools, Floats
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.pipeline import Pipeline
from gapbs_framework._progress import progress
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework.errors import SolverError, UnfitMarketError
from gapbs_framework.knapsack import fractional_bundle

_NOISE = 1e-8  # a smaller relative gain can come from the tolerance on loads
_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie


@dataclass
class Findings:
    """What a search tried, and its best lie."""

    tried: int = 0
    failed: int = 0
    value: float = 0.0
    report: Bools | None = None


@dataclass(frozen=True, eq=False)
class Liar:
    """A bin that tries reports. A report is a mask over its `options`."""

    pipeline: Pipeline
    market: Market
    bin: int
    claims: bool
    honest_value: float

    @cached_property
    def options(self) -> Pairs:
        """The rows that it can report: its true ones, and with `claims` the rest of its catalogue."""
        return self._own if self.claims else self._own[self._wanted]

    @cached_property
    def truth(self) -> Bools:
        """The honest report."""
        return self._wanted if self.claims else np.ones(len(self.options), dtype=bool)

    @property
    def _own(self) -> Pairs:
        return content_of(self.market).options(self.bin)[0]

    @property
    def _wanted(self) -> Bools:
        return content_of(self.market).options(self.bin)[1]

    def received(self, report: Bools) -> Floats:
        """The expected copies of each option. The market is rebuilt, and the pipeline starts afresh."""
        market = Market(content_of(self.market).with_items(self.bin, self.options.item[report]))
        own = market.pairs.of_bin(self.bin)
        option = self.options.item.searchsorted(content_of(market).copies.item[market.pairs.item[own]])
        return np.bincount(option, self.pipeline.marginals(market)[own], len(report)).astype(np.float64)

    def true_value(self, report: Bools) -> float:
        """What the bin can expect from the report. An item that it does not want is worth nothing."""
        return float((self.received(report) * self.options.value)[self.truth].sum())

    def beats(self, value: float, other: float) -> bool:
        """Whether the value is larger by more than noise."""
        return bool(value > other * (1 + _NOISE) + 1e-15 * self.options.value.max(initial=0))

    def consider(self, findings: Findings, report: Bools, value: float) -> None:
        """Keep the lie if it is the best so far, or as good with fewer changes."""
        best = findings.report
        simpler = best is not None and (report != self.truth).sum() < (best != self.truth).sum()
        kept = self.beats(value, self.honest_value) and (
            self.beats(value, findings.value) or (simpler and not self.beats(findings.value, value))
        )
        if kept:
            findings.report, findings.value = report, value

    def enumerate(self, changes: range) -> Findings:
        """Try the reports that differ from the truth in the bits of these numbers."""
        findings, bits = Findings(), np.arange(len(self.truth))
        for change in changes:
            self._try(findings, self.truth ^ (change >> bits & 1 == 1))
        return findings

    def explore(self, samples: int, seed: int) -> Findings:
        """Try likely lies, and then wander: keep any change that does no harm."""
        rng = np.random.default_rng([seed, self.bin])
        findings, likely = Findings(), self._likely_lies()
        seen = {self.truth.tobytes()}
        current, level, last_gain = self.truth, self.honest_value, 0
        for step in progress(range(samples), "auditing one bin"):
            found = findings.report is not None
            nearby = (self._near(current, rng, simplify=found) for _ in range(_REPEATS))
            candidates = nearby if found or step % 2 else chain(likely, nearby)
            report = next((report for report in candidates if report.tobytes() not in seen), None)
            if report is None or (found and findings.tried > last_gain + _PATIENCE):
                break
            seen.add(report.tobytes())
            value = self._try(findings, report)
            if findings.report is report:
                last_gain = findings.tried
            if value is not None and not self.beats(level, value):
                current, level = report, value
        return findings

    def _try(self, findings: Findings, report: Bools) -> float | None:
        findings.tried += 1
        try:
            value = self.true_value(report)
        except (UnfitMarketError, SolverError):
            findings.failed += 1
            return None
        self.consider(findings, report, value)
        return value

    def _likely_lies(self) -> Iterator[Bools]:
        """Ask only for the best bundle; hide the worst items; hide or claim one item."""
        options, truth = self.options, self.truth
        usable = truth & (options.value > 0)
        value, size = options.value * usable, np.where(usable, options.size, np.inf)
        density = value / size
        supply = content_of(self.market).tables.quantity[options.item[usable]].astype(np.float64)
        best = np.zeros(len(truth), dtype=bool)
        best[usable] = fractional_bundle(value[usable], size[usable], self.market.capacity[self.bin], supply) > 0
        yield best
        if self.claims:
            yield np.ones(len(truth), dtype=bool)
        for share in (0.5, 0.25, 0.75, 0.9):
            yield from (truth & (worth > np.quantile(worth, share)) for worth in (value, density))
        held = np.flatnonzero(self.received(truth))
        held, unwanted = held[np.argsort(density[held], kind="stable")], np.flatnonzero(~truth)
        claimed_density = options.value[unwanted] / np.maximum(options.size[unwanted], 1e-100)
        extremes = unwanted[[claimed_density.argmax(), claimed_density.argmin()]] if len(unwanted) else unwanted
        for option in (*extremes, *held, *unwanted):
            yield truth ^ (np.arange(len(truth)) == option)

    def _near(self, report: Bools, rng: np.random.Generator, *, simplify: bool) -> Bools:
        changed = np.flatnonzero(report != self.truth)
        pool = changed if len(changed) and rng.random() < (0.7 if simplify else 0.3) else np.arange(len(report))
        count = min(len(pool), int(rng.geometric(1 / (1 + len(pool) / 10))))
        return report ^ np.isin(np.arange(len(report)), rng.choice(pool, count, replace=False))
