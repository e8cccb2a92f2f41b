"""One check, the ways in which it can end, and the small markets that it is tried on."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import get_args

import numpy as np

from gapbs_framework._core.interfaces import FractionalMechanism, Rounder
from gapbs_framework._core.market import Market
from gapbs_framework._core.structure import Trait
from gapbs_framework._studies.hunt.cases import Case, as_python, weighted
from gapbs_framework._studies.hunt.edits import shrink
from gapbs_framework._studies.hunt.families import all_kinds, hard_cases, random_case
from gapbs_framework._studies.hunt.runner import handles_of
from gapbs_framework.errors import GapbsError, UnfitMarketError


class ConformanceError(AssertionError):
    """A plugin failed a check. The message ends with Python that rebuilds a small market on which it fails, if any."""


class NotApplicableError(Exception):
    """The plugin does not promise what the check is about."""


class ComplaintError(Exception):
    """What is wrong with a plugin, and where."""

    def __init__(self, complaint: str, market: Market | None = None) -> None:
        super().__init__(complaint if market is None else f"{complaint}\n\n{as_python(market)}")


@dataclass(frozen=True)
class Check:
    """One check of one plugin. Call it to run it.

    Attributes:
        plugin: The plugin's name, with its options.
        name: The check's name.
    """

    plugin: str
    name: str
    _attempt: Callable[[], str] = field(repr=False)  # it returns what it tried
    _under_pytest: bool = field(repr=False)

    def __call__(self) -> str:
        """Return "passed on N markets ..." or "skipped: why". From `parametrize_with_checks`, a skip is pytest's.

        Raises:
            ConformanceError: If the check fails, or if the plugin takes none of its markets.
        """
        __tracebackhide__ = True
        try:
            return f"passed on {self._attempt()}"
        except ComplaintError as complaint:
            raise ConformanceError(f"{self.plugin} fails the check {self.name}: {complaint}") from None
        except NotApplicableError as excuse:
            reason = str(excuse)
        if self._under_pytest:
            import pytest

            pytest.skip(f"{self.plugin}: {reason}")
        return f"skipped: {reason}"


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

    def cases(self) -> Iterator[Case]:
        """The known hard cases that the plugin should take, and then `markets` random ones. One has no reports."""
        yield from filter(self._suits, hard_cases())
        rng = np.random.default_rng(self.seed)
        # With so few markets, each kind needs a fair chance.
        kinds = {kind: weight**0.5 for kind, weight in all_kinds(handles_of(self.plugin)).items()}
        drawn = (random_case(rng, weighted(rng, kinds)) for _ in range(200 * self.markets))
        suitable = filter(self._suits, drawn)
        silent = [replace(case, reported=np.zeros_like(case.reported)) for case in islice(suitable, 1)]
        yield from islice(chain(silent, suitable), self.markets)

    def ask(self, question: Callable[[Market], str | None]) -> str:
        """Raise the first complaint that the question returns, on a shrunk market. Else say how much was tried."""
        deadline, passed, tested, refusal = time.monotonic() + self.seconds, 0, False, "no market meets its needs"
        for case in self.cases():
            try:
                complaint = _answer(question, case.market)
            except UnfitMarketError as error:
                refusal = str(error)
                continue
            if complaint:
                raise _shrunk(question, case, complaint)
            passed, tested = passed + 1, tested or len(case.market.pairs) > 0
            if tested and time.monotonic() > deadline:
                return f"{passed} markets, until the time limit"
        if not tested:
            raise untested(refusal)
        return f"{passed} markets"

    def _suits(self, case: Case) -> bool:
        market, plugin = case.market, self.plugin
        # A wrong need is let through, for the pipeline to name.
        needs = [need for need in getattr(plugin, "needs", ()) if need in get_args(Trait)]
        return market.features <= handles_of(plugin) and market.meets(*needs) and case.listed.sum() <= _MOST_PAIRS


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


def _shrunk(question: Callable[[Market], str | None], case: Case, complaint: str) -> ComplaintError:
    def fails(simpler: Case) -> bool:
        nonlocal complaint
        try:
            found = _answer(question, simpler.market)
        except UnfitMarketError:
            return False
        complaint = found or complaint
        return bool(found)

    market = shrink(case, fails, _MOST_SHRINKING_TRIES).market
    return ComplaintError(complaint, market)
