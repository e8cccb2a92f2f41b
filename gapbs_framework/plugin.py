"""The three plugin interfaces, and the values that pass through them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import ROUND_DOWN, Context
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, fits
from gapbs_framework._core.forms import Groups, Sums, Terms
from gapbs_framework._core.market import Market
from gapbs_framework._core.progress import progress
from gapbs_framework._core.rows import Rows
from gapbs_framework._core.structure import Feature, Trait
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._market.rule import Rule
from gapbs_framework._organiser.reading.times import seconds_of
from gapbs_framework._plugins.base import Plugin
from gapbs_framework._tables.pairs import Pairs
from gapbs_framework.errors import InputError

__all__ = [
    "TOLERANCE",
    "Bools",
    "Branch",
    "Feature",
    "Floats",
    "FractionalMechanism",
    "Groups",
    "Guarantee",
    "Ints",
    "Lottery",
    "Pairs",
    "Reason",
    "Rounder",
    "Rows",
    "Rule",
    "Solution",
    "Sums",
    "Terms",
    "Trait",
    "fits",
    "progress",
    "seconds_of",
]

_Truthful = Literal["any-report", "hiding", "none"]


@dataclass(frozen=True)
class Guarantee:
    """What a mechanism or a pipeline promises.

    Attributes:
        truthful: "any-report" if no report beats the truth in expectation, "hiding" if no subset of it does, or "none".
        ratio: Expected welfare is at least the optimum divided by this. None if there is no such bound.
        wishes: No false rank or score pays, given which items the bin lists. `truthful` speaks of that list.
        lost_by: What cost the promise on reports, where one could have been made: names of rules, or "fill".
    """

    truthful: _Truthful
    ratio: float | None = None
    wishes: bool = False
    lost_by: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if self.truthful not in get_args(_Truthful):
            raise InputError(f"truthful must be one of {get_args(_Truthful)}, not {self.truthful!r}")
        if self.ratio is not None:
            if not 1 <= self.ratio < np.inf:
                raise InputError(f"a ratio is the optimum over the welfare: at least 1, or None, not {self.ratio!r}")
            object.__setattr__(self, "ratio", float(self.ratio))
        if not isinstance(self.wishes, bool | np.bool_):
            raise InputError(f"wishes must be True or False, not {self.wishes!r}")
        object.__setattr__(self, "wishes", bool(self.wishes))
        names = [self.lost_by] if isinstance(self.lost_by, str) else self.lost_by
        object.__setattr__(self, "lost_by", tuple(map(str, names)))

    def __repr__(self) -> str:
        more = ", wishes=True" * self.wishes + f", lost_by={self.lost_by!r}" * bool(self.lost_by)
        return f"Guarantee(truthful={self.truthful!r}, ratio={self.ratio!r}{more})"

    def __str__(self) -> str:
        truthful = {
            "any-report": "No bin gains, in expectation, by hiding items or by claiming items that it does not want.",
            "hiding": "No bin gains, in expectation, by hiding items. Claiming unwanted items may pay.",
            "none": "Not truthful: a bin may gain by hiding items.",
        }[self.truthful]
        if self.lost_by:
            causes = ["the option fill" if name == "fill" else f"the rule {quoted(name)}" for name in self.lost_by]
            truthful += f" That is because of {listed(causes)}: a short list can force others to make room."
        truthful += " No bin gains by giving false ranks or scores to the items that it lists." * self.wishes
        if self.ratio is None:
            return f"{truthful} There is no worst-case bound on welfare."
        if self.ratio == 1:
            return f"{truthful} Welfare is the optimum for the reports."
        percent = Context(prec=3, rounding=ROUND_DOWN).create_decimal(f"{100 / self.ratio:.12g}")
        return f"{truthful} Expected welfare is at least {percent:f}% of the optimum (ratio {self.ratio:.4g})."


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
        notices: Sentences for the operator.
        guarantee: Replaces the declared guarantee, where only the run can tell what holds.
    """

    branches: Sequence[Branch]
    _: KW_ONLY
    notices: Sequence[str] = ()
    guarantee: Guarantee | None = None


@dataclass(frozen=True, eq=False)
class Reason:
    """Why a mechanism gave some pairs less than the whole item.

    Attributes:
        cause: A short name for programs, such as "bin-full".
        text: A clause that completes "The bin did not get the item because ...".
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
        handles: Which of "seats", "clashes", "rules" and "wishes" it respects, with its guarantee intact. The pipeline
            refuses a market that has any other of these `Market.features`.
        ratio_against_lp: Whether its ratio holds against the LP's optimum, and not only against the best whole
            assignment. That gives it a better ratio under a rounder that keeps room back.
    """

    needs: tuple[Trait, ...] = ()
    handles: tuple[Feature, ...] = ()
    ratio_against_lp: bool = False

    @abstractmethod
    def guarantee(self, market: Market) -> Guarantee:
        """What holds before rounding. The pipeline divides the ratio by the share that the rounder keeps at worst."""

    @abstractmethod
    def allocate(self, market: Market) -> Floats | Branch | Solution:
        """A share for each of `market.pairs`, within the capacities, the items' seats and `market.rows`."""

    def reasons(self, market: Market, branch: Branch) -> Iterable[Reason]:
        """Why pairs were passed over in one of its branches. The first reason that applies to a pair counts.

        It is called only when a run is explained or saved. Pairs with no reason get a generic one.
        """
        return ()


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
        handles: Which of "seats", "clashes" and "rules" it respects. Markets with others are not rounded.
    """

    handles: tuple[Feature, ...] = ()

    def capacities(self, market: Market) -> Floats:
        """The capacity that the mechanism may fill in each bin, from public data only. By default, all of it.

        A rounder that keeps room back returns less, but never less than the bin's largest usable size. The mechanism
        then sees those capacities, while `scales` and `round` see the true ones. A mechanism with a whole branch sees
        the true ones too, and its other branches are shrunk to fit.
        """
        return market.capacity

    @abstractmethod
    def scales(self, market: Market) -> Floats:
        """A number in (0, 1] for each bin, from public data only. The pipeline passes `market.public`."""

    @abstractmethod
    def round(self, market: Market, x: Floats) -> Lottery:
        """The lottery for a feasible point, which has one entry for each of `market.pairs`."""
