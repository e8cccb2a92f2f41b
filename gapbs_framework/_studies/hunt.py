"""`hunt`, and what it returns."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline, as_pipeline, in_order, plan_of
from gapbs_framework._core.text import number, plain
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes
from gapbs_framework._organiser.runs.folder import check_unused, write_folder
from gapbs_framework._studies.assignments import ratio_of
from gapbs_framework._studies.effort import check_count, seconds_of
from gapbs_framework._studies.hunting.chase import Chase
from gapbs_framework._studies.hunting.lies import LieSearch
from gapbs_framework._studies.hunting.quarry import Find, handled_by
from gapbs_framework._studies.hunting.ratios import BROKEN, RatioSearch
from gapbs_framework._studies.hunting.showing import as_python, as_tables
from gapbs_framework._studies.liar import Liar, Manipulation, findings
from gapbs_framework.errors import InputError, UnfitMarketError

USUAL_EFFORT = 30_000


@dataclass(frozen=True, repr=False)
class Hunt:
    """What `hunt` found. `str` says so, and ends with Python that rebuilds the market.

    Attributes:
        market: A small market that shows it, or None if nothing was found.
        manipulation: The lie that pays there, in a hunt for one.
        ratio: The optimum over the expected welfare there, in a hunt for the worst ratio. It may be infinite.
        fault: How a plugin broke its promise there, if it did: by a crash, an infeasible answer, a refusal that
            depends on reports, or a ratio above the declared one.
        markets: How many random markets were tried.
        runs: How often the pipeline ran, on those and on their variants.
        interrupted: Whether Ctrl-C cut the hunt short.
    """

    market: Market | None
    manipulation: Manipulation | None
    ratio: float | None
    fault: str | None
    markets: int
    runs: int
    interrupted: bool
    _tried: str

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the market as CSV files, which `Market.read` and every command take, to a new or empty folder.

        If its bins may get unlisted pairs, read it with `unlisted="allowed"`.
        """
        if self.market is None:
            raise InputError("the hunt found nothing, so there is no market to save")
        check_unused(Path(folder), "save")
        files = {f"{name}.csv": csv_bytes(table) for name, table in as_tables(self.market).items()}
        try:
            write_folder(Path(folder).resolve(), files, replace=False)
        except OSError as error:
            raise InputError(f"cannot save to {plain(folder)}: {error.strerror}") from None

    def __repr__(self) -> str:
        lines = ["Unfinished: Ctrl-C stopped the hunt."] * self.interrupted
        if self.manipulation:
            lines += findings([self.manipulation])
        if self.ratio is not None:
            lines.append(f"The worst ratio found is {number(self.ratio)}. Other markets may be worse.")
        if self.fault:
            lines.append(f"A promise is broken: {self.fault}")
        if self.market is None:
            return "\n".join([*lines, f"Tried {self._tried}. Nothing was found, which is no proof."])
        return "\n".join([*lines, f"Tried {self._tried}.", "", as_python(self.market)])


def hunt(
    pipeline: Pipeline | FractionalMechanism | str,
    *,
    goal: Literal["lie", "ratio"] = "lie",
    claims: bool | None = None,
    hiding: bool | None = None,
    effort: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Hunt:
    """Search tiny markets of every kind that the pipeline takes, for a lie that pays or for its worst ratio.

    If the pipeline takes wishes, false ranks and scores are tried too. Without a time limit, one seed gives one
    outcome, on any workers. Ctrl-C ends the search, and returns what was found.

    Args:
        pipeline: A pipeline, its text, or a mechanism. Its order is never drawn, since the markets come in every
            order anyway.
        goal: "lie" stops at the first lie that pays. "ratio" uses all its effort.
        claims: Whether to try claiming unwanted items too. By default, if the pipeline says that this never pays.
        hiding: Whether to try hiding items. By default yes, except on markets where the guarantee's `lost_by` already
            says that this can pay.
        effort: How often to run the pipeline. By default 30,000 times, or until the time limit if there is one.
        time_limit: Seconds after which it stops searching. Shrinking the market that it found takes extra time.
        seed: The seed of the search.
        jobs: How many processes to use.
        executor: Any `concurrent.futures` executor to use instead.

    Raises:
        UnfitMarketError: If the pipeline takes none of the markets.
    """
    if goal not in ("lie", "ratio"):
        raise InputError(f"the goal is 'lie' or 'ratio', not {goal!r}")
    if goal == "ratio" and (claims, hiding) != (None, None):
        raise InputError("claims (--claims) and hiding (--hiding) choose lies, so they go with the goal 'lie' only")
    seconds, pipeline = seconds_of(time_limit), in_order(as_pipeline(pipeline), None)
    check_count("effort", 1 if effort is None else effort, 1)
    check_count("seed", seed, 0)
    if hiding is False and not claims and "wishes" not in handled_by(pipeline):
        raise InputError("this pipeline takes no ranks or scores, so without hiding there is no lie to try")
    lies = partial(LieSearch, claims=claims, hiding=hiding)
    search = lies if goal == "lie" else partial(RatioSearch, declared=False)
    runs = effort or (USUAL_EFFORT if seconds == math.inf else math.inf)
    find, tally, interrupted = Chase(search, [pipeline]).run(runs, seed, seconds, jobs, executor)
    if not find and not tally.markets and tally.refusal and not interrupted:
        raise UnfitMarketError(f"the pipeline ran on none of the hunt's markets. The last one: {tally.refusal}")
    lie = ratio = None
    fault = find.fault if find else ""
    if find and not fault and goal == "lie":
        lie = manipulation_of(find)
        if lie.value <= lie.honest_value:
            lie, fault = None, "it gives different answers on the same market; to use chance, return several branches"
    elif find and not fault:
        ratio, fault = ratio_and_fault(find)
    market = find.sketch.market if find else None
    return Hunt(market, lie, ratio, fault or None, tally.markets, tally.runs, interrupted, str(tally))


def manipulation_of(find: Find) -> Manipulation:
    """The lie of a find, run once more as an audit would."""
    sketch = find.sketch
    assert sketch.lie is not None
    market, bin = sketch.market, sketch.lie.bin
    liar = Liar(find.pipeline, market, bin, claims=bool((sketch.lie.flips & ~sketch.reported[bin]).any()))
    report = sketch.lie.report(sketch.reports(bin))[liar.options.item]
    values = liar.true_value(liar.reports.truth), liar.true_value(report)
    return liar.manipulation(report, *values, plan_of(find.pipeline, market).guarantee)


def ratio_and_fault(find: Find) -> tuple[float, str]:
    """The ratio of a find, and a complaint if that is above the declared one."""
    market = find.sketch.market
    plan = plan_of(find.pipeline, market)
    welfare = float(plan.marginals @ market.pairs.value)
    ratio, declared = ratio_of(market, welfare), plan.guarantee.ratio or np.inf
    complaint = f"it declares the ratio {declared:.6g}, but keeps {number(welfare)}, which is a ratio of {ratio:.10g}"
    return ratio, complaint if ratio >= declared * BROKEN and declared < np.inf else ""
