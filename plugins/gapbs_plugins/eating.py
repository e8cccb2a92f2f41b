"""Probabilistic serial, which is also called simultaneous eating."""

from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from math import inf
from typing import cast

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Branch, Reason
from gapbs_plugins._common.limits import Limits, wish_lists
from gapbs_plugins._common.options import ALL_FEATURES

_AT_ONCE = 1 + 1e-11  # times this close differ only by rounding
_OPEN, _BY_SEATS, _BY_RULE, _BARRED = range(4)


@dataclass(frozen=True)
class Eating(FractionalMechanism):
    """Probabilistic serial: all bins eat their best open item at speed 1, and what a bin has eaten is its chance.

    A bin eats at most one unit of each item, and stops when it is full. Items that it likes equally, it eats in equal
    parts, and each copy counts as an item. An item closes for a bin when its seats are used up, or any other limit on
    that pair. It needs a counted market with upper limits, and a rounder.

    It is not truthful, and has no worst-case ratio. Where each bin takes one item, and the limits treat all bins alike,
    no bin envies another's chances. Source: Bogomolnaia and Moulin (2001); with limits, Budish, Che, Kojima and Milgrom
    (2013).
    """

    needs = ("counted", "upper-limits")
    handles = ALL_FEATURES
    gives_way = True

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("none").on(market)

    def allocate(self, market: Market) -> Branch:
        meal = _Meal(market)
        now, hungry = 0.0, list(range(len(market.bins)))
        while now < inf:
            meal.serve(hungry, now)
            now, hungry = meal.next_change()
        return Branch(np.array(meal.eaten), detail=meal.closed)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        closed = branch.detail
        return [
            Reason("rule", "", closed == _BARRED, "rule"),
            Reason("taken", "{it} was shared out among other {bins} before {they} came to it", closed == _BY_SEATS),
            Reason(
                "rule", "{it} falls under a rule whose limit was used up before {they} came to it", closed == _BY_RULE
            ),
            Reason("bin-full", "{their} limit was used up by chances of better choices", closed == _OPEN),
        ]


class _Meal:
    """Jumps from one change to the next: a limit is used up, or a bin is full or has finished its plate.

    A bin's **plate** holds its best open pairs, of which it has eaten equal amounts. Between changes, what has been
    used of a limit by the time t is `offset + speed * t`.

    Attributes:
        eaten: For each pair, how much of it had been eaten when its bin was last served.
        closed: For each pair, what closed it before its bin was full.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._limits = market, (limits := Limits.of(market))
        pairs, bins, count = market.pairs, len(market.bins), len(limits.most)
        self.eaten = [0.0] * len(pairs)
        self.closed = np.where(limits.barred, _BARRED, _OPEN).astype(np.int8)
        self._served = np.zeros(len(pairs), dtype=bool)  # the pairs that are on a plate
        self._value, self._full_at = pairs.value.tolist(), market.capacity.tolist()
        self._waiting, self._since = wish_lists(market, limits.barred), [0.0] * bins
        self._plate: list[list[int]] = [[] for _ in range(bins)]
        self._first, self._limit, self._weight = limits.by_pair(np.arange(len(limits.pair)))
        self._members = limits.limit.searchsorted(np.arange(count + 1)).tolist()
        self._most, self._offset, self._speed = limits.most.tolist(), [0.0] * count, [0.0] * count
        # When each limit, and after them each bin, is due to change. An entry of the heap counts only if it agrees.
        self._due = [inf] * (count + bins)
        self._heap: list[tuple[float, int]] = []

    def serve(self, bins: list[int], now: float) -> None:
        """Clear these bins' plates of what is closed or finished, and refill the empty ones."""
        eaten, closed, served, changed = self.eaten, self.closed.data, self._served.data, set[int]()
        for bin in bins:
            old, full = self._plate[bin], self._full_at[bin] <= now * _AT_ONCE
            portion = eaten[old[0]] + (now - self._since[bin]) / len(old) if old else 0.0
            finished = now + (1 - portion) * len(old) <= now * _AT_ONCE
            plate = [] if full or finished else [pair for pair in old if not closed[pair]]
            for pair in old:
                eaten[pair] = 1.0 if finished else portion
                served[pair] = stays = bool(plate) and not closed[pair]
                self._speed_up(pair, (1 / len(plate) if stays else 0) - 1 / len(old), now, changed)
            if not (plate or full):
                plate = self._next_plate(bin)
                for pair in plate:
                    served[pair] = True
                    self._speed_up(pair, 1 / len(plate), now, changed)
            self._plate[bin], self._since[bin] = plate, now
            due = min(self._full_at[bin], now + (1 - eaten[plate[0]]) * len(plate)) if plate else inf
            self._schedule(len(self._most) + bin, due)
        for limit in changed:
            speed, left = self._speed[limit], self._most[limit] - self._offset[limit]
            self._schedule(limit, max(now, left / speed) if speed > 0 else inf)

    def next_change(self) -> tuple[float, list[int]]:
        """Its time, or infinity at the end, and the bins that it concerns."""
        if len(self._heap) > 2 * len(self._due):  # most entries are out of date
            self._heap = [(time, which) for which, time in enumerate(self._due) if time < inf]
            heapify(self._heap)
        heap, now, bins = self._heap, inf, set[int]()
        while heap and heap[0][0] <= now * _AT_ONCE:
            time, which = heappop(heap)
            if time == self._due[which]:
                now, self._due[which] = min(now, time), inf
                if which < len(self._most):
                    bins.update(self._close(which, now))
                else:
                    bins.add(which - len(self._most))
        return now, sorted(bins)

    def _close(self, limit: int, now: float) -> list[int]:
        """Close the pairs of a limit that is used up. Returns the bins that were eating them."""
        market, pairs = self._market, self._limits.pair[self._members[limit] : self._members[limit + 1]]
        bins = market.pairs.bin[pairs]
        wanted = (self.closed[pairs] == _OPEN) & (market.capacity[bins] > now * _AT_ONCE)
        self.closed[pairs[wanted]] = _BY_SEATS if limit < len(market.seats) else _BY_RULE
        self._most[limit] = inf  # so that it is never due again
        return cast("list[int]", bins[self._served[pairs]].tolist())

    def _next_plate(self, bin: int) -> list[int]:
        waiting, value, closed, plate = self._waiting[bin], self._value, self.closed.data, list[int]()
        while waiting and (not plate or value[waiting[-1]] == value[plate[0]]):
            if not closed[pair := waiting.pop()]:
                plate.append(pair)
        return plate

    def _speed_up(self, pair: int, faster: float, now: float, changed: set[int]) -> None:
        for term in range(self._first[pair], self._first[pair + 1]):
            limit, more = self._limit[term], self._weight[term] * faster
            self._speed[limit] += more
            self._offset[limit] -= more * now
            changed.add(limit)

    def _schedule(self, which: int, time: float) -> None:
        if time != self._due[which]:
            self._due[which] = time
            if time < inf:
                heappush(self._heap, (time, which))
