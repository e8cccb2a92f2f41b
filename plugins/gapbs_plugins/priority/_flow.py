"""`priority` without a solver, for counted markets whose limits nest."""

from collections.abc import Iterator

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints
from gapbs_plugins._common.network import network_of
from gapbs_plugins.priority._exact import whole_numbers
from gapbs_plugins.priority._flow_fill import Circulation
from gapbs_plugins.priority._flow_graph import Graph
from gapbs_plugins.priority._flow_turns import serve_by_levels, serve_by_prices


class FlowFace:
    """The assignments that keep the rules and give each bin served so far its score.

    They are the flows that one flow can reach by cycles in a `Graph`. A turn changes that flow, and takes arcs out of
    the graph. The result depends on these sets of assignments alone, and not on the paths that the searches find.
    """

    def __init__(self, market: Market, fill: bool) -> None:
        pairs, bins = market.pairs, len(market.capacity)
        network = network_of(market, market.capacity, lean=True)
        self._pairs, self._network = pairs, network
        self._first: list[int] = pairs.bin.searchsorted(np.arange(bins + 1)).tolist()

        score = _ranks(pairs.value)
        order = np.argsort(
            pairs.bin * (4 * len(pairs) + 1) - np.where(score > 0, score + len(pairs), -score), kind="stable"
        )
        self._by_score, self._scores = network.head[order].data, score[order].data

        flows = Circulation(network)
        if fill:
            flows.fill()
            flows.even_out(market.held.count.astype(np.int64))
            flows.favour(order)
        self._given = flows.flow[: len(pairs)] > 0
        self._graph = _graph(flows, len(pairs))
        self._outer: list[int] = flows.tail[len(pairs) : len(pairs) + bins].tolist()
        self._inner: dict[int, list[int]] = {}  # by bin: its other nodes at which pairs start
        inner = np.flatnonzero(network.tail != pairs.bin)
        gates, at = np.unique(network.tail[inner], return_index=True)
        for gate, bin in zip(gates.tolist(), pairs.bin[inner[at]].tolist(), strict=True):
            self._inner.setdefault(bin, []).append(gate)

    def serve(self, bin: int, cap: float | None) -> int:
        """Keep the assignments that are best for the bin, and return its load.

        With a `cap`, the bin gets at most so many items, and the fewest that give its best score.
        """
        graph, outer = self._graph, self._outer[bin]
        if cap is not None:
            self._limit(bin, cap)
        if bin in self._inner:
            self._serve_by_prices(bin, cap is not None)
        else:
            if graph.after[bin] and graph.before[bin] and (nodes := serve_by_levels(graph, bin, self._levels(bin))):
                self._inner[bin] = nodes
            free, held = graph.after[bin], graph.before[bin]
            if cap is not None or not (free and held) or free == held:
                graph.isolate(bin)
        return graph.spare.get((bin, outer), 0)

    def settle(self) -> Bools:
        """Give each pair in turn if some assignment that is left has it. Returns the mask over `market.pairs`."""
        graph, pairs, network = self._graph, self._pairs, self._network
        after, before, spare = graph.after, graph.before, graph.spare
        width = len(network.parent)
        code = np.zeros(len(after), dtype=np.int64)
        code[network.head] = pairs.item
        item = code.tolist()
        for bin in range(len(self._outer)):
            nodes = [bin, *self._inner.get(bin, ())]
            arcs = [(item[v], u, v) for u in nodes for v in after[u] | before[u] if (u, v) not in spare]
            for _, u, v in sorted(arcs):
                if v in after[u]:
                    found = graph.search({v}, {u})
                    if isinstance(found, list):
                        graph.send([*found, v])
                    else:
                        graph.cut(*found)
                if u in after[v]:
                    graph.remove(v, u)
        code[: len(self._outer)] = np.arange(len(self._outer)) * width
        for bin, nodes in self._inner.items():
            code[nodes] = bin * width
        flipped = (pairs.bin * width + pairs.item).searchsorted(
            code[np.array(graph.flips, dtype=np.int64).reshape(-1, 2)].sum(axis=1)
        )
        return np.asarray(self._given ^ (np.bincount(flipped, minlength=len(pairs)) % 2 == 1))

    def _limit(self, bin: int, cap: float) -> None:
        """Start the bin from nothing, which upper limits always allow, with room for `cap` items."""
        graph, outer = self._graph, self._outer[bin]
        while outer in graph.after[bin]:
            if bin in graph.after[outer]:
                graph.remove(outer, bin)
            path = graph.search({outer}, {bin})
            assert isinstance(path, list)
            graph.send([*path, outer])
        if bin in graph.after[outer] and graph.spare[outer, bin] > cap:
            graph.spare[outer, bin] = most = int(cap * (1 + TOLERANCE))
            if not most:
                graph.remove(outer, bin)

    def _levels(self, bin: int) -> Iterator[tuple[bool, list[int]]]:
        scores, start, end = self._scores, self._first[bin], self._first[bin + 1]
        while start < end and (score := scores[start]):
            stop = start + 1
            while stop < end and scores[stop] == score:
                stop += 1
            yield score > 0, self._by_score[start:stop].tolist()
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
    distinct, rank = np.unique(np.append(values, 0), return_inverse=True)
    rises = np.ones(len(distinct), dtype=np.int64)
    for at in np.flatnonzero(np.isclose(distinct[:-1], distinct[1:], rtol=1e-13, atol=0)).tolist():
        rises[at + 1] = len(set(whole_numbers(distinct[at : at + 2])[0])) - 1
    ranks = np.cumsum(rises)[rank]
    return np.asarray(ranks[:-1] - ranks[-1])


def _graph(flows: Circulation, pairs: int) -> Graph:
    tail, head, up, down = (
        flows.tail[:-1],
        flows.head[:-1],
        (flows.upper - flows.flow)[:-1],
        (flows.flow - flows.lower)[:-1],
    )
    if flows.lower[-1] < flows.upper[-1]:  # the total is open, so the sink and the source are as one
        head = np.where(head == flows.sink, flows.source, head)
    starts, ends = tail[pairs:].tolist(), head[pairs:].tolist()
    spare = dict(
        zip(zip(starts + ends, ends + starts, strict=True), np.append(up[pairs:], down[pairs:]).tolist(), strict=True)
    )
    return Graph(
        flows.sink + 1, np.append(tail[up > 0], head[down > 0]), np.append(head[up > 0], tail[down > 0]), spare
    )
