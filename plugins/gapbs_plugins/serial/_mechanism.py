"""Serial dictatorship."""

from dataclasses import dataclass

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Reason, Solution, progress
from gapbs_plugins.serial._service import Service, check_service_options, service_order, service_reasons


@dataclass(frozen=True)
class Serial(FractionalMechanism):
    """Each bin in turn takes its best bundle of the items that are left.

    It is whole, so nothing is lost to rounding, and truthful for any report, draw by draw. It has no worst-case ratio.

    Args:
        order_seed: A public number or text that shuffles the bins. By default they go in the table's order.
        grid: Sizes are rounded up to multiples of this for the knapsack. See `public_grids` for the default.
    """

    order_seed: int | str | None = None
    grid: float | None = None

    def __post_init__(self) -> None:
        check_service_options(self.order_seed, self.grid)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report")

    def allocate(self, market: Market) -> Solution:
        service = Service(market, self.grid)
        for bin in progress(service_order(market, self.order_seed).tolist(), "serving bins"):
            service.serve(bin)
        return service.solution()

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return service_reasons(branch)
