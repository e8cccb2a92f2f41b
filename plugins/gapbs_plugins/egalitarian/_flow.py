"""Augmenting paths in a network whose arcs each carry at most 1.

Every choice follows from whole numbers and stable sorts, so the flow is the same on every machine and version.
Saved runs rest on that: even the constants below decide which of several equally good flows is found.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any

import numpy as np

from gapbs_framework.plugin import Bools, Ints

_LEAST_SEARCH = 4000  # arcs that can be searched in the time that it takes to renew the slopes of a tiny network
_ARCS_PER_SEARCHED = 8  # and one more for this many arcs of a larger one


class Flow:
    """Sends units, one at a time, from a source to any node that has room.

    A breadth-first search finds a path if there is one. **Slopes** make it quick: they are the arcs that led one step
    closer to room when distances were last measured, and the search tries to slide down them from each node it meets.
    """

    def __init__(self, tail: Any, head: Any, room: Ints, used: Bools | None = None) -> None:
        """The arcs must form no cycle. Those in `used` carry a unit from the start."""
        self._nodes = len(room)
        # Arcs to the least contested nodes come first, which spares most of the rearranging.
        rivals = np.bincount(head, minlength=self._nodes)
        self._order = np.argsort(tail.astype(np.int64) * (len(head) + 1) + rivals[head], kind="stable")
        self._tail, self._head = tail[self._order], head[self._order]
        self._first = self._starts(self._tail)
        self._room: list[int] = room.tolist()
        self._unused, self._dead = bytearray([1]) * len(tail), bytearray(self._nodes)
        self._entering: defaultdict[int, dict[int, int]] = defaultdict(dict)  # by node: used arc -> its tail
        self._tails, self._heads = self._tail.data, self._head.data  # Python reads these several times faster
        if used is None:
            self._set_slopes(range(len(tail)), self._tail, self._head)
        else:
            for arc in np.flatnonzero(used[self._order]).tolist():
                self._reverse(arc)
            self._renew_slopes()

    @property
    def used(self) -> Bools:
        """The arcs that carry a unit."""
        used = np.empty(len(self._order), dtype=bool)
        used[self._order] = ~np.frombuffer(self._unused, dtype=bool)
        return used

    @property
    def cut_off(self) -> Bools:
        """Nodes known to have no path to room. Every source that was refused is among them."""
        return np.frombuffer(self._dead, dtype=bool)

    def send(self, source: int) -> bool:
        """Send a unit from the source, and say whether that was possible."""
        while not (self._dead[source] or self._slide(source) or self._search(source)):
            self._renew_slopes()
        return not self._dead[source]

    def _search(self, source: int) -> bool:
        """Send the unit, or cut the source off. False if it gave up, as searches have cost more than new slopes do."""
        dead, sloping = self._dead, self._sloping
        came_from, queue = {source: (-1, -1)}, [source]
        patience = len(self._order) // _ARCS_PER_SEARCHED + _LEAST_SEARCH
        for node in queue:
            if self._searched > patience:
                return False
            for arc, other in self._exits(node):
                if dead[other] or other in came_from:
                    continue
                came_from[other] = arc, node
                if sloping[other] and self._slide(other):
                    while other != source:
                        arc, other = came_from[other]
                        self._reverse(arc)
                    return True
                queue.append(other)
        for node in queue:  # room only shrinks, and no later path can enter here and leave again
            dead[node] = True
        return True

    def _exits(self, node: int) -> Iterator[tuple[int, int]]:
        """Forwards along unused arcs, and backwards along used ones."""
        first, end, entering = self._first[node], self._first[node + 1], self._entering[node]
        self._searched += end - first + len(entering) + 10
        return chain(entering.items(), compress(enumerate(self._heads[first:end], first), self._unused[first:end]))

    def _slide(self, node: int) -> bool:
        """Send a unit down the slopes. Each slope is tried once, and a node that has none left stops sloping."""
        room, sloping, at, ends, target = self._room, self._sloping, self._at, self._ends, self._target
        path = []
        while not room[node]:
            k, end = at[node], ends[node]
            while k < end and not sloping[target[k]]:
                k += 1
            at[node] = k
            if k < end:
                path.append(node)
                node = target[k]
                continue
            sloping[node] = False
            if not path:
                return False
            node = path.pop()
        room[node] -= 1
        for node in path:
            self._reverse(self._slope[at[node]])
            at[node] += 1
        return True

    def _reverse(self, arc: int) -> None:
        if self._unused[arc]:
            self._entering[self._heads[arc]][arc] = self._tails[arc]
        else:
            del self._entering[self._heads[arc]][arc]
        self._unused[arc] ^= 1

    def _renew_slopes(self) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        dead = np.frombuffer(self._dead, dtype=bool)
        arcs = np.flatnonzero(~(dead[self._tail] | dead[self._head]))
        used = ~np.frombuffer(self._unused, dtype=bool)[arcs]
        start, end = self._tail[arcs], self._head[arcs]
        start[used], end[used] = end[used], start[used]
        backwards = csr_array((np.ones(len(arcs), dtype=bool), (end, start)), shape=(self._nodes, self._nodes))
        roomy = np.flatnonzero(self._room).astype(np.int32)
        far = np.full(self._nodes, np.inf)
        distance = dijkstra(backwards, indices=roomy, unweighted=True, min_only=True) if len(roomy) else far
        dead |= np.isinf(distance)
        steps = np.where(dead, self._nodes, distance).astype(np.int32)
        down = np.flatnonzero(steps[end] < steps[start])
        down = down[np.argsort(start[down], kind="stable")]
        self._set_slopes(arcs[down].data, start[down], end[down])

    def _set_slopes(self, arcs: Any, start: Any, end: Any) -> None:
        starts = self._starts(start)
        self._slope, self._target, self._at, self._ends = arcs, end.data, starts[:-1], starts[1:]
        self._sloping, self._searched = bytearray(~np.frombuffer(self._dead, dtype=bool)), 0

    def _starts(self, rising: Any) -> list[int]:
        starts: list[int] = rising.searchsorted(np.arange(self._nodes + 1, dtype=rising.dtype)).tolist()
        return starts
