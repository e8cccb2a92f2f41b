"""A mechanism that is truthful for hiding, with a constant ratio for any values and sizes."""

from dataclasses import dataclass, replace

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import Bools, Branch, Floats, Pairs, Reason, Solution, progress
from gapbs_plugins._common.densities import comparable
from gapbs_plugins._common.options import is_number, require

_NOISE = 1e-14


@dataclass(frozen=True)
class Stable(FractionalMechanism):
    """Deferred acceptance on values rounded down to powers of g. Each bin is then scaled to a target.

    The target is the larger of two knapsack values over masses that the bin's report cannot change: (g - 1) / g of
    what would reach it if it passed on everything, and all of what reaches it whatever it does. So the target can only
    fall when the bin hides items. The mechanism is truthful for hiding only. Its ratio before rounding is
    2 g / ((g - 1) m), where m is the mean of g^(-k / offsets) over k = 1 .. offsets. The manual has the proof.

    Args:
        g: The factor between classes of values, above 1.
        offsets: How many equally likely shifts of the classes there are. Each is a branch, and takes its own time.
    """

    g: float = 2.0
    offsets: int = 5

    ratio_against_lp = True

    def __post_init__(self) -> None:
        require(is_number(self.g) and 1.001 <= self.g <= 1e6, "g", self.g, "a number from 1.001 to 1e6")
        whole = is_number(self.offsets) and isinstance(self.offsets, int | np.integer)
        require(whole and self.offsets >= 1, "offsets", self.offsets, "a whole number of at least 1")

    def guarantee(self, market: Market) -> Guarantee:
        kept = sum(self.g ** (-k / self.offsets) for k in range(1, self.offsets + 1)) / self.offsets
        return Guarantee("hiding", ratio=2 * self.g / ((self.g - 1) * kept)).on(market)

    def allocate(self, market: Market) -> Solution:
        outcomes = [_Outcome(market, float(self.g), k / self.offsets) for k in range(self.offsets)]
        for outcome, bin in progress([(o, b) for o in outcomes for b in range(len(market.bins))], "stable: targets"):
            outcome.scale_to_target(bin)
        return Solution([outcome.branch(1 / self.offsets) for outcome in outcomes])

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        return [
            Reason("bin-full", "", branch.detail, "full-of-denser"),
            Reason("taken", "", ~branch.detail, "taken-by-class"),
        ]


class _Outcome:
    """Fractional deferred acceptance at one offset."""

    def __init__(self, market: Market, g: float, offset: float) -> None:
        self._market, self._g, self._offset = market, g, offset
        pairs = market.pairs
        self._game = _Acceptance(replace(pairs, value=self._rounded(pairs.value)), len(market.bins))
        self._offers = self._game.settle(self._game.first_offers(), market.capacity)
        self._x = np.zeros(len(pairs))

    def held_value(self, bin: int) -> float:
        """u': the rounded value of what the bin holds."""
        return self._game.worth(bin, self._offers, self._market.capacity[bin])

    def reachable_value(self, bin: int) -> float:
        """K: the best use of what would reach the bin if it passed on everything. It lies in [u', u' g / (g - 1)]."""
        capacity = self._market.capacity.copy()
        capacity[bin] = 0
        return self._game.worth(bin, self._game.settle(self._offers, capacity, start=bin), self._market.capacity[bin])

    def certain_value(self, bin: int) -> float:
        """The best use of what reaches the bin even if it keeps all that it could ever be offered. It is at most u'."""
        game, catalogue, capacity = self._game, self._market.catalogue, self._market.capacity
        offers = game.first_offers()
        if catalogue is not None:  # without one, the bin might head any item's queue, and only first offers are certain
            own = catalogue[catalogue.of_bin(bin)]
            standing = np.zeros(len(self._market.items))
            standing[own.item] = self._rounded(own.value)
            lead = game.pairs.value - standing[game.pairs.item]
            offers = game.settle(offers, capacity, closed=(lead < 0) | ((lead == 0) & (game.pairs.bin > bin)))
        return game.worth(bin, offers, capacity[bin])

    def scale_to_target(self, bin: int) -> None:
        """Give the bin as much of what it holds as is worth its target, in true values."""
        if not (held_value := self.held_value(bin)):
            return
        target = self.certain_value(bin)
        if target < held_value:  # else the other target, which is at most u' too, cannot be larger
            target = max(target, self.reachable_value(bin) * (self._g - 1) / self._g)
        pairs = self._game.order[self._market.pairs.of_bin(bin)]
        held = self._game.held(bin, self._offers, self._market.capacity[bin])
        self._x[pairs] = held * min(1, target / (held * self._market.pairs.value[pairs]).sum())

    def branch(self, chance: float) -> Branch:
        """The scaled point."""
        reached = np.zeros(len(self._x), dtype=bool)
        reached[self._game.order] = self._offers[:-1] > 0
        return Branch(self._x, chance=chance, label=f"offset {self._offset:.4g}", detail=reached)

    def _rounded(self, values: Floats) -> Floats:
        """Each value rounded down to g^(k + offset), with k whole."""
        base = self._g**self._offset
        k = np.floor(np.log(values) / np.log(self._g) - self._offset)
        # The logarithm can be off by a hair, exactly where a value lies on a class.
        k += base * self._g ** (k + 1) <= values
        k -= base * self._g**k > values
        return np.asarray(base * self._g**k)


class _Acceptance:
    """Items offer their mass to bins by falling value. A bin holds the densest mass that fits, and passes on the rest.

    The state is `offers`: all the mass that has reached each pair so far. Offers only rise, so a run can go on from
    where another ended. Arrays follow `order`: by bin, and then by falling density.

    Attributes:
        order: The positions of the pairs.
        pairs: The pairs in that order.
    """

    def __init__(self, pairs: Pairs, bins: int) -> None:
        self.order = np.lexsort((-comparable(pairs.value / pairs.size), pairs.bin))
        self.pairs = pairs = pairs[self.order]
        self._own = [pairs.of_bin(bin) for bin in range(bins)]
        queue = np.lexsort((-pairs.value, pairs.item))
        follows = pairs.item[queue[1:]] == pairs.item[queue[:-1]]
        # What the last bin in an item's queue passes on goes to a spare place at the end, which belongs to no bin.
        self._next = np.full(len(pairs), len(pairs))
        self._next[queue[:-1][follows]] = queue[1:][follows]
        self._bin = np.append(pairs.bin, bins)

    def first_offers(self) -> Floats:
        """Each item stands whole before its first choice."""
        offers = np.ones(len(self._bin))
        offers[self._next] = 0
        return offers

    def held(self, bin: int, offers: Floats, capacity: float) -> Floats:
        """The mass that a bin holds of each of its pairs."""
        own = self._own[bin]
        offered, size = offers[own], self.pairs.size[own]
        loads = np.cumsum(offered * size)
        split = int(loads.searchsorted(capacity * (1 + _NOISE), side="right"))
        held = offered.copy()
        if split < len(held):
            room = capacity - (loads[split - 1] if split else 0)
            held[split:] = 0
            held[split] = min(offered[split], room / size[split]) if room > _NOISE * capacity else 0
        return held

    def worth(self, bin: int, offers: Floats, capacity: float) -> float:
        """The value of what a bin holds: the optimum of its fractional knapsack over the offers."""
        return float((self.held(bin, offers, capacity) * self.pairs.value[self._own[bin]]).sum())

    def settle(self, offers: Floats, capacity: Floats, start: int | None = None, closed: Bools | None = None) -> Floats:
        """Sweep the bins in order until nothing moves.

        Args:
            offers: Where to begin.
            capacity: By bin.
            start: The only bin that has something new to pass on, if the offers are settled but for that.
            closed: Pairs that no mass reaches.
        """
        gate: Floats = np.append(np.ones(len(self.order)) if closed is None else ~closed, 0.0)
        offers = offers * gate
        waiting = np.full(len(capacity) + 1, start is None)
        waiting[start or 0], waiting[-1], bin = True, False, 0
        while waiting.any():
            bin += int(waiting[bin:].argmax())
            if not waiting[bin]:
                bin = 0
                continue
            waiting[bin] = False
            own = self._own[bin]
            passed = offers[own] - self.held(bin, offers, capacity[bin])
            to = self._next[own]
            # Each pair is judged by its own mass. Judged by value, bins with small values would be cut short.
            rising = np.flatnonzero(passed * gate[to] > offers[to] * (1 + _NOISE / 10))
            offers[to[rising]] = passed[rising]
            waiting[self._bin[to[rising]]] = True
        return offers
