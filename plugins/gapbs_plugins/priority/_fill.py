"""Filling: the most work, and then the most even loads. It never looks at scores."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._exact import whole_numbers
from gapbs_plugins.priority._layout import Layout
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._search import Search

FILL_ROWS = 2
"""The last shared rows: the work that is done, and minus the sum of the squares of the loads."""

_WORK_STEPS, _LOAD_STEPS = 10_000, 60


def fill_most(market: Market, layout: Layout, model: Model, search: Search) -> None:
    """Keep the assignments that do the most work. The solver finds them soonest while no bundles are listed."""
    sizes = layout.pairs.size if market.sizes is None else market.sizes[layout.pairs.item]
    work, row = np.round(sizes / _step(sizes, _WORK_STEPS)).clip(min=1), len(layout.lower)
    for bin, part in enumerate(model.parts):
        part.count_in(row, work[layout.of(bin)])
    _keep_most(model, search, row)


def even_loads(market: Market, layout: Layout, model: Model, search: Search) -> None:
    """Keep the assignments with the least sum of squared loads."""
    sizes, row = layout.pairs.size, len(layout.lower) + 1
    step = _step(np.append(sizes, market.held.load), _LOAD_STEPS, sizes.max(initial=0))
    steps = np.round(sizes / step).clip(min=1).astype(np.int64)
    for bin, part in enumerate(model.parts):
        part.count_square_in(row, steps[layout.of(bin)], round(market.held.load[bin] / step))
    _keep_most(model, search, row)
    # The LP's prices show that most patterns are in no assignment with even loads.
    model.load()
    columns, weights = _objective(model)
    if len(columns) and (lp := search.relaxed(columns, weights)):
        model.prune(lp, lp.objective - weights @ model.x[columns] + 1e-6 * np.abs(weights).max())
    for part in model.loaded:  # so that few bundles need be listed
        loads = part.patterns.loads
        part.bundles.add_row(np.asarray(part.steps, dtype=np.float64), loads.min(), loads.max())
        model.unload(part)


def _keep_most(model: Model, search: Search, row: int) -> None:
    """Keep the assignments that add most to a new row, which is the last of each part."""
    model.sums[row] = sum(part.used[-1] for part in model.parts)
    model.members[row] = [(part, len(part.rows) - 1) for part in model.parts]
    search.start_clock()
    model.start_afresh()
    model.load()
    columns, weights = _objective(model)
    search.improve(columns, weights.astype(np.int64).tolist())
    model.hold(row)


def _objective(model: Model) -> tuple[Ints, Floats]:
    """The solver's columns, and what they add to the last row."""
    columns = np.concatenate([np.zeros(0, dtype=np.int64), *(part.columns for part in model.loaded)])
    return columns, np.concatenate([[], *(part.shared_terms()[-1] for part in model.loaded)])


def _step(sizes: Floats, most: int, largest: float | None = None) -> float:
    """The sizes' common unit, unless the largest size has more than `most` of those."""
    unit = float(whole_numbers(np.unique(sizes))[1])
    return max(unit, (sizes.max(initial=0) if largest is None else largest) / most)
