"""The turns of the bins, and then of the items, in the network of a sign-up market."""

import numpy as np

from gapbs_framework.plugin import Bools, Ints, progress
from gapbs_plugins._common.network import Network
from gapbs_plugins.egalitarian._flow import Flow


class Turns:
    """Arcs carry at most 1. They are the pairs, and then one for each unit that a limit with another around it allows.

    Limits around several bins have no arcs. They are counted instead, so that no path moves an item from one bin's
    count to another's.

    Attributes:
        limited: Whether a limit around several bins refused a turn.
    """

    def __init__(self, network: Network, bins: int, items: int) -> None:
        self._network, self._first_item, self.limited = network, bins, False
        parent, of_items = network.parent, network.of_items
        self._around: dict[int, list[int]] = {}  # by bin or item: the limits around it
        for node in np.flatnonzero(parent[: bins + items] >= 0).tolist():
            around = self._around[node] = [int(parent[node])]
            while parent[around[-1]] >= 0:
                around.append(int(parent[around[-1]]))
        self._outer = np.zeros(len(parent) + 1, dtype=bool)  # the spare entry is for the parent -1
        self._outer[[node for around in self._around.values() for node in around]] = True
        inner = np.flatnonzero((parent >= 0) & (of_items | ~self._outer[parent]))
        inner = np.repeat(inner, network.upper[inner])
        self._tail = np.concatenate([network.tail, np.where(of_items[inner], inner, parent[inner])], dtype=np.int32)
        self._head = np.concatenate([network.head, np.where(of_items[inner], parent[inner], inner)], dtype=np.int32)
        self._used = np.zeros(len(self._tail), dtype=bool)
        self._settled = np.zeros(len(parent), dtype=bool)

    @property
    def chosen(self) -> Bools:
        """The mask over `market.pairs` of those assigned."""
        return self._used[: len(self._network.tail)]

    def serve_bins(self, turns: Ints) -> None:
        """On each turn, give the bin one more item if any rearrangement allows it."""
        network = self._network
        flow = Flow(self._tail, self._head, np.where(network.of_items & (network.parent < 0), network.upper, 0))
        self.limited = self._take(flow, turns)
        self._used, self._settled = flow.used, flow.cut_off

    def serve_items(self, turns: Ints) -> None:
        """Keep each bin's number of items. On each turn, give the item one more bin if any rearrangement allows it.

        Items that bins were refused at are full in every best assignment, so arcs into that part stay as they are.
        """
        grouped = self._outer[self._head]  # a full group of items may still move bins from one item to another
        arcs = np.flatnonzero(~(grouped if grouped.any() else self._settled[self._head]))
        tail, head, used, nodes = self._tail[arcs], self._head[arcs], self._used[arcs], len(self._settled)
        # What starts at each bin, or at a limit that is fed from the settled part.
        supply = np.maximum(np.bincount(tail[used], minlength=nodes) - np.bincount(head[used], minlength=nodes), 0)
        flow = Flow(head, tail, supply)
        self._take(flow, turns + self._first_item)
        self._used[arcs] = flow.used
        if grouped.any():
            self._complete(supply)

    def _take(self, flow: Flow, turns: Ints) -> bool:
        """Send a unit from each node in turn. Returns whether a limit around one of them refused a turn."""
        room, limited = self._network.upper.tolist(), False
        for node in progress(turns.tolist(), "taking turns"):
            if node not in self._around:
                flow.send(node)
            elif not all(room[limit] for limit in self._around[node]):
                limited = True
            elif flow.send(node):
                for limit in self._around[node]:
                    room[limit] -= 1
        return limited

    def _complete(self, supply: Ints) -> None:
        """Where limits on groups of items kept the items' turns from serving every bin, move bins within the groups."""
        network, pairs = self._network, len(self._network.tail)
        loads = network.loads(self.chosen)
        limit = np.where(network.of_items[self._head[pairs:]], self._tail[pairs:], self._head[pairs:])
        first = np.flatnonzero(np.diff(limit, prepend=-1))
        unit = np.arange(len(limit)) - np.repeat(first, network.upper[limit[first]])
        self._used[pairs:] = unit < loads[limit]
        flow = Flow(self._head, self._tail, np.where(supply > 0, supply - loads, 0), self._used)
        outermost = np.flatnonzero(network.of_items & (network.parent < 0))
        for node in np.repeat(outermost, (network.upper - loads)[outermost]).tolist():
            flow.send(node)
        self._used = flow.used
