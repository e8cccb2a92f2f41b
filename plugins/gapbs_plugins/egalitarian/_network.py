"""A sign-up market as a network: bin -> (bin, clash) -> item, where every arc carries at most 1."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Bools, Ints
from gapbs_plugins.egalitarian._flow import Flow


class Network:
    """Nodes are the bins, then the items, then a gate for each bin and clash. Arcs are the pairs, then the gates'."""

    def __init__(self, market: Market) -> None:
        pairs, bins, items = market.pairs, len(market.capacity), len(market.seats)
        self._pairs, self._first_item = len(pairs), bins
        clashing = np.flatnonzero((market.clash >= 0)[pairs.item])
        gates, gate = np.unique(pairs.bin[clashing] * items + market.clash[pairs.item[clashing]], return_inverse=True)
        self._tail = np.concatenate([pairs.bin, gates // max(1, items)], dtype=np.int32)
        self._head = np.concatenate([bins + pairs.item, bins + items + np.arange(len(gates))], dtype=np.int32)
        self._tail[clashing] = bins + items + gate
        self._seats = np.concatenate([np.zeros(bins), market.seats, np.zeros(len(gates))]).astype(np.int64)
        self._used = np.zeros(len(self._tail), dtype=bool)
        self._settled = np.zeros(len(self._seats), dtype=bool)

    @property
    def chosen(self) -> Bools:
        """The mask over `market.pairs` of those assigned."""
        return self._used[: self._pairs]

    def serve_bins(self, turns: Ints) -> None:
        """On each turn, give the bin one more item if any rearrangement allows it."""
        flow = Flow(self._tail, self._head, self._seats)
        flow.push(turns)
        self._used, self._settled = flow.used, flow.cut_off

    def serve_items(self, turns: Ints) -> None:
        """Keep each bin's number of items. On each turn, give the item one more bin if any rearrangement allows it.

        Items that bins were refused at are full in every best assignment, so arcs into that part stay as they are.
        """
        arcs = np.flatnonzero(~self._settled[self._head])
        tail, head, used, nodes = self._tail[arcs], self._head[arcs], self._used[arcs], len(self._seats)
        # What starts at each bin, or at a gate that is fed from the settled part.
        supply = np.bincount(tail[used], minlength=nodes) - np.bincount(head[used], minlength=nodes)
        flow = Flow(head, tail, np.maximum(supply, 0))
        flow.push(turns + self._first_item)
        self._used[arcs] = flow.used
