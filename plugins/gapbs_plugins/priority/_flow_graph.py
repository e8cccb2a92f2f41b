"""The changes to a flow that are still allowed, as a graph."""

from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np

from gapbs_framework.plugin import Bools, Ints

Arc: TypeAlias = tuple[int, int]

_VISIT = 25  # visiting a node takes as long as looking at this many arcs
_LARGE = 1000
_TIDY = 10_000  # tidying even a small graph is not worth it for fewer visits than this


class Graph:
    """An arc u -> v means that one more unit can go from u to v. Any cycle changes the flow into another allowed one.

    Taking an arc out of the graph fixes its flow. A pair's arc takes one unit. Every other arc joins a limit to the
    next one around it, and may take several.

    Attributes:
        after: For each node, the heads of its arcs.
        before: For each node, the tails of its arcs.
        outer: For each node, the next one around it, or -1.
        inward: For each node, how many units can still come from its outer node.
        outward: For each node, how many units can still go to its outer node.
        flips: The two ends of a pair's arc, for each time that a unit went along one.
    """

    def __init__(self, tail: Ints, head: Ints, outer: Ints, inward: Ints, outward: Ints) -> None:
        """`tail` and `head` are the arcs of the pairs."""
        entered, left = np.flatnonzero(inward), np.flatnonzero(outward)
        tail = np.concatenate([tail, outer[entered], left], dtype=np.int32)
        head = np.concatenate([head, entered, outer[left]], dtype=np.int32)
        nodes = np.arange(len(outer)).astype(object)  # the sets are smaller and quicker if they share these objects
        self.after, self.before = _neighbours(nodes, tail, head), _neighbours(nodes, head, tail)
        self.outer: list[int] = outer.tolist()
        self.inward: list[int] = inward.tolist()
        self.outward: list[int] = outward.tolist()
        self.flips: list[int] = []
        self._large: list[int] = [
            node
            for node, (ins, outs) in enumerate(zip(self.before, self.after, strict=True))
            if len(ins) + len(outs) > _VISIT
        ]
        self._visits = 0

    def add(self, u: int, v: int) -> None:
        self.after[u].add(v)
        self.before[v].add(u)

    def remove(self, u: int, v: int) -> None:
        self.after[u].remove(v)
        self.before[v].remove(u)

    def add_node(self, tails: set[int], heads: set[int]) -> int:
        """A new node, with pairs' arcs from and to these nodes."""
        node = len(self.outer)
        self.outer.append(-1)
        self.inward.append(0)
        self.outward.append(0)
        self.before.append(tails)
        self.after.append(heads)
        for tail in tails:
            self.after[tail].add(node)
        for head in heads:
            self.before[head].add(node)
        return node

    def isolate(self, node: int) -> None:
        """Take out all arcs of the node."""
        after, before = self.after, self.before
        for other in after[node]:
            before[other].remove(node)
        for other in before[node]:
            after[other].remove(node)
        after[node].clear()
        before[node].clear()

    def send(self, path: list[int]) -> None:
        """Send a unit along the path."""
        after, before, outer, inward, outward = self.after, self.before, self.outer, self.inward, self.outward
        for u, v in pairwise(path):
            if outer[u] == v:
                inward[u] += 1
                left = outward[u] = outward[u] - 1
            elif outer[v] == u:
                outward[v] += 1
                left = inward[v] = inward[v] - 1
            else:
                self.flips += u, v
                left = 0
            if not left:
                after[u].remove(v)
                before[v].remove(u)
            after[v].add(u)
            before[u].add(v)

    def search(self, starts: set[int], ends: set[int]) -> list[int] | tuple[set[int], bool]:
        """A path from a start to an end, or else a set of nodes that proves there is none. No start is an end.

        With True, the set holds the starts and no arc leaves it. With False, it holds the ends and no arc enters it.
        The search spends equal time on both sides. So a failure costs about what the smaller side does.
        """
        after, before = self.after, self.before
        for u in sorted(starts):  # the last ties go to early items, so this spares many moves
            if not after[u].isdisjoint(ends):
                return [u, (after[u] & ends).pop()]
        reached, reaching, ahead, behind = set(starts), set(ends), [starts], [ends]
        front, back = chain.from_iterable(ahead), chain.from_iterable(behind)
        left: dict[int, int] = {}  # the nodes visited on each side, and when
        entered: dict[int, int] = {}
        u, v = next(front), next(back)
        lead = len(after[u]) - len(before[v])
        while True:
            if lead <= 0:
                nodes, left[u] = after[u], len(left)
                if not nodes.isdisjoint(reaching):
                    return self._path(max(nodes & reaching), starts, left, ends, entered)
                reached |= nodes
                ahead.append(nodes)
                for u in front:
                    if u not in left:
                        break
                else:
                    return reached, True
                lead += len(after[u]) + _VISIT
            else:
                nodes, entered[v] = before[v], len(entered)
                if not nodes.isdisjoint(reached):
                    return self._path(max(nodes & reached), starts, left, ends, entered)
                reaching |= nodes
                behind.append(nodes)
                for v in back:
                    if v not in entered:
                        break
                else:
                    return reaching, False
                lead -= len(before[v]) + _VISIT

    def cut(self, nodes: set[int], forwards: bool) -> dict[int, set[int]]:
        """Take out the arcs between the rest and a set that `search` gave. They lie on no cycle.

        Returns the neighbours that each node of the set has lost.
        """
        own, others = (self.before, self.after) if forwards else (self.after, self.before)
        lost = {}
        for node in nodes:
            if outside := own[node] - nodes:
                own[node] &= nodes
                lost[node] = outside
                for other in outside:
                    others[other].remove(node)
        return lost

    def arcs(self) -> tuple[Any, Any, Bools]:
        """The tail and the head of every arc, and whether it lies on a cycle."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        nodes, degree = len(self.after), np.fromiter(map(len, self.after), np.int32)
        tail, head = (
            np.arange(nodes, dtype=np.int32).repeat(degree),
            np.fromiter(chain.from_iterable(self.after), np.int32),
        )
        arcs = csr_array((np.ones(len(head)), head, np.append(0, degree.cumsum())), shape=(nodes, nodes))
        _, part = connected_components(arcs, connection="strong")
        return tail, head, part[tail] == part[head]

    def tidy(self) -> None:
        """Take out all arcs that lie on no cycle, once searches have taken longer than that does. Not within a turn."""
        after, before = self.after, self.before
        if self._visits < 2 * len(after) + _TIDY:
            return
        self._visits, (tail, head, alive) = 0, self.arcs()
        for u, v in zip(tail[~alive].data, head[~alive].data, strict=True):
            self.remove(u, v)
        for node in self._large:  # a set takes as long to read as when it was largest, but its copy does not
            after[node], before[node] = after[node].copy(), before[node].copy()

    def _path(
        self, middle: int, starts: set[int], left: dict[int, int], ends: set[int], entered: dict[int, int]
    ) -> list[int]:
        """Each node was found from the first of its neighbours that was visited."""
        self._visits += len(left) + len(entered)
        path = [middle]
        for goal, visited, neighbours in ((starts, left, self.before), (ends, entered, self.after)):
            path.reverse()
            while path[-1] not in goal:
                path.append(min(visited.keys() & neighbours[path[-1]], key=visited.__getitem__))
        return path


def _neighbours(nodes: Any, tail: Ints, head: Ints) -> list[set[int]]:
    heads = nodes[head[tail.argsort(kind="stable")]]
    ends = np.cumsum(np.bincount(tail, minlength=len(nodes))).tolist()
    # A large set that has grown is mostly empty slots. Its copy takes half the memory.
    return [
        own.copy() if len(own := set(heads[start:end].tolist())) > _LARGE else own
        for start, end in pairwise([0, *ends])
    ]
