"""Serial dictatorship with ties, under any rules."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import TimeLimitError
from gapbs_framework.plugin import Bools, Branch, Reason, Solution, progress
from gapbs_plugins._common.options import require, require_positive, require_solver
from gapbs_plugins._common.turns import turn_reasons
from gapbs_plugins.priority._flow import FlowFace
from gapbs_plugins.priority._shares import Shares

_NO_SHARES = (
    "There are no shares, because the total amount of work is not public. So the first bins may take most of the "
    "items. To get shares, give a table of items with their sizes."
)


class _Face(Protocol):
    """The assignments that are still possible."""

    def serve(self, bin: int, cap: float | None) -> float:
        """Keep those with the bin's best score. With a cap on its load, also its least load. Return that load."""

    def settle(self) -> Bools:
        """Pick one, as a mask over the pairs."""


@dataclass(frozen=True)
class Priority(FractionalMechanism):
    """Bins are served in order. Each gets its best score that the rules and the scores of earlier bins allow.

    Earlier bins may be moved to bundles that are as good for them. No false rank or score pays. No false tick pays
    either, unless only ticked items can be given and there are lower limits or `fill`. Sources: Svensson (1994);
    Krysta, Manlove, Rastegari and Zhang (2014).

    Args:
        share: Cap each bin's load at its share of the work that is left. Without that, the result is Pareto optimal.
            There are no shares when it fills, or under rules that are not upper limits.
        fill: First fill the most seats or hours, and even the loads. A bin may then gain by ticking fewer items. Where
            unlisted pairs are allowed, it always fills.
        solver: The name of any solver that Pyomo knows. The result is the same with each.
        time_limit: The seconds that one turn may take, or None for no limit. A longer turn is an error.
    """

    share: bool = True
    fill: bool = False
    solver: str = "highs"
    time_limit: float | None = 600

    handles = ("seats", "clashes", "rules", "wishes")

    def __post_init__(self) -> None:
        for option, value in (("share", self.share), ("fill", self.fill)):
            require(isinstance(value, bool | np.bool_), option, value, "True or False")
        require_solver(self.solver)
        require_positive("time_limit", self.time_limit)

    def guarantee(self, market: Market) -> Guarantee:
        if self.fill and not market.meets("duty"):
            return Guarantee("none", wishes=True, lost_by=("fill",))
        return Guarantee("any-report", wishes=True)  # the pipeline names any rule that costs the promise on ticks

    def allocate(self, market: Market) -> Solution:
        fill = self._fills(market)
        wanted = self.share and not fill and market.meets("upper-limits")
        shares = _shares(market) if wanted else None
        least = _least_caps(market)
        with self._in_time("the search for a first assignment"):
            face = self._face(market, fill)
        bin = 0
        try:
            for bin in progress(range(len(market.bins)), "serving bins"):
                if shares is None:
                    face.serve(bin, None)
                else:
                    shares.served(bin, face.serve(bin, max(shares.cap(bin), least[bin])))
        except TimeLimitError:
            raise self._too_slow(f"the turn of bin {str(market.bins[bin])!r}") from None
        with self._in_time("the choice between equally good assignments"):
            x = face.settle().astype(np.float64)
        branch = Branch(x, whole=True, detail=None if shares is None else np.array(shares.caps))
        return Solution([branch], notices=[_NO_SHARES] if wanted and shares is None else [])

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return turn_reasons(market, branch.x, shares=branch.detail, filled=self._fills(market))

    def _fills(self, market: Market) -> bool:
        return bool(self.fill) or market.meets("duty")

    def _face(self, market: Market, fill: bool) -> _Face:
        if market.meets("nested-limits"):
            return FlowFace(market, fill)
        from gapbs_plugins.priority._general import SolverFace  # SciPy is slow to load

        return SolverFace(market, fill, self.solver, self.time_limit)

    @contextmanager
    def _in_time(self, step: str) -> Iterator[None]:
        try:
            yield
        except TimeLimitError:
            raise self._too_slow(step) from None

    def _too_slow(self, step: str) -> SolverError:
        return TimeLimitError(
            f"{step} took longer than the time limit of {self.time_limit:g} seconds. An answer that is only nearly the "
            "best would not be truthful, so there is no result. Allow more time, as in `priority(time_limit=3600)`, "
            "or split the market into smaller ones"
        )


def _shares(market: Market) -> Shares | None:
    if market.sizes is None:
        return None
    return Shares(float(market.sizes @ market.seats), market.capacity, market.held.load)


def _least_caps(market: Market) -> list[float]:
    """A bin with no fixed pair may always have one item, so its cap is never below its smallest."""
    smallest = np.full(len(market.bins), np.inf)
    np.minimum.at(smallest, market.pairs.bin, market.pairs.size)
    return list(np.where((market.held.count == 0) & (smallest < np.inf), smallest, 0).tolist())
