"""The untruthful baseline `lp`."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import build_model, point, solve
from gapbs_framework.plugin import Branch, Floats
from gapbs_plugins._common.options import require_solver


@dataclass(frozen=True)
class Relaxation(FractionalMechanism):
    """The optimum of the LP. Bins can gain by hiding items. Source: Fadaei and Bichler, Example 1.

    It keeps every rule, but no built-in rounder does. Where a counted market's limits nest, the LP is a network flow,
    so its corners are whole and need no rounding.

    Args:
        solver: The name of any solver that Pyomo knows.
    """

    handles = ("seats", "clashes", "rules", "wishes")
    ratio_against_lp = True

    solver: str = "highs"

    def __post_init__(self) -> None:
        require_solver(self.solver)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("none", ratio=1)

    def allocate(self, market: Market) -> Floats | Branch:
        model = build_model(market, merge_copies=True)
        solve(model, solver=self.solver)
        x = point(model, market)
        if not (market.meets("nested-limits") and (market.rules or "wishes" in market.features)):
            return x
        if not np.allclose(x, np.round(x), rtol=0, atol=1e-6):
            raise SolverError("the solver did not end at a corner of the LP; use one with a simplex method")
        return Branch(np.round(x), whole=True)
