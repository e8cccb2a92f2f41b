"""Decides which reports one bin tries, and keeps the best. It runs none itself."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations, islice, zip_longest

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._arrays import Bools, Floats
from gapbs_framework._market.market import content_of
from gapbs_framework._studies.liar import Liar
from gapbs_framework.knapsack import fractional_bundle

_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie
_OPENING = 8  # likely lies to try before wandering begins


class Search:
    """All reports if there are at most `budget`, and else `samples` of them. Either way the likeliest lies go first.

    Attributes:
        planned: How many reports it means to try. A sampled search may lower that.
        best: The best lie so far, if one pays.
    """

    def __init__(self, liar: Liar, marginals: Floats, budget: int, samples: int) -> None:
        """`marginals` are the honest ones. Nothing is built until it proposes, since time may end before its turn."""
        self.liar, self._marginals = liar, marginals
        count, own = 2**liar.option_count, liar.market.pairs.of_bin(liar.bin)
        self.exhaustive = count <= budget
        self.planned: int = count - 1 if self.exhaustive else samples
        self.tried = self.failed = self._last_gain = 0
        self.honest_value = self.best_value = self._level = float((marginals[own] * liar.market.pairs.value[own]).sum())
        self.best: Bools | None = None
        self._reports = self._every_report() if self.exhaustive else self._wander()

    @cached_property
    def _current(self) -> Bools:
        return self.liar.truth

    @cached_property
    def _seen(self) -> set[bytes]:
        return {self.liar.truth.tobytes()}

    def propose(self, count: int) -> list[Bools]:
        """The next reports. The last ones must have been recorded."""
        reports = list(islice(self._reports, min(count, self.planned - self.tried)))
        if len(reports) < count:
            self.planned = self.tried + len(reports)
        return reports

    def record(self, report: Bools, value: float | None) -> None:
        """Keep the lie if it is the best so far, or as good with fewer changes. None says that it failed to run."""
        self.tried += 1
        if value is None:
            self.failed += 1
            return
        beats, truth = self.liar.beats, self.liar.truth
        simpler = self.best is not None and (report != truth).sum() < (self.best != truth).sum()
        if beats(value, self.best_value) or (
            simpler and beats(value, self.honest_value) and not beats(self.best_value, value)
        ):
            self.best, self.best_value, self._last_gain = report, value, self.tried
        if not beats(self._level, value):
            self._current, self._level = report, value

    def _every_report(self) -> Iterator[Bools]:
        """After the likely lies, by the number of changes."""
        yield from filter(self._is_new, self._likely_lies())
        options = range(len(self.liar.truth))
        for changes in chain.from_iterable(combinations(options, count + 1) for count in options):
            if (report := self._flipped(self.liar.truth, list(changes))).tobytes() not in self._seen:
                yield report

    def _wander(self) -> Iterator[Bools]:
        """Likely lies take turns with a walk that keeps any change that does no harm."""
        rng, likely = np.random.default_rng([self.liar.seed, self.liar.bin]), self._likely_lies()
        while self.best is None or self.tried <= self._last_gain + _PATIENCE:
            nearby = (self._near(rng) for _ in range(_REPEATS))
            walks = self.best is not None or (len(self._seen) > _OPENING and len(self._seen) % 2)
            report = next(filter(self._is_new, nearby if walks else chain(likely, nearby)), None)
            if report is None:
                return
            yield report

    def _is_new(self, report: Bools) -> bool:
        known = len(self._seen)
        self._seen.add(report.tobytes())
        return len(self._seen) > known

    def _likely_lies(self) -> Iterator[Bools]:
        """Ask only for the best bundle. Then, in turn: hide the worst items, hide one that it gets, claim some."""
        liar = self.liar
        options, truth = liar.options, liar.truth
        usable = truth & (options.value > 0)
        value, size = options.value * usable, np.where(usable, options.size, np.inf)
        density = value / size
        supply = content_of(liar.market).tables.quantity[options.item[usable]].astype(np.float64)
        best = np.zeros(len(truth), dtype=bool)
        best[usable] = fractional_bundle(value[usable], size[usable], liar.market.capacity[liar.bin], supply) > 0
        yield best
        held, unwanted = np.flatnonzero(liar.received(liar.market, self._marginals)), np.flatnonzero(~truth)
        claimed_density = options.value[unwanted] / np.maximum(options.size[unwanted], 1e-100)
        extremes = unwanted[[claimed_density.argmax(), claimed_density.argmin()]] if len(unwanted) else unwanted
        shares = (0.5, 0.25, 0.75, 0.9) if usable.any() else ()
        kinds = (
            (truth & (worth > np.quantile(worth[truth], share)) for share in shares for worth in (value, density)),
            (self._flipped(truth, option) for option in held[np.argsort(density[held], kind="stable")]),
            (self._flipped(truth, claimed) for claimed in (unwanted, *extremes, *unwanted)),
        )
        yield from (report for across in zip_longest(*kinds) for report in across if report is not None)

    def _near(self, rng: np.random.Generator) -> Bools:
        changed = np.flatnonzero(self._current != self.liar.truth)
        undo = len(changed) and rng.random() < (0.3 if self.best is None else 0.7)
        pool = changed if undo else np.arange(len(self._current))
        count = min(len(pool), int(rng.geometric(1 / (1 + len(pool) / 10))))
        return self._flipped(self._current, rng.choice(pool, count, replace=False))

    @staticmethod
    def _flipped(report: Bools, options: ArrayLike) -> Bools:
        flipped = report.copy()
        flipped[np.asarray(options)] ^= True
        return flipped
