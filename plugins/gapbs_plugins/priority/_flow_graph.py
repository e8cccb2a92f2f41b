"""The changes to a flow that are still allowed, as a graph."""

from itertools import chain, pairwise
from typing import Any, TypeAlias

import numpy as np

from gapbs_framework.plugin import Ints

Arc: TypeAlias = tuple[int, int]

_VISIT = 25  # looking at a node takes as long as looking at so many of its arcs


class Graph:
    """An arc u -> v means that one more unit can go from u to v. Any cycle changes the flow into another allowed one.

    Taking an arc out of the graph fixes its flow.

    Attributes:
        after: For each node, the heads of its arcs.
        before: For each node, the tails of its arcs.
        spare: How many units a limit's arc can take, in each direction. A pair's arc takes one, and is not listed.
        flips: The pairs' arcs along which a unit was sent.
    """

    def __init__(self, nodes: int, tail: Ints, head: Ints, spare: dict[Arc, int]) -> None:
        ids = np.arange(nodes).astype(object)  # all sets share one object for each node, which is quicker
        self.after, self.before = _neighbours(ids, tail, head), _neighbours(ids, head, tail)
        self.spare = spare
        self.flips: list[Arc] = []

    def add(self, u: int, v: int) -> None:
        self.after[u].add(v)
        self.before[v].add(u)

    def remove(self, u: int, v: int) -> None:
        self.after[u].remove(v)
        self.before[v].remove(u)

    def add_node(self, tails: set[int], heads: set[int]) -> int:
        """A new node, with arcs from and to these nodes."""
        node = len(self.after)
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
        after, before, spare = self.after, self.before, self.spare
        for arc in pairwise(path):
            u, v = arc
            if left := spare.get(arc, 0):
                spare[arc] = left - 1
                spare[v, u] += 1
            else:
                self.flips.append(arc)
            if left <= 1:
                after[u].remove(v)
                before[v].remove(u)
            after[v].add(u)
            before[u].add(v)

    def search(self, starts: set[int], ends: set[int]) -> list[int] | tuple[set[int], bool]:
        """A path from a start to an end, or else a set of nodes that proves there is none.

        With True, the set holds the starts and no arc leaves it. With False, it holds the ends and no arc enters it.
        The search grows from both sides, always on the cheaper one. So a failure costs what the smaller side does.
        """
        after, before = self.after, self.before
        reached, reaching = set(starts), set(ends)
        ahead, behind = [starts], [ends]
        front, back = chain.from_iterable(ahead), chain.from_iterable(behind)
        left: dict[int, int] = {}
        entered: dict[int, int] = {}
        u, v = next(front), next(back)
        lead = len(after[u]) - len(before[v])
        while True:
            if lead <= 0:
                nodes = after[u]
                left[u] = len(left)
                if not nodes.isdisjoint(reaching):
                    node = max(nodes & reaching)
                    break
                reached |= nodes
                ahead.append(nodes)
                for u in front:
                    if u not in left:
                        break
                else:
                    return reached, True
                lead += len(after[u]) + _VISIT
            else:
                nodes = before[v]
                entered[v] = len(entered)
                if not nodes.isdisjoint(reached):
                    node = max(nodes & reached)
                    break
                reaching |= nodes
                behind.append(nodes)
                for v in back:
                    if v not in entered:
                        break
                else:
                    return reaching, False
                lead -= len(before[v]) + _VISIT
        path = [node]
        while path[-1] not in starts:
            path.append(min(left.keys() & before[path[-1]], key=left.__getitem__))
        path.reverse()
        while path[-1] not in ends:
            path.append(min(entered.keys() & after[path[-1]], key=entered.__getitem__))
        return path

    def cut(self, nodes: set[int], forwards: bool) -> list[Arc]:
        """Take out the arcs between the rest and a set that `search` gave. They lie on no cycle."""
        own, others = (self.before, self.after) if forwards else (self.after, self.before)
        arcs = []
        for node in nodes:
            if outside := own[node] - nodes:
                own[node] &= nodes
                for other in outside:
                    others[other].remove(node)
                    arcs.append((other, node) if forwards else (node, other))
        return arcs


def _neighbours(ids: Any, tail: Ints, head: Ints) -> list[set[int]]:
    heads = ids[np.sort(tail << 32 | head) & 0xFFFFFFFF].tolist()
    ends = np.cumsum(np.bincount(tail, minlength=len(ids))).tolist()
    return [set(heads[start:end]) for start, end in pairwise([0, *ends])]
