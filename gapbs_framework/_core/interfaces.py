"""The three plugin interfaces, and the values that pass through them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework._core.forms import Sums, Terms
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.registry import Plugin, Registry
from gapbs_framework._core.structure import Feature, Trait

if TYPE_CHECKING:
    from gapbs_framework._core.market import Market


@dataclass(frozen=True, eq=False)
class Branch:
    """One arm of a mechanism's own lottery.

    Attributes:
        x: A point of the LP: the share of each of `market.pairs`.
        chance: The chance of this branch. A mechanism's chances sum to 1.
        label: What the result calls it.
        whole: Skip rounding. Set it only if the branch is whole on *every* market, never because this point happens to
            be: a bin would hide items to make it so, and escape the rounder's scale.
        detail: Anything that the mechanism wants back in `reasons`.
    """

    x: Floats
    _: KW_ONLY
    chance: float = 1.0
    label: str = ""
    whole: bool = False
    detail: Any = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A mechanism's answer in full.

    Attributes:
        branches: The lottery.
        notices: Sentences for the operator. Write `{bin}`, `{Items}`, `{an item}` and so on for the operator's nouns.
        guarantee: Replaces the declared guarantee, where only the run can tell what holds.
        cut_short: Sentences on any search that was stopped early. The result may then depend on the solver's version.
    """

    branches: Sequence[Branch]
    _: KW_ONLY
    notices: Sequence[str] = ()
    guarantee: Guarantee | None = None
    cut_short: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Reason:
    """Why a mechanism gave some pairs less than the whole item.

    Attributes:
        cause: A short name for programs, such as "bin-full".
        text: A clause that completes "The bin did not get the item because ...". It may hold the nouns of a notice,
            `{it}` for the item, and `{they}`, `{them}` and `{their}` for the bin.
        where: The mask over `market.pairs` that it applies to.
        code: One of the reasons that the framework has its own words for, such as "rule". Then leave `text` empty.
    """

    cause: str
    text: str
    where: Bools
    code: str = ""


class FractionalMechanism(Plugin):
    """Turns a market into a point of its LP, or into a finite lottery of such points.

    A mechanism is deterministic: all chance is in its branches. Its options are its constructor's parameters, each
    kept in an attribute of the same name, as a dataclass does.

    Attributes:
        needs: What a market must offer: see `Market.meets`. The pipeline refuses other markets.
        handles: Which `Market.features` it respects, with its guarantee intact. The pipeline refuses a market that
            has any other.
        ratio_against_lp: Whether its ratio holds against the LP's optimum, and not only against the best whole
            assignment. That gives it a better ratio under a rounder that keeps room back.
    """

    needs: tuple[Trait, ...] = ()
    handles: tuple[Feature, ...] = ()
    ratio_against_lp: bool = False

    @abstractmethod
    def guarantee(self, market: "Market") -> Guarantee:
        """What holds before rounding. The pipeline divides the ratio by the share that the rounder keeps at worst."""

    @abstractmethod
    def allocate(self, market: "Market") -> Floats | Branch | Solution:
        """A share for each of `market.pairs`, within the capacities, the items' seats and `market.rows`."""

    def reasons(self, market: "Market", branch: Branch) -> Iterable[Reason]:
        """Why pairs were passed over in one of its branches. The first reason that applies to a pair counts.

        It is called only when a run is explained or saved. Pairs with no reason get a generic one.
        """
        return ()


class WholeMechanism(FractionalMechanism):
    """A mechanism that always gives whole items, and so needs no rounder."""

    @abstractmethod
    def assign(self, market: "Market") -> ArrayLike:
        """The pairs that are given: a mask over `market.pairs`, or their positions."""

    def allocate(self, market: "Market") -> Branch:
        """The assignment as one whole branch."""
        given, x = np.asarray(self.assign(market)), np.zeros(len(market.pairs))
        if given.size:
            np.add.at(x, given, 1)
        return Branch(x, whole=True)


class Lottery(ABC):
    """A lottery over assignments. An assignment is an array of positions in `market.pairs`."""

    @abstractmethod
    def outcomes(self) -> Iterable[tuple[float, Ints]]:
        """Each assignment with its probability. They sum to 1."""

    def draw(self, rng: np.random.Generator) -> Ints:
        """One assignment, with `rng` as the only source of chance. Override it if listing outcomes is slow."""
        ticket = rng.random()
        assignment = np.zeros(0, dtype=np.int64)
        for probability, assignment in self.outcomes():  # noqa: B007
            ticket -= probability
            if ticket < 0:
                break
        return assignment

    @staticmethod
    def of(outcomes: Iterable[tuple[float, ArrayLike]]) -> "Lottery":
        """The lottery with these (probability, assignment) pairs."""
        return _Listed(tuple((chance, np.array(chosen, dtype=np.int64)) for chance, chosen in outcomes if chance))


@dataclass(frozen=True, eq=False)
class _Listed(Lottery):
    listed: tuple[tuple[float, Ints], ...]

    def outcomes(self) -> Iterable[tuple[float, Ints]]:
        return self.listed


class Rounder(Plugin):
    """Turns a point `x` into a lottery of feasible assignments that holds each pair with chance `scale[bin] * x`.

    Exactly that chance, not at least that: handing out leftovers would let bins gain by hiding.

    Attributes:
        needs: What a market must offer: see `Market.meets`.
        handles: Which `Market.features` it respects. Markets with others are not rounded. Wishes need no mention.
    """

    handles: tuple[Feature, ...] = ()

    def capacities(self, market: "Market") -> Floats:
        """The capacity that the mechanism may fill in each bin, from public data only. By default, all of it.

        A rounder that keeps room back returns less, but never less than the bin's largest usable size. The mechanism
        then sees those capacities, while `scales` and `round` see the true ones. A mechanism with a whole branch sees
        the true ones too, and its other branches are shrunk to fit.
        """
        return market.capacity

    @abstractmethod
    def scales(self, market: "Market") -> Floats:
        """A number in (0, 1] for each bin, from public data only. The pipeline passes `market.public`."""

    @abstractmethod
    def round(self, market: "Market", x: Floats) -> Lottery:
        """The lottery for a feasible point, which has one entry for each of `market.pairs`."""


class Rule(Plugin):
    """A public constraint on the assignment. Define `constrain` to write it in Pyomo, or else `write_rows`.

    It is compiled once, when the market is built, and the market keeps only the rows. The market that it is given has
    no reports, and each item stands once in it, with all its copies as `seats`. Its options are its constructor's
    parameters, each kept in an attribute of the same name, as a dataclass does.

    Where the answers decide which items there are, a bin could steer a rule that counts them, so the promise is lost.
    To keep it, set `rows_ignore_other_items = True`: what the rule allows for some items then must not change when
    others come or go. `market.notice(text)` tells the operator something that they should check.
    """

    def constrain(self, block: Any, x: Any, market: "Market") -> None:
        """Add linear constraints, and any variables of your own, to a Pyomo block.

        Args:
            block: An empty block for this rule alone.
            x: `x[bin, item]` is how often the bin gets the item, by their labels. `x[bin, :]` and `x[:, item]` give
                lists. Every pair has a variable, and those that turn out not to be possible count as 0.
            market: The public market. `market.column(name)` gives further columns of its tables.
        """

    def write_rows(self, market: "Market") -> Iterable[Sums | Terms]:
        """Write the rows directly, which is quicker in a large market."""
        return ()


RULES = Registry("rule", "gapbs.rules", Rule)


MECHANISMS = Registry("mechanism", "gapbs.mechanisms", FractionalMechanism)  # type: ignore[type-abstract]
ROUNDERS = Registry("rounder", "gapbs.rounders", Rounder)  # type: ignore[type-abstract]
