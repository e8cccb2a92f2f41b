"""The bundles that one bin may still get. A bundle is a count for each of the bin's columns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints

_LAYER = 600  # arcs, from which on a new layer starts
_MOST_ARCS = 300_000


class TooManyBundlesError(Exception):
    """The graph would be too large."""


class Layer(NamedTuple):
    """Each arc leads from a node before the layer to one after it, and gives the counts of some columns."""

    columns: Ints
    counts: Ints
    tail: Ints  # in rising order
    head: Ints


class Sum(NamedTuple):
    """`least <= weights @ bundle <= most`, in whole numbers of any length."""

    weights: Ints
    least: int
    most: int


class Bundles:
    """The bundles as the paths through a layered graph, known as a decision diagram. With one layer, it is a list.

    So the best of millions of bundles is a shortest path. All methods that narrow it return new bundles, or None if
    none is left.

    Attributes:
        least: The lowest count of each column.
        most: The highest.
        sums: What `summing` has asked of them.
    """

    def __init__(self, layers: Sequence[Layer], sums: tuple[Sum, ...] = ()) -> None:
        self._layers, self.sums = layers, sums
        self.least, self.most = np.zeros((2, sum(len(layer.columns) for layer in layers)), dtype=np.int64)
        for columns, counts, _, _ in layers:
            self.least[columns], self.most[columns] = counts.min(axis=0), counts.max(axis=0)

    def cheapest(self, costs: Ints) -> tuple[int, Ints]:
        """The least total cost, and a bundle that has it."""
        bundle, node = np.empty_like(self.least), 0
        if len(self._layers) == 1:
            columns, counts, _, _ = self._layers[0]
            totals = counts @ costs[columns]
            bundle[columns] = counts[best := totals.argmin()]
            return int(totals[best]), bundle
        onward = self._onward(self._costs(costs))[0]
        for layer, starts, totals in zip(self._layers, self._starts, onward, strict=True):
            arc = starts[node] + totals[starts[node] : starts[node + 1]].argmin()
            bundle[layer.columns], node = layer.counts[arc], layer.head[arc]
        return int(onward[0].min()), bundle

    def near_cheapest(self, costs: Ints, spare: float) -> "Bundles | None":
        """Without the arcs on which every path costs more than `spare` above the cheapest."""
        own = self._costs(costs)
        onward, so_far, kept = self._onward(own)[0], np.zeros(1, dtype=np.int64), []
        for layer, cost, totals in zip(self._layers, own, onward, strict=True):
            before = so_far[layer.tail]
            kept.append(before + totals <= onward[0].min() + spare)
            so_far = np.full(layer.head.max() + 1, 2**62)
            np.minimum.at(so_far, layer.head, before + cost)
        return self._keeping(kept)

    def within(self, least: Floats, most: Floats) -> "Bundles | None":
        """Those whose counts lie within these bounds."""
        return self._keeping(
            [
                ((least[columns] <= counts) & (counts <= most[columns])).all(axis=1)
                for columns, counts, _, _ in self._layers
            ]
        )

    def summing(self, weights: Ints, least: int, most: int) -> "Bundles | None":
        """Those in which the sum of the weights lies in this range."""
        if len(self._layers) == 1:
            layers, totals = self._layers, self._costs(weights)[0]
        else:
            layers, totals = self._split(weights, (least, most))
        kept = [np.ones(len(layer.tail), dtype=bool) for layer in layers[:-1]] + [(least <= totals) & (totals <= most)]
        return _trimmed(layers, kept, (*self.sums, Sum(weights, least, most)))

    def marking_totals(self, weights: Ints) -> tuple["Bundles", Ints]:
        """With a new column for each sum that the weights can have, which is 1 where they have it. Also those sums."""
        (*layers, last), totals = self._split(weights, None)
        distinct = np.unique(totals)
        if len(totals) * len(distinct) > 100 * _MOST_ARCS:
            raise TooManyBundlesError
        columns = np.append(last.columns, len(self.least) + np.arange(len(distinct)))
        last = last._replace(columns=columns, counts=np.hstack([last.counts, totals[:, None] == distinct]))
        sums = tuple(one._replace(weights=np.append(one.weights, 0 * distinct)) for one in self.sums)
        return Bundles([*layers, last], sums), distinct

    def allow(self, bundles: Ints) -> Bools:
        """Which of some bundles that it once had still keep its bounds and its sums."""
        allowed = ((self.least <= bundles) & (bundles <= self.most)).all(axis=-1)
        for weights, least, most in self.sums:
            totals = bundles @ weights
            allowed &= (least <= totals) & (totals <= most)
        return np.asarray(allowed)

    @cached_property
    def count(self) -> float:
        """How many there are."""
        paths = np.ones(1)
        for layer in self._layers:
            paths = np.bincount(layer.head, paths[layer.tail]).clip(max=1e100)
        return float(paths[0])

    def listed(self) -> Ints:
        """A line for each."""
        bundles, node = np.zeros((1, len(self.least)), dtype=np.int64), np.zeros(1, dtype=np.int64)
        for layer, starts in zip(self._layers, self._starts, strict=True):
            path, arc = _leaving(starts, node)
            bundles, node = bundles[path], layer.head[arc]
            bundles[:, layer.columns] = layer.counts[arc]
        return bundles

    @cached_property
    def _starts(self) -> list[Ints]:
        return [layer.tail.searchsorted(np.arange(layer.tail[-1] + 2)) for layer in self._layers]

    def _costs(self, costs: Ints) -> list[Ints]:
        return [layer.counts @ costs[layer.columns] for layer in self._layers]

    def _onward(self, costs: list[Ints]) -> tuple[list[Ints], list[Ints]]:
        """For each layer, the least cost to the end: from each arc on, and from each node after it."""
        arcs, nodes = [], [np.zeros(1, dtype=np.int64)]
        for layer, starts, cost in zip(self._layers[::-1], self._starts[::-1], costs[::-1], strict=True):
            arcs.append(cost + nodes[-1][layer.head])
            nodes.append(np.minimum.reduceat(arcs[-1], starts[:-1]))
        return arcs[::-1], nodes[-2::-1]

    def _keeping(self, kept: list[Any]) -> "Bundles | None":
        return self if all(mask.all() for mask in kept) else _trimmed(self._layers, kept, self.sums)

    def _split(self, weights: Ints, wanted: tuple[int, int] | None) -> tuple[list[Layer], Ints]:
        """The graph with a node for each sum so far, and the sum at each last arc.

        Paths that must miss the `wanted` range are left out, and those that cannot miss it are not told apart.
        """
        gains = self._costs(weights)
        falls, rises = self._onward(gains)[1], self._onward([-gain for gain in gains])[1]
        node, totals, layers, arcs = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64), [], 0
        for layer, starts, gain, fall, rise in zip(self._layers, self._starts, gains, falls, rises, strict=True):
            if (arcs := arcs + int(np.diff(starts)[node].sum())) > 4 * _MOST_ARCS:
                raise TooManyBundlesError
            tail, arc = _leaving(starts, node)
            node, totals = layer.head[arc], totals[tail] + gain[arc]
            state = np.unique(totals, return_inverse=True)[1] + 1
            if wanted:
                lowest, highest = totals + fall[node], totals - rise[node]
                state[(wanted[0] <= lowest) & (highest <= wanted[1])] = 0
                hopeful = (wanted[0] <= highest) & (lowest <= wanted[1])
                tail, arc, node, totals, state = (each[hopeful] for each in (tail, arc, node, totals, state))
            head = node
            if layer is not self._layers[-1]:
                _, first, head = np.unique(state * len(fall) + node, return_index=True, return_inverse=True)
                node, totals = node[first], totals[first]
            layers.append(Layer(layer.columns, layer.counts[arc], tail, head))
        return layers, totals


def bundles_keeping(least: Ints, most: Ints, weights: Floats, lower: Floats, upper: Floats) -> Bundles | None:
    """All bundles within the bounds that keep `lower <= weights @ bundle <= upper`, or None if there are none.

    It extends bundles column by column. When they get many, those that leave the same room in each row share a node.
    """
    order = _closing_order(weights != 0)
    spans = (weights * (most - least))[:, order]
    falls, rises = _from_here_on(np.minimum(spans, 0)), _from_here_on(np.maximum(spans, 0))
    floors, ceilings = lower - rises, upper - falls
    sums, tail = (weights @ least)[None], np.zeros(1, dtype=np.int64)
    if not ((floors[0] <= sums) & (sums <= ceilings[0])).all():
        return None
    kind: Any = np.min_scalar_type(-1 - int(np.abs([least, most]).max(initial=0)))
    counts, layers, arcs = np.zeros((1, 0), dtype=kind), [], 0
    for done, column in enumerate(order.tolist(), start=1):
        more, rows = np.arange(most[column] - least[column] + 1), np.flatnonzero(weights[:, column])
        if arcs + len(tail) * len(more) > _MOST_ARCS or sums.size * len(more) > 30 * _MOST_ARCS:
            raise TooManyBundlesError
        after = sums[:, None, rows] + more[:, None] * weights[rows, column]
        old, added = ((floors[done, rows] <= after) & (after <= ceilings[done, rows])).all(axis=2).nonzero()
        sums, tail = sums[old], tail[old]
        sums[:, rows] = after[old, added]
        counts = np.concatenate([counts[old], (added + least[column])[:, None]], axis=1, dtype=kind)
        if done < len(order) and len(tail) > _LAYER and len(tail) > 2 * tail[-1]:
            safe = (sums >= lower - falls[done]) & (sums <= upper - rises[done])
            state = np.column_stack([0 * tail, np.where(safe, np.inf, sums)[:, ~safe.all(axis=0)]])
            lines = np.ascontiguousarray(state).view(f"V{8 * state.shape[1]}").ravel()
            _, first, head = np.unique(lines, return_index=True, return_inverse=True)
            layers.append(Layer(order[done - counts.shape[1] : done], counts, tail, head))
            sums, tail, counts, arcs = sums[first], np.arange(len(first)), counts[first, :0], arcs + len(tail)
    layers.append(Layer(order[len(order) - counts.shape[1] :], counts, tail, 0 * tail))
    return _trimmed(layers, [np.ones(len(layer.tail), dtype=bool) for layer in layers], ())


def _closing_order(stands: Bools) -> Ints:
    """An order of the columns that finishes each row soon after it has begun. That keeps the nodes few."""
    count = stands.shape[1]
    if 2**count <= 8 * _LAYER:
        return np.arange(count)
    left, begun, order = stands.sum(axis=1), np.zeros(len(stands), dtype=bool), np.zeros(count, dtype=np.int64)
    urgency = np.zeros(count, dtype=np.int64)
    for place in range(count):
        urgency[:] = (begun * 720_720 // np.maximum(left, 1)) @ stands
        urgency[order[:place]] = -1
        order[place] = urgency.argmax()
        left, begun = left - stands[:, order[place]], begun | stands[:, order[place]]
    return order


def _trimmed(layers: Sequence[Layer], kept: list[Bools], sums: tuple[Sum, ...]) -> Bundles | None:
    """The paths that use only kept arcs."""
    if not all(mask.any() for mask in kept):
        return None
    for k in reversed(range(len(layers) - 1)):
        leads_on = np.bincount(layers[k + 1].tail[kept[k + 1]], minlength=layers[k].head.max() + 1) > 0
        kept[k] = kept[k] & leads_on[layers[k].head]
    if not kept[0].any():
        return None
    trimmed, number = [], np.zeros(1, dtype=np.int64)
    for (columns, counts, tail, head), mask in zip(layers, kept, strict=True):
        arcs = (mask & (number[tail] >= 0)).nonzero()[0]
        reached = np.bincount(head[arcs], minlength=head.max() + 1) > 0
        before, number = number, np.where(reached, reached.cumsum() - 1, -1)
        trimmed.append(Layer(columns, counts[arcs], before[tail[arcs]], number[head[arcs]]))
    return Bundles(trimmed, sums)


def _leaving(starts: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    """All arcs that leave these nodes: the place of its node among them, and the arc."""
    many = np.diff(starts)[nodes]
    place = np.arange(len(nodes)).repeat(many)
    return place, np.arange(len(place)) + (starts[nodes] - many.cumsum() + many)[place]


def _from_here_on(numbers: Floats) -> Floats:
    """Line k adds up the columns from k on."""
    return np.vstack([np.zeros(len(numbers)), numbers.T[::-1]]).cumsum(axis=0)[::-1]
