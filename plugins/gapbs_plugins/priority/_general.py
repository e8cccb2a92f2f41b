"""The turns on any market, through the solver."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
from scipy.sparse import csc_array, vstack

from gapbs_framework import Market
from gapbs_framework.errors import UnmetRulesError
from gapbs_framework.plugin import Bools, Ints, progress
from gapbs_plugins.priority._exact import exact_row, whole_numbers
from gapbs_plugins.priority._fill import FILL_ROWS, even_loads, fill_most
from gapbs_plugins.priority._layout import Layout
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._part import Part
from gapbs_plugins.priority._search import Search

# Most bundles drop out at a bin's turn. Those that are listed before it all go to the solver, so they must be fewer.
_MOST_LISTED, _MOST_LISTED_EARLY = 30_000, 6000


class SolverFace:
    """The assignments that are still possible. Each turn keeps those that are best for one bin.

    The solver only ever says how good the best is, and offers an example. So its choices decide nothing.
    """

    def __init__(self, market: Market, fill: bool, solver: str, time_limit: float | None) -> None:
        self._layout = layout = Layout(market)
        free = np.full(FILL_ROWS * fill, np.inf)
        terms = layout.shared[:, len(layout.pairs) :]
        terms = vstack([terms, csc_array((len(free), terms.shape[1]))], format="csc")
        limits = np.append(layout.lower, -free), np.append(layout.upper, free)
        self._model = Model(*limits, terms, layout.variables, solver)
        self._search = Search(self._model, time_limit)
        self._open_seats = layout.seats.copy()  # those that no bin is sure to take
        self._sure = np.zeros(len(layout.pairs), dtype=np.int64)
        self._parts: dict[int, Part] = {}
        # Under upper limits alone, later bins can always make do with nothing, so they enter at their turns.
        if fill or not market.meets("upper-limits"):
            self._enter_all(len(market.bins))
        elif (market.rows.upper < 0).any():
            raise UnmetRulesError("the rules cannot all be met")
        if fill:
            fill_most(market, layout, self._model, self._search)
            even_loads(market, layout, self._model, self._search)
        for part in self._model.parts:
            if not part.try_listing(_MOST_LISTED_EARLY) and not fill:
                part.find_patterns()
            self._model.unload(part)

    def serve(self, bin: int, cap: float | None) -> float:
        """Give the bin its best score. With a cap on its load, also its least load. Return that load."""
        self._search.start_clock()
        pairs = self._layout.pairs[self._layout.of(bin)]
        if bin not in self._parts:
            self._enter(bin, cap, _MOST_LISTED)
        elif self._parts[bin].bundles.listed is None:
            self._try_listing(self._parts[bin], _MOST_LISTED)
        part = self._parts[bin]
        self._keep_best(part, whole_numbers(pairs.value)[0])
        sizes, unit = whole_numbers(pairs.size)
        if cap is not None:
            self._keep_best(part, [-size for size in sizes])
        self._note_sure_seats(bin, part)
        return float(int(part.bundles.totals(sizes, part.bundle[None])[0]) * unit)

    def settle(self) -> Bools:
        """The last ties: bin by bin and item by item, give the pair if some assignment that is left has it."""
        parts = [self._parts[bin] for bin in range(len(self._parts))]
        for bin, part in enumerate(progress(parts, "settling ties")):
            self._search.start_clock()
            self._skip_taken(bin, part)
            for pair in range(len(part.bundle)):
                if part.bundles.listed is not None:
                    break
                self._give_most(part, pair)
            if part.bundles.listed is not None:
                self._keep_top(part, lambda listed: np.arange(len(listed))[::-1])
            self._note_sure_seats(bin, part)
        return self._layout.dealt(np.concatenate([self._sure[:0], *(part.bundle for part in parts)]))

    def _enter(self, bin: int, cap: float | None, most_listed: int) -> None:
        layout = self._layout
        bundles = layout.bundles(bin)
        bundles.most = np.minimum(bundles.most, self._open_seats[layout.item[layout.of(bin)]])
        rows, weights = layout.shared_by(bin)
        bundles.most[(weights > self._model.room[rows, None]).any(axis=0)] = 0
        if cap is not None:
            sizes, _, room = exact_row(layout.pairs.size[layout.of(bin)], -np.inf, cap)
            # An item that is larger than the cap counts as just filling it, so it fits alone.
            bundles.add_row(np.minimum(sizes, room), -np.inf, room)
        bundles.try_listing(most_listed)
        self._parts[bin] = Part(bundles, rows, weights)
        self._model.add(self._parts[bin])

    def _enter_all(self, bins: int) -> None:
        for bin in range(bins):
            self._enter(bin, None, 0)
        self._model.load(everything=True)
        if not self._search.find():
            raise UnmetRulesError("the rules cannot all be met")

    def _keep_best(self, part: Part, weights: Sequence[int]) -> None:
        """Keep the assignments in which the bin's sum of these weights is highest."""
        model, bundles = self._model, part.bundles
        if bundles.listed is not None:
            self._keep_top(part, lambda listed: np.unique(bundles.totals(weights, listed), return_inverse=True)[1])
            return
        self._search.raise_sum(part, weights)
        bundles.hold_at(weights, part.bundle)
        part.try_listing(_MOST_LISTED)
        model.unload(part)

    def _keep_top(self, part: Part, ranking: Callable[[Ints], Ints]) -> None:
        """Keep the listed bundles of the highest rank that some assignment has."""
        model = self._model
        for searches in count():
            listed = part.bundles.listed
            assert listed is not None
            ranks = ranking(listed)
            have, top = ranks[(listed == part.bundle).all(axis=1).argmax()], ranks.max()
            if have < top and (free := np.where(model.room_for(part, part.table), ranks, -1)).max() > have:
                have = free.max()
                model.give(part, listed[free.argmax()])
            model.keep(part, ranks >= have)
            if have == top:
                return
            # Mostly a bin can have its very best, or nothing better than it has.
            aim = top if searches == 0 else have + 1 if searches == 1 else (have + 1 + top) // 2
            self._search.try_for(part, ranks[ranks >= have] >= aim)

    def _give_most(self, part: Part, pair: int) -> None:
        bundles = part.bundles
        if bundles.may_have(pair, part.bundle[pair] + 1):
            self._search.raise_sum(part, [0] * pair + [1] + [0] * (len(part.bundle) - pair - 1))
        bundles.least[pair] = bundles.most[pair] = times = part.bundle[pair]
        if part.columns[pair] >= 0:
            self._model.warm.set_bounds(part.columns[pair], times, times)
        if times or pair == len(part.bundle) - 1:
            self._try_listing(part, _MOST_LISTED)

    def _try_listing(self, part: Part, most: int) -> None:
        if part.try_listing(most):
            self._model.unload(part)

    def _skip_taken(self, bin: int, part: Part) -> None:
        own = self._layout.of(bin)
        part.bundles.most = np.minimum(part.bundles.most, self._open_seats[self._layout.item[own]] + self._sure[own])
        if part.bundles.listed is not None and len(part.bundles.listed) > 1:
            self._model.keep(part, (part.bundles.listed <= part.bundles.most).all(axis=1))

    def _note_sure_seats(self, bin: int, part: Part) -> None:
        if part.bundles.listed is not None:
            own, sure = self._layout.of(bin), part.bundles.listed.min(axis=0)
            self._open_seats[self._layout.item[own]] -= sure - self._sure[own]
            self._sure[own] = sure
