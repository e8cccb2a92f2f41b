"""`priority` without a solver, for counted markets whose limits nest."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints
from gapbs_plugins._common.network import network_of
from gapbs_plugins.priority._exact import as_meant, whole_numbers
from gapbs_plugins.priority._flow_fill import Circulation, Flow
from gapbs_plugins.priority._flow_graph import Graph
from gapbs_plugins.priority._flow_turns import serve_by_levels, serve_by_prices
from gapbs_plugins.priority._gaps import Gaps


class FlowFace:
    """The assignments that keep the rules and give each bin served so far its score.

    They are the flows that one flow can reach by cycles in a `Graph`. A turn changes that flow, and takes arcs out of
    the graph. The result depends on these sets of assignments alone, and not on the paths that the searches find.
    """

    def __init__(self, market: Market, fill: bool, listed_first: bool = False) -> None:
        pairs, self._bins, self.gaps = market.pairs, len(market.capacity), Gaps()
        self._pairs, self._network = pairs, network_of(market, market.capacity, lean=True)
        self._first: list[int] = pairs.bin.searchsorted(np.arange(self._bins + 1)).tolist()
        self._graph = Graph(*self._start(market, fill, listed_first))

        self._inner: dict[int, list[int]] = {}  # by bin: the other nodes at which its pairs start
        inner = np.flatnonzero(self._network.tail != pairs.bin)
        nodes, at = np.unique(self._network.tail[inner], return_index=True)
        for node, bin in zip(nodes.tolist(), pairs.bin[inner[at]].tolist(), strict=True):
            self._inner.setdefault(bin, []).append(node)

    def _start(self, market: Market, fill: bool, listed_first: bool) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """Find the first flow. Returns the changes that are allowed."""
        pairs, count, flows = self._pairs, len(self._pairs), Circulation(self._network)
        if fill:
            flows.fill(market.held.count.astype(np.int64), [pairs.value > 0, pairs.value >= 0] if listed_first else [])
        score = _ranks(pairs.value)
        level = pairs.bin * (2 * count + 1) - np.where(score > 0, score + count, -score)
        order: Any = np.argsort(level, kind="stable").astype(np.int32)
        self._heads, self._scores = flows.head[order].data, score[order].data  # by bin, then by level
        if fill:
            level.sort()
            flows.approach(order, pairs.bin, level)
        self._given, self._full = flows.flow[:count] > 0, flows.upper[count:].copy()
        return flows.changes()

    def serve(self, bin: int, cap: float | None) -> int:
        """Keep the assignments that are best for the bin.

        With a `cap`, the bin gets at most so many items, and the fewest that give its best score. Returns that number.
        """
        graph = self._graph
        graph.tidy()
        if cap is not None and (graph.outward[bin] or graph.inward[bin] > cap):
            self._limit(bin, cap)
        if bin in self._inner:
            self._serve_by_prices(bin, fewest=cap is not None)
        else:
            free, held = graph.after[bin], graph.before[bin]
            if free and held and (nodes := serve_by_levels(graph, bin, self._levels(bin))):
                self._inner[bin] = nodes
            if cap is not None or not (free and held) or free == held:  # no pair with the score 0 can still change
                graph.isolate(bin)
        return graph.outward[bin]

    def spread(self, held: Ints) -> None:
        """Keep the assignments in which the items have the most even numbers of bins, given those that they hold."""
        graph, items = self._graph, self._bins + np.arange(len(held))
        if not any(graph.outer[item] in graph.after[item] for item in items.tolist()):  # no item can gain a bin
            for item in items.tolist():
                if item in graph.after[graph.outer[item]]:
                    graph.remove(graph.outer[item], item)
            return
        (tail, head, alive), outer = graph.arcs(), np.array(graph.outer)
        tail, head, nodes = tail[alive], head[alive], np.arange(len(graph.outer))
        leaves, enters = outer[tail] == head, outer[head] == tail
        outward = np.where(np.isin(nodes, tail[leaves]), graph.outward, 0)
        inward = np.where(np.isin(nodes, head[enters]), graph.inward, 0)
        tail, head = tail[~leaves & ~enters], head[~leaves & ~enters]
        ends = np.append(nodes, tail), np.append(np.where(outer < 0, nodes, outer), head)
        flows = Flow(*ends, np.append(-inward, 0 * tail), np.append(outward, 1 + 0 * tail), len(nodes))
        # Each further bin is a gain, and the more so the fewer an item has.
        most = self._full[items] + held
        costs = most - np.array(graph.outward)[items] - most.max() - 1
        flows.keep_cheapest(0 * nodes, 0, slice(items[0], items[-1] + 1), costs, max(1, int(most.max()) // 4))
        up, down = flows.upper - flows.flow, flows.flow - flows.lower
        moved, free = flows.flow[len(nodes) :] > 0, (up + down)[len(nodes) :] > 0
        left = np.where(moved, [head, tail], [tail, head])[:, free]
        self._graph = Graph(left[0], left[1], outer, down[: len(nodes)], up[: len(nodes)])
        self._graph.flips = graph.flips + np.column_stack([tail, head])[moved].ravel().tolist()

    def settle(self) -> Bools:
        """Give each pair in turn if some assignment that is left has it. Returns the mask over `market.pairs`."""
        graph, pairs, width = self._graph, self._pairs, len(self._network.parent)
        after, before = graph.after, graph.before
        code = np.full(len(after), -1)  # the codes of a pair's two ends add up to bin * width + item
        code[self._network.head] = pairs.item
        item = code.tolist()
        for bin in range(self._bins):
            if after[bin] or bin in self._inner:
                nodes = bin, *self._inner.get(bin, ())
                arcs = [(item[v], u, v) for u in nodes for v in after[u] | before[u] if item[v] >= 0]
                for _, tail, head in sorted(arcs):
                    self._give(tail, head)
        code[: self._bins] = np.arange(self._bins) * width
        for bin, own in self._inner.items():
            for node in own:
                code[node] = bin * width
        flips = (pairs.bin * width + pairs.item).searchsorted(code[graph.flips].reshape(-1, 2).sum(axis=1))
        return np.asarray(self._given ^ (np.bincount(flips, minlength=len(pairs)) % 2 == 1))

    def _give(self, u: int, v: int) -> None:
        """Give the pair from u to v if that is possible, and fix it either way."""
        graph = self._graph
        if v in graph.after[u] and graph.before[u]:
            found = graph.search({v}, {u})
            if isinstance(found, list):
                graph.send([*found, v])
            else:
                graph.cut(*found)
        for tail, head in ((u, v), (v, u)):
            if head in graph.after[tail]:
                graph.remove(tail, head)

    def _limit(self, bin: int, cap: float) -> None:
        """Start the bin from nothing, which upper limits always allow, with room for `cap` items."""
        graph, outer = self._graph, self._graph.outer[bin]
        while graph.outward[bin]:
            if bin in graph.after[outer]:
                graph.remove(outer, bin)
            path = graph.search({outer}, {bin})
            assert isinstance(path, list)
            graph.send([*path, outer])
        if graph.inward[bin] > cap:
            graph.inward[bin] = int(cap * (1 + TOLERANCE))
            if not graph.inward[bin] and bin in graph.after[outer]:
                graph.remove(outer, bin)

    def _levels(self, bin: int) -> Iterator[tuple[bool, list[int]]]:
        scores, start, end = self._scores, self._first[bin], self._first[bin + 1]
        while start < end and (score := scores[start]):
            stop = start + 1
            while stop < end and scores[stop] == score:
                stop += 1
            yield score > 0, self._heads[start:stop].tolist()
            start = stop

    def _serve_by_prices(self, bin: int, fewest: bool) -> None:
        own, after = slice(self._first[bin], self._first[bin + 1]), self._graph.after
        scores, _ = whole_numbers(self._pairs.value[own])
        if fewest:
            scores = [score * (len(scores) + 1) - 1 for score in scores]
        costs = {}
        for u, v, score in zip(self._network.tail[own].tolist(), self._network.head[own].tolist(), scores, strict=True):
            if score and v in after[u]:
                costs[u, v] = -score
            elif score and u in after[v]:
                costs[v, u] = score
        serve_by_prices(self._graph, costs)


def _ranks(values: Floats) -> Ints:
    """Small whole numbers with the order, the ties and the signs of the scores."""
    distinct = np.unique(np.append(np.unique(values), 0))
    close = np.isclose(distinct[:-1], distinct[1:], rtol=1e-13, atol=0)
    doubtful = np.append(close, False) | np.append(False, close)
    within = np.zeros(len(distinct), dtype=np.int64)  # each is read by itself, so no bin's score can part another's
    meant = np.array([as_meant(value) for value in distinct[doubtful].tolist()], dtype=object)
    within[doubtful] = np.unique(meant, return_inverse=True)[1]
    ranks = np.unique(np.append(0, np.cumsum(~close)) * len(distinct) + within, return_inverse=True)[1]
    return np.asarray((ranks - ranks[distinct.searchsorted(0)]).astype(np.int32)[distinct.searchsorted(values)])
