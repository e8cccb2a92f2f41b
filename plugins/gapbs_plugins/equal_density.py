"""The paper's Algorithm 2."""

from dataclasses import dataclass

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Floats, Reason
from gapbs_plugins._common.densities import item_ranks, refusals
from gapbs_plugins._common.proposals import Proposals


@dataclass(frozen=True)
class EqualDensity(FractionalMechanism):
    """Items, densest first, go to the bins that value them most and still have room.

    It needs one density for each item, as in a budgeted market. It is truthful for any report, and keeps half of the
    LP's optimum before rounding. Source: Fadaei and Bichler, Algorithm 2.
    """

    needs = ("equal-density",)
    handles = ("seats",)
    ratio_against_lp = True

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=2).on(market)

    def allocate(self, market: Market) -> Floats:
        pairs = market.pairs
        proposals = Proposals(pairs, item_ranks(market)[pairs.item], pairs.value)
        return proposals.accepted(market.capacity, seats=market.seats if "seats" in market.features else None)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return refusals(market, branch.x, item_ranks(market)[market.pairs.item], "taken-by-value")
