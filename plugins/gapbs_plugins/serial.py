"""Serial dictatorship."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.knapsack import off_grid, public_grids
from gapbs_framework.plugin import Branch, Reason, Solution, fits, progress
from gapbs_plugins._common.service import HANDLES, Service, check_service_options, service_order, service_reasons


@dataclass(frozen=True)
class Serial(FractionalMechanism):
    """Each bin in turn takes its best bundle of the items that are left.

    It is whole, so nothing is lost to rounding, and truthful for any report, draw by draw. Where values depend on
    the item only and the grid moves no size, it has the ratio 2: each pair of the optimum was either on its bin's menu,
    or its item was used up. Elsewhere it has no worst-case ratio.

    Args:
        order_seed: A public number or text that shuffles the bins. By default they go in the table's order.
        grid: Sizes are rounded up to multiples of this for the knapsack. See `public_grids` for the default.
    """

    order_seed: int | str | None = None
    grid: float | None = None

    handles = HANDLES
    exact_on_any_version = True

    def __post_init__(self) -> None:
        check_service_options(self.order_seed, self.grid)

    def guarantee(self, market: Market) -> Guarantee:
        keeps_half = market.meets("item-values") and _grid_is_exact(market, self.grid)
        sizes_set_grid = self.grid is None and market.meets("item-sizes") and not market.meets("counted")
        return Guarantee("any-report", ratio=2 if keeps_half else None).on(market, steered_by_items=sizes_set_grid)

    def allocate(self, market: Market) -> Solution:
        service = Service(market, self.grid)
        for bin in progress(service_order(market, self.order_seed).tolist(), "serving bins"):
            service.serve(bin)
        return service.solution()

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return service_reasons(market, branch)


def _grid_is_exact(market: Market, grid: float | None) -> bool:
    """Whether every reported bundle that fits its bin also fits it on the grid."""
    grids = public_grids(market.public, grid)
    steps = market.capacity / grids
    just_short = off_grid(market.capacity, grids) & fits(np.ceil(steps), steps)  # a last step fits by the tolerance
    return not (off_grid(market.pairs.size, grids[market.pairs.bin]).any() or just_short.any())
