"""The turns on any market."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gapbs_framework import Market
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import Bools, Floats, Ints, progress
from gapbs_plugins.priority._bundles import TooManyBundlesError
from gapbs_plugins.priority._exact import whole_numbers
from gapbs_plugins.priority._gaps import Gaps
from gapbs_plugins.priority._layout import Layout
from gapbs_plugins.priority._model import Model, OwnRows, groups
from gapbs_plugins.priority._search import Search

_WORK_STEPS, _LOAD_STEPS = 10_000, 60
_TIE_WORK = 500  # the last ties may cost as much as all earlier steps, and so many pivots for each unit of effort
_TIE_RANGE = 2**16  # so many ways in which ties may go are settled in one step


class SolverFace:
    """The assignments that are still possible. Each step keeps those that are best in one respect.

    A search only says how good the best is, and offers an example. So where that is proved, its choices decide nothing.

    Attributes:
        gaps: What the steps that were cut short may have missed.
    """

    def __init__(self, market: Market, order: Ints, solver: str, time_limit: float | None, effort: int | None) -> None:
        self._market, self._order, self._model, self.gaps = market, order, Model(), Gaps()
        self._layout, self._search = Layout(market, self._model, order), Search(self._model, solver, time_limit, effort)
        self._tie_work = np.inf if effort is None else _TIE_WORK * effort
        # Under upper limits alone, later bins can always make do with nothing, so they enter at their turns.
        if not market.meets("upper-limits"):
            self._enter_all()
        elif (market.rows.upper < 0).any():
            raise UnmetRulesError("the rules cannot all be met")

    def fill(self, listed_first: bool) -> None:
        """Keep the assignments with the most work, and then the most even loads. It reads at most the scores' signs."""
        market, pairs, gaps = self._market, self._layout.pairs, self.gaps
        if not self._layout.parts:
            self._enter_all()
        columns = self._layout.column[: len(pairs)]
        sizes = pairs.size if market.meets("item-sizes") or market.sizes is None else market.sizes[pairs.item]
        work = np.round(sizes / _step(sizes, _WORK_STEPS)).clip(min=1).astype(np.int64)
        done, most = self._keep_best(columns, work)
        largest = np.zeros(len(market.seats))
        np.maximum.at(largest, self._layout.item, work)
        most = min(most, int(largest @ self._layout.seats))
        gaps.work = (most - done) / max(most, 1)
        if listed_first:
            for weights in (np.where(pairs.value > 0, work, 0), np.where(pairs.value < 0, -work, 0)):
                have, top = self._keep_best(columns, weights)
                gaps.listed = max(gaps.listed, (top - have) / max(done, 1))
        step = _step(np.append(pairs.size, market.held.load), _LOAD_STEPS, pairs.size.max(initial=0))
        steps, held = np.round(pairs.size / step).clip(min=1).astype(np.int64), np.round(market.held.load / step)
        squares = [self._square(bin, steps[self._layout.of(bin)], int(held[bin])) for bin in range(len(held))]
        have, top = self._keep_best(*_joined(squares))
        gaps.even = (top - have) / max(-have + float((held**2).sum()), 1)

    def serve(self, bin: int, cap: float | None) -> float:
        """Give the bin its best score. With a cap on its load, also its least load. Return that load."""
        self._search.start_clock()
        layout, model = self._layout, self._model
        if bin not in layout.parts:
            layout.enter(bin, cap)
            model.narrow({}, layout.parts[bin].rows)
        pairs, columns = layout.pairs[layout.of(bin)], layout.column[layout.of(bin)]
        scores, unit = whole_numbers(pairs.value)
        have, top = self._search.keep_best(columns, scores)
        if have < top:
            self.gaps.turns.append(float((top - have) * unit))
        if cap is None:
            return 0
        sizes, unit = whole_numbers(pairs.size)
        have, top = self._search.keep_best(columns, [-size for size in sizes])
        self.gaps.ties |= have < top
        return float(-have * unit)

    def spread(self, held: Ints) -> None:
        """Keep the assignments in which the items have the most even numbers of bins, given those that they hold."""
        layout, model, market, counts = self._layout, self._model, self._market, []
        sizes = layout.pairs.size if market.meets("item-sizes") else np.ones(len(layout.pairs))
        sizes = np.round(sizes / _step(sizes, _LOAD_STEPS)).clip(min=1).astype(np.int64)
        for item, own in groups(layout.item):
            columns = layout.column[own]
            if (model.least[columns] < model.most[columns]).any():
                added, before = self._count_up(columns, np.ones_like(own), market.seats[item])
                counts.append((added, sizes[own[0]] * ((held + market.seats).max() - held[item] - before)))
        have, top = self._keep_best(*_joined(counts))
        self.gaps.ties |= have < top

    def settle(self) -> Bools:
        """The last ties: bin by bin and item by item, give the pair if some assignment that is left has it.

        Once a step has been cut short, the result depends on the search anyway. So the ties stay as they are.
        """
        layout, model, budget = self._layout, self._model, 2 * self._search.work + self._tie_work
        for bin in progress(range(len(layout.parts)), "settling ties"):
            own = layout.column[layout.of(bin)]
            while not self.gaps and len(own := own[model.least[own] < model.most[own]]):
                ways = model.most[own] - model.least[own] + 1
                count = max(1, int(np.log2(ways).cumsum().searchsorted(np.log2(_TIE_RANGE), side="right")))
                have, top = self._keep_best(own[:count], ways[:count].prod() // ways[:count].cumprod())
                self.gaps.ties |= have < top
                if self._search.work > budget:
                    self._search.effort = 0
                model.bound(own[:count], model.x[own[:count]], model.x[own[:count]])
        return layout.dealt()

    def _enter_all(self) -> None:
        for bin in self._order.tolist():
            self._layout.enter(bin, None)
        if not self._search.find_first():
            raise UnmetRulesError("the rules cannot all be met")

    def _keep_best(self, columns: Ints, weights: Ints | Floats) -> tuple[int, int]:
        self._search.start_clock()
        return self._search.keep_best(columns, weights.astype(np.int64).tolist())

    def _square(self, bin: int, steps: Ints, held: int) -> tuple[Ints, Ints]:
        """New columns, with weights that add up to minus the square of the bin's load, but for a constant."""
        model, part, columns = self._model, self._layout.parts[bin], self._layout.column[self._layout.of(bin)]
        if part.bundles is not None and part.own is not None:
            with suppress(TooManyBundlesError):
                weights = np.pad(steps, (0, len(part.columns) - len(steps)))
                part.bundles, loads = part.bundles.marking_totals(weights)
                links = np.append(weights, -loads), np.append(0 * weights, np.ones(len(loads)))
                own = np.vstack([np.pad(part.own.weights, ((0, 0), (0, len(loads)))), *links])
                part.own = OwnRows(own, np.append(part.own.lower, [0, 1]), np.append(part.own.upper, [0, 1]))
                ends = part.bundles.least[len(weights) :], part.bundles.most[len(weights) :]
                return model.add_columns(part, loads == model.bundle(part) @ weights, *ends), -loads * (
                    loads + 2 * held
                )
        per_size = (steps / np.maximum(self._layout.pairs.size[self._layout.of(bin)], 1e-100)).max(initial=0)
        added, before = self._count_up(columns, steps, self._market.capacity[bin] * per_size * (1 + 1e-6))
        return added, -(2 * (before + held) + 1)

    def _count_up(self, columns: Ints, steps: Ints, most: float) -> tuple[Ints, Ints]:
        """A new column for each unit that a sum may gain above its least, and what the sum is before that unit."""
        model = self._model
        least, now, highest = (int((steps * ends[columns]).sum()) for ends in (model.least, model.x, model.most))
        before = np.arange(least, int(min(highest, most)))
        added = model.add_columns(model.add_part(), before < now, 0, 1)
        terms = np.append(columns, added), np.append(steps.astype(np.float64), -np.ones(len(added)))
        model.add_terms(model.add_rows([least], [least]).repeat(len(terms[0])), *terms)
        return added, before


def _joined(sums: Sequence[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    nothing = np.zeros(0, dtype=np.int64)
    return np.concatenate([nothing, *(one[0] for one in sums)]), np.concatenate([nothing, *(one[1] for one in sums)])


def _step(sizes: Floats, most: int, largest: float | None = None) -> float:
    """The sizes' common unit, unless the largest size has more than `most` of those."""
    unit = float(whole_numbers(np.unique(sizes))[1])
    return max(unit, (sizes.max(initial=0) if largest is None else largest) / most)
