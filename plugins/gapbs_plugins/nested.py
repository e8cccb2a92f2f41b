"""Rounding that keeps limits that nest, and drops nothing.

The limits form two trees, with an arc between them for each pair, and a point is a flow through that network. Only the
fractional part of each arc's flow is in doubt. An arc with the part f has two **ends**: one of mass f where it starts,
and one of mass 1 - f where it stops. Flow is conserved, so the ends at each node have a whole total. To round is to
pick one end of each arc, and so many at each node. The arc goes up if its first end is picked.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gapbs_framework import Market, Rounder
from gapbs_framework.errors import UnfitMarketError
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints, Lottery
from gapbs_plugins._common.network import Network, network_of, whole_counts
from gapbs_plugins._common.options import ALL_BUT_WISHES
from gapbs_plugins._common.slot_graph import (
    BITS,
    INDEX,
    ONE,
    before_in_runs,
    perfect_matchings,
    pour,
    split,
    without_noise,
)

_NOISE = 1e-12  # a sum this close to a whole number, as a share of it, is that number
_LISTED_ARCS = 64  # up to here, listing the outcomes is as quick as a few draws bit by bit


@dataclass(frozen=True)
class Nested(Rounder):
    """Rounds each pair, and the sum under each limit, up or down. The scale is 1, under minimums too.

    It needs a counted market whose limits nest. Where a bin's limits allow it, the number that the bin gets of its best
    1, 2, 3, ... pairs is rounded up or down as well, so each draw is within one item of the bin's expected value.
    Source: Budish, Che, Kojima and Milgrom (2013), who extend the theorem of Birkhoff and von Neumann.
    """

    needs = ("nested-limits",)
    handles = ALL_BUT_WISHES
    gives_way = True

    def scales(self, market: Market) -> Floats:
        return np.ones(len(market.bins))

    def round(self, market: Market, x: Floats) -> Lottery:
        support = np.flatnonzero(x > 0)
        if (x[support] == 1).all():
            return Lottery.of([(1.0, support)])
        if market.rules:
            _require_whole_bounds(market, x)
        network = network_of(market, market.capacity, lean=True)
        starts, stops = _arcs(network, support)
        parts = _repaired(starts, stops, *_fractional_parts(network, support, np.minimum(x[support], 1)))
        return _FlowLottery(support, starts, stops, parts, _ranks(market, network, support))


def _require_whole_bounds(market: Market, x: Floats) -> None:
    """Under "at most 1.5", every assignment has at most 1. So has every lottery, but a point of the LP need not."""
    rows = market.rows
    least, most = whole_counts(rows.row, rows.coefficient, rows.lower, rows.upper)
    count = np.bincount(rows.row, x[rows.column], len(rows))
    allowed = np.clip(count, least, most)
    for row in np.flatnonzero(np.abs(count - allowed) > 4 * TOLERANCE * np.maximum(1, count))[:1].tolist():
        rule, _, group = rows.name(row)
        where = f" for {group!r}" if group else ""
        bound = "at most" if count[row] > allowed[row] else "at least"
        raise UnfitMarketError(
            f"no lottery has these chances. The mechanism's shares under the rule {rule!r}{where} add up to "
            f"{count[row]:.9g}, but an assignment that keeps the rule has {bound} {allowed[row]:g} of those pairs. "
            f"Write the rule as a count of {bound} {allowed[row]:g}, which allows the same assignments."
        )


def _arcs(network: Network, support: Ints) -> tuple[Ints, Ints]:
    """Where each arc starts and stops: first those of the pairs, then one between each limit and the next around it.

    One more node, the last, is the root of both trees.
    """
    inner = np.arange(len(network.parent))
    outer = np.where(network.parent < 0, len(inner), network.parent)
    return (
        np.append(network.tail[support], np.where(network.of_items, inner, outer)),
        np.append(network.head[support], np.where(network.of_items, outer, inner)),
    )


def _gathered(network: Network, support: Ints, amounts: Any, combine: np.ufunc, empty: int) -> Any:
    """For each arc, the amounts of the pairs that flow through it, combined."""
    nodes, passing = np.append(network.tail[support], network.head[support]), np.tile(amounts, 2)
    gathered = np.full(len(network.parent), empty, dtype=amounts.dtype)
    while len(nodes):
        combine.at(gathered, nodes, passing)
        inside = np.flatnonzero(network.parent[nodes] >= 0)
        nodes, passing = network.parent[nodes[inside]], passing[inside]
    return np.append(amounts, gathered)


def _fractional_parts(network: Network, support: Ints, shares: Floats) -> tuple[Ints, Ints]:
    """Each arc's flow above its floor, in units of 1 / ONE; and the same, less the rounding errors that show.

    An error shows where a flow is a hair off a whole number, or beyond its limit.
    """
    flow = _gathered(network, support, shares, np.add, 0)
    # A sum may overflow, but its fractional part stays right.
    parts = _gathered(network, support, (shares * ONE).astype(np.int64), np.add, 0) % ONE
    floor, up = np.rint(flow - parts / ONE), parts > ONE // 2
    lower, upper = np.append(np.zeros(len(support)), network.lower), np.append(np.ones(len(support)), network.upper)
    whole = (np.minimum(parts, ONE - parts) <= _NOISE * ONE * flow) | (floor < lower) | (floor >= upper)
    parts[: len(support)][shares == 1] = ONE
    return parts, np.where(whole, np.where(up | (parts == ONE), ONE, 0), parts)


def _repaired(starts: Ints, stops: Ints, before: Ints, parts: Ints) -> Ints:
    """Conserve the flow again, by passing each node's small surplus along a spanning forest of the fractional arcs.

    Only whole flows enter and leave a tree of it, so its surpluses cancel. An arc that is pushed to a whole number
    stays there. Every further round has fewer fractional arcs, so this ends.
    """
    nodes = int(max(starts.max(), stops.max())) + 1
    while len(moved := np.flatnonzero(parts != before)):
        surplus = np.zeros(nodes, dtype=np.int64)
        np.add.at(surplus, stops[moved], (parts - before)[moved])
        np.subtract.at(surplus, starts[moved], (parts - before)[moved])
        free = np.flatnonzero((parts > 0) & (parts < ONE))
        child, parent, arc = _spanning_forest(starts[free], stops[free])
        for below, above in _ancestors(child, parent, nodes):
            np.add.at(surplus, above, surplus[below])
        before = parts.copy()
        before[free[arc]] += np.where(starts[free[arc]] == child, 1, -1) * surplus[child]
        parts = np.clip(before, 0, ONE)
    return parts


def _spanning_forest(starts: Ints, stops: Ints) -> tuple[Ints, Ints, Ints]:
    """The nodes that have a parent, their parents, and the arcs to those.

    Each tree is searched breadth first, from its last node.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    present = np.bincount(np.append(starts, stops)) > 0
    nodes, number = np.flatnonzero(present), np.cumsum(present) - 1
    starts, stops, extra = number[starts], number[stops], len(nodes)

    def graph(one: Ints, other: Ints) -> Any:
        return csr_array((np.ones(len(one)), (one.astype(INDEX), other.astype(INDEX))), shape=(extra + 1, extra + 1))

    trees, tree = connected_components(graph(starts, stops), directed=False)
    tops = np.zeros(trees, dtype=np.int64)
    np.maximum.at(tops, tree, np.arange(extra + 1))
    # The extra node stands above all trees, so that one search finds them all.
    joined = graph(np.append(starts, np.full(trees, extra)), np.append(stops, tops))
    order, parent = breadth_first_order(joined, extra, directed=False)
    child, arc = order[trees:], np.full(extra, -1)
    for lower, upper in ((starts, stops), (stops, starts)):
        upwards = np.flatnonzero(parent[lower] == upper)
        np.maximum.at(arc, lower[upwards], upwards)
    return nodes[child], nodes[parent[child]], arc[child]


def _ancestors(child: Ints, parent: Ints, nodes: int) -> Iterator[tuple[Ints, Ints]]:
    """Nodes with their ancestors 1, 2, 4, ... steps up. Adding across each in turn adds along whole paths."""
    above = np.full(nodes, -1)
    above[child] = parent
    while len(child):
        yield child, above[child]
        above[child] = above[above[child]]
        child = child[above[child] >= 0]


def _ranks(market: Market, network: Network, support: Ints) -> Ints:
    """For each arc, the place of its best pair when all are sorted by bin and by falling value."""
    place = np.empty(len(support), dtype=np.int64)
    place[np.lexsort((-market.pairs.value[support], market.pairs.bin[support]))] = np.arange(len(support))
    ranks: Ints = _gathered(network, support, place, np.minimum, len(support))
    return ranks


class _FlowLottery(Lottery):
    """Picks ends so that at each node, the count among the first 1, 2, 3, ... ends is their mass rounded up or down.

    A node's ends are sorted: first the arcs that start there, best first, and then those that stop there.
    """

    def __init__(self, support: Ints, starts: Ints, stops: Ints, parts: Ints, ranks: Ints) -> None:
        arcs = np.flatnonzero((parts > 0) & (parts < ONE))
        self._support, self._certain = support, parts[: len(support)] == ONE
        self._doubtful = arcs[arcs < len(support)]
        node, rank = np.append(starts[arcs], stops[arcs]), np.append(ranks[arcs], np.full(len(arcs), len(support)))
        order = np.argsort(node * (len(support) + 1) + rank, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        self._node, self._mass = node[order], np.append(parts[arcs], ONE - parts[arcs])[order]
        self._first, self._second = place[: len(arcs)], place[len(arcs) :]  # where each arc's ends stand
        self._twin = np.append(self._second, self._first)[order]
        self._root = int(max(starts.max(), stops.max()))

    def draw(self, rng: np.random.Generator) -> Ints:
        if len(self._first) <= _LISTED_ARCS:
            return self._listed.draw(rng)
        picked = self._spin(rng)
        return self._assignment(_round_bits(self._mass, self._twin, rng) if picked is None else picked)

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        # Each node pours its ends into slots. A perfect matching of slots and arcs picks one end of each arc.
        end, slot, mass = split(self._node, *pour(self._node, self._mass), self._mass)
        arc = np.empty_like(self._twin)
        arc[self._first] = arc[self._second] = np.arange(len(self._first))
        for chance, matched in without_noise(perfect_matchings(slot, arc[end], mass), self._mass):
            yield chance, self._assignment(np.bincount(end[matched], minlength=len(arc)) > 0)

    @cached_property
    def _listed(self) -> Lottery:
        return Lottery.of(self.outcomes())

    def _assignment(self, picked: Bools) -> Ints:
        given = self._certain.copy()
        given[self._doubtful] = picked[self._first[: len(self._doubtful)]]
        assignment: Ints = self._support[given]
        return assignment

    def _spin(self, rng: np.random.Generator) -> Bools | None:
        """A draw in one pass, or None if there is a cycle that avoids the root.

        Each node winds its ends around a wheel, and picks those under a pointer. A child's wheel is turned so that the
        two ends of the arc to its parent fill one round between them.
        """
        node, mass, twin = self._node, self._mass, self._twin
        inner = self._first[(node[self._first] != self._root) & (node[self._second] != self._root)]
        if len(inner) >= self._root:
            return None
        child, parent, arc = _spanning_forest(node[inner], node[twin[inner]])
        if len(arc) < len(inner):
            return None
        start = before_in_runs(node, mass)
        own = np.where(node[inner[arc]] == child, inner[arc], twin[inner[arc]])
        pointer = rng.integers(ONE, size=self._root + 1)
        pointer[child] = start[own] - start[twin[own]] - mass[twin[own]]
        for below, above in _ancestors(child, parent, len(pointer)):
            pointer[below] += pointer[above]
        return np.asarray((pointer[node] - start) % ONE < mass)


def _round_bits(mass: Ints, twin: Ints, rng: np.random.Generator) -> Bools:
    """Clear the bits of the ends' masses from the lowest up, and return which ends reach 1.

    Each node has an even number of ends with the bit set, and couples them in order. One end of a couple goes up and
    the other down, as do the two ends of an arc. That closes into cycles, and a fair coin gives each its direction.
    """
    mass, number = mass.copy(), np.zeros(len(mass), dtype=INDEX)
    for bit in range(BITS):
        odd = np.flatnonzero(mass & (1 << bit) != 0)
        if not len(odd):
            continue
        number[odd] = counting = np.arange(len(odd), dtype=INDEX)
        cycle = _cycles(number[twin[odd]] ^ 1)  # the end that is coupled with an end's twin moves as that end does
        # A coin belongs to the cycle's first couple, so the draw does not depend on how the cycles are numbered.
        first = np.full(cycle.max() + 1, len(odd), dtype=INDEX)
        np.minimum.at(first, cycle, counting)
        up = rng.integers(2, size=len(odd) // 2, dtype=bool)[first // 2] == first % 2
        mass[odd] += np.where(up, 1 << bit, -(1 << bit))[cycle]
    return mass > 0


def _cycles(following: Any) -> Any:
    """For each member of a permutation, a number for its cycle.

    Following one long cycle waits on the memory at each step. So every 16th member first takes over the members that
    follow it, all of them in step, and SciPy gets the short cycles that are left.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    members = np.arange(len(following), dtype=INDEX)
    leader, leading = members.copy(), members[::16]
    reached = following[leading]
    for _ in range(min(48, len(following) // 2000)):
        going = np.flatnonzero(reached & 15 != 0)
        leading, reached = leading[going], reached[going]
        leader[reached] = leading
        following[leading] = reached = following[reached]
    left = np.flatnonzero(leader == members)
    count, number = len(left), np.empty_like(members)
    number[left] = members[:count]
    graph = csr_array((np.ones(count), number[following[left]], np.arange(count + 1, dtype=INDEX)), (count, count))
    number[left] = connected_components(graph, connection="strong")[1]
    return number[leader]
