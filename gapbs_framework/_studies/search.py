"""Decides which reports one bin tries, and keeps the best. It runs none itself."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice, zip_longest

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import tables_of
from gapbs_framework._studies.liar import Liar, Manipulation, scale_of
from gapbs_framework._studies.reports import UNLISTED, Lies
from gapbs_framework.knapsack import fractional_bundle

_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie
_LIKELY_RANKS = 32  # these may skip numbers, so they come on top of all orders
_OPENING = 8  # likely lies to try before wandering begins


class Search:
    """All reports if there are at most `budget`, and else `samples` of them. Either way the likeliest lies go first.

    Attributes:
        planned: How many reports it means to try. A sampled search may lower that.
        best: The best lie so far, if one pays.
    """

    def __init__(self, liar: Liar, marginals: Floats, budget: int, samples: int) -> None:
        """`marginals` are the honest ones. Nothing is built until it proposes, since time may end before its turn."""
        self.liar, self._marginals, count = liar, marginals, liar.report_count
        self.exhaustive = count <= budget
        self._extra = _LIKELY_RANKS * (scale_of(liar.market) == "rank")
        self.planned: int = int(count) - 1 + self._extra if self.exhaustive else samples
        self.tried = self.failed = self._last_gain = 0
        self.honest_value = self.best_value = self._level = liar.honest_value(marginals)
        self.best: Floats | None = None
        self._best_of_kind: dict[Lies, tuple[Floats, float]] = {}
        self._reports = self._every_report() if self.exhaustive else self._wander()

    @cached_property
    def _current(self) -> Floats:
        return self.liar.reports.truth

    @cached_property
    def _seen(self) -> set[bytes]:
        return {self.liar.reports.truth.tobytes()}

    def propose(self, count: int) -> list[Floats]:
        """The next reports. The last ones must have been recorded."""
        reports = list(islice(self._reports, min(count, self.planned - self.tried)))
        if len(reports) < count:
            self.planned = self.tried + len(reports)
        return reports

    def record(self, report: Floats, value: float | None) -> None:
        """Keep the lie if it is the best so far, or as good with fewer changes. None says that it failed to run."""
        self.tried += 1
        if value is None:
            self.failed += 1
            return
        beats, distance = self.liar.beats, self.liar.reports.distance
        as_good = beats(value, self.honest_value) and not beats(self.best_value, value)
        simpler = as_good and self.best is not None and distance(report) < distance(self.best)
        if beats(value, self.best_value) or simpler:
            self.best, self.best_value, self._last_gain = report, value, self.tried
        if beats(value, self.honest_value):
            kind = self.liar.reports.lies_in(report)
            if kind not in self._best_of_kind or report is self.best or beats(value, self._best_of_kind[kind][1]):
                self._best_of_kind[kind] = report, value
        if not beats(self._level, value):
            self._current, self._level = report, value

    def manipulation(self, promise: Guarantee) -> Manipulation:
        """The best lie. One that breaks the guarantee comes first, so that a larger gain cannot hide it."""
        assert self.best is not None
        found = [(self.best, self.best_value), *sorted(self._best_of_kind.values(), key=lambda lie: -lie[1])]
        lies = [self.liar.manipulation(report, self.honest_value, value, promise) for report, value in found]
        return next((lie for lie in lies if lie.breaks_guarantee), lies[0])

    def _every_report(self) -> Iterator[Floats]:
        yield from islice(filter(self._is_new, self._likely_lies()), self._extra or None)
        yield from filter(self._is_new, self.liar.reports.every(self.liar.free))

    def _wander(self) -> Iterator[Floats]:
        """Likely lies take turns with a walk that keeps any change that does no harm."""
        rng, likely = np.random.default_rng([self.liar.seed, self.liar.bin]), self._likely_lies()
        while self.best is None or self.tried <= self._last_gain + _PATIENCE:
            nearby = (self._near(rng) for _ in range(_REPEATS))
            walks = self.best is not None or (len(self._seen) > _OPENING and len(self._seen) % 2)
            report = next(filter(self._is_new, nearby if walks else chain(likely, nearby)), None)
            if report is None:
                return
            yield report

    def _is_new(self, report: Floats) -> bool:
        known = len(self._seen)
        self._seen.add(report.tobytes())
        return len(self._seen) > known

    def _likely_lies(self) -> Iterator[Floats]:
        """Other lists take turns with false ranks or scores."""
        liar, reports = self.liar, self.liar.reports
        received = liar.received(liar.market, self._marginals)
        lists = (items for items in self._likely_lists(received) if liar.free[items != reports.listed].all())
        padded = [reports.padded(liar.free & ~reports.listed)] if reports.scale != "tick" else []
        kinds = map(reports.listing, lists), reports.likely_wishes(received), padded
        yield from (report for across in zip_longest(*kinds) for report in across if report is not None)

    def _likely_lists(self, received: Floats) -> Iterator[Bools]:
        """Ask only for the best bundle. Then, in turn: hide the worst items, hide one that it gets, claim some."""
        liar = self.liar
        options, truth = liar.options, liar.reports.listed
        usable = truth & (options.value > 0)
        value, size = options.value * usable, np.where(usable, options.size, np.inf)
        density, positions = value / size, np.arange(len(truth))
        supply = tables_of(liar.market).quantity[options.item[usable]].astype(np.float64)
        best = np.zeros(len(truth), dtype=bool)
        best[usable] = fractional_bundle(value[usable], size[usable], liar.market.capacity[liar.bin], supply) > 0
        yield best
        held, unwanted = np.flatnonzero(received), np.flatnonzero(~truth)
        claimed_density = options.value[unwanted] / np.maximum(options.size[unwanted], 1e-100)
        extremes = unwanted[[claimed_density.argmax(), claimed_density.argmin()]] if len(unwanted) else unwanted
        shares = (0.5, 0.25, 0.75, 0.9) if usable.any() else ()
        kinds = (
            (truth & (worth > np.quantile(worth[truth], share)) for share in shares for worth in (value, density)),
            (truth ^ (positions == option) for option in held[np.argsort(density[held], kind="stable")]),
            (truth | np.isin(positions, claimed) for claimed in (unwanted, *extremes, *unwanted)),
        )
        yield from (items for across in zip_longest(*kinds) for items in across if items is not None)

    def _near(self, rng: np.random.Generator) -> Floats:
        reports, free = self.liar.reports, self.liar.free
        listed = self._current > UNLISTED
        if reports.scale != "tick" and (rng.random() < 0.6 or not free.any()):
            return reports.restated(rng, self._current if rng.random() < 0.7 else reports.listing(listed))
        changed = np.flatnonzero(listed != reports.listed)
        undo = len(changed) and rng.random() < (0.3 if self.best is None else 0.7)
        pool = changed if undo else np.flatnonzero(free)
        count = min(len(pool), int(rng.geometric(1 / (1 + len(pool) / 10))))
        return reports.flipped(self._current, rng.choice(pool, count, replace=False))
