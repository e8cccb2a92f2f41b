"""Finds a flow within the limits, and narrows the limits to the fullest and most even flows.

Which of several flows SciPy finds does not matter: the set of allowed flows is the same for all.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import Bools, Ints
from gapbs_plugins._common.network import Network

_KEPT = (0.9, 0.8, 0.6, 0.3, 0)  # how much of a guess each round of repairs leaves alone


class Flow:
    """A flow around a graph, with a lower and an upper limit on each arc. No two arcs join the same nodes."""

    def __init__(self, tail: Ints, head: Ints, lower: Ints, upper: Ints, nodes: int) -> None:
        lean: list[Any] = [each.astype(np.int32) for each in (tail, head, lower, upper)]
        self.tail, self.head, self.lower, self.upper = lean
        self.flow: Ints = np.zeros_like(self.tail)
        self._nodes = nodes

    def keep_cheapest(self, price: Ints, costs: Ints | int, rising: slice, held: Ints, step: int = 1) -> None:
        """Allow only the cheapest flows. A unit costs `costs`, but the k-th on one of the `rising` arcs costs held + k.

        Each node has a price. A flow is the cheapest if every arc is full where the price rises along it by more than
        its cost, and empty where it rises by less. Prices fall where a surplus is stuck, until there is such a flow.
        The same prices then describe all of the cheapest flows. Any `price` will do as a start, and a larger `step`
        finds them roughly first.
        """
        price = price.astype(np.int32)
        while step:
            rise = price[self.head] - price[self.tail]
            lower, upper = (
                np.where(rise > costs, self.upper, self.lower),
                np.where(rise < costs, self.lower, self.upper),
            )
            lower[rising] = np.clip(rise[rising] - held - step, self.lower[rising], self.upper[rising])
            upper[rising] = np.clip(rise[rising] - held, self.lower[rising], self.upper[rising])
            stuck = self._balance(lower, upper)
            if stuck.any():
                price[stuck] -= step
            else:
                step //= 2
        self.lower, self.upper = lower, upper

    def _balance(self, lower: Ints, upper: Ints) -> Bools:
        """Bring the flow within these bounds, and send as much as possible from surpluses to shortages.

        Returns the nodes that a surplus which is left can reach.
        """
        # SciPy tries low numbers first. Numbered backwards, it moves late bins, whose place in a guess is least sure.
        tail, head, nodes = self._nodes - 1 - self.tail, self._nodes - 1 - self.head, self._nodes
        self.flow = flow = np.clip(self.flow, lower, upper)
        surplus = (np.bincount(head, flow, nodes) - np.bincount(tail, flow, nodes)).astype(np.int64)
        stuck = np.zeros(nodes + 2, dtype=bool)
        if not surplus.any():
            return stuck[:nodes][::-1]

        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        up, down = flow < upper, flow > lower
        over, under, start, end = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0), nodes, nodes + 1
        arcs: Any = (
            [(upper - flow)[up], (flow - lower)[down], surplus[over], -surplus[under]],
            [tail[up], head[down], np.full(len(over), start), under],
            [head[up], tail[down], over, np.full(len(under), end)],
        )
        room, *ends = arcs = [np.concatenate(each, dtype=np.int32) for each in arcs]
        graph: Any = csr_array((room, tuple(ends)), shape=(nodes + 2, nodes + 2))
        del arcs, room, ends  # a duty may have many millions of arcs
        sent, free = maximum_flow(graph, start, end), lower < upper
        if sent.flow_value:
            flow[free] += np.asarray(sent.flow[tail[free], head[free]]).ravel()  # a matrix in SciPy 1.14
        if sent.flow_value < surplus[over].sum():
            stuck[breadth_first_order(graph - sent.flow > 0, start, return_predecessors=False)] = True
        return stuck[:nodes][::-1]


class Circulation(Flow):
    """A network with a source, a sink and an arc back from the sink, and a flow in it.

    The arcs are the pairs, then one for each node of the network, and last the arc back.
    """

    def __init__(self, network: Network) -> None:
        pairs, nodes = len(network.tail), np.arange(len(network.parent))
        self._network, self.source, self.sink = network, len(nodes), len(nodes) + 1
        outer = np.where(network.parent < 0, self.source + network.of_items, network.parent)
        super().__init__(
            np.concatenate([network.tail, np.where(network.of_items, nodes, outer), [self.sink]]),
            np.concatenate([network.head, np.where(network.of_items, outer, nodes), [self.source]]),
            np.concatenate([np.zeros(pairs, dtype=np.int64), network.lower, [0]]),
            np.concatenate([np.ones(pairs, dtype=np.int64), network.upper, [pairs]]),
            self.sink + 1,
        )
        if (self.lower > self.upper).any() or self._balance(self.lower, self.upper).any():
            raise UnmetRulesError("no assignment keeps all the rules")

    def fill(self, held: Ints, wanted: Sequence[Bools]) -> None:
        """Allow only the flows that give the most pairs, then the most of each mask, and then the most even loads."""
        pairs, price = len(self._network.tail), np.zeros(self.sink + 1, dtype=np.int64)
        self._balance(np.append(self.lower[:-1], self.upper[-1]), self.upper)
        self.flow[-1] = self.lower[-1] = self.upper[-1] = self.flow[:pairs].sum()
        for mask in wanted:
            self.keep_cheapest(price, np.pad(-mask.astype(np.int8), (0, len(self.tail) - pairs)), slice(0), held[:0])
        bins = slice(pairs, pairs + len(held))
        price[: self.source] = price[self.sink] = -(-(self.flow[-1] + held.sum()) // max(1, len(held)))
        self.keep_cheapest(price, 0, bins, held, max(1, int((self.flow[bins] + held).max(initial=0)) // 8))

    def approach(self, order: Ints, bin: Ints, level: Ints) -> None:
        """Change to an allowed flow that is close to taking the pairs in this order. That only spares some searches.

        `bin` and `level` rise along the order, and pairs that tie have the same level.

        A bin that is out of place needs a search in its turn, which moves later bins out of place. So the guess is
        repaired with the last pairs alone, and with earlier ones only as far as needed.
        """
        order = order[self._quiet_first(self.head[order], bin, level)]
        self.flow = self._greedy(order, self.flow[-1])
        for part in _KEPT:
            kept, lower, upper = order[: int(part * len(order))], self.lower.copy(), self.upper.copy()
            lower[kept] = upper[kept] = self.flow[kept]
            if not self._balance(lower, upper).any():
                break

    def changes(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """The changes that the limits allow, as the arguments of `Graph`."""
        pairs, of_items = len(self._network.tail), self._network.of_items
        up, down = self.upper - self.flow, self.flow - self.lower
        free = (up + down)[:pairs] > 0
        ends = self.tail[:pairs][free], self.head[:pairs][free]
        tail, head = np.where(up[:pairs][free], ends, ends[::-1])
        outer = np.where(of_items, self.head[pairs:-1], self.tail[pairs:-1])
        if self.lower[-1] < self.upper[-1]:  # the total is open, so the sink and the source are as one
            outer[outer == self.sink] = self.source
        inward, outward = np.where(of_items, [down[pairs:-1], up[pairs:-1]], [up[pairs:-1], down[pairs:-1]])
        return tail, head, np.append(outer, [-1, -1]), np.append(inward, [0, 0]), np.append(outward, [0, 0])

    def _quiet_first(self, head: Ints, bin: Ints, level: Ints) -> Ints:
        """An order that settles each tie for the seats that later bins are least likely to need."""
        lower, upper = self.lower[len(head) : -1], self.upper[len(head) : -1]
        tie = np.cumsum(np.diff(level, prepend=level[:1]) != 0)
        tied, listed = np.bincount(tie), np.bincount(bin)
        better = (np.cumsum(tied) - tied)[tie] - (np.cumsum(listed) - listed)[bin]
        chance = np.clip((upper[bin] - better) / tied[tie], 0, 1)  # of each pair, if there were seats for all
        demand = np.bincount(head, chance, len(upper)) / np.maximum(1, upper)
        demand = np.maximum(demand, lower < upper)  # seats that may stay empty keep their order, as in the last ties
        rank = demand.argsort(kind="stable").argsort()
        return np.argsort(tie * len(rank) + rank[head], kind="stable")

    def _greedy(self, order: Ints, total: int) -> Ints:
        """A guess at a flow, which takes the pairs in this order while their two ends have room."""
        network, pairs = self._network, len(order)
        given = self.lower[:pairs] > 0
        loads, order = network.loads(given), order[(self.lower < self.upper)[order]]
        room, owed = (self.upper[pairs:-1] - loads).tolist(), (self.lower[pairs:-1] - loads).tolist()
        extra = int(total - np.maximum(self.lower[pairs:-1], loads)[self.tail[pairs:-1] == self.source].sum())
        taken = []
        for pair, u, v in zip(order.data, self.tail[order].data, self.head[order].data, strict=True):
            if room[u] and room[v] and (extra or owed[u] > 0):
                extra -= owed[u] <= 0
                room[u], room[v], owed[u] = room[u] - 1, room[v] - 1, owed[u] - 1
                taken.append(pair)
        given[taken] = True
        return np.concatenate([given, network.loads(given), [given.sum()]], dtype=np.int32)
