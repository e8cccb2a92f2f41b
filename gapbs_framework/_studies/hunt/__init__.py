"""`hunt`, and what it returns. It is split into seeded batches, which run on any workers."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, islice, takewhile
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline, as_pipeline, in_order
from gapbs_framework._core.progress import Bar
from gapbs_framework._core.text import number, plain
from gapbs_framework._organiser.pages.spreadsheet import csv_bytes
from gapbs_framework._organiser.runs.folder import check_unused, write_folder
from gapbs_framework._studies.hunt.cases import Case, as_tables
from gapbs_framework._studies.hunt.edits import shrink
from gapbs_framework._studies.hunt.families import hard_cases
from gapbs_framework._studies.hunt.runner import (
    FaultError,
    Find,
    MarketMaker,
    NoEffortLeftError,
    Runner,
    Tally,
    check_generator,
    handled_by,
    untried_lines,
    without_rounding,
)
from gapbs_framework._studies.hunt.searches import LieSearch, RatioSearch, broken_ratio, manipulation_of
from gapbs_framework._studies.liar import Manipulation, findings, notebook_view
from gapbs_framework._studies.workers import Failure, Workers, check_count, seconds_of
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError

_USUAL_EFFORT = 30_000
_BATCH = 3000  # runs; a batch must be long enough to learn which trades are common
_WAVE = 256  # batches that are handed to the workers at once
_GRACE_SECONDS = 5  # a batch stops by itself at the time limit, and its tally must still get back
_MOST_SHRINKING_TRIES = 1500
SearchMaker = Callable[[Runner, np.random.Generator], LieSearch | RatioSearch]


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
        untried: The features that no market had, such as "rules", each with the reason.
    """

    market: Market | None
    manipulation: Manipulation | None
    ratio: float | None
    fault: str | None
    markets: int
    runs: int
    interrupted: bool
    _tried: str
    untried: Mapping[str, str] = field(default_factory=dict, hash=False)
    _python: str = ""
    _in_vain: bool = False  # it looked for a lie, and had none to try

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the market as CSV files, which `Market.read` and every command take, to a new or empty folder.

        If its bins may get unlisted pairs, read it with `unlisted="allowed"`. Name its `public_columns` again too.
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
        return "\n\n".join(filter(None, ["\n".join(self._summary()), self._python]))

    def _repr_html_(self) -> str:
        frames = {} if self.market is None else self.market.to_frames()
        tables = {name: frame for name, frame in frames.items() if isinstance(frame, pd.DataFrame)}
        if self.market is not None:
            with suppress(InputError):
                tables = as_tables(self.market)
        return notebook_view(self._summary(), tables, self._python)

    def _summary(self) -> list[str]:
        lines = ["Unfinished: Ctrl-C stopped the hunt."] if self.interrupted else []
        if self.manipulation:
            lines += findings([self.manipulation])
        if self.ratio is not None:
            lines.append(f"The worst ratio found is {number(self.ratio)}. Other markets may be worse.")
        if self.fault:
            lines.append(f"A promise is broken: {self.fault}")
        if self.manipulation or self.fault:  # it stopped there, so what it did not reach is of no interest
            return [*lines, f"Tried {self._tried}."]
        ending = " Nothing was found, which is no proof." if self.market is None else ""
        if self._in_vain:
            ending = " No lie could be tried, so this is no proof, nor even a hint."
        return [*lines, f"Tried {self._tried}.{ending}", *untried_lines(self.untried)]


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
    generator: MarketMaker | None = None,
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
        generator: A function from a NumPy `Generator` to a small market. The hunt then tries those markets alone, and
            neither changes nor shrinks them. Use it for a mechanism that has its own domain, or reads a column.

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
    check_generator(generator)
    if hiding is False and not claims and "wishes" not in handled_by(pipeline):
        raise InputError("this pipeline takes no ranks or scores, so without hiding there is no lie to try")
    lies = partial(LieSearch, claims=claims, hiding=hiding)
    search = lies if goal == "lie" else partial(RatioSearch, declared=False)
    runs = effort or (_USUAL_EFFORT if seconds == math.inf else math.inf)
    batches = Batches(search, [pipeline], without_rounding(pipeline), generator)
    find, tally, interrupted = batches.run(runs, seed, seconds, jobs, executor)
    if not find and not tally.markets and tally.refusals and not interrupted:
        advice = "" if generator else "; with generator (--generator) it tries yours"
        raise UnfitMarketError(
            f"the pipeline ran on none of the hunt's markets{advice}. One refusal: {tally.refusal()}"
        )
    lie = ratio = None
    fault = find.fault if find else ""
    if find and not fault and goal == "lie":
        lie = manipulation_of(find)
        if lie.value <= lie.honest_value:
            lie, fault = None, "it gives different answers on the same market; to use chance, return several branches"
    elif find and not fault:
        ratio, fault = find.score, broken_ratio(find) if find.breaks_promise else ""
    market, python = (find.case.market, find.case.as_python()) if find else (None, "")
    untried = tally.untried(handled_by(pipeline), generated=generator is not None)
    counts, in_vain = (tally.markets, tally.runs), goal == "lie" and not tally.lies
    return Hunt(market, lie, ratio, fault or None, *counts, interrupted, str(tally), untried, python, in_vain)


@dataclass
class _Batch:
    """A task. It keeps its state in itself, so that in this process Ctrl-C loses nothing."""

    search: SearchMaker
    runner: Runner
    seed: tuple[int, int]
    find: Find | None = None
    ended_early: bool = False  # it found all that there is to find, or no market is taken

    def __call__(self) -> "_Batch":
        search = self.search(self.runner, np.random.default_rng(self.seed))
        with suppress(NoEffortLeftError):
            try:
                for find in search.finds(() if self.seed[1] else hard_cases()):
                    self.find = find
            except FaultError as error:
                self.find = error.args[0]
            self.ended_early = True
        return self


@dataclass
class Batches:
    """Batch k has the seed (seed, k), and the first that ends early ends the hunt. So workers change nothing."""

    search: SearchMaker
    pipelines: Sequence[Pipeline]
    spare: Pipeline | None = None
    generator: MarketMaker | None = None
    _batches: list[_Batch] = field(default_factory=list)

    def run(
        self, effort: float, seed: int, seconds: float, jobs: int = 1, executor: Executor | None = None
    ) -> tuple[Find | None, Tally, bool]:
        """Make `effort` runs, or as many as the time allows. Return the gravest find, and if Ctrl-C came."""
        deadline, interrupted, bar = time.time() + seconds, False, Bar("hunting", "runs", seconds)

        def show() -> None:
            bar.show(sum(batch.runner.tally.runs for batch in self._batches), effort)

        def batch(k: int) -> _Batch:
            runs, watch = min(_BATCH, effort - k * _BATCH), show if jobs == 1 and executor is None else None
            return _Batch(
                self.search, Runner(self.pipelines, self.spare, self.generator, runs, deadline, watch=watch), (seed, k)
            )

        batches = map(batch, takewhile(lambda k: k * _BATCH < effort, count()))
        try:
            with Workers(jobs, executor) as workers, bar:
                going = True
                while going and (wave := list(islice(batches, _WAVE))):
                    going = self._run_wave(wave, workers, deadline, show)
        except KeyboardInterrupt:
            interrupted = True
        tally, best = Tally(), None
        for done in self._batches:
            tally.add(done.runner.tally)
            if done.find and (best is None or done.find.gravity > best.gravity):
                best = done.find
            if done.ended_early:
                break
        return best and self._shrunk(best), tally, interrupted

    def _run_wave(self, wave: list[_Batch], workers: Workers, deadline: float, show: Callable[[], None]) -> bool:
        """Return whether to go on."""
        start, pending, last = len(self._batches), set(range(len(wave))), math.inf
        self._batches += wave
        with closing(workers.finished(wave, time.monotonic() + deadline - time.time() + _GRACE_SECONDS)) as finished:
            for position, batch in finished:
                if isinstance(batch, Failure):
                    kind = InputError if isinstance(batch.error, InputError) else PluginError
                    raise kind(f"the hunt could not go on: {batch}")
                self._batches[start + position] = batch
                pending.remove(position)
                if batch.ended_early or not batch.runner.tally.runs:  # with no run, it began after the time limit
                    last = min(last, position)
                if last < min(pending, default=math.inf):
                    return False
                show()
        return time.time() < deadline

    def _shrunk(self, find: Find) -> Find:
        runner = Runner([find.pipeline])
        search = self.search(runner, np.random.default_rng(0))

        def shows(case: Case) -> Find | None:
            """A fault must stay a fault, and nothing else may become one."""
            try:
                if not find.fault:
                    return search.again(find, case)
                if case.lie is None:
                    runner.run(find.pipeline, case)
                else:
                    search.again(find, case)
            except FaultError as error:
                return replace(error.args[0], case=case) if find.fault else None
            return None

        return shrink(find.case, find, shows, _MOST_SHRINKING_TRIES)[1]
