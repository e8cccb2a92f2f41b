"""The model as it is now, for the solver."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import WarmModel
from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._model import Model

_LISTED, _LISTED_FOR_DIGITS = 100, 100_000
_SAFE = 10**5  # the solver's tolerance may blur sums of larger weights


class Listed(NamedTuple):
    """A part's bundles, and the solver's column for each."""

    bundles: Ints
    columns: Ints


class WholeModel:
    """A part with few bundles gets a column for each, which makes the LP much tighter. Others keep their own rows.

    Attributes:
        listed: The parts that got a column for each bundle.
    """

    def __init__(self, model: Model, solver: str) -> None:
        self._model, self.listed = model, {}
        self._entries, self._limits, self._height = [], [], 0
        width, (row, column, weight) = len(model.x), model.terms
        self._plain = np.ones(width, dtype=bool)
        for part in model.parts:
            bundles = part.bundles
            if bundles is None or (bundles.count == 1):
                continue
            long = any(np.abs(one.weights).max() > _SAFE for one in bundles.sums)
            if bundles.count <= (_LISTED_FOR_DIGITS if long else _LISTED):
                listed = self.listed[part] = Listed(bundles.listed(), width + np.arange(int(bundles.count)))
                self._plain[part.columns], width = False, width + len(listed.columns)
                usage = np.array([part.usage(bundle) for bundle in listed.bundles]).T
                place, which = usage.nonzero()
                self._entries.append((part.rows[place], listed.columns[which], usage[place, which]))
                self._own(np.ones((1, len(listed.columns))), listed.columns, [1], [1])
                continue
            self._own(part.own.weights, part.columns, part.own.lower, part.own.upper)
            for one in bundles.sums:
                floats, unit = as_floats(one.weights.tolist())
                self._own(floats[None], part.columns, [one.least / unit], [one.most / unit])
        plain = self._plain[column]
        self._entries.append((row[plain], column[plain], weight[plain]))
        row, column, weight = map(np.concatenate, zip(*self._entries, strict=True))
        self._warm = warm = WarmModel(None, solver=solver)
        fraction = (
            np.bincount(model.terms[0], (model.terms[2] % 1 != 0) | ~model.whole[model.terms[1]], len(model.sums)) > 0
        )
        shared = (
            np.where(fraction, model.lower, np.ceil(model.lower)),
            np.where(fraction, model.upper, np.floor(model.upper)),
        )
        warm.add_rows(*map(np.concatenate, zip(shared, *self._limits, strict=True)))
        matrix = coo_array((weight, (row, column)), shape=(len(model.sums) + self._height, width)).tocsc()
        added = width - len(model.x)
        least, most = (
            np.append(np.where(self._plain, ends, 0), np.full(added, end))
            for ends, end in ((model.least, 0), (model.most, 1))
        )
        whole = np.append(model.whole, np.ones(added, dtype=bool))
        starts = [0, *(np.flatnonzero(np.diff(whole)) + 1), width]
        for a, b in pairwise(starts):
            warm.add_columns(matrix[:, a:b], least[a:b], most[a:b], whole=whole[a])
        self._width = width

    def find(self, seconds: float | None) -> bool:
        """Find any assignment. False if there is none."""
        found = self._warm.maximise([], time_limit=seconds)
        if found is not None:
            self._model.adopt(self._read(found.x))
        return found is not None

    def maximise(self, columns: Ints, weights: Sequence[int], nodes: int | None, seconds: float | None) -> int:
        """Raise the sum of these weights. Returns a sum that no assignment exceeds."""
        model, (floats, unit) = self._model, as_floats(weights)
        start, gains = np.zeros((2, self._width))
        start[: len(model.x)], gains[columns] = model.x * self._plain, floats
        for part, listed in self.listed.items():
            start[listed.columns] = (listed.bundles == model.bundle(part)).all(axis=1)
            gains[listed.columns] += (listed.bundles * gains[part.columns]).sum(axis=1)
            gains[part.columns] = 0
        found = self._warm.maximise(np.arange(self._width), gains, start=start, time_limit=seconds, nodes=nodes)
        if found is None:
            raise SolverError("the solver found no assignment, though there is one; try another solver")
        if found.objective > (gains * start).sum():
            model.adopt(self._read(found.x))
        values = np.append(model.x, found.x[len(model.x) :])[columns].astype(np.int64).tolist()
        have = sum(weight * value for weight, value in zip(weights, values, strict=True))
        gap = found.bound - found.objective
        return have + math.floor(min(gap * (1 + 1e-6) + 1e-6, 1e300) * unit) if gap else have

    def _own(self, weights: Floats, columns: Ints, lower, upper) -> None:
        row, column = weights.nonzero()
        self._entries.append((len(self._model.sums) + self._height + row, columns[column], weights[row, column]))
        self._limits.append((lower, upper))
        self._height += len(weights)

    def _read(self, found: Floats) -> Floats:
        model, x = self._model, found[: len(self._model.x)].copy()
        for part, listed in self.listed.items():
            x[part.columns] = listed.bundles[found[listed.columns].argmax()]
        if not all(
            part.bundles is None or part.bundles.allow(x[part.columns].astype(np.int64)) for part in model.parts
        ):
            raise SolverError("the solver cannot tell some scores or sizes apart; round them to fewer digits")
        return x


def as_floats(weights: Sequence[int]) -> tuple[Floats, int]:
    """The weights, divided by a number that is 1 unless they are huge."""
    unit = 1 << max(0, max(map(abs, weights), default=0).bit_length() - 44)
    return np.array([weight / unit for weight in weights]), unit
