"""Prices on the shared rows, which show what no assignment can have.

At any prices, the bundles of an assignment cost no more than the rows' limits are worth. So if even the cheapest
bundles cost more, there is no assignment. That is checked here, so nothing rests on the LP that offers the prices.
"""

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._model import Model, Part

_UNIT = 2.0**34  # costs are whole numbers, so that their sums are the same on every machine


class Prices:
    """A price on each row, above 0 on its upper limit and below 0 on its lower one.

    Attributes:
        prices: The prices, scaled to make the costs whole.
        scale: The factor that did so.
        costs: What each column costs.
        cheapest: For each part that pays anything, its least cost and a bundle that has it.
        spare: What the limits are worth beyond the cheapest bundles. Below 0, there is no assignment.
    """

    def __init__(self, model: Model, prices: Floats) -> None:
        self._model, (row, column, weight) = model, model.terms
        limits = np.where(prices > 0, model.upper, model.lower)
        prices = np.where(np.isfinite(limits), prices, 0)
        self.scale = _UNIT / (np.abs(prices[row] * weight).max(initial=0) or 1)
        self.prices = prices = prices * self.scale
        self.costs: Ints = np.bincount(column, prices[row] * weight, len(model.x)).round().astype(np.int64)
        ends = np.where(self.costs > 0, model.least, model.most)
        ends[~np.isfinite(ends) & (np.abs(self.costs) <= 1)] = 0
        paid, reach = self.costs * ends, np.abs([model.least, model.most]).max(axis=0)
        least = np.bincount(model.owner, paid, len(model.parts))
        self.cheapest: dict[Part, tuple[int, Ints]] = {}
        for number in np.unique(model.owner[(self.costs != 0) & (model.least < model.most)]).tolist():
            part = model.parts[number]
            if part.bundles is not None:
                self.cheapest[part] = part.bundles.cheapest(self.costs[part.columns])
                least[number] = self.cheapest[part][0]
        worth = prices[prices != 0] * limits[prices != 0]
        rounding = reach[np.isfinite(reach)].sum() + 1e-13 * np.abs(worth).sum()
        self.spare = float(worth.sum() - least.sum() + rounding)

    def prune(self) -> None:
        """Rule out all that costs more than is spare."""
        model, costs, spare = self._model, self.costs, self.spare
        priced = self.prices > 0
        model.room[priced] = np.minimum(model.room[priced], spare / self.prices[priced])
        which = ((costs != 0) & (model.least < model.most)).nonzero()[0]
        spans = np.abs(costs[which]) * (model.most - model.least)[which]
        dear = np.bincount(model.owner[which], spans, len(model.parts)) > spare
        left = {
            part: part.bundles.near_cheapest(costs[part.columns], spare)
            for part in self.cheapest
            if part.bundles is not None and dear[part.number]
        }
        which = which[model.alone()[which] & (spans > spare) & model.whole[which]]
        steps = np.floor(spare / np.abs(costs[which]))
        least = np.where(costs[which] < 0, model.most[which] - steps, -np.inf)
        most = np.where(costs[which] > 0, model.least[which] + steps, np.inf)
        model.narrow({part: bundles for part, bundles in left.items() if bundles is not part.bundles})
        model.bound(which, least, most)
