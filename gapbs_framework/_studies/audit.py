"""`audit`, what it returns, and the search through one bin's reports."""

import math
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, as_pipeline, order_of, plan_of
from gapbs_framework._core.progress import Bar
from gapbs_framework._core.text import counted, quoted, table_text
from gapbs_framework._core.words import Words, errors_in
from gapbs_framework._studies.liar import Liar, Manipulation, findings, scale_of
from gapbs_framework._studies.reports import UNLISTED, Lies
from gapbs_framework._studies.workers import Failure, Workers, check_count, seconds_of
from gapbs_framework.errors import InputError, PluginError
from gapbs_framework.knapsack import fractional_bundle

_MOST_BUDGET = 1 << 30
_MOST_SAMPLED, _MOST_ENUMERATED = 4, 4096  # reports of one bin in a round; a sampled search learns between rounds
_MOST_BINS = 256  # that propose before any report runs, or on a large market proposing would use up the time
_TASK_SECONDS = 0.2  # long enough to be worth sending to a worker, and short enough to lose at a stop
_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie
_LIKELY_RANKS = 32  # these may skip numbers, so they come on top of all orders
_OPENING = 8  # likely lies to try before wandering begins


class _Verdict(NamedTuple):
    bin: Hashable
    search: str
    tried: int
    failed: int
    honest_value: float
    best_value: float


@dataclass(frozen=True, repr=False)
class Audit:
    """What `audit` found.

    Attributes:
        manipulations: The best lie found for each bin that has one. A lie that breaks the guarantee counts as better.
        claims: Whether false claims were tried.
    """

    manipulations: list[Manipulation]
    claims: bool
    _verdicts: tuple[_Verdict, ...]
    _words: Words
    _lies: str
    _planned: int = 0
    _order_seed: int | None = None

    @property
    def verdicts(self) -> pd.DataFrame:
        """For each `bin`: the `search`, how many lies were `tried` and `failed` to run, `honest_value`, `best_value`.

        The search is "exhaustive", "every-order" for ranks, "sampled", "incomplete" if some reports could not be run,
        "timed-out" or "interrupted". Ranks may skip numbers, so all their orders are still not all reports.
        """
        return pd.DataFrame(self._verdicts, columns=_Verdict._fields)

    @property
    def proven(self) -> bool:
        """Whether every report of every audited bin was tried and none pays. That is a proof for this market only."""
        return not self.manipulations and all(verdict.search == "exhaustive" for verdict in self._verdicts)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C cut the audit short."""
        return any(verdict.search == "interrupted" for verdict in self._verdicts)

    def __repr__(self) -> str:
        lies, words, count = self._lies, self._words, len(self._verdicts)
        bins = f"{count:,} audited {words.bin if count == 1 else words.bins}"
        lines = []
        if self.interrupted or any(verdict.search == "timed-out" for verdict in self._verdicts):
            tried = sum(verdict.tried for verdict in self._verdicts)
            reached = sum(verdict.tried > 0 for verdict in self._verdicts)
            lines.append(
                f"Unfinished: {'Ctrl-C' if self.interrupted else 'the time limit'} stopped the audit after "
                f"{tried:,} of {counted(self._planned, 'planned report')}, which reached {reached:,} of the {bins}."
            )
        if self.manipulations:
            lines += findings(self.manipulations)
        elif lines:
            lines.append(f"Whether {lies} can pay is still open.")
        elif self.proven:
            lines.append(f"No gain from {lies}: every such report was tried for the {bins} of this market.")
        elif all(verdict.search == "every-order" for verdict in self._verdicts):
            lines.append(f"No gain from {lies} was found. Every order was tried, but few ranks that skip numbers.")
        else:
            lines.append(f"No gain from {lies} was found. Not every report was tried, so one may still exist.")
        if self._order_seed is not None:
            lines.append(
                f"This holds for the order that the seed {self._order_seed} draws. Other seeds draw other orders."
            )
        return "\n".join([*lines, "", table_text(self.verdicts.rename(columns={"bin": words.bin}))])


def audit(
    pipeline: Pipeline | FractionalMechanism | str,
    market: Market,
    *,
    claims: bool = False,
    hiding: bool = True,
    bins: Iterable[Hashable] | None = None,
    budget: int = 1024,
    samples: int = 200,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
    time_limit: float | None = None,
) -> Audit:
    """Search for reports that raise a bin's exact expected true value. The market's reports count as the truth.

    Where bins state ranks or scores, false ones are tried too. Every bin tries its likeliest lies before any bin tries
    the rest. Ctrl-C ends the search, and returns what was found.

    Args:
        pipeline: A pipeline, its text, or a mechanism.
        market: The market.
        claims: Also try claiming unwanted items. It needs a catalogue. With unlisted pairs allowed, it is always done.
        hiding: Try leaving items off the list. With False, ranks and scores are tested on the true lists.
        bins: The bins to audit. By default, all.
        budget: A bin with at most this many possible reports is searched exhaustively.
        samples: How many reports a seeded local search may try for each other bin.
        seed: The seed of that search, and of the order if the pipeline draws one.
        jobs: How many processes to use.
        executor: Any `concurrent.futures` executor to use instead.
        time_limit: Seconds after which it stops, and returns what was found.
    """
    check_count("budget", budget, 1, _MOST_BUDGET)
    check_count("samples", samples, 1)
    check_count("seed", seed, 0)
    seconds, pipeline = seconds_of(time_limit), as_pipeline(pipeline)
    deadline = time.monotonic() + seconds
    with Workers(jobs, executor) as workers, Bar("auditing", "reports", seconds) as bar, ExitStack() as stack:
        marginals = pipeline.marginals(market, seed=seed)
        stack.enter_context(errors_in(tables_of(market).details.words))
        claims, scale = claims or market.meets("duty"), scale_of(market)
        kinds = ["hiding"] * hiding + ["false claims"] * claims + [f"false {scale}s"] * (scale != "tick")
        if not kinds:
            raise InputError("this market has no ranks or scores, so without hiding there is no lie to try")
        if claims and not market.meets("catalogue"):
            raise InputError(
                "false claims need a catalogue: in a bids-only market, an item with no bid has no value or size"
            )
        labels, position = [bins] if isinstance(bins, str) else bins, tables_of(market).position
        positions = range(len(market.bins)) if labels is None else sorted(set(map(position, labels)))
        liars = [Liar(pipeline, market, bin, claims, seed, hiding) for bin in positions]
        searches = [Search(liar, marginals, budget, samples) for liar in liars]
        try:
            _Rounds(searches, workers, bar, deadline, batched=jobs > 1 or executor is not None).play()
            cut_short = "timed-out"
        except KeyboardInterrupt:
            cut_short = "interrupted"
    promise = cache(lambda: plan_of(pipeline, market, seed).guarantee)
    return Audit(
        [search.manipulation(promise()) for search in searches if search.best is not None],
        claims,
        tuple(_verdict(search, cut_short) for search in searches),
        tables_of(market).details.words,
        " or ".join(kinds),
        sum(search.planned for search in searches),
        seed if order_of(pipeline) == "drawn" else None,
    )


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
            return reports.false_numbers(rng, self._current if rng.random() < 0.7 else reports.listing(listed))
        changed = np.flatnonzero(listed != reports.listed)
        undo = len(changed) and rng.random() < (0.3 if self.best is None else 0.7)
        pool = changed if undo else np.flatnonzero(free)
        count = min(len(pool), int(rng.geometric(1 / (1 + len(pool) / 10))))
        return reports.flipped(self._current, rng.choice(pool, count, replace=False))


@dataclass
class _Rounds:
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
        turns = [turn for across in zip_longest(*batches) for turn in across if turn]
        tasks = [partial(_timed, search.liar, reports) for search, reports in turns]
        done, planned = sum(s.tried for s in self.searches), sum(s.planned for s in self.searches)
        answers: dict[int, list[float | None]] = {}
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
                for report, value in zip(reports, answers[position], strict=True):
                    search.record(report, value)
        return len(answers) == len(tasks)


def _timed(liar: Liar, reports: Sequence[Floats]) -> tuple[list[float | None], float]:
    start = time.perf_counter()
    values = liar.true_values(reports)
    return values, max(1e-6, time.perf_counter() - start) / len(reports)


def _verdict(search: Search, cut_short: str) -> _Verdict:
    complete = "every-order" if scale_of(search.liar.market) == "rank" else "exhaustive"
    finished = "incomplete" if search.failed else complete if search.exhaustive else "sampled"
    kind = cut_short if search.tried < search.planned else finished
    return _Verdict(search.liar.label, kind, search.tried, search.failed, search.honest_value, search.best_value)
