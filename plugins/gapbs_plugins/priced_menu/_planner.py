"""Makes the menus, and decides when to forecast again, how hard, and when to close."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Bools, Floats, Ints, Pairs
from gapbs_plugins.priced_menu._first_refusal import Ranking
from gapbs_plugins.priced_menu._forecast import Forecast
from gapbs_plugins.priced_menu._holding import Holding
from gapbs_plugins.priced_menu._outlook import Shelves, load_moments, room

_FILLS = np.array([0.6, 0.8, 1, 1.2, 1.45, 1.8, 2.3, 3, 5, np.inf])  # how often a candidate menu would fill the bin
_FALLBACK_FROM = 0.8  # a bin that gets this far down the core of its menu has nearly run out of it
_AS_GOOD_AS_KNOWN = 0.97  # a report with at least this chance for every pair is planned for as if it were certain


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
        self._public = public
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
            menu[shelf.pair - own.start] = _best_menu(shelf, reserve * _SEATS_TRUST if self._has_seats else reserve)
        return menu

    def _shelves(self, pair: Ints) -> Shelves:
        pair = pair[self._seats[self._catalogue.item[pair]] > 0]
        return Shelves.of(self._public, self._catalogue, pair, self._seats, self.forecast.copies, self._chances)


def _best_menu(shelf: Shelves, reserve: Floats) -> Bools:
    """The menu under which the bin's own choice is expected to gain most over the reserves.

    The bin will choose by value, not by gain. So each candidate has the pairs of the best gain per size, enough to fill
    the bin some number of times, and as a fallback those that gain but are less dense than what it would choose.
    """
    gain = shelf.value - reserve
    unwanted_later: Bools = reserve == 0
    if shelf.wanted.min() > _AS_GOOD_AS_KNOWN:
        unwanted_later[shelf.best_bundle(gain)] = True
        return unwanted_later
    gaining = gain > 0
    order = (-gain / shelf.size).argsort(kind="stable")
    load = shelf.willing(gaining, gain).mean(axis=0) * shelf.size
    before = np.empty(len(order))
    before[order] = load[order].cumsum() - load[order]
    core = ((before <= _FILLS[:, None]) & gaining) | unwanted_later
    passed = np.where(core, load, 0).cumsum(axis=1)
    fallback = (passed >= np.minimum(1, _FALLBACK_FROM * passed[:, -1:])) & gaining
    menus = np.array(list({menu.tobytes(): menu for menu in (*(core | fallback), *core)}.values()))  # each one once
    offered = menus[:, None, :].astype(np.float64)
    chance = offered * shelf.willing(offered, shelf.value)
    taken = chance * room(load_moments(chance, shelf.size, shelf.copies), 1 - shelf.size / 2, shelf.size.mean())
    # Pair by pair: the order of a sum decides its last digit, and so a tie between menus.
    expected = (taken * gain).transpose(0, 2, 1).reshape(len(menus), -1).sum(axis=1)
    return np.asarray(menus[expected.argmax()])
