"""`audit`, and what it returns."""

import time
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, as_pipeline, order_of, plan_of
from gapbs_framework._core.progress import Bar
from gapbs_framework._core.text import counted, some, table_text
from gapbs_framework._core.words import Words, errors_in
from gapbs_framework._studies.liar import (
    Liar,
    Manipulation,
    findings,
    notebook_view,
    on_fresh_orders,
    scale_of,
    told_by,
)
from gapbs_framework._studies.orders import Orders, count_orders, over_orders
from gapbs_framework._studies.reports import takes_one_item
from gapbs_framework._studies.search import Rounds, Search
from gapbs_framework._studies.workers import Failure, Workers, check_count, seconds_of
from gapbs_framework.errors import InputError

# A bin's best lie. False if it has none that pays; Failure, or None after Ctrl-C, if fresh orders could not tell.
_Lie: TypeAlias = Manipulation | Literal[False] | Failure | None
_MOST_BUDGET = 1 << 30
_ONE_ORDER = "This holds for the order that the seed {} draws. Give orders (--orders) to judge by the mean over orders."
_PROBED = "Values are means over all orders of the {}. A sample of orders of the {} changed nothing."
_SEVERAL = "Gains of {} that are not limited to one {} are measured only in the scores that their ranks stand for."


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
    _doubts: tuple[str, ...] = ()  # what leaves the question open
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
        return exhaustive and not (self.manipulations or self._doubts or self._orders_sampled)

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
        lies, lines, bins = self._lies, list(self._doubts), _audited(len(self._verdicts), self._words)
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
        marginals, promise, sampled, notes = _under_the_truth(pipeline, market, orders, seed, workers)
        stack.enter_context(errors_in(words := tables_of(market).details.words))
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
            Rounds(searches, workers, bar, deadline, batched=jobs > 1 or executor is not None).play()
            cut_short = "timed-out"
        except KeyboardInterrupt:
            cut_short = "interrupted"
        best: dict[Search, _Lie] = {search: lie for search in searches if (lie := search.manipulation(promise))}
        if orders not in (None, "all"):
            tasks = [partial(on_fresh_orders, lie) for lie in best.values() if isinstance(lie, Manipulation)]
            again = [None] * len(tasks) if cut_short == "interrupted" else workers.answers(tasks, "confirming")
            best = dict(zip(best, again, strict=True))
    if unclear := [search for search, lie in best.items() if lie is False]:
        notes.append(f"A lie seemed to pay for {_named(unclear)}, but fresh orders did not confirm it. Try more.")
    if scale == "rank" and not all(takes_one_item(market, bin) for bin in positions):
        notes.append(_SEVERAL.format(words.bins, words.item))
    lies = _within_count([lie for lie in best.values() if isinstance(lie, Manipulation)], promise)
    verdicts = tuple(_verdict(search, cut_short, best.get(search, False)) for search in searches)
    doubts = tuple(_doubts(searches, best, cut_short, words))
    return Audit(lies, claims, verdicts, words, " or ".join(kinds), doubts, tuple(notes), promise.max_gain, sampled)


def _under_the_truth(
    pipeline: Pipeline, market: Market, orders: Orders | None, seed: int, workers: Workers
) -> tuple[Floats, Guarantee, bool, list[str]]:
    """The marginals, the guarantee, whether those rest on a sample of orders, and what to say about the orders."""
    if orders is None:
        plan = plan_of(pipeline, market, seed)
        notes = [_ONE_ORDER.format(seed)] if order_of(pipeline) == "drawn" else []
        return plan.given_marginals, plan.guarantee, False, notes
    marginals, _, count, exact, promise = over_orders(pipeline, market, orders, seed, workers)
    if not exact:
        return marginals, promise, True, [f"Values are means of {count:,} drawn orders."]
    if count < count_orders(market):
        words = tables_of(market).details.words
        return marginals, promise, True, [_PROBED.format(words.bins, words.items)]
    return marginals, promise, False, ["Values are exact means over all orders."]


def _doubts(searches: Sequence[Search], best: dict[Search, _Lie], cut_short: str, words: Words) -> Iterator[str]:
    tried, planned = sum(search.tried for search in searches), sum(search.planned for search in searches)
    if not searches:
        yield f"No {words.bins} were audited."
    if tried < planned:
        cause = "Ctrl-C" if cut_short == "interrupted" else "the time limit"
        yield (
            f"Unfinished: {cause} stopped the audit after {tried:,} of {counted(planned, 'planned report')}, "
            f"which reached {sum(search.tried > 0 for search in searches):,} of the {_audited(len(searches), words)}."
        )
    if 0 < tried == sum(search.failed for search in searches):
        yield "The pipeline could run on none of the false reports."
    if unmeasured := [search for search, lie in best.items() if isinstance(lie, Failure | None)]:
        why = best[unmeasured[0]] or "Ctrl-C came first."
        yield f"A lie seemed to pay for {_named(unmeasured)}, but it was not measured on fresh orders: {why}"


def _audited(count: int, words: Words) -> str:
    return f"{count:,} audited {words.bin if count == 1 else words.bins}"


def _named(searches: Collection[Search]) -> str:
    return some([search.liar.label for search in searches], 8)


def _within_count(lies: list[Manipulation], promise: Guarantee) -> list[Manipulation]:
    """A guarantee with `max_gain` also says how many bins can gain at all. If more do, each of them breaks it."""
    covered = [liar.is_ruled_out(report, promise) for liar, report in map(told_by, lies)]
    if not 0 < promise.unproved < sum(covered):
        return lies
    return [replace(lie, breaks_guarantee=breaks) for lie, breaks in zip(lies, covered, strict=True)]


def _verdict(search: Search, cut_short: str, lie: _Lie) -> _Verdict:
    kind = "every-order" if scale_of(search.liar.market) == "rank" else "exhaustive"
    if lie is None:
        kind = "interrupted"
    elif search.tried < search.planned:
        kind = cut_short
    elif search.failed or isinstance(lie, Failure):
        kind = "incomplete"
    elif not search.exhaustive:
        kind = "sampled"
    values = search.honest_value, search.best_value
    if isinstance(lie, Manipulation) and (lie.scores or lie.standard_error):
        values = lie.honest_value, lie.value
    return _Verdict(search.liar.label, kind, search.tried, search.failed, *values)
