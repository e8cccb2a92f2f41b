"""Serial dictatorship with ties, under any rules."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import TimeLimitError
from gapbs_framework.plugin import Bools, Branch, Ints, Reason, Solution, fits, progress
from gapbs_plugins._common.options import require, require_positive, require_solver
from gapbs_plugins._common.turns import turn_reasons
from gapbs_plugins.priority._exact import whole_numbers
from gapbs_plugins.priority._flow import FlowFace
from gapbs_plugins.priority._shares import Shares

_NO_SHARES = (
    "There are no shares, because the total amount of work is not public. So the first bins may take most of the "
    "items. To get shares, give a table of items with their sizes."
)
_MINIMUM = (
    "There are no shares, because a rule sets a minimum or is not an upper limit. So the first bins may take most of "
    "the work. To spread it, use --fill, or give each bin a lower maximum."
)
_LEAST_FIRST = "Some bins already had items. Those with the least load were served first, and equal ones in order."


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
        share: Cap each bin's load at its share of the work that is left, and serve those with the least fixed load
            first. Without that, the result is Pareto optimal. There are no shares when it fills, or under rules that
            are not upper limits.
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
        with _collector_paused() if market.meets("nested-limits") else nullcontext():
            return self._allocate(market)

    def _allocate(self, market: Market) -> Solution:
        fill, order = self._fills(market), self._order(market)
        shares = _shares(market) if self._evens(market) else None
        with self._in_time("the search for a first assignment"):
            face = self._face(market, fill)
        smallest, bin = _smallest_sizes(market), 0
        try:
            for bin in progress(order.tolist(), "serving bins"):
                if shares is None:
                    face.serve(bin, None)
                else:
                    shares.served(bin, face.serve(bin, max(shares.cap(bin), smallest[bin])))
        except TimeLimitError:
            raise self._too_slow(f"the turn of bin {str(market.bins[bin])!r}") from None
        with self._in_time("the choice between equally good assignments"):
            x = face.settle().astype(np.float64)
        branch = Branch(x, whole=True, detail=None if shares is None else np.array(shares.caps))
        return Solution([branch], notices=self._notices(market))

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return turn_reasons(market, branch.x, self._order(market), shares=branch.detail, filled=self._fills(market))

    def _notices(self, market: Market) -> list[str]:
        if not self.share or self._fills(market):
            return []
        if not market.meets("upper-limits"):
            return [_MINIMUM] if fits(2 * market.size_range[0], market.capacity).any() else []
        reordered = bool((np.diff(self._order(market)) < 0).any())
        return [_NO_SHARES] * (market.sizes is None) + [_LEAST_FIRST] * reordered

    def _evens(self, market: Market) -> bool:
        """Whether it is up to the turns to spread the work."""
        return bool(self.share) and not self._fills(market) and market.meets("upper-limits")

    def _order(self, market: Market) -> Ints:
        if not self._evens(market):
            return np.arange(len(market.bins))
        held = market.held.load
        return np.argsort(np.round(held / (held.max(initial=0) or 1), 12), kind="stable")  # 0.1 + 0.2 ties with 0.3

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


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A flow's many sets hold no cycles, and searching them for garbage would take a quarter of the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _shares(market: Market) -> Shares | None:
    if market.sizes is None:
        return None
    unit = float(whole_numbers(np.unique(market.sizes))[1]) if market.meets("item-sizes") else 0
    return Shares(float(market.sizes @ market.seats), market.capacity, market.held.load, unit)


def _smallest_sizes(market: Market) -> list[float]:
    """A bin may always have one item, so its cap is never below its smallest."""
    smallest = np.full(len(market.bins), np.inf)
    np.minimum.at(smallest, market.pairs.bin, market.pairs.size)
    return list(smallest.tolist())
