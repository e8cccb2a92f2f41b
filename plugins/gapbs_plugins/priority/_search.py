"""One step: keep the assignments with the highest sum. Cheap moves come first, and the solver takes the rest."""

import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gapbs_framework.lp import TimeLimitError
from gapbs_framework.plugin import Ints
from gapbs_plugins.priority._bundles import TooManyBundlesError
from gapbs_plugins.priority._goals import Goal, OwnGoal, SharedGoal
from gapbs_plugins.priority._master import Master
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._prices import Prices
from gapbs_plugins.priority._repair import Repair
from gapbs_plugins.priority._whole import WholeModel

# Each way gives up when it has cost about as much as the next one would.
_FIRST_MOVES, _LATER_MOVES = 12, 30
_ROUNDS, _DIVE_ROUNDS, _DEAD_ENDS = 200, 150, 6
_MISSES, _QUICK_MISSES = 3, 11  # aims that are neither reached nor ruled out: with the LP, and in all
_COLUMNS, _COLUMNS_PER_EFFORT = 10_000, 50  # in a wider model, even the solver's first node takes minutes
_PIVOTS_PER_COLUMN = 5  # about what a search by the solver costs


class Search:
    """Whatever it finds becomes the model's assignment at hand. All its work is counted: the clock only stops it.

    Args:
        model: The model.
        solver: The name of the solver.
        time_limit: The seconds from each `start_clock`, or None.
        effort: The nodes that the solver may use in a step, or None for as many as it needs.
            With 0, only the cheapest moves are tried.

    Attributes:
        work: What the steps have cost so far, in pivots of the LP.
    """

    def __init__(self, model: Model, solver: str, time_limit: float | None, effort: int | None) -> None:
        self._model, self._solver, self._time_limit, self.effort = model, solver, time_limit, effort
        self._rng, self.work = np.random.default_rng(0), 0
        self.start_clock()

    def start_clock(self) -> None:
        """Begin a turn."""
        self._deadline = None if self._time_limit is None else time.monotonic() + self._time_limit

    def find_first(self) -> bool:
        """Find any assignment. False if there is none. Without one there is no result, so this is never cut short."""
        model, rows = self._model, np.arange(len(self._model.sums))
        with model.trial():
            found = model.narrow({}, rows) and self._attempt(None, False)
        if found is None:
            found = WholeModel(model, self._solver).find(self._seconds())
        return found is True and model.narrow({}, rows)

    def keep_best(self, columns: Ints, weights: Sequence[int]) -> tuple[int, int]:
        """Keep the assignments with the highest sum of these weights. Returns the sum, and one that none exceeds."""
        model = self._model
        self._seconds()
        if not any(weights):
            return 0, 0
        part = model.parts[model.owner[columns[0]]]
        if part.bundles is not None and (model.owner[columns] == part.number).all():
            with suppress(TooManyBundlesError):
                return self._keep_best(OwnGoal(model, part, columns, weights))
        return self._keep_best(SharedGoal(model, columns, weights))

    def _keep_best(self, goal: Goal) -> tuple[int, int]:
        """No sum above `top` is possible, and none above `ceiling` is worth another attempt."""
        model, top, prices = self._model, goal.top(), None
        ceiling, tries, misses = top, 0, 0
        while (have := goal.have()) < ceiling and misses < _QUICK_MISSES:
            aim = goal.aim(have, ceiling, tries) if misses < 2 else (have + 1 + ceiling) // 2
            with model.trial():
                found, tries = goal.assume(aim, top) and self._attempt(goal.row, misses >= _MISSES), tries + 1
            if isinstance(found, Prices):
                aim, prices = goal.lowest_ruled_out(aim, found), found.prices
                Prices(model, prices).prune()
            if found is None or (found is True and goal.have() <= have):
                ceiling, misses = goal.top(aim - 1), misses + 1
            elif found is not True:
                top = goal.top(aim - 1)
                ceiling = min(ceiling, top)
        if goal.have() < top and self.effort != 0:
            with model.trial():
                goal.assume(goal.have(), top)
                if prices is not None:
                    Prices(model, prices).prune()
                whole = WholeModel(model, self._solver)
            if self.effort is None or whole.width <= _COLUMNS + _COLUMNS_PER_EFFORT * self.effort:
                self.work += _PIVOTS_PER_COLUMN * whole.width
                top = min(top, goal.search(whole, self.effort, self._seconds()))
        goal.hold()
        if prices is not None:
            Prices(model, prices).prune()
        model.narrowed.clear()
        return goal.have(), max(top, goal.have())

    def _attempt(self, soft: int | None, quick: bool) -> bool | Prices | None:
        """Look for an assignment within the trial. True, or the prices that rule it out, or else None."""
        model, quick = self._model, quick or self.effort == 0
        everyone = quick and soft is not None  # a sum over all parts may need a move from each
        if Repair(model, model.x, self._rng).run(_FIRST_MOVES + (len(model.parts) if everyone else 0)):
            return True
        if quick:
            return None
        self._seconds()
        master = Master(model, soft)
        possible = master.solve(_ROUNDS, patient=soft is not None)
        self._last_round, self._dead_ends = master.rounds + _DIVE_ROUNDS, _DEAD_ENDS
        found = possible and self._dive(master, _LATER_MOVES)
        self.work += master.pivots
        return master.prices if possible is False else found or None

    def _dive(self, master: Master, moves: int = 0) -> bool:
        """Make the LP's mix whole, one move after another."""
        model, (start, steps) = self._model, master.rounded()
        if Repair(model, start, self._rng).run(moves):
            return True
        for step in steps[:2]:
            if master.rounds >= self._last_round or self._dead_ends <= 0:
                break
            self._seconds()
            with model.trial():
                if model.bound(*step) and master.solve(self._last_round) and self._dive(master):
                    return True
            self._dead_ends -= 1
        return False

    def _seconds(self) -> float | None:
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeLimitError("the time limit has passed")
        return left
