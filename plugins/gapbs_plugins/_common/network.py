"""A market whose limits nest, as a network."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Network:
    """Two trees of limits, one on the bins' side and one on the items', with an arc between them for each pair.

    A node is a limit on how many of its pairs are given. The bins come first, then the items, then the rules' rows.
    A pair's arc runs from its innermost limit on the bins' side to its innermost limit on the items' side.

    Attributes:
        tail: For each pair, the node at which its arc starts.
        head: For each pair, the node at which its arc ends.
        parent: For each node, the next limit around it, or -1.
        of_items: For each node, whether it is on the items' side.
        lower: For each node, the least number of its pairs.
        upper: For each node, the greatest number.
    """

    tail: Ints
    head: Ints
    parent: Ints
    of_items: Bools
    lower: Ints
    upper: Ints

    def loads(self, given: Bools) -> Ints:
        """For each node, how many of its pairs are in the mask."""
        loads = np.zeros(len(self.parent), dtype=np.int64)
        nodes = np.append(self.tail[given], self.head[given])
        while len(nodes):
            loads += np.bincount(nodes, minlength=len(loads))
            nodes = self.parent[nodes]
            nodes = nodes[nodes >= 0]
        return loads


def network_of(market: Market, most_items: Floats, *, lean: bool) -> Network:
    """The network of a market whose rows nest, in which each bin takes at most `most_items`.

    With `lean`, a row is left out if it cannot be broken, and joined to another limit that has the same pairs. No
    upper limit is then more than its node has pairs.
    """
    pairs, rows, bins, items = market.pairs, market.rows, len(market.capacity), len(market.seats)
    size = np.concatenate(
        [
            np.bincount(of, minlength=count)
            for of, count in ((pairs.bin, bins), (pairs.item, items), (rows.row, len(rows)))
        ]
    )
    least, most = whole_counts(rows.row, rows.coefficient, rows.lower, rows.upper)
    lower = np.clip(np.append(np.zeros(bins + items), least), 0, size + 1).astype(np.int64)
    upper = np.clip(np.concatenate([most_items, market.seats, most]), -1, size if lean else 2**62).astype(np.int64)
    of_items = np.concatenate([np.zeros(bins, dtype=bool), np.ones(items, dtype=bool), rows.of_items])
    parent, kept = np.full(len(size), -1), ((lower > 0) | (upper < size) | (not lean))
    if lean:
        kept[bins + items :] &= (least > 0) | (most < _reach(market, most_items))
    kept[: bins + items] = True
    ends = pairs.bin.copy(), bins + pairs.item
    for side, end in enumerate(ends):
        terms = (kept & (of_items == side))[bins + items + rows.row]
        ruled = np.flatnonzero(np.bincount(rows.column[terms]))
        pair, node = np.append(ruled, rows.column[terms]), np.append(end[ruled], bins + items + rows.row[terms])
        order = np.argsort(
            pair * (len(pairs) + 1) - size[node], kind="stable"
        )  # each pair's limits, from the outside in
        pair, node = pair[order], node[order]
        if lean:
            first = (np.diff(pair, prepend=-1) != 0) | (np.diff(size[node], prepend=-1) != 0)
            same = node[first][np.cumsum(first) - 1]
            np.maximum.at(lower, same, lower[node])
            np.minimum.at(upper, same, upper[node])
            kept[node[~first]] = False
            pair, node = pair[first], node[first]
        inside, last = np.flatnonzero(np.diff(pair) == 0), np.diff(pair, append=-1) != 0
        parent[node[inside + 1]], end[pair[last]] = node[inside], node[last]
    if kept.all():
        return Network(*ends, parent, of_items, lower, upper)
    number = np.append(np.cumsum(kept) - 1, -1)
    return Network(number[ends[0]], number[ends[1]], number[parent[kept]], of_items[kept], lower[kept], upper[kept])


def _reach(market: Market, most_items: Floats) -> Floats:
    """For each row about one bin, the most items that the bin takes. Infinite for the other rows."""
    rows, reach = market.rows, np.full(len(market.rows), np.inf)
    bin = market.pairs.bin[rows.column]
    reach[rows.row] = most_items[bin]
    reach[rows.row[1:][(np.diff(rows.row) == 0) & (np.diff(bin) != 0)]] = np.inf
    return reach


def whole_counts(row: Ints, coefficient: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds as numbers of pairs. All pairs of a row that nests have the same coefficient."""
    unit = np.ones(len(lower))
    unit[row] = coefficient
    least, most = np.where(unit > 0, [lower, upper], [upper, lower]) / unit
    return np.ceil(least * (1 - TOLERANCE)), np.floor(most * (1 + TOLERANCE))
