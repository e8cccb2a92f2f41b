"""A market as a `Model`, which the bins enter one by one.

Under upper limits a bin enters only at its turn. Until then the model shows no trace of its report: not in the order of
the rows, nor in which of them are shared. So a search that is cut short cannot be steered by a later bin.
"""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gapbs_framework import Market
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints
from gapbs_plugins.priority._bundles import TooManyBundlesError, bundles_keeping
from gapbs_plugins.priority._exact import exact_row
from gapbs_plugins.priority._model import Model, OwnRows, Part, groups

_NOBODY = -1
_NO_TERMS = np.zeros(0, dtype=np.int64)


class Layout:
    """The copies of an item are merged, so a bin gets each of `pairs` a whole number of times.

    A bin's part has its pairs, and the rules' variables that are about it alone. The other variables are a part too.

    Attributes:
        pairs: One pair for each bin and item. Its item is the first copy.
        seats: The free seats or copies, at the first copy of each item.
        column: For each pair and then each variable, its column in the model, once it has entered.
        parts: The part of each bin that has entered.
    """

    def __init__(self, market: Market, model: Model, order: Ints) -> None:
        self._market, self._model, rows, every = market, model, market.rows, market.pairs
        codes = pd.factorize(market.items)[0]
        first_copy = np.unique(codes, return_index=True)[1][codes]
        key = every.bin * len(codes) + first_copy[every.item]
        _, first, self._merged = np.unique(key, return_index=True, return_inverse=True)
        self.pairs, variables, count = every[first], rows.variables, len(first)
        self.item: Ints = first_copy[self.pairs.item]
        self.parts: dict[int, Part] = {}
        self._least, self._whole = (
            np.append(np.zeros(count), variables.lower),
            np.append([True] * count, variables.whole) > 0,
        )
        self._most = np.append(np.bincount(self._merged, market.seats[every.item] > 0, count), variables.upper)
        self._least[self._whole], self._most[self._whole] = (
            np.ceil(self._least[self._whole] - TOLERANCE),
            np.floor(self._most[self._whole] + TOLERANCE),
        )
        self.column = np.full(len(self._least), -1)

        # The rules' rows, and then one for the seats of each item.
        merged = np.full(len(every) + len(variables.lower), -1)
        merged[first], merged[len(every) :] = np.arange(count), np.arange(count, len(self.column))
        kept = merged[rows.column] >= 0
        self._row = row = np.append(rows.row[kept], len(rows) + self.item)
        self._column = column = np.append(merged[rows.column[kept]], np.arange(count))
        self._weight = np.append(rows.coefficient[kept], np.ones(count))
        self._lower = np.append(rows.lower, np.full(len(codes), -np.inf))
        self.seats = np.bincount(first_copy, market.seats, len(codes))
        self._upper = np.append(rows.upper, self.seats)
        self._number = np.full(len(self._upper), -1)  # in the model
        empty = np.bincount(row, minlength=len(self._upper)) == 0
        if (empty & ((self._lower > 0) | (self._upper < 0))).any() or (self._least > self._most).any():
            raise UnmetRulesError("the rules cannot all be met")
        signs = [np.bincount(row, side, len(empty)) > 0 for side in (self._weight < 0, self._weight > 0)]
        self._noise = 1e-13 * np.bincount(row, np.abs(self._weight), len(empty)) * (signs[0] & signs[1])

        owner = self._owners()
        self._of_bin = dict(groups(owner))
        turn = np.append(np.argsort(order), _NOBODY)[owner[column]]
        first_turn, second_turn = np.full((2, len(empty)), len(order))
        np.minimum.at(first_turn, row, turn)
        np.minimum.at(second_turn, row, np.where(turn > first_turn[row], turn, len(order)))
        second_turn[len(rows) :] = second_turn[first_turn == _NOBODY] = _NOBODY
        own = (row < len(rows)) & ((second_turn[row] == len(order)) | market.meets("upper-limits"))
        self._own_terms = dict(groups(np.where(own, owner[column], _NOBODY)))
        self._shared_terms = dict(groups(np.append(order, [len(order), _NOBODY])[np.maximum(turn, second_turn[row])]))
        if _NOBODY in self._of_bin:
            self._add(_NOBODY, model.add_part())

    def of(self, bin: int) -> slice:
        """The positions of a bin's pairs."""
        return slice(*self.pairs.bin.searchsorted([bin, bin + 1]))

    def enter(self, bin: int, cap: float | None) -> None:
        """Let a bin in, with nothing, and with its load capped."""
        model, columns, own = self._model, self._of_bin.get(bin, _NO_TERMS), self._own_rows(bin, cap)
        shared = self._shared_terms.get(bin, _NO_TERMS)
        if self._market.meets("upper-limits"):
            shared = shared[self._number[self._row[shared]] >= 0]
            too_large = self._weight[shared] > model.room[self._number[self._row[shared]]]
            self._most[self._column[shared[too_large]]] = 0
        try:
            bundles = bundles_keeping(self._least[columns].astype(np.int64), self._most[columns].astype(np.int64), *own)
        except TooManyBundlesError:
            part = self.parts[bin] = model.add_part()
            self._add(bin, part)
            row, column = own.weights.nonzero()
            model.add_terms(model.add_rows(own.lower, own.upper)[row], part.columns[column], own.weights[row, column])
        else:
            if bundles is None:
                raise UnmetRulesError("the rules cannot all be met")
            self._least[columns], self._most[columns] = bundles.least, bundles.most
            part = self.parts[bin] = model.add_part(bundles, own)
            self._add(bin, part)

    def dealt(self) -> Bools:
        """The assignment at hand as a mask over `market.pairs`, in which earlier bins have the earlier copies."""
        counts = self._model.x[self.column[: len(self.pairs)]].astype(np.int64)
        wanted, free, item = counts.tolist(), self._market.seats.tolist(), self._market.pairs.item
        given = np.zeros(len(item), dtype=bool)
        for pair in np.flatnonzero(counts[self._merged]).tolist():
            if wanted[self._merged[pair]] and free[item[pair]]:
                wanted[self._merged[pair]] -= 1
                free[item[pair]] -= 1
                given[pair] = True
        return given

    def _owners(self) -> Ints:
        """For each column, the one bin that it is about. Variables that stand in a row together count as one."""
        count, rows, pair = len(self.pairs), len(self._upper), self._column < len(self.pairs)
        nodes = rows + len(self.column) - count
        links = self._row[~pair], rows + self._column[~pair] - count
        group = connected_components(coo_array((np.ones(len(links[0])), links), shape=(nodes, nodes)), directed=False)[
            1
        ]
        of_term, bin = group[self._row[pair]], self.pairs.bin[self._column[pair]]
        owner = np.full(nodes, _NOBODY)
        owner[of_term] = bin
        owner[of_term[bin != owner[of_term]]] = _NOBODY
        owner[group[rows:][~(self._whole & (np.abs([self._least, self._most]).max(axis=0) < 1000))[count:]]] = _NOBODY
        return np.append(self.pairs.bin, owner[group[rows:]])

    def _own_rows(self, bin: int, cap: float | None) -> OwnRows:
        """Its capacity, its cap, and the rules that it could break by itself."""
        columns, terms = self._of_bin.get(bin, _NO_TERMS), self._own_terms.get(bin, _NO_TERMS)
        rows, place = np.unique(self._row[terms], return_inverse=True)
        weights = np.zeros((len(rows) + 2, len(columns)))
        weights[place + 2, columns.searchsorted(self._column[terms])] = self._weight[terms]
        size = self.pairs.size[self.of(bin)]
        weights[:2, : len(size)] = size
        lower = np.append([-np.inf, -np.inf], self._lower[rows])
        upper = np.append([self._market.capacity[bin], np.inf if cap is None else cap], self._upper[rows])
        limits = np.where(np.isfinite([lower, upper]), [lower, upper], 0)
        for row in np.flatnonzero((weights % 1 != 0).any(axis=1) | (limits % 1 != 0).any(axis=0)).tolist():
            weights[row], lower[row], upper[row] = exact_row(weights[row], lower[row], upper[row])
        weights[1] = np.minimum(
            weights[1], upper[1]
        )  # an item that is larger than the cap just fills it, so it fits alone
        ends = weights * self._least[columns], weights * self._most[columns]
        binding = (np.minimum(*ends).sum(axis=1) < lower) | (np.maximum(*ends).sum(axis=1) > upper)
        return OwnRows(weights[binding], lower[binding], upper[binding])

    def _add(self, bin: int, part: Part) -> None:
        """Give the model a part's columns, and the terms of the rows that are shared from now on."""
        model, columns, terms = self._model, self._of_bin.get(bin, _NO_TERMS), self._shared_terms.get(bin, _NO_TERMS)
        least, most = self._least[columns], self._most[columns]
        start: Floats | Ints = np.clip(0, least, most)
        if part.bundles is not None and not self._market.meets("upper-limits"):
            start = part.bundles.cheapest(np.ones(len(columns), dtype=np.int64))[1]
        self.column[columns] = model.add_columns(part, start, least, most, self._whole[columns])
        if len(new := np.unique(self._row[terms][self._number[self._row[terms]] < 0])):
            lower, upper = self._lower[new], self._upper[new]
            spare = TOLERANCE * np.abs([lower, upper]) + self._noise[new]
            self._number[new] = model.add_rows(lower - spare[0], upper + spare[1])
        model.add_terms(self._number[self._row[terms]], self.column[self._column[terms]], self._weight[terms])
