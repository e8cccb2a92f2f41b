"""Lotteries over the matchings of a slot graph, in which each pair's chance is its mass.

A matching is given as the rising positions of its pairs in the slot graph.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from gapbs_framework.plugin import Ints
from gapbs_plugins.slots._slot_graph import BITS, ONE, Edges, SlotGraph, places_in_runs

_GOLDEN = int(0.6180339887498949 * ONE)
_INDEX = np.int32  # SciPy 1.14's graph routines take no other
_LISTED_EDGES = 256  # up to here, listing the matchings is as quick as a few draws bit by bit


class Matchings(Protocol):
    """A lottery over matchings."""

    def draw(self, rng: np.random.Generator) -> Ints:
        """One matching."""

    def outcomes(self) -> Iterator[tuple[int, Ints]]:
        """The matchings with their weights, which sum to `ONE`."""


def matchings(graph: SlotGraph) -> Matchings:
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
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        edges = self._edges
        slack = [np.full(int(ends.max(initial=-1)) + 1, ONE) for ends in (edges.slot, edges.item)]
        np.subtract.at(slack[0], edges.slot, edges.mass)
        np.subtract.at(slack[1], edges.item, edges.mass)
        # With its mirror image and the slack between the two, the graph is regular, so a perfect matching exists.
        slots, items = len(slack[0]), len(slack[1])
        left = np.concatenate([edges.slot, slots + edges.item, np.arange(slots + items)], dtype=_INDEX)
        right = np.concatenate(
            [edges.item, items + edges.slot, items + np.arange(slots), np.arange(items)], dtype=_INDEX
        )
        mass = np.concatenate([edges.mass, edges.mass, *slack])
        remaining = ONE
        while remaining:
            live = mass > 0
            graph = csr_array((live[live], (left[live], right[live])), shape=(slots + items, slots + items))
            matched = maximum_bipartite_matching(graph, perm_type="column")[left] == right
            weight = int(mass[matched].min(initial=remaining))
            mass[matched] -= weight
            remaining -= weight
            yield weight, self._pairs(np.flatnonzero(matched[: len(edges.mass)]))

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
        links = np.append(one, other).astype(_INDEX), (np.append(other, one) + count).astype(_INDEX)
        graph = csr_array((np.ones(2 * len(one)), links), shape=(2 * count, 2 * count))
        groups, group = connected_components(graph, directed=False)
        ticket = rng.permutation(groups)[group]
        mass[odd] += np.where(ticket[:count] < ticket[count:], 1 << bit, -(1 << bit))
    return np.flatnonzero(mass)
