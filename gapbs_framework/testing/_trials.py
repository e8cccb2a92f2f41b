"""Runs one check of a plugin on each of a few dozen small markets."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import get_args

import numpy as np

from gapbs_framework._core.interfaces import FractionalMechanism, Rounder
from gapbs_framework._core.market import Market
from gapbs_framework._core.structure import Trait
from gapbs_framework._studies.hunting.chance import weighted
from gapbs_framework._studies.hunting.families import all_kinds, hard_cases, random_sketch
from gapbs_framework._studies.hunting.quarry import handles_of
from gapbs_framework._studies.hunting.shrinking import shrink
from gapbs_framework._studies.hunting.sketch import Sketch
from gapbs_framework.errors import GapbsError, UnfitMarketError
from gapbs_framework.testing._check import ComplaintError

_MOST_PAIRS = 16  # these checks list whole lotteries
_MOST_SHRINKING_TRIES = 300


@dataclass(frozen=True)
class Trials:
    """How much to try on a plugin."""

    plugin: FractionalMechanism | Rounder
    markets: int
    effort: int
    seed: int
    seconds: float

    def sketches(self) -> Iterator[Sketch]:
        """The known hard cases that the plugin should take, and then `markets` random ones. One has no reports."""
        yield from filter(self._suits, hard_cases())
        rng = np.random.default_rng(self.seed)
        # With so few markets, each kind needs a fair chance.
        kinds = {kind: weight**0.5 for kind, weight in all_kinds(handles_of(self.plugin)).items()}
        drawn = (random_sketch(rng, weighted(rng, kinds)) for _ in range(200 * self.markets))
        suitable = filter(self._suits, drawn)
        silent = [replace(sketch, reported=np.zeros_like(sketch.reported)) for sketch in islice(suitable, 1)]
        yield from islice(chain(silent, suitable), self.markets)

    def ask(self, question: Callable[[Market], str | None]) -> str:
        """Raise the first complaint that the question returns, on a shrunk market. Else say how much was tried."""
        deadline, passed, tested, refusal = time.monotonic() + self.seconds, 0, False, "no market meets its needs"
        for sketch in self.sketches():
            try:
                complaint = _answer(question, sketch.market)
            except UnfitMarketError as error:
                refusal = str(error)
                continue
            if complaint:
                raise _shrunk(question, sketch, complaint)
            passed, tested = passed + 1, tested or len(sketch.market.pairs) > 0
            if tested and time.monotonic() > deadline:
                return f"{passed} markets, until the time limit"
        if not tested:
            raise untested(refusal)
        return f"{passed} markets"

    def _suits(self, sketch: Sketch) -> bool:
        market, plugin = sketch.market, self.plugin
        # A wrong need is let through, for the pipeline to name.
        needs = [need for need in getattr(plugin, "needs", ()) if need in get_args(Trait)]
        return market.features <= handles_of(plugin) and market.meets(*needs) and sketch.listed.sum() <= _MOST_PAIRS


def untested(refusal: str) -> ComplaintError:
    """A plugin that cannot be tried must not seem to pass."""
    return ComplaintError(f"it took none of the kit's markets, so nothing was checked. The last: {refusal}")


def _answer(question: Callable[[Market], str | None], market: Market) -> str | None:
    try:
        return question(market)
    except UnfitMarketError:
        raise
    except GapbsError as error:
        return str(error)


def _shrunk(question: Callable[[Market], str | None], sketch: Sketch, complaint: str) -> ComplaintError:
    def fails(simpler: Sketch) -> bool:
        nonlocal complaint
        try:
            found = _answer(question, simpler.market)
        except UnfitMarketError:
            return False
        complaint = found or complaint
        return bool(found)

    market = shrink(sketch, fails, _MOST_SHRINKING_TRIES).market
    return ComplaintError(complaint, market)
