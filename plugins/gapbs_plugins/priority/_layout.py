"""A market's limits, split into those of one bin and those that bins share."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array

from gapbs_framework import Market
from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._bundles import Bundles
from gapbs_plugins.priority._exact import exact_row


class Layout:
    """The copies of an item are merged, so a bin gets each of `pairs` a whole number of times.

    Attributes:
        pairs: One pair for each bin and item. Its item is the first copy.
        seats: The free seats or copies, at the first copy of each item.
        shared: The rows that tie bins together: the rules', and then one for each item's seats. It has a column for
            each pair, and then one for each of the rules' `variables`.
        lower: The lower limit of each shared row.
        upper: Its upper limit.
    """

    def __init__(self, market: Market) -> None:
        self._market, rows, every = market, market.rows, market.pairs
        codes = pd.factorize(market.items)[0]
        first_copy = np.unique(codes, return_index=True)[1][codes]
        key = every.bin * len(codes) + first_copy[every.item]
        _, first, self._merged = np.unique(key, return_index=True, return_inverse=True)
        self.pairs, self.variables, count = every[first], rows.variables, len(first)
        self.item: Ints = first_copy[self.pairs.item]
        self.seats: Ints = np.bincount(first_copy, market.seats, len(codes)).astype(np.int64)
        self._most = np.bincount(self._merged, market.seats[every.item] > 0, count).astype(np.int64)
        self._ends: list[int] = self.pairs.bin.searchsorted(np.arange(len(market.bins) + 1)).tolist()

        width = len(every) + len(rows.variables.lower)
        rules = csr_array((rows.coefficient, (rows.row, rows.column)), shape=(len(rows), width))
        rules = rules[:, np.append(first, np.arange(len(every), width))]
        whole = np.append(np.ones(count, dtype=bool), rows.variables.whole)
        lower, upper = _made_exact(rules, whole, rows.lower, rows.upper)
        bin_of_column = np.append(self.pairs.bin, np.full(width - len(every), -1))
        owner = _owners(rules.tocoo().row.astype(np.int64), bin_of_column[rules.indices], len(rows))
        order = np.argsort(owner, kind="stable")
        self._rules, self._lower, self._upper = rules[order], lower[order], upper[order]
        self._rows: list[int] = owner[order].searchsorted(np.arange(len(market.bins) + 1)).tolist()

        shared = self._rules[: self._rows[0]].tocoo()
        items, seat_row = np.unique(self.item, return_inverse=True)
        places: Any = np.append(shared.row, shared.shape[0] + seat_row), np.append(shared.col, np.arange(count))
        shape = shared.shape[0] + len(items), shared.shape[1]
        self.shared = csc_array((np.append(shared.data, np.ones(count)), places), shape=shape)
        self.lower: Floats = np.append(self._lower[: self._rows[0]], np.full(len(items), -np.inf))
        self.upper: Floats = np.append(self._upper[: self._rows[0]], self.seats[items])

    def of(self, bin: int) -> slice:
        """The positions of a bin's pairs."""
        return slice(self._ends[bin], self._ends[bin + 1])

    def bundles(self, bin: int) -> Bundles:
        """All bundles that keep the bin's capacity and the rules that are about it alone."""
        own, rows = self.of(bin), slice(self._rows[bin], self._rows[bin + 1])
        size, most = self.pairs.size[own], self._most[own].copy()
        weights, lower, upper = self._rules[rows, own].toarray(), self._lower[rows], self._upper[rows]
        binding = (np.minimum(weights, 0) @ most < lower) | (np.maximum(weights, 0) @ most > upper)
        weights, lower, upper = weights[binding], lower[binding], upper[binding]
        size, _, room = exact_row(size, -np.inf, float(self._market.capacity[bin]))
        return Bundles(most, np.vstack([size, weights]), np.append(-np.inf, lower), np.append(room, upper))

    def shared_by(self, bin: int) -> tuple[Ints, Floats]:
        """The shared rows in which a bin stands, and what each of its pairs adds to them."""
        own = self.of(bin)
        starts = self.shared.indptr[own.start : own.stop + 1]
        terms = slice(starts[0], starts[-1])
        rows, row = np.unique(self.shared.indices[terms], return_inverse=True)
        weights = np.zeros((len(rows), own.stop - own.start))
        weights[row, np.repeat(np.arange(len(starts) - 1), np.diff(starts))] = self.shared.data[terms]
        return rows.astype(np.int64), weights

    def dealt(self, counts: Ints) -> Bools:
        """The mask over `market.pairs` in which earlier bins have the earlier copies."""
        wanted, free, item = counts.tolist(), self._market.seats.tolist(), self._market.pairs.item
        given = np.zeros(len(item), dtype=bool)
        for pair in np.flatnonzero(counts[self._merged]).tolist():
            if wanted[self._merged[pair]] and free[item[pair]]:
                wanted[self._merged[pair]] -= 1
                free[item[pair]] -= 1
                given[pair] = True
        return given


def _made_exact(rules: Any, whole: Bools, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Apply `exact_row` to the rows over whole variables. It changes the matrix, and returns the new limits."""
    lower, upper, row = lower.copy(), upper.copy(), rules.tocoo().row
    limits = np.nan_to_num([lower, upper], posinf=0, neginf=0)
    inexact = (np.bincount(row, rules.data % 1 != 0, len(lower)) > 0) | (limits % 1 != 0).any(axis=0)
    for k in np.flatnonzero(inexact & (np.bincount(row, ~whole[rules.indices], len(lower)) == 0)).tolist():
        terms = slice(rules.indptr[k], rules.indptr[k + 1])
        rules.data[terms], lower[k], upper[k] = exact_row(rules.data[terms], lower[k], upper[k])
    return lower, upper


def _owners(row: Ints, bin: Ints, rows: int) -> Ints:
    """For each row, the one bin that all its terms belong to, or -1."""
    some = np.full(rows, -1)
    some[row] = bin
    return np.where(np.bincount(row, bin != some[row], rows) > 0, -1, some)
