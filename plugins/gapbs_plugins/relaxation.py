"""The untruthful baseline `lp`."""

from dataclasses import dataclass, field

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import InfeasibleError, SolverError, UnfitMarketError
from gapbs_framework.lp import build_model, point, solve
from gapbs_framework.plugin import Branch, Floats, Solution
from gapbs_plugins._common.cap import cap_model, is_cap, require_max_chance, shrinkage, with_cap_notice
from gapbs_plugins._common.limits import tighten
from gapbs_plugins._common.options import ALL_FEATURES, require_solver


@dataclass(frozen=True)
class Relaxation(FractionalMechanism):
    """The optimum of the LP. Bins can gain by hiding items. Source: Fadaei and Bichler, Example 1.

    It keeps every rule. Where a counted market has rules or wishes, and its limits nest, the LP is a network flow. With
    no cap, its corners are then whole and need no rounding.

    Args:
        solver: The name of any solver that Pyomo knows.
        max_chance: A cap q on the chance of every pair that is not fixed. An item's copies count together. Under upper
            limits the ratio is then 1 / q, against the optimum with no cap; with up to n copies of an item, n / q.
    """

    handles = ALL_FEATURES
    ratio_against_lp = True
    added_options = ("max_chance",)

    solver: str = "highs"
    max_chance: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_solver(self.solver)
        require_max_chance(self.max_chance)

    def guarantee(self, market: Market) -> Guarantee:
        unbounded = is_cap(self.max_chance) and not market.meets("upper-limits")  # a shrunk optimum may miss a minimum
        return Guarantee("none", ratio=None if unbounded else shrinkage(market, self.max_chance)).on(market)

    def allocate(self, market: Market) -> Floats | Branch | Solution:
        model = build_model(market, merge_copies=True)
        tighten(model, market)
        cap_model(model, self.max_chance)
        try:
            solve(model, solver=self.solver)
        except InfeasibleError:
            if not is_cap(self.max_chance):
                raise
            Relaxation(self.solver).allocate(market)  # this raises if the rules fail with no cap too
            raise UnfitMarketError(
                f"the rules cannot be met while no pair has a chance above {self.max_chance:g}; raise max_chance"
            ) from None
        x = point(model, market)
        if is_cap(self.max_chance):
            return with_cap_notice(market, x, self.max_chance)
        if not (market.meets("nested-limits") and (market.rules or "wishes" in market.features)):
            return x
        if not np.allclose(x, np.round(x), rtol=0, atol=1e-6):
            raise SolverError("the solver did not end at a corner of the LP; use one with a simplex method")
        return Branch(np.round(x), whole=True)
