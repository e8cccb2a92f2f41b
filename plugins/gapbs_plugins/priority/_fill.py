"""Filling: the most work, and then the most even loads. It never looks at scores."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats
from gapbs_plugins.priority._exact import whole_numbers
from gapbs_plugins.priority._layout import Layout
from gapbs_plugins.priority._model import Model
from gapbs_plugins.priority._search import Search

FILL_ROWS = 2
"""The last shared rows: the work that is done, and minus the sum of the squares of the loads."""

_WORK_STEPS, _LOAD_STEPS = 10_000, 60


def fill_evenly(market: Market, layout: Layout, model: Model, search: Search) -> None:
    """Keep the assignments that do the most work, and of those the ones with the least sum of squared loads."""
    pairs, work_row = layout.pairs, len(layout.lower)
    sizes = pairs.size if market.sizes is None else market.sizes[pairs.item]
    work = np.round(sizes / _step(sizes, _WORK_STEPS)).clip(min=1)
    for bin, part in enumerate(model.parts):
        part.count_in(work_row, work[layout.of(bin)])
    _keep_most(model, search, work_row)

    step = _step(np.append(pairs.size, market.held.load), _LOAD_STEPS, pairs.size.max(initial=0))
    steps = np.round(pairs.size / step).clip(min=1).astype(np.int64)
    for bin, part in enumerate(model.parts):
        part.count_square_in(work_row + 1, steps[layout.of(bin)], round(market.held.load[bin] / step))
    _keep_most(model, search, work_row + 1)


def _keep_most(model: Model, search: Search, row: int) -> None:
    """Keep the assignments that add most to a new row, which is the last of each part."""
    model.sums[row] = sum(part.used[-1] for part in model.parts)
    model.members[row] = [(part, len(part.rows) - 1) for part in model.parts]
    model.start_afresh()
    model.load(everything=True)
    if loaded := model.loaded:
        columns = np.concatenate([part.columns for part in loaded])
        weights = np.concatenate([part.shared_terms()[-1] for part in loaded])
        search.start_clock()
        search.improve(columns, weights.astype(np.int64).tolist())
        lp = search.relaxed(columns, weights)
        assert lp is not None
        model.prune(lp, lp.objective - weights @ model.x[columns] + 1e-6 * np.abs(weights).max())
    model.hold(row)


def _step(sizes: Floats, most: int, largest: float | None = None) -> float:
    """The sizes' common unit, unless the largest size has more than `most` of those."""
    unit = float(whole_numbers(np.unique(sizes))[1])
    return max(unit, (sizes.max(initial=0) if largest is None else largest) / most)
