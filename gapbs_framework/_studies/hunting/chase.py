"""Splits a hunt into seeded legs, runs them on any workers, and shrinks what they find."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import count, islice, takewhile
from typing import NamedTuple, Protocol

import numpy as np

from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.progress import Bar
from gapbs_framework._studies.hunting.families import hard_cases
from gapbs_framework._studies.hunting.quarry import FaultError, Find, Quarry, SpentError, Tally
from gapbs_framework._studies.hunting.shrinking import shrink
from gapbs_framework._studies.hunting.sketch import Sketch
from gapbs_framework._studies.workers import Failure, Workers
from gapbs_framework.errors import PluginError

_LEG = 3000  # runs; a leg must be long enough to learn which trades are common
_WAVE = 256  # legs that are handed to the workers at once
_GRACE_SECONDS = 5  # a leg stops by itself at the time limit, and its tally must still get back


class Search(Protocol):
    """What a hunt is after."""

    def finds(self, first: Sequence[Sketch]) -> Iterator[Find]:
        """Ever better finds, from these markets and then from random ones."""

    def holds(self, find: Find, sketch: Sketch) -> bool:
        """Whether a simpler sketch shows the same."""


class Catch(NamedTuple):
    """The outcome of a chase."""

    find: Find | None
    tally: Tally
    interrupted: bool


@dataclass
class _Leg:
    """A task. It keeps its state in itself, so that in this process Ctrl-C loses nothing."""

    search: Callable[[Quarry, np.random.Generator], Search]
    quarry: Quarry
    seed: tuple[int, int]
    find: Find | None = None
    ended_early: bool = False  # it found all that there is to find, or no market is taken

    def __call__(self) -> "_Leg":
        search = self.search(self.quarry, np.random.default_rng(self.seed))
        with suppress(SpentError):
            try:
                for find in search.finds(() if self.seed[1] else hard_cases()):
                    self.find = find
            except FaultError as error:
                self.find = error.args[0]
            self.ended_early = True
        return self


@dataclass
class Chase:
    """Leg k has the seed (seed, k), and the first leg that ends early ends the chase. So workers change nothing."""

    search: Callable[[Quarry, np.random.Generator], Search]
    pipelines: Sequence[Pipeline]
    spare: Pipeline | None = None
    _legs: list[_Leg] = field(default_factory=list)

    def run(self, effort: float, seed: int, seconds: float, jobs: int = 1, executor: Executor | None = None) -> Catch:
        """Make `effort` runs, or as many as the time allows."""
        deadline, interrupted, bar = time.time() + seconds, False, Bar("hunting", "runs", seconds)

        def show() -> None:
            bar.show(sum(leg.quarry.tally.runs for leg in self._legs), effort)

        def leg(k: int) -> _Leg:
            runs, watch = min(_LEG, effort - k * _LEG), show if jobs == 1 and executor is None else None
            return _Leg(self.search, Quarry(self.pipelines, self.spare, runs, deadline, watch=watch), (seed, k))

        legs = map(leg, takewhile(lambda k: k * _LEG < effort, count()))
        try:
            with Workers(jobs, executor) as workers, bar:
                going = True
                while going and (wave := list(islice(legs, _WAVE))):
                    going = self._run_wave(wave, workers, deadline, show)
        except KeyboardInterrupt:
            interrupted = True
        tally, best = Tally(), None
        for done in self._legs:
            tally.add(done.quarry.tally)
            if done.find and (best is None or done.find.score > best.score):
                best = done.find
            if done.ended_early:
                break
        return Catch(best and self._shrunk(best), tally, interrupted)

    def _run_wave(self, wave: list[_Leg], workers: Workers, deadline: float, show: Callable[[], None]) -> bool:
        """Return whether to go on."""
        start, pending, last = len(self._legs), set(range(len(wave))), math.inf
        self._legs += wave
        with closing(workers.finished(wave, time.monotonic() + deadline - time.time() + _GRACE_SECONDS)) as finished:
            for position, leg in finished:
                if isinstance(leg, Failure):
                    raise PluginError(f"the hunt could not go on: {leg}")
                self._legs[start + position] = leg
                pending.remove(position)
                if leg.ended_early or not leg.quarry.tally.runs:  # with no run, it began after the time limit
                    last = min(last, position)
                if last < min(pending, default=math.inf):
                    return False
                show()
        return time.time() < deadline

    def _shrunk(self, find: Find) -> Find:
        quarry = Quarry([find.pipeline])
        search, fault = self.search(quarry, np.random.default_rng(0)), find.fault

        def holds(sketch: Sketch) -> bool:
            nonlocal fault
            try:
                if not find.fault or find.sketch.lie is not None:
                    return search.holds(find, sketch) and not find.fault
                quarry.run(find.pipeline, sketch)
            except FaultError as error:
                fault = find.fault and error.args[0].fault
                return bool(fault)
            return False

        return replace(find, sketch=shrink(find.sketch, holds), fault=fault)
