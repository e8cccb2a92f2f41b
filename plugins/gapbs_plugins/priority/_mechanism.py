"""Serial dictatorship with ties, under any rules."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import InputError, UnfitMarketError
from gapbs_framework.lp import TimeLimitError
from gapbs_framework.plugin import Branch, Ints, Reason, Solution, fits, progress
from gapbs_plugins._common.options import ALL_FEATURES, require, require_positive, require_solver
from gapbs_plugins._common.turns import turn_reasons
from gapbs_plugins.priority._gaps import Gaps
from gapbs_plugins.priority._shares import shares_of

if TYPE_CHECKING:
    from gapbs_plugins.priority._flow import FlowFace
    from gapbs_plugins.priority._general import SolverFace

_NO_SHARES = (
    "There are no shares, because the total amount of work is not public. So the first {bins} may take most of the "
    "{items}. To get shares, give a table of {items} with their sizes."
)
_MINIMUM = (
    "There are no shares, because a rule sets a minimum or is not an upper limit. So the first {bins} may take most of "
    "the work. To spread it, use --fill, or give each {bin} a lower maximum."
)
_LEAST_FIRST = "Some {bins} already had {items}. Those with the least load were served first, and equal ones in order."


@dataclass(frozen=True)
class Priority(FractionalMechanism):
    """Bins are served in order. Each gets its best score that the rules and the scores of earlier bins allow.

    Earlier bins may be moved to bundles that are as good for them. No false rank or score pays. No false tick pays
    either, unless only ticked items can be given and there are lower limits or `fill`. Sources: Svensson (1994);
    Krysta, Manlove, Rastegari and Zhang (2014).

    Args:
        share: Cap each bin's load at its share of the work that is left, and serve those with the least fixed load
            first. There are no shares when it fills, or under rules that are not upper limits. With neither shares
            nor filling, the result is Pareto optimal.
        fill: First fill the most work, in hours where items have sizes, and even the loads. A bin may then gain by a
            shorter or a longer list. Where unlisted pairs are allowed, it always fills.
        solver: The name of any solver that Pyomo knows, for the steps that need one. The result is the same with each.
        time_limit: The seconds that one step may take, or None for no limit. A longer step is an error.
        effort: The most nodes that HiGHS may search in one step, or None for exact steps. It also limits the size of
            the models that HiGHS gets. If a turn is cut short, the guarantee says how much a lie could have gained.
        listed_first: Where unlisted pairs are allowed: after filling, put the most work on pairs with a score above 0,
            and then the least on those below 0. A false list may then pay, but no false rank within it.
        spread: Among results that are as good for every bin, give the items the most even numbers of bins.
    """

    share: bool = True
    fill: bool = False
    solver: str = "highs"
    time_limit: float | None = 600
    _: KW_ONLY
    effort: int | None = None
    listed_first: bool = False
    spread: bool = False

    handles = ALL_FEATURES
    added_options = ("effort", "listed_first", "spread")
    exact_on_any_version = True  # unless the solution says that it was cut short
    stops_at_time_limit = True

    def __post_init__(self) -> None:
        for option in ("share", "fill", "listed_first", "spread"):
            require(isinstance(getattr(self, option), bool | np.bool_), option, getattr(self, option), "True or False")
        require_solver(self.solver)
        require_positive("time_limit", self.time_limit)
        if self.effort is not None:
            whole = isinstance(self.effort, Integral) and not isinstance(self.effort, bool)
            require(whole and self.effort >= 0, "effort", self.effort, "a whole number from 0, or None")
            if self.solver != "highs":
                raise InputError(f"only HiGHS can count its effort; with the solver {self.solver!r}, use effort=None")

    def guarantee(self, market: Market) -> Guarantee:
        lost_by = []
        if self.listed_first:
            if not market.meets("duty"):
                raise UnfitMarketError("listed_first places everyone, so it needs wishes and --unlisted allowed")
            lost_by.append("listed_first")
        if self.fill and not market.meets("duty"):
            lost_by.append("fill")
        shares_matter = self._evens(market) and _room_for_two(market)  # more items mean more work, and a larger share
        guarantee = Guarantee("none" if lost_by else "any-report", wishes=True, lost_by=tuple(lost_by))
        return guarantee.on(market, steered_by_items=shares_matter)

    def allocate(self, market: Market) -> Solution:
        guarantee = self.guarantee(market)
        with _collector_paused() if market.meets("nested-limits") else nullcontext():
            branch, gaps = self._take_turns(market)
        if gaps.turns:
            lost_by = (*guarantee.lost_by, "effort")
            guarantee = Guarantee("none", lost_by=lost_by, max_gain=max(gaps.turns), unproved=len(gaps.turns))
        return Solution(
            [branch],
            notices=self._notices(market),
            guarantee=guarantee if gaps.turns else None,
            cut_short=gaps.sentences(len(market.bins), self.effort or 0) if gaps else (),
        )

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return turn_reasons(market, branch.x, self._order(market), shares=branch.detail, filled=self._fills(market))

    def _take_turns(self, market: Market) -> tuple[Branch, Gaps]:
        order, shares = self._order(market), shares_of(market) if self._evens(market) else None
        smallest = np.full(len(market.bins), np.inf)  # one item is always allowed, so no cap is below the smallest
        np.minimum.at(smallest, market.pairs.bin, market.pairs.size)
        step: int | str = "the search for a first assignment"
        try:
            face = self._face(market, order)
            for step in progress(order.tolist(), "taking turns"):
                if shares is None:
                    face.serve(step, None)
                else:
                    shares.served(step, face.serve(step, max(shares.cap(step), smallest[step])))
            step = "the choice between equally good assignments"
            if self.spread and (held := _held_seats(market)) is not None:
                face.spread(held)
            x = face.settle().astype(np.float64)
        except TimeLimitError:
            what = step if isinstance(step, str) else f"the turn of {str(market.bins[step])!r}"
            raise TimeLimitError(
                f"{what} took longer than the time limit of {self.time_limit:g} seconds, so there is no result. Allow "
                "more time, as in `priority(time_limit=3600)`, or let hard steps be cut short, as in "
                "`priority(effort=100, time_limit=None)`"
            ) from None
        return Branch(x, whole=True, detail=None if shares is None else np.array(shares.caps)), face.gaps

    def _face(self, market: Market, order: Ints) -> "FlowFace | SolverFace":
        """The assignments that are possible before the first turn. Only the code that this market needs is loaded."""
        if market.meets("nested-limits"):
            from gapbs_plugins.priority._flow import FlowFace

            return FlowFace(market, self._fills(market), self.listed_first)
        from gapbs_plugins.priority._general import SolverFace

        face = SolverFace(market, order, self.solver, self.time_limit, self.effort)
        if self._fills(market):
            face.fill(self.listed_first)
        return face

    def _notices(self, market: Market) -> list[str]:
        if not self.share or self._fills(market):
            return []
        if not market.meets("upper-limits"):
            return [_MINIMUM] if _room_for_two(market) else []
        notices = [_NO_SHARES] if market.sizes is None else []
        return [*notices, _LEAST_FIRST] if (np.diff(self._order(market)) < 0).any() else notices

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


def _room_for_two(market: Market) -> bool:
    return bool(fits(2 * market.size_range[0], market.capacity).any())


def _held_seats(market: Market) -> Ints | None:
    """How many bins are fixed on each item. None if no item can have two, so that there is nothing to spread."""
    held = np.zeros(len(market.items), dtype=np.int64)
    if market.held.count.any() and market.items.is_unique:
        held = market.to_frames()["fixed"]["item"].value_counts().reindex(market.items, fill_value=0).to_numpy()
    return held if ((held + market.seats > 1) & (market.seats > 0)).any() else None
