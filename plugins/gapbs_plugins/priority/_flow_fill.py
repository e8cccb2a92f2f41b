"""Finds a flow within the limits, and narrows the limits to the fullest and most even flows.

Which of several flows SciPy finds does not matter: the set of allowed flows is the same for all.
"""

import numpy as np

from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import Bools, Ints
from gapbs_plugins._common.network import Network
from gapbs_plugins.priority._flow_graph import Graph

_KEPT = (0.9, 0.8, 0.6, 0.3, 0)  # how much of a guess each round of repairs leaves alone


class Circulation:
    """A network with a source, a sink and an arc back from the sink, and a flow in it.

    The arcs are the pairs, then one for each node of the network, and last the arc back.
    """

    def __init__(self, network: Network) -> None:
        pairs, nodes = len(network.tail), np.arange(len(network.parent))
        self._network, self.source, self.sink = network, len(nodes), len(nodes) + 1
        outer = np.where(network.parent < 0, self.source + network.of_items, network.parent)
        self.tail = np.concatenate([network.tail, np.where(network.of_items, nodes, outer), [self.sink]])
        self.head = np.concatenate([network.head, np.where(network.of_items, outer, nodes), [self.source]])
        self.lower = np.concatenate([np.zeros(pairs, dtype=np.int64), network.lower, [0]])
        self.upper = np.concatenate([np.ones(pairs, dtype=np.int64), network.upper, [pairs]])
        self.flow = np.zeros(len(self.tail), dtype=np.int64)
        if (self.lower > self.upper).any() or self._balance(self.lower, self.upper).any():
            raise UnmetRulesError("no assignment keeps all the rules")

    def fill(self, held: Ints) -> None:
        """Allow only the flows that give the most pairs, and among those the most even ones."""
        self._balance(np.append(self.lower[:-1], self.upper[-1]), self.upper)
        self.flow[-1] = self.lower[-1] = self.upper[-1] = self.flow[: len(self._network.tail)].sum()
        self._even_out(held)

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

    def graph(self) -> Graph:
        """The changes that the limits allow."""
        pairs, of_items = len(self._network.tail), self._network.of_items
        up, down = self.upper - self.flow, self.flow - self.lower
        free = np.flatnonzero((up + down)[:pairs])
        tail, head = np.where(up[free], [self.tail[free], self.head[free]], [self.head[free], self.tail[free]])
        outer = np.where(of_items, self.head[pairs:-1], self.tail[pairs:-1])
        if self.lower[-1] < self.upper[-1]:  # the total is open, so the sink and the source are as one
            outer[outer == self.sink] = self.source
        inward, outward = np.where(of_items, [down[pairs:-1], up[pairs:-1]], [up[pairs:-1], down[pairs:-1]])
        return Graph(tail, head, np.append(outer, [-1, -1]), np.append(inward, [0, 0]), np.append(outward, [0, 0]))

    def _even_out(self, held: Ints) -> None:
        """Allow only the flows with the least sum of squares of the bins' loads, with what they hold already.

        A bin's k-th item costs k, and each node has a price. A flow is the cheapest if every arc is full where the
        price rises along it by more than its cost, and empty where it rises by less. Prices fall where a surplus is
        stuck, until there is such a flow. The same prices then describe all of the cheapest flows.
        """
        bins = slice(len(self._network.tail), len(self._network.tail) + len(held))
        price = np.full(self.sink + 1, -(-(self.flow[-1] + held.sum()) // max(1, len(held))))  # any start will do
        price[self.source] = 0
        step = max(1, int((self.flow[bins] + held).max(initial=0)) // 8)  # large loads are first evened roughly
        while step:
            rise = price[self.head] - price[self.tail]
            lower, upper = np.where(rise > 0, self.upper, self.lower), np.where(rise < 0, self.lower, self.upper)
            lower[bins] = np.clip(rise[bins] - held - step, self.lower[bins], self.upper[bins])
            upper[bins] = np.clip(rise[bins] - held, self.lower[bins], self.upper[bins])
            stuck = self._balance(lower, upper)
            if stuck.any():
                price -= step * stuck
            else:
                step //= 2
        self.lower, self.upper = lower, upper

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
        return np.concatenate([given, network.loads(given), [given.sum()]])

    def _balance(self, lower: Ints, upper: Ints) -> Bools:
        """Bring the flow within these bounds, and send as much as possible from surpluses to shortages.

        Returns the nodes that a surplus which is left can reach.
        """
        # SciPy tries low numbers first. Numbered backwards, it moves late bins, whose place in a guess is least sure.
        tail, head, nodes = self.sink - self.tail, self.sink - self.head, self.sink + 1
        self.flow = flow = np.clip(self.flow, lower, upper)
        surplus = (np.bincount(head, flow, nodes) - np.bincount(tail, flow, nodes)).astype(np.int64)
        stuck = np.zeros(nodes + 2, dtype=bool)
        if not surplus.any():
            return stuck[:nodes][::-1]

        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        up, down = np.flatnonzero(flow < upper), np.flatnonzero(flow > lower)
        over, under, start, end = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0), nodes, nodes + 1
        room = np.concatenate(
            [(upper - flow)[up], (flow - lower)[down], surplus[over], -surplus[under]], dtype=np.int32
        )
        tails = np.concatenate([tail[up], head[down], np.full(len(over), start), under], dtype=np.int32)
        heads = np.concatenate([head[up], tail[down], over, np.full(len(under), end)], dtype=np.int32)
        graph = csr_array((room, (tails, heads)), shape=(nodes + 2, nodes + 2))
        sent = maximum_flow(graph, start, end)
        free = np.flatnonzero(lower < upper)
        if sent.flow_value:
            flow[free] += np.asarray(
                sent.flow[tail[free], head[free]], dtype=np.int64
            ).ravel()  # a matrix in SciPy 1.14
        if sent.flow_value < surplus[over].sum():
            stuck[breadth_first_order(graph - sent.flow > 0, start, return_predecessors=False)] = True
        return stuck[:nodes][::-1]
