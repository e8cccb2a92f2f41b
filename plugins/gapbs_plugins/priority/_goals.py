"""The sum that a step raises: over one bin's bundles, or over any columns."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from gapbs_framework.plugin import Floats, Ints
from gapbs_plugins.priority._bundles import Bundles
from gapbs_plugins.priority._model import Model, Part
from gapbs_plugins.priority._prices import Prices
from gapbs_plugins.priority._whole import WholeModel, as_floats


class OwnGoal:
    """A sum over the columns of one part. Its bundles keep it, so it is exact however many digits it has."""

    row = None

    def __init__(self, model: Model, part: Part, columns: Ints, weights: Sequence[int]) -> None:
        self._model, self._part = model, part
        small = max(map(abs, weights)) * int(1 + model.most[columns].sum()) < 2**61
        self._weights = np.zeros(len(part.columns), dtype=np.int64 if small else object)
        self._weights[part.columns.searchsorted(columns)] = weights

    def have(self) -> int:
        """The sum in the assignment at hand."""
        return int(self._model.bundle(self._part) @ self._weights)

    def top(self, limit: int | None = None) -> int:
        """No assignment has a higher sum, up to the limit."""
        bundles = self._part.bundles if limit is None else self._summing(self.have(), limit)
        return self.have() if bundles is None else -bundles.cheapest(-self._weights)[0]

    def aim(self, have: int, ceiling: int, tries: int) -> int:
        """Mostly a bin can have its very best, or nothing better than it has."""
        return ceiling if tries < 2 else have + 1 if tries == 2 else (have + 1 + ceiling) // 2

    def assume(self, least: int, most: int) -> bool:
        """Narrow the model to sums in this range. False if that shows that there are none."""
        return self._model.narrow({self._part: self._summing(least, most)})

    def lowest_ruled_out(self, aim: int, prices: Prices) -> int:
        """The prices ruled out the aim. Whatever else they rule out, they prune from the bundles."""
        return aim

    def search(self, whole: WholeModel, nodes: int | None, seconds: float | None) -> int:
        """Let the solver raise the sum. Returns one that no assignment exceeds."""
        if (listed := whole.listed.get(self._part)) is None:
            return self.top(whole.maximise(self._part.columns, self._weights.tolist(), nodes, seconds))
        sums, ranks = np.unique(listed.bundles @ self._weights, return_inverse=True)
        return int(sums[min(len(sums) - 1, whole.maximise(listed.columns, ranks.tolist(), nodes, seconds))])

    def hold(self) -> None:
        """Keep the sum as it is in the assignment at hand."""
        self.assume(self.have(), self.have())

    def _summing(self, least: int, most: int) -> Bundles | None:
        assert self._part.bundles is not None
        return self._part.bundles.summing(self._weights, least, most)


class SharedGoal:
    """A sum over any columns, which becomes a shared row. Beyond 13 digits or so, it is only nearly exact."""

    def __init__(self, model: Model, columns: Ints, weights: Sequence[int]) -> None:
        self._model, self._columns, self._weights = model, columns, np.array(weights, dtype=object)
        floats, self._unit, self._noise = as_floats(weights)
        self.row = int(model.add_rows([-np.inf], [np.inf])[0])
        model.add_terms(np.full(len(columns), self.row), columns, floats)

    def have(self) -> int:
        return self._sum(self._model.x[self._columns])

    def top(self, limit: int | None = None) -> int:
        model = self._model
        top = self._sum(np.where(self._weights > 0, model.most[self._columns], model.least[self._columns]))
        return top if limit is None else min(top, limit)

    def aim(self, have: int, ceiling: int, tries: int) -> int:
        return ceiling

    def assume(self, least: int, most: int) -> bool:
        """It narrows nothing else, so prices that rule this out say something of lower sums too."""
        self._model.lower[self.row] = least / self._unit - self._noise
        return True

    def lowest_ruled_out(self, aim: int, prices: Prices) -> int:
        """Each unit less makes the limits worth more, by the row's price."""
        price = -prices.prices[self.row]
        return aim + 1 - math.ceil(-prices.spare / price * self._unit * (1 - 1e-12)) if price > 0 else aim

    def search(self, whole: WholeModel, nodes: int | None, seconds: float | None) -> int:
        return whole.maximise(self._columns, self._weights.tolist(), nodes, seconds)

    def hold(self) -> None:
        self.assume(self.have(), self.have())
        self._model.narrow({}, [self.row])

    def _sum(self, counts: Floats) -> int:
        return int(self._weights @ counts.astype(np.int64).astype(object))


Goal: TypeAlias = OwnGoal | SharedGoal
