"""The lottery of assignments that a slot graph gives, and the scales under which they all fit.

A matching is given as the rising positions of its pairs in the slot graph.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import TOLERANCE, Floats, Ints, Lottery, fits
from gapbs_plugins._common.slot_graph import (
    BITS,
    INDEX,
    ONE,
    Edges,
    SlotGraph,
    perfect_matchings,
    places_in_runs,
    within_limits,
    without_noise,
)

_GOLDEN = int(0.6180339887498949 * ONE)
_LISTED_EDGES = 256  # up to here, listing the matchings is as quick as a few draws bit by bit


def scales_and_slots(market: Market) -> tuple[Floats, Ints]:
    """Each bin's scale, and the most slots that the argument for that scale allows."""
    smallest, largest = market.size_range
    idle = largest == 0  # a bin that can take nothing loses nothing, and should not spoil the ratio
    capacity, largest = np.where(idle, 1, market.capacity), np.where(idle, 1, largest)
    count = np.floor(np.minimum(capacity / largest * (1 + TOLERANCE / 2), ONE))
    by_load, by_count = 1 - largest / capacity, np.minimum(1, count * smallest / capacity)
    scales = np.where(idle, 1, np.maximum(0.5, np.maximum(by_load, by_count)))
    return scales, np.where(by_count > np.maximum(0.5, by_load), count, ONE).astype(np.int64)


class SlotLottery(Lottery):
    """Rounds a point whose loads are within `filled`. A bin of scale 1/2 keeps one of two halves, by a fair coin."""

    def __init__(self, market: Market, x: Floats, scales: Floats, most_slots: Ints, filled: Floats) -> None:
        self._capacity, self._halved = market.capacity, scales == 0.5
        support, shares = within_limits(market, x, filled)
        shares *= np.where(self._halved, 1, scales)[market.pairs.bin[support]]
        self._graph = SlotGraph(market, support, shares, most_slots)
        self._matchings = _matchings(self._graph)

    def draw(self, rng: np.random.Generator) -> Ints:
        return self._kept(self._matchings.draw(rng), int(rng.integers(2)))

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        coins = (0, 1) if self._halved[self._graph.bin].any() else (0,)
        for chance, matching in without_noise(self._matchings.outcomes(), self._graph.mass):
            for coin in coins:
                yield chance / len(coins), self._kept(matching, coin)

    def _kept(self, matching: Ints, coin: int) -> Ints:
        graph = self._graph
        bins = graph.bin[matching]
        slot = places_in_runs(bins)
        # The first slot and the rest always fit. Every other slot, where that fits, makes the two halves more alike.
        alternate = np.bincount(bins, np.where(slot % 2 == 0, graph.size[matching], 0))[bins] <= self._capacity[bins]
        first_half = np.where(alternate, slot % 2 == 0, slot == 0)
        # Where a bound is tight, the last digit of x can overfill a bin, with a chance near 1e-15. Its rest fits.
        spare = (slot > 0) | fits(
            np.bincount(bins, graph.size[matching])[bins].astype(np.float64), self._capacity[bins]
        )
        kept: Ints = graph.pair[matching[np.where(self._halved[bins], first_half == (bins + coin) % 2, spare)]]
        return kept


def _matchings(graph: SlotGraph) -> "_Wheel | _Cycles":
    """The linear-time lottery if bins and items form a forest, and the general one if not."""
    turns = _turns(graph)
    if turns is not None:
        return _Wheel(graph, turns)
    return _Cycles(graph.edges_with_seats() if (graph.seats > 1).any() else graph.edges())


class _Wheel:
    """Each pair has an arc of a wheel, as long as its mass, and one spin picks the pairs whose arcs it hits.

    A bin's arcs lie end to end, so each of its slots goes once around, and is hit once.
    """

    def __init__(self, graph: SlotGraph, turns: Ints) -> None:
        self._start, self._mass = (graph.start + turns[graph.bin]) % ONE, graph.mass

    def draw(self, rng: np.random.Generator) -> Ints:
        return self._hit(int(rng.integers(ONE)))

    def outcomes(self) -> Iterator[tuple[int, Ints]]:
        partial = (self._mass > 0) & (self._mass < ONE)
        cuts = np.union1d(self._start[partial], (self._start + self._mass)[partial] % ONE).tolist() or [0]
        for cut, following in pairwise([*cuts, cuts[0] + ONE]):
            yield following - cut, self._hit(cut)

    def _hit(self, spin: int) -> Ints:
        return np.flatnonzero((spin - self._start) % ONE < self._mass)


def _turns(graph: SlotGraph) -> Ints | None:
    """How far to turn each bin so that every shared item's arcs lie end to end too. None if there is a cycle."""
    in_doubt = (graph.mass < ONE) | (graph.seats == 1)  # a seat that is certain is hit however its bin is turned
    sharing = np.bincount(graph.item, in_doubt)
    shared = np.flatnonzero(in_doubt & (sharing[graph.item] > 1))
    bins = int(graph.bin.max(initial=-1)) + 1
    if len(shared) > bins + np.count_nonzero(sharing > 1):
        return None
    bin_of, item_of, start, mass = (a[shared].tolist() for a in (graph.bin, graph.item, graph.start, graph.mass))
    of_bin, of_item = defaultdict(list), defaultdict(list)
    for k, (bin, item) in enumerate(zip(bin_of, item_of, strict=True)):
        of_bin[bin].append(k)
        of_item[item].append(k)
    turns = np.arange(bins) * _GOLDEN % ONE  # spread out, or all bins would be lucky and unlucky together
    seen: set[int] = set()
    for root in of_bin:
        waiting = [] if root in seen else [root]
        seen.add(root)
        while waiting:
            bin = waiting.pop()
            for k in of_bin[bin]:
                end = int(turns[bin]) + start[k] + mass[k]
                for other in of_item.pop(item_of[k], []):
                    if other == k:
                        continue
                    if bin_of[other] in seen:
                        return None
                    turns[bin_of[other]] = (end - start[other]) % ONE
                    end += mass[other]
                    seen.add(bin_of[other])
                    waiting.append(bin_of[other])
    return turns


class _Cycles:
    """Lists matchings by Birkhoff's method. On a large graph that is slow, so draws round bit by bit instead."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges

    def draw(self, rng: np.random.Generator) -> Ints:
        if len(self._edges.mass) > _LISTED_EDGES:
            return self._pairs(_round_bits(self._edges, rng))
        ticket = int(rng.integers(ONE))
        ends = accumulate(weight for weight, _ in self._listed)
        return next(matching for end, (_, matching) in zip(ends, self._listed, strict=True) if ticket < end)

    @cached_property
    def _listed(self) -> list[tuple[int, Ints]]:
        return list(self.outcomes())

    def outcomes(self) -> Iterator[tuple[int, Ints]]:
        edges = self._edges
        slack = [np.full(int(ends.max(initial=-1)) + 1, ONE) for ends in (edges.slot, edges.item)]
        np.subtract.at(slack[0], edges.slot, edges.mass)
        np.subtract.at(slack[1], edges.item, edges.mass)
        # With its mirror image and the slack between the two, the graph is regular, so a perfect matching exists.
        slots, items = len(slack[0]), len(slack[1])
        left = np.concatenate([edges.slot, slots + edges.item, np.arange(slots + items)])
        right = np.concatenate([edges.item, items + edges.slot, items + np.arange(slots), np.arange(items)])
        for weight, matched in perfect_matchings(left, right, np.concatenate([edges.mass, edges.mass, *slack])):
            yield weight, self._pairs(matched[matched < len(edges.mass)])

    def _pairs(self, matched: Ints) -> Ints:
        poured = self._edges.poured[matched]
        return poured[poured >= 0]


def _round_bits(edges: Edges, rng: np.random.Generator) -> Ints:
    """Clear the masses' bits from the lowest up, along alternating paths and cycles. No total ever passes 1."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    mass = edges.mass.copy()
    by_item = np.argsort(edges.item, kind="stable")
    for bit in range(BITS):
        odd = mass >> bit & 1 == 1
        count = int(np.count_nonzero(odd))
        if not count:
            continue
        number = np.cumsum(odd) - 1
        # Two odd edges of one slot or item move in opposite ways. Node k says "k goes up", and count + k "down".
        couples = []
        for order, ends in ((np.flatnonzero(odd), edges.slot), (by_item[odd[by_item]], edges.item)):
            second = np.flatnonzero(places_in_runs(ends[order]) % 2)
            couples.append(number[order[np.stack([second - 1, second])]])
        one, other = np.concatenate(couples, axis=1)
        links = np.append(one, other).astype(INDEX), (np.append(other, one) + count).astype(INDEX)
        graph = csr_array((np.ones(2 * len(one)), links), shape=(2 * count, 2 * count))
        groups, group = connected_components(graph, directed=False)
        ticket = rng.permutation(groups)[group]
        mass[odd] += np.where(ticket[:count] < ticket[count:], 1 << bit, -(1 << bit))
    return np.flatnonzero(mass)
