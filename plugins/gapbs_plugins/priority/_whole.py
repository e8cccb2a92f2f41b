"""The model as it is now, for the solver."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import WarmModel
from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._exact import whole_row
from gapbs_plugins.priority._model import Model, Part

_LISTED, _ALL_LISTED, _LISTED_FOR_DIGITS = 100, 10_000, 100_000  # bundles: of one part, of all, and for exactness
_SAFE = 10**5  # the solver's tolerance may blur sums of larger weights


class Listed(NamedTuple):
    """A part's bundles, and the solver's column for each."""

    bundles: Ints
    columns: Ints


class WholeModel:
    """A part with few bundles gets a column for each, which makes the LP much tighter. Others keep their own rows.

    Attributes:
        listed: The parts that got a column for each bundle.
        width: The number of its columns. The model's own come first.
    """

    def __init__(self, model: Model, solver: str) -> None:
        self._model, self.width, self._plain = model, len(model.x), np.ones(len(model.x), dtype=bool)
        self.listed: dict[Part, Listed] = {}
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._lower, self._upper = model.lower.copy(), model.upper.copy()
        row, column, weight = model.terms
        every = sum(part.bundles.count for part in model.parts if part.bundles)
        for part in model.parts:
            self._add_part(part, every if every <= _ALL_LISTED else _LISTED)
        self._entries.append((row[self._plain[column]], column[self._plain[column]], weight[self._plain[column]]))
        row, column, weight = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((weight, (row, column)), shape=(len(self._lower), self.width)).tocsr()
        added = np.ones(self.width - len(model.x))
        whole = np.append(model.whole, added > 0)
        self._make_exact(matrix, whole)
        self._warm = WarmModel(None, solver=solver)
        self._warm.add_rows(self._lower, self._upper)
        least, most = np.where(self._plain, [model.least, model.most], 0)
        self._warm.add_columns(matrix, np.append(least, 0 * added), np.append(most, added), whole=whole)

    def find(self, seconds: float | None) -> bool:
        """Find any assignment. False if there is none."""
        found = self._warm.maximise([], time_limit=seconds)
        if found is not None:
            self._model.adopt(self._read(found.x))
        return found is not None

    def maximise(self, columns: Ints, weights: Sequence[int], nodes: int | None, seconds: float | None) -> int:
        """Raise the sum of these weights. Returns a sum that no assignment exceeds."""
        model, (floats, unit, _) = self._model, as_floats(weights)
        start, gains = np.zeros((2, self.width))
        start[: len(model.x)], gains[columns] = model.x * self._plain, floats
        for part, listed in self.listed.items():
            start[listed.columns] = (listed.bundles == model.bundle(part)).all(axis=1)
            gains[listed.columns] += (listed.bundles * gains[part.columns]).sum(axis=1)
            gains[part.columns] = 0
        found = self._warm.maximise(np.arange(self.width), gains, start=start, time_limit=seconds, nodes=nodes)
        if found is None:
            raise SolverError("the solver found no assignment, though there is one; try another solver")
        if found.objective > (gains * start).sum():
            model.adopt(self._read(found.x))
        values = np.append(model.x, found.x[len(model.x) :])[columns].astype(np.int64).tolist()
        have = sum(weight * value for weight, value in zip(weights, values, strict=True))
        gap = found.bound - found.objective
        return have + math.floor(min(gap * (1 + 1e-6) + 1e-6, 1e300) * unit) if gap else have

    def _add_part(self, part: Part, most_listed: float) -> None:
        if (bundles := part.bundles) is None or part.own is None or bundles.count == 1:
            return
        long = any(np.abs(one.weights).max() > _SAFE for one in bundles.sums)
        if bundles.count <= (_LISTED_FOR_DIGITS if long else most_listed):
            listed = self.listed[part] = Listed(bundles.listed(), self.width + np.arange(int(bundles.count)))
            self._plain[part.columns], self.width = False, self.width + len(listed.columns)
            table = part.table(listed.bundles)
            which, place = table.nonzero()
            self._entries.append((part.rows[place], listed.columns[which], table[which, place]))
            self._add_rows(np.ones((1, len(listed.columns))), 1, 1, listed.columns)
            return
        self._add_rows(*part.own, part.columns)
        for one in bundles.sums:
            floats, unit, noise = as_floats(one.weights.tolist())
            self._add_rows(floats[None], one.least / unit - noise, one.most / unit + noise, part.columns)

    def _add_rows(self, weights: Floats, lower: Any, upper: Any, columns: Ints) -> None:
        row, column = weights.nonzero()
        self._entries.append((len(self._lower) + row, columns[column], weights[row, column]))
        self._lower, self._upper = np.append(self._lower, lower), np.append(self._upper, upper)

    def _make_exact(self, matrix: Any, whole: Bools) -> None:
        """Take the tolerance out of the limits, or the solver's own would decide what fits."""
        row, count, lower, upper = matrix.tocoo().row, len(self._lower), self._lower, self._upper
        mixed, inexact = (np.bincount(row, of, count) > 0 for of in (~whole[matrix.indices], matrix.data % 1 != 0))
        for k in np.flatnonzero(inexact & ~mixed).tolist():
            terms = slice(matrix.indptr[k], matrix.indptr[k + 1])
            matrix.data[terms], lower[k], upper[k] = whole_row(matrix.data[terms], lower[k], upper[k])
        for ends, rounded in ((lower, np.ceil), (upper, np.floor)):
            ends[~inexact & ~mixed] = rounded(ends[~inexact & ~mixed])
            ends[mixed & (np.abs(ends) < 1e-12 * np.bincount(row, np.abs(matrix.data), count))] = 0

    def _read(self, found: Floats) -> Floats:
        model, x = self._model, found[: len(self._model.x)].copy()
        for part, listed in self.listed.items():
            x[part.columns] = listed.bundles[found[listed.columns].argmax()]
        if not all(
            part.bundles is None or part.bundles.allow(x[part.columns].astype(np.int64)) for part in model.parts
        ):
            raise SolverError("the solver cannot tell some scores or sizes apart; round them to fewer digits")
        return x


def as_floats(weights: Sequence[int]) -> tuple[Floats, int, float]:
    """The weights, divided by a number that is 1 unless they are huge; that number; and the error of their sums."""
    unit = 1 << max(0, max(map(abs, weights), default=0).bit_length() - 44)
    floats = np.array([weight / unit for weight in weights])
    return floats, unit, 0 if unit == 1 else 1e-14 * float(np.abs(floats).sum())
