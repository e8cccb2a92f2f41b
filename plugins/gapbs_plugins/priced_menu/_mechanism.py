"""The mechanism's main loop."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Bools, Branch, Floats, Ints, Pairs, Reason, Solution, progress
from gapbs_plugins._common.options import is_number, require
from gapbs_plugins.priced_menu._first_refusal import Ranking
from gapbs_plugins.priced_menu._forecast import Forecast
from gapbs_plugins.priced_menu._holding import Holding, best_menu
from gapbs_plugins.priced_menu._outlook import Shelf
from gapbs_plugins.serial._service import Service, check_service_options, service_order, service_reasons

_CLEARLY_MORE = 1.01  # closing gives up what later reports would teach, so it must promise this much more
_LARGE = 100_000  # from this many pairs on, plans are fewer and shorter
_PAIRS_PER_BIN = 300  # the fixed cost of planning for a bin, in pairs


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
    handles = ("seats", "clashes")

    def __post_init__(self) -> None:
        rate = self.report_rate
        require(rate is None or (is_number(rate) and 0 < rate <= 1), "report_rate", rate, "above 0 and at most 1")
        require(isinstance(self.closing_round, bool), "closing_round", self.closing_round, "True or False")
        check_service_options(self.order_seed, self.grid)

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report")

    def allocate(self, market: Market) -> Solution:
        catalogue, reported = market.catalogue, market.reported
        assert catalogue is not None
        assert reported is not None
        service = Service(market, self.grid)
        planner = _Planner(market.public, catalogue, self, service.seats)
        order = service_order(market, self.order_seed).tolist()
        outranked = None
        for turn, bin in enumerate(progress(order, "serving bins")):
            own = catalogue.of_bin(bin)
            if outranked is None and planner.is_due(turn) and (ranking := planner.replan(order[turn:])):
                outranked = ranking.outranked(reported, service.seats)
            if outranked is None:
                service.serve(bin, planner.menu(bin)[reported[own]])
                planner.forecast.observe(catalogue.item[own], reported[own])  # only now may its report steer anything
            else:
                service.serve(bin, outranked=outranked[own][reported[own]])
        return service.solution()

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return service_reasons(market, branch)


class _Planner:
    """Makes menus. It sees public data, which items are free, and only those reports that the forecast was shown."""

    def __init__(self, public: Market, catalogue: Pairs, options: PricedMenu, free: Ints) -> None:
        self.forecast = Forecast(public, options.report_rate)
        self._catalogue, self._capacity, self._free = catalogue, public.capacity, free
        self._may_close = options.closing_round
        self._holding = Holding(len(catalogue), len(free))
        self._densest = np.lexsort((-catalogue.value / catalogue.size, catalogue.bin))
        self._large = len(catalogue) + _PAIRS_PER_BIN * len(self._capacity) > _LARGE
        self._plans = self._due = 0
        self._chances = np.zeros((0, len(free)))

    def is_due(self, turn: int) -> bool:
        """Plans come at ever longer intervals, as each further report teaches less."""
        due = turn >= self._due
        if due:
            self._due = max(turn + 1, int(turn * (8 if self._large else 1.5)))
        return due

    def replan(self, bins: list[int]) -> Ranking | None:
        """Refresh the prices for the remaining bins. Return a ranking if it is time for the closing round."""
        self._chances = self.forecast.chances()
        shelves = [shelf for bin in bins if len((shelf := self._shelf(bin)).pair)]
        self._plans += 1
        rounds = (8 if self._plans == 1 else 2) if self._large else (10 if self._plans <= 2 else 4)
        welfare = self._holding.update(shelves, rounds)
        if not (self._may_close and self.forecast.informed and len(shelves) > 1):
            return None
        ranking = Ranking(shelves, 4 if self._large else 8)
        return ranking if ranking.welfare > _CLEARLY_MORE * welfare else None

    def menu(self, bin: int) -> Bools:
        """The mask over the bin's catalogue pairs of those on offer."""
        own, shelf = self._catalogue.of_bin(bin), self._shelf(bin)
        menu = np.zeros(own.stop - own.start, dtype=bool)
        if len(shelf.pair):
            menu[shelf.pair - own.start] = best_menu(shelf, self._holding.reserve[shelf.pair])
        return menu

    def _shelf(self, bin: int) -> Shelf:
        catalogue = self._catalogue
        pair = self._densest[catalogue.of_bin(bin)]
        pair = pair[self._free[catalogue.item[pair]] > 0]
        item = catalogue.item[pair]
        size: Floats = catalogue.size[pair] / self._capacity[bin]
        return Shelf(pair, item, catalogue.value[pair], size, self.forecast.copies[item], self._chances[:, item])
