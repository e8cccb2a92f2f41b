"""The untruthful baseline: the best whole assignment."""

from dataclasses import dataclass, replace

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.lp import build_model, lp_bound, point, solve
from gapbs_framework.plugin import Branch, Solution
from gapbs_plugins._common.options import ALL_FEATURES, is_number, require, require_positive, require_solver


@dataclass(frozen=True)
class Optimal(FractionalMechanism):
    """The assignment of the greatest welfare, by mixed-integer programming. Bins can gain by hiding items.

    With wishes, welfare is the sum of the stated scores, so bins can also gain by overstating them.

    Args:
        time_limit: Seconds after which it settles for the best assignment so far.
        gap: The relative distance from the bound at which it settles. In both cases the result says that the answer
            is unproven, gives the bound, and claims no ratio.
        solver: The name of any solver that Pyomo knows.
    """

    handles = ALL_FEATURES

    time_limit: float | None = None
    gap: float = 0.0
    solver: str = "highs"

    def __post_init__(self) -> None:
        require_positive("time_limit", self.time_limit)
        require(is_number(self.gap) and self.gap >= 0, "gap", self.gap, "a number that is not negative")
        require_solver(self.solver)

    @property
    def _may_settle(self) -> bool:
        return self.time_limit is not None or self.gap > 0

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("none", ratio=None if self._may_settle else 1).on(market)

    def allocate(self, market: Market) -> Solution:
        model = build_model(market, whole=True, merge_copies=True)
        solved = solve(model, time_limit=self.time_limit, gap=self.gap, accept_unproven=True, solver=self.solver)
        branches = [Branch(point(model, market), whole=True)]
        if solved.proven:
            return Solution(branches, guarantee=replace(self.guarantee(market), ratio=1) if self._may_settle else None)
        held = float(market.held.value.sum())
        bound = solved.bound + held if np.isfinite(solved.bound) else lp_bound(market)
        notice = (
            f"The answer is unproven: its welfare is {solved.objective + held:.10g}, and the bound is {bound:.10g}."
        )
        return Solution(branches, notices=[notice], guarantee=Guarantee("none").on(market))
