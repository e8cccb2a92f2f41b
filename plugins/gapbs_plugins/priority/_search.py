"""Exact searches of the model. Most end in a few warm LPs, and the solver's own search takes the rest."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import Optimum, TimeLimitError
from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._part import Part
from gapbs_plugins.priority._repair import Repair

_MOST_LPS = 150  # by then they have cost about as much as the solver's search
_FIRST_MOVES, _MOST_MOVES = 15, 400
_PRIZE = 2.0**17
_WHOLE = 1e-7


class Search:
    """Whatever it finds becomes the model's assignment at hand."""

    def __init__(self, model: Model, time_limit: float | None) -> None:
        self._model, self._time_limit = model, time_limit
        self.start_clock()

    def start_clock(self) -> None:
        """Begin a turn."""
        self._deadline = None if self._time_limit is None else time.monotonic() + self._time_limit

    def relaxed(self, columns: Ints, weights: Floats) -> Optimum | None:
        """The LP's optimum, or None if it has no solution."""
        return self._model.warm.maximise(columns, weights, relax=True, time_limit=self._seconds())

    def find(self) -> bool:
        """Find any assignment within the bounds. False if there is none."""
        model, found = self._model, []
        model.load()

        def take(x: Floats) -> bool:
            model.adopt(x)
            found.append(x)
            return True

        if not self._branch(*self._any_costs(), lambda _: True, take):
            best = model.warm.maximise([], time_limit=self._seconds())
            return best is not None and take(best.x)
        return bool(found)

    def try_for(self, part: Part, wanted: Bools) -> bool:
        """Find an assignment in which the bin has one of these listed bundles. If there is none, drop them."""
        model, repair = self._model, Repair(self._model, part, wanted)
        if repair.run(_FIRST_MOVES):
            return True
        model.load()
        assert part.columns is not None
        columns, costs = self._any_costs()
        costs[part.columns[wanted] - model.own_variables] += _PRIZE
        lp = self.relaxed(columns, costs)
        if lp is not None and lp.objective < _PRIZE - 1:
            model.keep(part, ~wanted)
            model.prune(lp, lp.objective + 1)
            return False
        if repair.run(_MOST_MOVES):
            return True
        model.warm.set_bounds(part.columns[~wanted], 0, 0)
        found = self.find()
        model.warm.set_bounds(part.columns[~wanted], 0, 1)
        if not found:
            model.keep(part, ~wanted)
        return found

    def improve(self, columns: Ints, weights: Sequence[int]) -> None:
        """Go from the assignment at hand to one with the highest sum of these whole weights."""
        model, largest = self._model, max(map(abs, weights), default=0)
        if not largest:
            return
        unit = 1 << max(0, largest.bit_length() - 50)
        floats, step = np.array([weight / unit for weight in weights]), 1 / unit

        def worth(x: Floats) -> int:
            used = np.flatnonzero(x[columns])
            return sum(weights[k] * int(count) for k, count in zip(used.tolist(), x[columns[used]], strict=True))

        have, ceiling = worth(model.x), -np.inf

        def hopeful(bound: float) -> bool:
            nonlocal ceiling
            ceiling = max(ceiling, bound)
            return bound + 1e-8 * (abs(bound) + largest / unit) >= have / unit + step

        def take(x: Floats) -> bool:
            nonlocal have
            if worth(x) > have:
                have = worth(x)
                model.adopt(x)
            return not hopeful(ceiling)

        if not self._branch(columns, floats, hopeful, take):
            best = model.warm.maximise(columns, floats, start=model.x, time_limit=self._seconds())
            if best is not None:
                take(best.x)

    def _branch(
        self, columns: Ints, weights: Floats, hopeful: Callable[[float], bool], take: Callable[[Floats], bool]
    ) -> bool:
        """Branch and bound, depth first, until `take` is content or nothing is left. False if it gives up."""
        model, warm = self._model, self._model.warm
        path: list[tuple[int, float, float, float | None]] = []  # a column, its old bounds, and the side still to try
        counts = np.bincount(columns, minlength=len(model.x))  # branching on these moves the bound, so they go first
        try:
            for _ in range(_MOST_LPS):
                lp = self.relaxed(columns, weights)
                if lp is not None and hopeful(lp.objective):
                    x = np.where(model.whole, np.round(lp.x), lp.x)
                    broken = np.flatnonzero(np.abs(x - lp.x) > _WHOLE)
                    if len(broken):
                        column = int(broken[(lp.x[broken] % 1 + counts[broken]).argmax()])
                        below, (lower, upper) = np.floor(lp.x[column]), warm.bounds[:, column]
                        path.append((column, lower, upper, below))
                        warm.set_bounds(column, below + 1)
                        continue
                    if not model.keeps_all(x):
                        return False
                    if take(x):
                        return True
                while path and path[-1][3] is None:
                    warm.set_bounds(*path.pop()[:3])
                if not path:
                    return True
                column, lower, upper, below = path.pop()
                path.append((column, lower, upper, None))
                warm.set_bounds(column, lower, below)
            return False
        except TimeLimitError:
            raise
        except SolverError:  # an LP on the very edge of having a solution; whole numbers may well be clear of it
            return False
        finally:
            for column, lower, upper, _ in reversed(path):
                warm.set_bounds(column, lower, upper)

    def _any_costs(self) -> tuple[Ints, Floats]:
        """With costs that seldom tie and never change, the last LP's basis is only a few pivots from the next."""
        columns = np.arange(self._model.own_variables, len(self._model.x))
        return columns, np.random.default_rng(0).random(len(columns))

    def _seconds(self) -> float | None:
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeLimitError("the time limit has passed")
        return left
