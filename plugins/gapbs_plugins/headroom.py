"""Rounding that drops nothing."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market, Rounder
from gapbs_framework.errors import InputError
from gapbs_framework.knapsack import size_unit
from gapbs_framework.plugin import TOLERANCE, Floats, Ints, Lottery, fits
from gapbs_plugins._common.slot_graph import ONE
from gapbs_plugins._common.slot_lottery import SlotLottery, scales_and_slots


@dataclass(frozen=True)
class Headroom(Rounder):
    """Keeps some room back from the mechanism, so that rounding cannot overfill a bin and need not drop anything.

    Rounding on the slot graph adds less than the largest size w_max to a bin's load. So the mechanism gets the capacity
    C - w_max, and the scale is 1. If all public sizes are multiples of a unit, such as whole hours, it gets one unit
    more. A bin for which that is no gain keeps its capacity, and the scale that `slots` gives it.
    """

    handles = ("seats",)

    def capacities(self, market: Market) -> Floats:
        return _terms(market)[0]

    def scales(self, market: Market) -> Floats:
        return _terms(market)[1]

    def round(self, market: Market, x: Floats) -> Lottery:
        capacities, scales, most_slots = _terms(market)
        load = np.bincount(market.pairs.bin, x * market.pairs.size, len(capacities)).astype(np.float64)
        if not fits(load, capacities * (1 + TOLERANCE)).all():
            raise InputError("headroom rounds only points that stay within its `capacities`")
        return SlotLottery(market, x, scales, most_slots, capacities)


def _terms(market: Market) -> tuple[Floats, Floats, Ints]:
    """Each bin's capacity for the mechanism, its scale, and the most slots that it may fill."""
    capacity, largest = market.capacity, market.size_range[1]
    scales, most_slots = scales_and_slots(market)
    safe = capacity * scales  # what slots leaves of a full bin; above 1/2, that load can be rounded as it is
    by_load = capacity - largest
    if unit := size_unit(market):  # a load below the next multiple of the unit is at most the capacity
        by_load = (np.floor(capacity / unit * (1 + TOLERANCE / 2)) + 1) * unit - largest
    kept = np.minimum(capacity, np.maximum(by_load, np.where(scales > 0.5, safe, 0)))
    gains = (kept >= largest) & (kept >= safe)  # below the largest size, some pair would become unusable
    return (
        np.where(gains, kept, capacity),
        np.where(gains, 1.0, scales),
        np.where(gains & (by_load >= kept), ONE, most_slots),
    )
