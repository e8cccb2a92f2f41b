"""`audit`, and what it returns."""

from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._arrays import totals
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.pipeline import Pipeline, as_pipeline
from gapbs_framework._studies.search import Findings, Liar
from gapbs_framework._studies.workers import Failure, run_tasks
from gapbs_framework._text import counted, listed, number, quoted, table_text
from gapbs_framework.errors import InputError, PluginError
from gapbs_framework.plugin import FractionalMechanism

_REPORTS_PER_TASK = 128
_MOST_BUDGET = 1 << 30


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
        acts = [
            f"{verb} {'item' if len(items) == 1 else 'items'} {listed([quoted(i) for i in items[:8]], len(items))}"
            for verb, items in (("hides", self.hidden), ("falsely claims", self.claimed))
            if items
        ]
        return (
            f"Bin {quoted(self.bin)} {', '.join(acts)}, and gains {number(self.value - self.honest_value)}: "
            f"it can expect {number(self.value)} instead of {number(self.honest_value)}."
        )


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
        manipulations: The best lie found for each bin that has one.
        claims: Whether false claims were tried, or only hiding.
    """

    manipulations: list[Manipulation]
    claims: bool
    _verdicts: tuple[_Verdict, ...]

    @property
    def verdicts(self) -> pd.DataFrame:
        """For each `bin`: the `search`, how many lies were `tried` and `failed` to run, `honest_value`, `best_value`.

        The search is "exhaustive", "sampled", "incomplete" if some reports could not be run, or "interrupted".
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
        lies, bins = "hiding or false claims" if self.claims else "hiding", counted(len(self._verdicts), "audited bin")
        if self.manipulations:
            verdict = "\n".join(["The pipeline can be gamed.", *map(str, self.manipulations)])
        elif self.proven:
            verdict = f"No gain from {lies}: every such report was tried for the {bins} of this market."
        else:
            verdict = f"No gain from {lies} was found. Not every report was tried, so one may still exist."
        return f"{verdict}\n\n{table_text(self.verdicts)}"


def audit(
    pipeline: Pipeline | FractionalMechanism | str,
    market: Market,
    *,
    claims: bool = False,
    bins: Iterable[Hashable] | None = None,
    budget: int = 1024,
    samples: int = 200,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Audit:
    """Search for reports that raise a bin's exact expected true value. The market's reports count as the truth.

    Ctrl-C ends the search, and returns what it has.

    Args:
        pipeline: A pipeline, its text, or a mechanism.
        market: The market.
        claims: Also try claiming unwanted items. It needs a catalogue.
        bins: The bins to audit. By default, all.
        budget: A bin with at most this many possible reports is searched exhaustively.
        samples: How many reports a seeded local search may try for each other bin.
        seed: The seed of that search.
        jobs: How many processes to use.
        executor: Any `concurrent.futures` executor to use instead.
    """
    ranges = {"budget": (budget, 1, _MOST_BUDGET), "samples": (samples, 1, np.inf), "seed": (seed, 0, np.inf)}
    for name, (amount, least, most) in ranges.items():
        if not (isinstance(amount, int | np.integer) and least <= amount <= most):
            raise InputError(f"{name} must be a whole number, at least {least} and not huge, not {amount!r}")
    pipeline = as_pipeline(pipeline)
    marginals = pipeline.marginals(market)
    honest = totals(market.pairs.bin, marginals * market.pairs.value, len(market.bins))
    if claims and not market.meets("catalogue"):
        raise InputError(
            "false claims need a catalogue: in a bids-only market, an item with no bid has no value or size"
        )
    labels = [bins] if isinstance(bins, str) else bins
    positions = (
        range(len(market.bins)) if labels is None else sorted({content_of(market).position(bin) for bin in labels})
    )
    liars = [Liar(pipeline, market, bin, claims, float(honest[bin])) for bin in positions]
    searches = [_tasks(liar, budget, samples, seed) for liar in liars]
    answers = iter(run_tasks([task for _, tasks in searches for task in tasks], "auditing", jobs, executor))
    concluded = [
        _conclude(liar, kind, [next(answers) for _ in tasks])
        for liar, (kind, tasks) in zip(liars, searches, strict=True)
    ]
    return Audit([lie for _, lie in concluded if lie], claims, tuple(verdict for verdict, _ in concluded))


def _tasks(liar: Liar, budget: int, samples: int, seed: int) -> tuple[str, list[Callable[[], Findings]]]:
    reports = 2 ** len(liar.options)
    if reports > budget:
        return "sampled", [partial(liar.explore, samples, seed)]
    starts = range(1, reports, _REPORTS_PER_TASK)
    return "exhaustive", [partial(liar.enumerate, range(at, min(at + _REPORTS_PER_TASK, reports))) for at in starts]


def _conclude(
    liar: Liar, search: str, answers: list[Findings | Failure | None]
) -> tuple[_Verdict, Manipulation | None]:
    best, tables = Findings(), content_of(liar.market).tables
    bin = tables.bins[liar.bin : liar.bin + 1].tolist()[0]
    for answer in answers:
        if isinstance(answer, Failure):
            raise PluginError(f"while bin {quoted(bin)} tried other reports: {answer}")
        if answer is not None:
            best.tried, best.failed = best.tried + answer.tried, best.failed + answer.failed
            if answer.report is not None:
                liar.consider(best, answer.report, answer.value)
    search = "interrupted" if None in answers else "incomplete" if best.failed else search
    verdict = _Verdict(bin, search, best.tried, best.failed, liar.honest_value, max(best.value, liar.honest_value))
    if best.report is None:
        return verdict, None
    masks = best.report, liar.truth & ~best.report, best.report & ~liar.truth
    report, hidden, claimed = (tuple(tables.items[liar.options.item[mask]].tolist()) for mask in masks)
    return verdict, Manipulation(bin, report, liar.honest_value, best.value, hidden, claimed, liar)
