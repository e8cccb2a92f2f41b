"""The untruthful baseline `lp`."""

from dataclasses import dataclass

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.lp import build_model, point, solve
from gapbs_framework.plugin import Floats


@dataclass(frozen=True)
class Relaxation(FractionalMechanism):
    """The optimum of the LP. Bins can gain by hiding items. Source: Fadaei and Bichler, Example 1."""

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("none", ratio=1)

    def allocate(self, market: Market) -> Floats:
        model = build_model(market, merge_copies=True)
        solve(model)
        return point(model, market)
