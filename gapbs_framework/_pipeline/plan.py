"""Everything about a run but the draw."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gapbs_framework._arrays import Floats, Ints, frozen
from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.contract import BreachError, blame, check_marginals, checked_assignment
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import Branch, FractionalMechanism, Guarantee, Lottery, Rounder


def checked_seed(seed: object) -> int | str:
    """The seed as a plain integer or text."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer | str):
        raise InputError(f"a seed is a whole number or any text, not {seed!r}")
    return seed if isinstance(seed, str) else int(seed)


def generator(seed: int | str) -> np.random.Generator:
    """The random stream of a seed. 7 and "7" give the same one, as they do on the command line."""
    digest = hashlib.sha256(str(checked_seed(seed)).encode("utf-8", "surrogatepass")).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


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

    @cached_property
    def support(self) -> Ints:
        """The pairs that can be drawn."""
        return np.flatnonzero(self.branch.x)

    @cached_property
    def marginals(self) -> Floats:
        """The chance of each pair of the support, once this arm is drawn."""
        return self.branch.x[self.support] * self.scales[self.market.pairs.bin[self.support]]

    @cached_property
    def _lottery(self) -> Lottery:
        if self.branch.whole:
            return Lottery.of([(1.0, self.support)])
        lottery = self.rounder.round(self.market, self.branch.x)
        if not isinstance(lottery, Lottery):
            raise BreachError(f"round must return a Lottery, not {type(lottery).__name__}")
        return lottery

    def draw(self, rng: np.random.Generator) -> Ints:
        """One checked assignment."""
        with blame(f"rounder {ROUNDERS.name_of(self.rounder)!r}"):
            return checked_assignment(self.market, self.branch.x, self._lottery.draw(rng))

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        """The checked explicit lottery. Its marginals are checked after the last outcome."""
        with blame(f"rounder {ROUNDERS.name_of(self.rounder)!r}"):
            total, found = 0.0, np.zeros(len(self.branch.x))
            for probability, assignment in self._lottery.outcomes():
                if not probability >= 0:
                    raise BreachError(f"an outcome has the probability {probability}")
                chosen = checked_assignment(self.market, self.branch.x, assignment)
                total += probability
                found[chosen] += probability
                yield float(probability), chosen
            check_marginals(self.market, total, found, self.branch.x * self.scales[self.market.pairs.bin])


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
        for arm in self.arms:
            versions |= MECHANISMS.packages(MECHANISMS.name_of(arm.mechanism))
            versions |= ROUNDERS.packages(ROUNDERS.name_of(arm.rounder))
        return versions
