"""Everything about a run but the draw."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints, frozen
from gapbs_framework._core.contract import BreachError, blame, check_marginals, checked_assignment, checked_scales
from gapbs_framework._core.market import Market
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.seeds import checked_seed
from gapbs_framework.plugin import Branch, FractionalMechanism, Guarantee, Lottery, Rounder


def generator(seed: int | str) -> np.random.Generator:
    """The random stream of a seed. 7 and "7" give the same one, as they do on the command line."""
    digest = hashlib.sha256(str(checked_seed(seed)).encode("utf-8", "surrogatepass")).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def scales_of(rounder: Rounder, market: Market) -> Floats:
    """The rounder's checked scales for this market, which is the public one in a real run."""
    with _blame(rounder):
        return checked_scales(market, rounder.scales(market))


def _blame(rounder: Rounder) -> AbstractContextManager[None]:
    return blame(f"rounder {ROUNDERS.name_of(rounder)!r}")


@dataclass(frozen=True, eq=False)
class Rounding:
    """A rounder's lottery for one point, built on first use and held to the contract."""

    market: Market
    x: Floats
    rounder: Rounder
    scales: Floats

    def draw(self, rng: np.random.Generator) -> Ints:
        """One feasible assignment."""
        with _blame(self.rounder):
            return checked_assignment(self.market, self.x, self._lottery.draw(rng))

    def listed(self) -> Iterator[tuple[float, Ints]]:
        """The explicit lottery, with each outcome checked."""
        with _blame(self.rounder):
            for probability, assignment in self._lottery.outcomes():
                if not probability >= 0:
                    raise BreachError(f"an outcome has the probability {probability}")
                yield float(probability), checked_assignment(self.market, self.x, assignment)

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        """The same, with the marginals checked after the last outcome."""
        total, found = 0.0, np.zeros(len(self.x))
        for probability, chosen in self.listed():
            total += probability
            found[chosen] += probability
            yield probability, chosen
        with _blame(self.rounder):
            check_marginals(self.market, total, found, self.x * self.scales[self.market.pairs.bin])

    @cached_property
    def _lottery(self) -> Lottery:
        lottery = self.rounder.round(self.market, self.x)
        if not isinstance(lottery, Lottery):
            raise BreachError(f"round must return a Lottery, not {type(lottery).__name__}")
        return lottery


@dataclass(frozen=True, eq=False)
class Arm:
    """A checked branch, with the plugins that made it and that will round it."""

    market: Market
    branch: Branch
    mechanism: FractionalMechanism
    rounder: Rounder
    scales: Floats  # all 1 for a whole branch
    chance: float
    label: str
    seen: Market  # what the mechanism was given: the market, less any room that the rounder keeps back
    passed: Floats  # by bin: the part of `scales` that is applied before the rounder sees the point

    @cached_property
    def support(self) -> Ints:
        """The pairs that can be drawn."""
        return np.flatnonzero(self.branch.x > 0)

    @cached_property
    def marginals(self) -> Floats:
        """The chance of each pair of the support, once this arm is drawn."""
        return self.branch.x[self.support] * self.scales[self.market.pairs.bin[self.support]]

    def draw(self, rng: np.random.Generator) -> Ints:
        """One assignment."""
        return self.support if self.branch.whole else self._rounding.draw(rng)

    def outcomes(self) -> Iterable[tuple[float, Ints]]:
        """The explicit lottery."""
        return [(1.0, self.support)] if self.branch.whole else self._rounding.outcomes()

    @cached_property
    def _rounding(self) -> Rounding:
        x = self.branch.x if self.passed.min(initial=1) == 1 else self.branch.x * self.passed[self.market.pairs.bin]
        return Rounding(self.market, x, self.rounder, self.scales / self.passed)


@dataclass(frozen=True, eq=False)
class Plan:
    """A lottery over arms. Only an arm that is drawn or listed is ever rounded."""

    arms: tuple[Arm, ...]
    guarantee: Guarantee
    notices: tuple[str, ...]
    chosen: str  # the pipeline as text, with the default resolved
    reason: str

    @cached_property
    def marginals(self) -> Floats:
        """The exact chance of each of `market.pairs`."""
        marginals = np.zeros(len(self.arms[0].branch.x))
        for arm in self.arms:
            marginals[arm.support] += arm.chance * arm.marginals
        return frozen(marginals)

    def draw(self, seed: int | str) -> tuple[int, Ints]:
        """The position of the drawn arm, and the assignment."""
        rng = generator(seed)
        ends = np.cumsum([arm.chance for arm in self.arms])
        drawn = int(ends[:-1].searchsorted(rng.random(), side="right"))
        return drawn, self.arms[drawn].draw(rng)

    def packages(self) -> dict[str, str]:
        """The versions of the distributions that supplied the plugins."""
        versions: dict[str, str] = {}
        names = dict.fromkeys((MECHANISMS.name_of(arm.mechanism), ROUNDERS.name_of(arm.rounder)) for arm in self.arms)
        for mechanism, rounder in names:  # each look-up reads a file
            versions |= MECHANISMS.packages(mechanism) | ROUNDERS.packages(rounder)
        return versions
