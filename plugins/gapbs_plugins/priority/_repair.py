"""A quick way to find an assignment: move bins until no row is broken. When it fails, that proves nothing."""

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._model import Model, Part

_MOST_ASKED = 6  # parts, for one move
_UNIT = 2**12  # costs are whole numbers, so that their sums are the same on every machine
_MUST = 1000


class Repair:
    """Again and again, some part moves to mend a broken row. It is the part whose move breaks least.

    A row counts for more each time it is mended, so the search does not go round in circles.

    Args:
        model: The model, within a trial.
        start: A value for each column. Parts that the trial has narrowed may be out of bounds.
        rng: The source of the order in which rows and parts are tried.
    """

    def __init__(self, model: Model, start: Floats, rng: np.random.Generator) -> None:
        self._model, self._rng, self._x, self._sums = model, rng, model.x.copy(), model.sums.copy()
        self._weights = np.ones(len(model.sums))
        for number in np.unique(model.owner[(start != model.x).nonzero()[0]]).tolist():
            self._move(model.parts[number], start[model.parts[number].columns])
        for part in model.narrowed:
            counts = self._x[part.columns]
            if part.bundles is None:
                self._move(part, counts.clip(model.least[part.columns], model.most[part.columns]))
            elif not part.bundles.allow(counts.astype(np.int64)):
                self._move(part, self._best_bundle(part))

    def run(self, moves: int) -> bool:
        """Go on for so many moves. If no row is broken then, that is the model's new assignment."""
        model = self._model
        for left in reversed(range(moves + 1)):
            broken = ((self._sums > model.upper) | (self._sums < model.lower)).nonzero()[0]
            if not len(broken):
                model.adopt(self._x)
                return True
            if not left or not self._mend(int(broken[self._rng.integers(len(broken))])):
                break
        return False

    def _mend(self, row: int) -> bool:
        model, x, best = self._model, self._x, None
        excess = self._sums[row] - self._sums[row].clip(model.lower[row], model.upper[row])
        column, weight = model.terms[1][model.of_row[row]], model.terms[2][model.of_row[row]]
        able = (x[column] != np.where(weight * excess > 0, model.least[column], model.most[column])).nonzero()[0]
        self._weights[row] += 0.5 + self._rng.random()
        asked = set()
        for term in self._rng.permutation(able)[: 3 * _MOST_ASKED].tolist():
            part = model.parts[model.owner[column[term]]]
            if part.bundles is None:
                counts: Floats | Ints = self._shifted(part, column[term], -excess / weight[term])
            elif part in asked:
                continue
            else:
                counts = self._best_bundle(part, row)
            asked.add(part)
            sums, rows = self._sums[part.rows], part.rows
            change = part.usage(counts - x[part.columns])
            if change[rows.searchsorted(row)] * excess < 0:
                harm = (self._weights[rows] * (self._excess(rows, sums + change) - self._excess(rows, sums))).sum()
                if best is None or harm < best[0]:
                    best = harm, part, counts
                if harm <= -self._weights[row] * abs(excess) or len(asked) >= _MOST_ASKED:
                    break
        if best is not None:
            self._move(*best[1:])
        return best is not None

    def _best_bundle(self, part: Part, mending: int = -1) -> Ints:
        """The bundle that breaks least, if each column is judged alone. Among equals, one that uses little."""
        assert part.bundles is not None
        place, column, weight = part.terms
        rows = part.rows[place]
        rest = self._sums[rows] - part.usage(self._x[part.columns])[place]
        harm = (self._excess(rows, rest + weight) - self._excess(rows, rest)) * self._weights[rows]
        if mending >= 0:
            own = rows == mending
            harm[own] = weight[own] * (_MUST if self._sums[mending] > self._model.upper[mending] else -_MUST)
        costs = np.bincount(column, harm, len(part.columns)) + 0.1 * self._rng.random(len(part.columns))
        return part.bundles.cheapest((_UNIT * costs).clip(-(2**45), 2**45).astype(np.int64))[1]

    def _shifted(self, part: Part, column: int, step: float) -> Floats:
        model, counts = self._model, self._x[part.columns]
        if model.whole[column]:
            step = np.sign(step) * np.ceil(abs(step))
        counts[part.columns == column] = np.clip(self._x[column] + step, model.least[column], model.most[column])
        return counts

    def _excess(self, rows: Ints, sums: Floats) -> Floats:
        return np.maximum(np.maximum(sums - self._model.upper[rows], self._model.lower[rows] - sums), 0)

    def _move(self, part: Part, counts: Floats | Ints) -> None:
        self._sums[part.rows] += part.usage(counts - self._x[part.columns])
        self._x[part.columns] = counts
