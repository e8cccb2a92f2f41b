"""One check, the ways in which it can end, and the small markets that it is tried on."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import get_args

import numpy as np

from gapbs_framework._core.interfaces import FractionalMechanism, Rounder
from gapbs_framework._core.market import Market
from gapbs_framework._studies.hunt.cases import Case, weighted
from gapbs_framework._studies.hunt.edits import shrink
from gapbs_framework._studies.hunt.families import all_kinds, hard_cases, random_case
from gapbs_framework._studies.hunt.runner import (
    UNDECLARED,
    MarketMaker,
    Tally,
    check_generator,
    generated_cases,
    handles_of,
    untried_lines,
)
from gapbs_framework._studies.workers import check_count, seconds_of
from gapbs_framework.errors import GapbsError, UnfitMarketError
from gapbs_framework.plugin import Feature

Question = Callable[[Market], str | None]  # it returns its complaint, if it has one
Attempts = dict[str, Callable[[], str]]  # by the check's name; each returns what it tried


class ConformanceError(AssertionError):
    """A plugin failed a check. The message ends with Python that rebuilds a small market on which it fails, if any."""


class NotApplicableError(Exception):
    """The plugin does not promise what the check is about."""


class ComplaintError(Exception):
    """What is wrong with a plugin, and where."""

    def __init__(self, complaint: str, case: Case | None = None) -> None:
        super().__init__(complaint if case is None else f"{complaint}\n\n{case.as_python()}")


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
    _under_pytest: bool = field(default=False, repr=False)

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
_RUNS_PER_MARKET = 500
_OFFERS = 40  # for each market that is to be tried, since a plugin may refuse most


@dataclass(frozen=True)
class Trials:
    """How much to try on a plugin."""

    plugin: FractionalMechanism | Rounder
    markets: int
    seed: int
    effort: int | None
    time_limit: float | None
    generator: MarketMaker | None

    def __post_init__(self) -> None:
        check_count("markets", self.markets, 0)
        check_count("seed", self.seed, 0)
        check_count("effort", self.runs, 1)
        check_generator(self.generator)
        seconds_of(self.time_limit)

    @property
    def runs(self) -> int:
        """How often the hunt for a lie runs the plugin."""
        return _RUNS_PER_MARKET * max(1, self.markets) if self.effort is None else self.effort

    @property
    def declared(self) -> set[str]:
        """The features that the plugin takes. A rounder reads no values, so wishes make no difference to it."""
        return handles_of(self.plugin) | ({"wishes"} if isinstance(self.plugin, Rounder) else set())

    def answers(self, question: Question, tally: Tally) -> Iterator[tuple[Case, str | None]]:
        """On the known hard cases and then on `markets` random ones, as far as the plugin takes them."""

        def taken(cases: Iterable[Case]) -> Iterator[tuple[Case, str | None]]:
            for case in cases:
                try:
                    answer = _answer(question, case.market)
                except UnfitMarketError as error:
                    tally.refused(case.market, error)
                else:
                    tally.took(case.market)
                    yield case, answer

        def suits(case: Case) -> bool:
            small = case.listed.sum() <= _MOST_PAIRS
            return small and case.market.features <= self.declared and tally.suits(case.market, [self.plugin])

        rng = np.random.default_rng(self.seed)
        if self.generator is None:
            yield from taken(filter(suits, hard_cases()))
        offered = generated_cases(self.generator, rng) if self.generator else self._made_up(rng, suits)
        yield from islice(taken(islice(offered, _OFFERS * self.markets)), self.markets)

    def ask(self, question: Question) -> str:
        """Raise the first complaint that the question returns, on a shrunk market. Else say how much was tried."""
        deadline, tally, tested = time.monotonic() + seconds_of(self.time_limit), Tally(), False
        for case, complaint in self.answers(question, tally):
            if complaint:
                smallest, last = shrink(case, complaint, partial(_complaint, question), _MOST_SHRINKING_TRIES)
                raise ComplaintError(last, smallest)
            tested = tested or len(case.market.pairs) > 0
            if tested and time.monotonic() > deadline:
                return self.outcome(f"{tally.markets} markets, until the time limit", tally)
        if not tested:
            raise self.untested(tally.refusal() or "no market was offered")
        return self.outcome(f"{tally.markets} markets", tally)

    def outcome(self, tried: str, tally: Tally) -> str:
        """What was tried, and which of the features that the plugin declares were not."""
        reasons = tally.untried(handles_of(self.plugin), generated=self.generator is not None)
        lines = untried_lines({feature: why for feature, why in reasons.items() if why != UNDECLARED})
        return " ".join([f"{tried}.", *lines]) if lines else tried

    def undeclared(self) -> list[str]:
        """A sentence on the features that no check tries, if there are any."""
        return untried_lines({feature: UNDECLARED for feature in get_args(Feature) if feature not in self.declared})

    def untested(self, refusal: str) -> ComplaintError:
        """A plugin that cannot be tried must not seem to pass."""
        advice = "" if self.generator else "; with generator= it tries yours"
        return ComplaintError(
            f"it took none of the kit's markets, so nothing was checked{advice}. One refusal: {refusal}"
        )

    def _made_up(self, rng: np.random.Generator, suits: Callable[[Case], bool]) -> Iterator[Case]:
        """Random markets that the plugin should take. The first has no reports."""
        # With so few markets, each kind needs a fair chance.
        handled = handles_of(self.plugin)
        kinds = {kind: weight**0.5 for kind, weight in all_kinds(handled).items() if kind.needs_only(handled)}
        suitable = filter(suits, (random_case(rng, weighted(rng, kinds)) for _ in range(200 * self.markets)))
        yield from (replace(case, reported=np.zeros_like(case.reported)) for case in islice(suitable, 1))
        yield from suitable


def _answer(question: Question, market: Market) -> str | None:
    try:
        return question(market)
    except UnfitMarketError:
        raise
    except GapbsError as error:
        return str(error)


def _complaint(question: Question, case: Case) -> str | None:
    with suppress(UnfitMarketError):
        return _answer(question, case.market)
    return None
