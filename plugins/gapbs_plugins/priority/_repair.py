"""A quick way to find an assignment: move bins until no row is broken. When it fails, that proves nothing."""

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._part import Part

_MOST_ASKED = 8  # bins, for one move


class Repair:
    """One bin takes a bundle that it wants. Then, again and again, some bin moves to mend a broken row.

    It makes the move that breaks least. A row counts for more each time it is mended, so the search does not go round
    in circles.
    """

    def __init__(self, model: Model, part: Part, wanted: Bools) -> None:
        self._model, self._part, self._wanted = model, part, wanted
        self._sums, self._weights = model.sums.copy(), np.ones(len(model.sums))
        self._moved: dict[Part, int] = {}
        self._rng = np.random.default_rng(0)
        options = np.flatnonzero(wanted)
        self._move(part, int(options[self._harm(part, options).argmin()]))

    def run(self, moves: int) -> bool:
        """Go on for so many moves. If no row is broken then, that is the model's new assignment."""
        model = self._model
        for _ in range(moves):
            broken = np.flatnonzero((self._sums > model.upper) | (self._sums < model.lower))
            if not len(broken):
                for part, bundle in self._moved.items():
                    assert part.bundles.listed is not None
                    model.give(part, part.bundles.listed[bundle])
                return True
            if not self._mend(int(broken[self._rng.integers(len(broken))])):
                break
        return False

    def _mend(self, row: int) -> bool:
        model, best, asked = self._model, None, 0
        sign = 1 if self._sums[row] > model.upper[row] else -1
        members = model.members[row]
        first = self._rng.integers(max(1, len(members)))
        for part, place in members[first:] + members[:first]:
            if part.bundles.listed is None or (now := self._usage(part)[place]) == part.extremes[sign < 0][place]:
                continue
            helps = part.table[:, place] < now if sign > 0 else part.table[:, place] > now
            options = np.flatnonzero(helps & self._wanted if part is self._part else helps)
            if not len(options):
                continue
            harm = self._harm(part, options)
            if best is None or harm.min() < best[0]:
                best = harm.min(), part, int(options[harm.argmin()])
            if (asked := asked + 1) == _MOST_ASKED:
                break
        self._weights[row] += 0.5 + self._rng.random()
        if best is not None:
            self._move(*best[1:])
        return best is not None

    def _harm(self, part: Part, options: Ints) -> Floats:
        """How much more would be broken after each of these moves."""
        rows, now = part.rows, self._usage(part)
        rest = self._sums[rows] - now
        low, high = self._model.lower[rows] - rest, self._model.upper[rows] - rest
        usage = np.vstack([now, part.table[options]])
        harm = np.maximum(np.maximum(usage - high, low - usage), 0) @ self._weights[rows]
        return np.asarray(harm[1:] - harm[0])

    def _usage(self, part: Part) -> Floats:
        return part.table[self._moved[part]] if part in self._moved else part.used

    def _move(self, part: Part, bundle: int) -> None:
        self._sums[part.rows] += part.table[bundle] - self._usage(part)
        self._moved[part] = bundle
