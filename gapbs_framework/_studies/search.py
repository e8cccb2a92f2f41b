"""The search of an audit through each bin's reports."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.progress import Bar
from gapbs_framework._core.text import quoted
from gapbs_framework._studies.liar import (
    Liar,
    Manipulation,
    gain_in_chance,
    scale_of,
)
from gapbs_framework._studies.orders import ItemOrderError
from gapbs_framework._studies.reports import UNLISTED, Lies, in_turn
from gapbs_framework._studies.workers import Failure, Workers
from gapbs_framework.errors import PluginError, SolverError, UnfitMarketError
from gapbs_framework.knapsack import fractional_bundle

_MOST_SAMPLED, _MOST_ENUMERATED = 4, 4096  # reports of one bin in a round; a sampled search learns between rounds
_MOST_BINS = 256  # that propose before any report runs, or on a large market proposing would use up the time
_TASK_SECONDS = 0.2  # long enough to be worth sending to a worker, and short enough to lose at a stop
_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie
_LIKELY_RANKS = 32  # these may skip numbers, so they come on top of all rankings
_OPENING = 8  # likely lies to try before wandering begins


class Search:
    """All reports if there are at most `budget`, and else `samples` of them. Either way the likeliest lies go first.

    Attributes:
        planned: How many reports it means to try. A sampled search may lower that.
        best: The best lie so far, if one pays by the market's own scores.
    """

    def __init__(self, liar: Liar, marginals: Floats, budget: int, samples: int) -> None:
        """`marginals` are the honest ones. Nothing is built until it proposes, since time may end before its turn."""
        self.liar, self._marginals, count = liar, marginals, liar.report_count
        self.exhaustive = count <= budget
        self._extra = _LIKELY_RANKS if scale_of(liar.market) == "rank" else 0
        self.planned: int = int(count) - 1 + self._extra if self.exhaustive else samples
        self.tried = self.failed = self._last_gain = 0
        self.honest_value = self.best_value = self._level = liar.honest_value(marginals)
        self.best: Floats | None = None
        self._best_of_kind: dict[Lies, tuple[tuple[float, ...], Floats, Floats]] = {}  # merit, report and outcome
        self._reports = self._every_report() if self.exhaustive else self._wander()

    @cached_property
    def _current(self) -> Floats:
        return self.liar.reports.truth

    @cached_property
    def _received(self) -> Floats:
        return self.liar.received(self.liar.market, self._marginals)

    @cached_property
    def _honest(self) -> Floats:
        return np.append(self.honest_value, self.liar.outcome_of(self._received)[1:])

    @cached_property
    def _seen(self) -> set[bytes]:
        return {self.liar.reports.truth.tobytes()}

    def propose(self, count: int) -> list[Floats]:
        """The next reports. The last ones must have been recorded."""
        reports = list(islice(self._reports, min(count, self.planned - self.tried)))
        if len(reports) < count:
            self.planned = self.tried + len(reports)
        return reports

    def record(self, report: Floats, outcome: Floats | None) -> None:
        """Keep the lie if it is the best so far, or as good with fewer changes. None says that it failed to run."""
        self.tried += 1
        if outcome is None:
            self.failed += 1
            return
        value, beats, distance = float(outcome[0]), self.liar.beats, self.liar.reports.distance
        as_good = beats(value, self.honest_value) and not beats(self.best_value, value)
        simpler = as_good and self.best is not None and distance(report) < distance(self.best)
        if beats(value, self.best_value) or simpler:
            self.best, self.best_value, self._last_gain = report, value, self.tried
        gain = value - self.honest_value if beats(value, self.honest_value) else 0.0
        if gain or gain_in_chance(self._honest, outcome):
            amounts = gain, 0.0 if gain else gain_in_chance(self._honest, outcome)
            merit = (*(float(f"{amount:.8g}") for amount in amounts), -distance(report))
            kind = self.liar.reports.lies_in(report)
            if kind not in self._best_of_kind or merit > self._best_of_kind[kind][0]:
                self._best_of_kind[kind] = merit, report, outcome
        if not beats(self._level, value):
            self._current, self._level = report, value

    def manipulation(self, promise: Guarantee) -> Manipulation | None:
        """The best lie. One that breaks the guarantee comes first, so that a larger gain cannot hide it."""
        found = sorted(self._best_of_kind.values(), key=lambda lie: lie[0], reverse=True)
        lies = [self.liar.manipulation(report, self._honest, outcome, promise) for _, report, outcome in found]
        return max(lies, key=lambda lie: lie.breaks_guarantee, default=None)

    def _every_report(self) -> Iterator[Floats]:
        yield from islice(filter(self._is_new, self._likely_lies()), self._extra or None)
        yield from filter(self._is_new, self.liar.reports.every(self.liar.free))

    def _wander(self) -> Iterator[Floats]:
        """Likely lies take turns with a walk that keeps any change that does no harm."""
        rng, likely = np.random.default_rng([int(self.liar.seed), self.liar.bin]), self._likely_lies()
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
        lists = (items for items in self._likely_lists(self._received) if liar.free[items != reports.listed].all())
        padded = [reports.padded(liar.free & ~reports.listed)] if reports.scale != "tick" else []
        yield from in_turn(map(reports.listing, lists), reports.likely_wishes(self._received), padded)

    def _likely_lists(self, received: Floats) -> Iterator[Bools]:
        """Ask only for the best bundle. Then, in turn: hide the worst items, hide one that it gets, claim some."""
        liar = self.liar
        options, truth = liar.options, liar.reports.listed
        usable = truth & (options.value > 0)
        value, size = np.where(usable, options.value, 0), np.where(usable, options.size, np.inf)
        density, positions = value / size, np.arange(len(truth))
        supply = tables_of(liar.market).quantity[options.item[usable]].astype(np.float64)
        best = np.zeros(len(truth), dtype=bool)
        best[usable] = fractional_bundle(value[usable], size[usable], liar.market.capacity[liar.bin], supply) > 0
        yield best
        held, unwanted = np.flatnonzero(received), np.flatnonzero(~truth)
        claimed_density = options.value[unwanted] / np.maximum(options.size[unwanted], 1e-100)
        extremes = unwanted[[claimed_density.argmax(), claimed_density.argmin()]] if len(unwanted) else unwanted
        shares = (0.5, 0.25, 0.75, 0.9) if usable.any() else ()
        yield from in_turn(
            (truth & (worth > np.quantile(worth[truth], share)) for share in shares for worth in (value, density)),
            (truth ^ (positions == option) for option in held[np.argsort(density[held], kind="stable")]),
            (truth | np.isin(positions, claimed) for claimed in (unwanted, *extremes, *unwanted)),
        )

    def _near(self, rng: np.random.Generator) -> Floats:
        reports, free = self.liar.reports, self.liar.free
        listed = self._current > UNLISTED
        if reports.scale != "tick" and (rng.random() < 0.6 or not free.any()):
            return reports.false_numbers(rng, self._current if rng.random() < 0.7 else reports.listing(listed))
        changed = np.flatnonzero(listed != reports.listed)
        undo = len(changed) and rng.random() < (0.3 if self.best is None else 0.7)
        pool = changed if undo else np.flatnonzero(free)
        count = min(len(pool), int(rng.geometric(1 / (1 + len(pool) / 10))))
        return reports.flipped(self._current, rng.choice(pool, count, replace=False))


@dataclass
class Rounds:
    """Every bin tries a few reports in each round, so that an audit that is cut short has been across all of them.

    Timing decides only how a round is split into tasks, so the findings are the same on any workers.
    """

    searches: Sequence[Search]
    workers: Workers
    bar: Bar
    deadline: float
    batched: bool
    _pace: float = math.inf  # the seconds that one report took in the last task

    def play(self) -> None:
        size = 1
        while going := [search for search in self.searches if search.tried < search.planned]:
            if not all(self._round(going[at : at + _MOST_BINS], size) for at in range(0, len(going), _MOST_BINS)):
                return
            sampling = any(not search.exhaustive for search in going)
            size = min(2 * size, _MOST_SAMPLED if sampling else _MOST_ENUMERATED)

    def _round(self, going: list[Search], size: int) -> bool:
        """Return whether it was finished in time."""
        step = max(1, int(_TASK_SECONDS / self._pace)) if self.batched else 1
        batches = []
        for search in going:
            if time.monotonic() >= self.deadline:
                return False
            reports = search.propose(size)
            batches.append([(search, reports[at : at + step]) for at in range(0, len(reports), step)])
        turns = list(in_turn(*batches))
        tasks = [partial(_timed, search.liar, reports) for search, reports in turns]
        done, planned = sum(s.tried for s in self.searches), sum(s.planned for s in self.searches)
        answers: dict[int, list[Floats | None]] = {}
        try:
            with closing(self.workers.finished(tasks, self.deadline)) as finished:
                for position, answer in finished:
                    if isinstance(answer, Failure):
                        bin = quoted(turns[position][0].liar.label)
                        raise PluginError(f"while bin {bin} tried other reports: {answer}")
                    answers[position], self._pace = answer
                    done += len(answers[position])
                    self.bar.show(done, planned)
                    if not self.batched and time.monotonic() + 2 * self._pace > self.deadline:
                        return False  # in this process, a report that has begun cannot be stopped
        finally:
            for position in sorted(answers):
                search, reports = turns[position]
                for report, outcome in zip(reports, answers[position], strict=True):
                    search.record(report, outcome)
        return len(answers) == len(tasks)


def _timed(liar: Liar, reports: Sequence[Floats]) -> tuple[list[Floats | None], float]:
    """The outcomes, with None for each report that cannot be run; and the seconds that one took."""
    start, outcomes = time.perf_counter(), list[Floats | None]()
    for report in reports:
        try:
            outcomes.append(liar.outcome(report))
        except (UnfitMarketError, SolverError, ItemOrderError):
            outcomes.append(None)
    return outcomes, max(1e-6, time.perf_counter() - start) / len(reports)
