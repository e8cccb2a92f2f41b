"""Rounding on the slot graph, with no solver."""

from dataclasses import dataclass

from gapbs_framework import Market, Rounder
from gapbs_framework.plugin import Floats, Lottery
from gapbs_plugins._common.slot_lottery import SlotLottery, scales_and_slots


@dataclass(frozen=True)
class Slots(Rounder):
    """Draws a matching of the slot graph, in near-linear time. It halves x only where one item can fill half a bin.

    With a bin's public sizes between w_min and w_max, its scale is the largest of 1/2, 1 - w_max / C and
    floor(C / w_max) * w_min / C. Above 1/2, the slots hold scale * x, and all that is matched fits. At 1/2 they hold
    x, and a fair coin keeps one of two halves that each fit. Source of the slot graph: Shmoys and Tardos (1993).
    """

    handles = ("seats",)

    def scales(self, market: Market) -> Floats:
        return scales_and_slots(market)[0]

    def round(self, market: Market, x: Floats) -> Lottery:
        return SlotLottery(market, x, *scales_and_slots(market), market.capacity)
