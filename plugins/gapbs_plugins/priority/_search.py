"""Exact searches of the model. Each tries cheap ways first, and the solver's own search takes the rest."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import Optimum, TimeLimitError, WarmModel
from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._part import Part
from gapbs_plugins.priority._repair import Repair

# Each way gives up when it has cost about as much as the next one would.
_FIRST_MOVES, _MOST_MOVES = 25, 400
_MOST_LPS = 100
_MOST_DIVES, _MOST_DEAD_ENDS = 2, 12
_NEW_COLUMNS = 4  # of one bin, in one round
_MANY_COLUMNS = 20_000  # beyond this, first search among the few that the solver has
_PRIZE = 2.0**17  # far above the sum of all other costs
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
        """Find any assignment with the columns that the solver has. False if there is none."""
        model, found = self._model, []

        def take(x: Floats) -> bool:
            model.adopt(x)
            found.append(x)
            return True

        costs = self._any_costs()
        if not any(self._branch(*costs, lambda _: True, take, seed) for seed in range(_MOST_DIVES)):
            best = model.warm.maximise([], time_limit=self._seconds())
            return best is not None and take(best.x)
        return bool(found)

    def try_for(self, part: Part, wanted: Bools) -> None:
        """Find an assignment in which the bin has one of these listed bundles. If there is none, drop them."""
        model, repair = self._model, Repair(self._model, part, wanted)
        if repair.run(_FIRST_MOVES) or self._refute(part, wanted) or repair.run(_MOST_MOVES):
            return
        many = sum(len(one.columns) for one in model.loaded) > _MANY_COLUMNS
        for everything in (not many, True):
            model.load(everything=everything)
            others = part.columns[~wanted & (part.columns >= 0)]
            model.warm.set_bounds(others, 0, 0)
            found = self.find()
            model.warm.set_bounds(others, 0, 1)
            if found or model.complete:
                break
        if not found:
            model.keep(part, ~wanted)

    def raise_sum(self, part: Part, weights: Sequence[int]) -> None:
        """Find an assignment in which a bin whose bundles are not listed has its highest sum of these weights."""
        model, bundles = self._model, part.bundles
        # The LP cannot see that sizes do not add up. The bin's own rows, searched alone, show that at once.
        alone = WarmModel(None, solver=model.solver)
        alone.add_rows(bundles.lower, bundles.upper)
        columns = alone.add_columns(bundles.weights, bundles.least, bundles.most)

        def best_alone() -> int | None:
            best = alone.maximise(columns, _as_floats(weights)[0], time_limit=self._seconds())
            if best is None or not bundles.allow((bundle := best.x.astype(np.int64))[None])[0]:
                return None
            if _worth(weights, bundle) > _worth(weights, part.bundle) and model.room_for(part, part.usage(bundle)):
                model.give(part, bundle)
            return _worth(weights, bundle)

        ceiling = best_alone()
        if ceiling is None or _worth(weights, part.bundle) < ceiling:
            linear = slice(None if part.steps is None else -1)
            rows = part.rows[linear]
            others = model.sums[rows] - part.used[linear]
            alone.add_rows(model.lower[rows] - others, model.upper[rows] - others, part.weights[linear])
            best_alone()
        if ceiling is None or _worth(weights, part.bundle) < ceiling:
            model.load(everything=True)
            self.improve(part.columns[: len(weights)], weights, ceiling)

    def improve(self, columns: Ints, weights: Sequence[int], ceiling: int | None = None) -> None:
        """Go to the highest sum of these whole weights. It stops at `ceiling`, which is known to be the most."""
        model, (floats, unit) = self._model, _as_floats(weights)
        have, root = _worth(weights, model.x[columns]), np.inf

        def hopeful(bound: float) -> bool:
            nonlocal root
            root = bound if root == np.inf else root
            return have != ceiling and bound + 1e-8 * (abs(bound) + np.abs(floats).max()) >= (have + 1) / unit

        def take(x: Floats) -> bool:
            nonlocal have
            if (worth := _worth(weights, x[columns])) > have:
                have = worth
                model.adopt(x)
            return not hopeful(root)

        if any(weights) and not self._branch(columns, floats, hopeful, take):
            best = model.warm.maximise(columns, floats, start=model.x, time_limit=self._seconds())
            if best is not None:
                take(best.x)

    def _refute(self, part: Part, wanted: Bools) -> bool:
        """Drop these bundles if the LP shows that the bin cannot have one, with all that its prices rule out.

        The bundles earn a prize, so an LP that stays below the prize is the proof. The solver gets further columns for
        as long as the prices say that they would help.
        """
        model = self._model
        model.load()
        model.show({part: np.flatnonzero(wanted & (part.columns < 0))})
        while True:
            columns, costs = self._any_costs()
            costs[part.columns[wanted] - model.own_variables] += _PRIZE
            lp = self.relaxed(columns, costs)
            if lp is None or lp.objective >= _PRIZE - 1:
                return False
            bound, helpful = lp.objective, {}
            for one in model.loaded:
                if len(absent := np.flatnonzero(one.columns < 0)):
                    reduced = model.reduced(one, lp)
                    gain = reduced[absent] - reduced[one.columns >= 0].max()
                    bound += max(gain.max(), 0)
                    if gain.max() > 4:  # less than that is only the other costs' doing
                        helpful[one] = absent[np.argsort(-gain)[: min(_NEW_COLUMNS, np.count_nonzero(gain > 4))]]
            if not helpful:
                break
            model.show(helpful)
        if bound < _PRIZE - 1:
            model.keep(part, ~wanted)
            model.prune(lp, bound + 1)
        return bool(bound < _PRIZE - 1)

    def _branch(
        self,
        columns: Ints,
        weights: Floats,
        hopeful: Callable[[float], bool],
        take: Callable[[Floats], bool],
        dive: int | None = None,
    ) -> bool:
        """Branch and bound, depth first, until `take` is content or nothing is left. False if it gives up.

        With the number of a `dive` it gives up after a few dead ends, and another number takes another way down.
        """
        model, warm = self._model, self._model.warm
        path: list[tuple[int, float, float, float | None]] = []  # a column, its old bounds, and the side still to try
        first = np.random.default_rng(dive).random(len(model.x)) / 3 if dive else np.zeros(len(model.x))
        first[columns] += 1  # branching on these moves the bound
        dead_ends = 0
        try:
            for _ in range(_MOST_LPS):
                lp = self.relaxed(columns, weights)
                if lp is not None and hopeful(lp.objective):
                    x = np.where(model.whole, np.round(lp.x), lp.x)
                    broken = np.flatnonzero(np.abs(x - lp.x) > _WHOLE)
                    if len(broken):
                        column = int(broken[(lp.x[broken] % 1 + first[broken]).argmax()])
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
                if dive is not None and (dead_ends := dead_ends + 1) > _MOST_DEAD_ENDS:
                    return False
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


def _as_floats(weights: Sequence[int]) -> tuple[Floats, int]:
    """The weights, divided by a number that is 1 unless they are huge."""
    unit = 1 << max(0, max(map(abs, weights), default=0).bit_length() - 50)
    return np.array([weight / unit for weight in weights]), unit


def _worth(weights: Sequence[int], counts: Floats | Ints) -> int:
    return sum(weights[k] * int(counts[k]) for k in np.flatnonzero(counts).tolist())
