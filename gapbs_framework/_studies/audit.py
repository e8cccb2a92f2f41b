"""`audit`, what it returns, and the search through one bin's reports."""

import math
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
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
from gapbs_framework._core.text import counted, listed, quoted, table_text
from gapbs_framework._core.words import Words, errors_in
from gapbs_framework._studies.liar import (
    Liar,
    Manipulation,
    findings,
    gain_in_chance,
    notebook_view,
    on_fresh_orders,
    scale_of,
    told_by,
)
from gapbs_framework._studies.orders import Orders, over_orders
from gapbs_framework._studies.reports import UNLISTED, Lies
from gapbs_framework._studies.workers import Failure, Workers, check_count, seconds_of
from gapbs_framework.errors import InputError, PluginError
from gapbs_framework.knapsack import fractional_bundle

_MOST_BUDGET = 1 << 30
_MOST_SAMPLED, _MOST_ENUMERATED = 4, 4096  # reports of one bin in a round; a sampled search learns between rounds
_MOST_BINS = 256  # that propose before any report runs, or on a large market proposing would use up the time
_ONE_ORDER = "This holds for the order that the seed {} draws. Give orders (--orders) to judge by the mean over orders."
_TASK_SECONDS = 0.2  # long enough to be worth sending to a worker, and short enough to lose at a stop
_REPEATS = 200  # after this many known reports in a row, there is nothing new nearby
_PATIENCE = 20  # reports to try after the last improvement of a lie
_LIKELY_RANKS = 32  # these may skip numbers, so they come on top of all rankings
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
    _notes: tuple[str, ...] = ()
    _max_gain: float = 0
    _orders_sampled: bool = False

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
        exhaustive = all(verdict.search == "exhaustive" for verdict in self._verdicts)
        return exhaustive and not self.manipulations and not self._orders_sampled

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C cut the audit short."""
        return any(verdict.search == "interrupted" for verdict in self._verdicts)

    def __repr__(self) -> str:
        return "\n".join([*self._summary(), "", table_text(self.verdicts.rename(columns={"bin": self._words.bin}))])

    def _repr_html_(self) -> str:
        table = self.verdicts.rename(columns={"bin": self._words.bin})
        return notebook_view(self._summary(), {"What was tried": table})

    def _summary(self) -> list[str]:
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
            lines += findings(self.manipulations, self._max_gain)
        elif lines:
            lines.append(f"Whether {lies} can pay is still open.")
        elif self.proven:
            lines.append(f"No gain from {lies}: every such report was tried for the {bins} of this market.")
        elif self._orders_sampled:
            lines.append(f"No clear gain from {lies} was found. A sample of orders can miss one.")
        elif all(verdict.search == "every-order" for verdict in self._verdicts):
            lines.append(f"No gain from {lies} was found. Every ranking was tried, but few that skip numbers.")
        else:
            lines.append(f"No gain from {lies} was found. Not every report was tried, so one may still exist.")
        return [*lines, *self._notes]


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
    orders: Orders | None = None,
) -> Audit:
    """Search for reports that raise a bin's exact expected true value. The market's reports count as the truth.

    Where bins state ranks or scores, false ones are tried too. If a bin takes one item, a lie counts if it pays for any
    scores that agree with its ranks. Every bin tries its likeliest lies before any bin tries the rest. Ctrl-C ends the
    search, and returns what was found.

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
        orders: Judge each report by its mean over the drawn order, as in `Pipeline.marginals`. On a sample, each bin's
            best lie is measured again on fresh orders, which takes extra time. It counts if it gains 3 standard errors.
    """
    check_count("budget", budget, 1, _MOST_BUDGET)
    check_count("samples", samples, 1)
    check_count("seed", seed, 0)
    seconds, pipeline = seconds_of(time_limit), as_pipeline(pipeline)
    deadline = time.monotonic() + seconds
    with Workers(jobs, executor) as workers, Bar("auditing", "reports", seconds) as bar, ExitStack() as stack:
        if orders is None:
            plan = plan_of(pipeline, market, seed)
            marginals, promise = plan.given_marginals, plan.guarantee
            notes = [_ONE_ORDER.format(seed)] if order_of(pipeline) == "drawn" else []
        else:
            marginals, _, count, exact, promise = over_orders(pipeline, market, orders, seed, workers)
            notes = [
                "Values are exact means over all orders." if exact else f"Values are means of {count:,} drawn orders."
            ]
        stack.enter_context(errors_in(tables_of(market).details.words))
        claims, scale = claims or market.meets("duty"), scale_of(market)
        tried = {"hiding": hiding, "false claims": claims, f"false {scale}s": scale != "tick"}
        kinds = [kind for kind in tried if tried[kind]]
        if not kinds:
            raise InputError("this market has no ranks or scores, so without hiding there is no lie to try")
        if claims and not market.meets("catalogue"):
            raise InputError(
                "false claims need a catalogue: in a bids-only market, an item with no bid has no value or size"
            )
        labels, position = [bins] if isinstance(bins, str) else bins, tables_of(market).position
        positions = range(len(market.bins)) if labels is None else sorted(set(map(position, labels)))
        liars = [Liar(pipeline, market, bin, claims, seed, hiding, orders) for bin in positions]
        searches = [Search(liar, marginals, budget, samples) for liar in liars]
        try:
            _Rounds(searches, workers, bar, deadline, batched=jobs > 1 or executor is not None).play()
            cut_short = "timed-out"
        except KeyboardInterrupt:
            cut_short = "interrupted"
        lies = [lie for search in searches if (lie := search.manipulation(promise))]
        if sampled := orders not in (None, "all"):
            tasks = [] if cut_short == "interrupted" else [partial(on_fresh_orders, lie) for lie in lies]
            clear = [lie for lie in workers.answers(tasks, "confirming") if isinstance(lie, Manipulation)]
            if unclear := [quoted(lie.bin) for lie in lies if all(lie.bin != other.bin for other in clear)]:
                bins_named = listed(unclear[:8], len(unclear))
                notes.append(f"A lie seemed to pay for {bins_named}, but fresh orders did not confirm it. Try more.")
            lies = clear
    lie_of = {lie.bin: lie for lie in lies}
    return Audit(
        _within_count(lies, promise),
        claims,
        tuple(_verdict(search, cut_short, lie_of.get(search.liar.label)) for search in searches),
        tables_of(market).details.words,
        " or ".join(kinds),
        sum(search.planned for search in searches),
        tuple(notes),
        promise.max_gain,
        sampled,
    )


def _within_count(lies: list[Manipulation], promise: Guarantee) -> list[Manipulation]:
    """A guarantee with `max_gain` also says how many bins can gain at all. If more do, each of them breaks it."""
    covered = [liar.is_ruled_out(report, promise) for liar, report in map(told_by, lies)]
    if not 0 < promise.unproved < sum(covered):
        return lies
    return [replace(lie, breaks_guarantee=breaks) for lie, breaks in zip(lies, covered, strict=True)]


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
        received = self._received
        lists = (items for items in self._likely_lists(received) if liar.free[items != reports.listed].all())
        padded = [reports.padded(liar.free & ~reports.listed)] if reports.scale != "tick" else []
        kinds = map(reports.listing, lists), reports.likely_wishes(received), padded
        yield from (report for across in zip_longest(*kinds) for report in across if report is not None)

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
    start = time.perf_counter()
    outcomes = liar.outcomes(reports)
    return outcomes, max(1e-6, time.perf_counter() - start) / len(reports)


def _verdict(search: Search, cut_short: str, lie: Manipulation | None) -> _Verdict:
    complete = "every-order" if scale_of(search.liar.market) == "rank" else "exhaustive"
    finished = "incomplete" if search.failed else complete if search.exhaustive else "sampled"
    kind = cut_short if search.tried < search.planned else finished
    values = search.honest_value, search.best_value
    if lie is not None and (lie.scores or lie.standard_error):
        values = lie.honest_value, lie.value
    return _Verdict(search.liar.label, kind, search.tried, search.failed, *values)
