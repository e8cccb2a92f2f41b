"""Chooses a mechanism when the user names none."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.plan import scales_of
from gapbs_framework._pipeline.registry import ROUNDERS
from gapbs_framework.plugin import Rounder

# The mean scale from which rounding costs less than the alternative does. Measured by tests/benchmarks/welfare.py.
_SMALL_FOR_BIDS, _SMALL_FOR_A_CATALOGUE = 0.85, 0.98


class Choice(NamedTuple):
    """A mechanism's name, and the sentences that say why and what would do better."""

    mechanism: str
    rounder: Rounder
    reason: str


def choose(public: Market, rounder: Rounder | None) -> Choice:
    """Choose from a market with no reports. A rounder that the user named is kept; with None, one is chosen too."""
    rounder = rounder or ROUNDERS.resolve("slots")
    scales = scales_of(rounder, public)
    equal_density = "equal-density" in public.traits
    room = public.capacity * (public.size_range[1] > 0)
    kept = float(np.average(scales, weights=room)) if room.any() else 0.0
    if equal_density and kept >= (_SMALL_FOR_A_CATALOGUE if "catalogue" in public.traits else _SMALL_FOR_BIDS):
        return Choice(
            "equal-density",
            rounder,
            f"Each item has one density, and items are small: rounding keeps {kept:.1%} on average.",
        )
    if "catalogue" in public.traits:
        return Choice(
            "priced-menu",
            rounder,
            "The catalogue shows which items later bins would use better, so those can be held back. "
            "If you know the share of pairs that bins tend to report, give it as report_rate.",
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if not equal_density:
        advice += " Or, if each item has one density and items are small, declare that and each bin's max_size."
        return Choice("serial", rounder, f"The market is bids-only, and declares no structure. {advice}")
    if np.isinf(content_of(public).tables.max_size).any() and "multiple-knapsack" not in public.traits:
        advice += " Or declare each bin's max_size, if items are small beside the capacities."
    return Choice(
        "serial", rounder, f"The market is bids-only, and rounding would keep only {kept:.0%} on average. {advice}"
    )
