"""The mechanism's main loop."""

from dataclasses import dataclass

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Reason, Solution, progress
from gapbs_plugins._common.options import is_number, require
from gapbs_plugins._common.service import HANDLES, Service, check_service_options, service_order, service_reasons
from gapbs_plugins.priced_menu._planner import Planner


@dataclass(frozen=True)
class PricedMenu(FractionalMechanism):
    """Each bin takes its best bundle from a menu that leaves out what other bins would use better.

    Bins are served in turn. A menu is priced from the catalogue and from the reports of the bins already served. Once
    the forecast favours it, a closing round serves all the rest at once: each free item has a ranking of those bins,
    and is on the menu of the first that reports it. Either way no bin's report can change its own menu, so the
    mechanism is truthful for any report, draw by draw. It is whole, needs a catalogue, and has no worst-case ratio.

    Args:
        report_rate: The share of the catalogue that you expect to be reported. By default it is learnt on the way.
            Do not compute it from this market's reports: that would let them steer the menus.
        order_seed: A public number or text that shuffles the bins. By default they go in the table's order.
        grid: Sizes are rounded up to multiples of this for the knapsack. See `public_grids` for the default.
        closing_round: False serves every bin in turn, so that no bundle depends on the report of a later bin.
    """

    report_rate: float | None = None
    order_seed: int | str | None = None
    grid: float | None = None
    closing_round: bool = True

    needs = ("catalogue",)
    handles = HANDLES

    def __post_init__(self) -> None:
        rate = self.report_rate
        require(rate is None or (is_number(rate) and 0 < rate <= 1), "report_rate", rate, "above 0 and at most 1")
        require(isinstance(self.closing_round, bool), "closing_round", self.closing_round, "True or False")
        check_service_options(self.order_seed, self.grid)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report").on(market, steered_by_items=True)

    def allocate(self, market: Market) -> Solution:
        catalogue, reported = market.catalogue, market.reported
        assert catalogue is not None
        assert reported is not None
        service = Service(market, self.grid)
        planner = Planner(market.public, catalogue, service.seats, self.report_rate, may_close=self.closing_round)
        order = service_order(market, self.order_seed).tolist()
        outranked = None
        for turn, bin in enumerate(progress(order, "serving bins")):
            own = planner.pairs_of(bin)
            if outranked is None and planner.is_due(turn) and (ranking := planner.replan(order[turn:])):
                outranked = ranking.outranked(reported)
            if outranked is None:
                service.serve(bin, planner.menu(bin)[reported[own]])
                planner.forecast.observe(catalogue.item[own], reported[own])  # only now may its report steer anything
            else:
                service.serve(bin, outranked=outranked[own][reported[own]])
        return service.solution()

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return service_reasons(market, branch)
