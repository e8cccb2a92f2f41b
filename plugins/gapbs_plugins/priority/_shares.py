"""The cap that keeps the first bins from taking all the work."""

import math

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats
from gapbs_plugins.priority._exact import whole_numbers

MARGIN = 1.1
"""Shares add up to a little more than the work, since some bins will not find enough to fill theirs."""


def shares_of(market: Market) -> "Shares | None":
    """None if the total work is not public."""
    if market.sizes is None:
        return None
    unit = float(whole_numbers(np.unique(market.sizes))[1]) if market.meets("item-sizes") else 0
    return Shares(float(market.sizes @ market.seats), market.capacity, market.held.load, unit)


class Shares:
    """Each bin's share: the level at which the bins not yet served would hold `margin` times the work that is left.

    At level L a bin holds `clip(L - held, 0, capacity)`. The sum is linear between corners, and the level moves little
    from turn to turn, so a turn only walks over the few corners in between.

    Args:
        work: The total size of all free seats.
        capacity: What each bin may still take.
        held: The load that each bin has from fixed pairs.
        unit: If all sizes are multiples of this, a share is rounded to the nearest multiple. So 3.9 allows 4.
        margin: See `MARGIN`.

    Attributes:
        caps: What `cap` said at each bin's turn. Infinite before it.
    """

    def __init__(self, work: float, capacity: Floats, held: Floats, unit: float = 0, margin: float = MARGIN) -> None:
        # Nobody can hold more than all the work, and an endless capacity would spoil the sums.
        ends = np.concatenate([held, held + np.minimum(capacity, 2 * margin * work)])
        corners, corner_of = np.unique(ends, return_inverse=True)
        start, stop = corner_of[: len(held)], corner_of[len(held) :]
        bends = np.bincount(start, minlength=len(corners)) - np.bincount(stop, minlength=len(corners))
        self._corners: list[float] = corners.tolist()
        self._bends: list[int] = bends.tolist()
        self._start: list[int] = start.tolist()
        self._stop: list[int] = stop.tolist()
        self._work, self._unit, self._margin = work, unit, margin
        self._passed, self._slope, self._offset = 0, 0, 0.0  # past that many corners, the sum is slope * L - offset
        self.caps = [math.inf] * len(held)

    def cap(self, bin: int) -> float:
        """The most load that the bin whose turn it is may add to its fixed pairs. It may be infinite."""
        corners, target = self._corners, self._margin * max(self._work, 0.0)
        reach = target * (1 + 1e-12) + 1e-12 * abs(self._offset)  # rounding must not hide that the sum is the target
        while self._passed < len(corners) and self._slope * corners[self._passed] - self._offset <= reach:
            self._count(self._passed, self._bends[self._passed])
            self._passed += 1
        while self._passed > 1 and self._slope * corners[self._passed - 1] - self._offset > reach:
            self._passed -= 1
            self._count(self._passed, -self._bends[self._passed])
        if self._slope:
            level = (target + self._offset) / self._slope
        else:
            level = corners[self._passed] if self._passed < len(corners) else math.inf
        cap = max(level - corners[self._start[bin]], 0.0)
        if self._unit and cap < math.inf:
            cap = self._unit * math.floor(cap / self._unit + 0.5 + 1e-9)
        self.caps[bin] = cap
        return cap

    def served(self, bin: int, load: float) -> None:
        """The bin's turn is over, and it has added this load."""
        self._work -= load
        for corner, bend in ((self._start[bin], -1), (self._stop[bin], 1)):
            self._bends[corner] += bend
            if corner < self._passed:
                self._count(corner, bend)

    def _count(self, corner: int, bend: int) -> None:
        self._slope += bend
        self._offset += bend * self._corners[corner]
