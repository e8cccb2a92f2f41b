"""Decides when to forecast again, how hard, and when to close."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Bools, Ints, Pairs
from gapbs_plugins.priced_menu._first_refusal import Ranking
from gapbs_plugins.priced_menu._forecast import Forecast
from gapbs_plugins.priced_menu._holding import Holding
from gapbs_plugins.priced_menu._menu import best_menu
from gapbs_plugins.priced_menu._outlook import Shelves


@dataclass(frozen=True)
class _Effort:
    spacing: float  # a plan at turn t is followed by one at this many times t, as each further report teaches less
    first_plans: int  # these start from little or nothing, and so need more rounds
    first_rounds: int
    later_rounds: int
    ranking_rounds: int


_THOROUGH = _Effort(spacing=1.5, first_plans=2, first_rounds=10, later_rounds=4, ranking_rounds=8)
_BRISK = _Effort(spacing=8, first_plans=1, first_rounds=8, later_rounds=2, ranking_rounds=4)
_LARGE = 100_000  # beyond this many pairs, planning is brisk
_PAIRS_PER_BIN = 300  # what each bin counts for in that, beside its own pairs
_CLEARLY_MORE = 1.01  # closing gives up what later reports would teach, so it must promise this much more
# An item with many seats is priced near its full value, so a forecast that is a little high would leave seats empty.
_SEATS_SPACING = 0.3  # so it plans again whenever this share of the remaining bins has been served
_SEATS_TRUST = 0.95  # and a near tie goes to the bin at hand, whose demand is no forecast


class Planner:
    """Makes menus. It sees public data, the free seats, and only those reports that the forecast was shown."""

    def __init__(self, public: Market, catalogue: Pairs, seats: Ints, rate: float | None, *, may_close: bool) -> None:
        self.forecast = Forecast(public, rate)
        self._catalogue, self._capacity, self._seats, self._may_close = catalogue, public.capacity, seats, may_close
        self._clash = public.clash if "clashes" in public.features else None
        self._holding = Holding(len(catalogue), len(seats))
        self._densest = np.lexsort((-catalogue.value / catalogue.size, catalogue.bin))
        self._ends = catalogue.bin.searchsorted(np.arange(len(self._capacity) + 1)).tolist()
        self._effort = _BRISK if len(catalogue) + _PAIRS_PER_BIN * len(self._capacity) > _LARGE else _THOROUGH
        self._plans = self._due = 0
        self._has_seats = "seats" in public.features
        self._chances = np.zeros((0, len(seats)))

    def pairs_of(self, bin: int) -> slice:
        """The bin's positions in the catalogue."""
        return slice(self._ends[bin], self._ends[bin + 1])

    def is_due(self, turn: int) -> bool:
        """Whether it is time to plan again."""
        due = turn >= self._due
        if due:
            self._due = max(turn + 1, int(turn * self._effort.spacing))
            if self._has_seats:
                self._due = min(self._due, turn + max(1, int((len(self._capacity) - turn) * _SEATS_SPACING)))
        return due

    def replan(self, bins: list[int]) -> Ranking | None:
        """Refresh the prices for the remaining bins. Return a ranking if it is time for the closing round."""
        effort = self._effort
        self._chances = self.forecast.chances()
        self._plans += 1
        shelves = self._shelves(np.concatenate([self._densest[self.pairs_of(bin)] for bin in bins]))
        if not len(shelves.pair):
            return None
        rounds = effort.first_rounds if self._plans <= effort.first_plans else effort.later_rounds
        welfare = self._holding.update(shelves, rounds)
        if not (self._may_close and self.forecast.informed and len(shelves.lengths) > 1):
            return None
        ranking = Ranking(shelves, effort.ranking_rounds)
        return ranking if ranking.welfare > _CLEARLY_MORE * welfare else None

    def menu(self, bin: int) -> Bools:
        """The mask over the bin's catalogue pairs of those on offer."""
        own = self.pairs_of(bin)
        shelf, menu = self._shelves(self._densest[own]), np.zeros(own.stop - own.start, dtype=bool)
        if len(shelf.pair):
            reserve = self._holding.reserve[shelf.pair]
            menu[shelf.pair - own.start] = best_menu(shelf, reserve * _SEATS_TRUST if self._has_seats else reserve)
        return menu

    def _shelves(self, pair: Ints) -> Shelves:
        catalogue = self._catalogue
        pair = pair[self._seats[catalogue.item[pair]] > 0]
        bin, item = catalogue.bin[pair], catalogue.item[pair]
        clash = None if self._clash is None else self._clash[item]
        return Shelves(
            bin,
            pair,
            item,
            catalogue.value[pair],
            catalogue.size[pair] / self._capacity[bin],
            self.forecast.copies[item],
            self._seats[item],
            None if clash is None else np.where(clash < 0, -1, bin * (clash.max(initial=0) + 1) + clash),
            self._chances.take(item, axis=1),
        )
