"""Chooses a mechanism when the user names none."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._arrays import Floats
from gapbs_framework._market.market import Market

# The mean scale from which rounding costs less than the alternative does. Measured by tests/benchmarks/welfare.py.
_SMALL_FOR_BIDS, _SMALL_FOR_A_CATALOGUE = 0.85, 0.98


class Choice(NamedTuple):
    """A mechanism's name, and the sentences that say why and what would do better."""

    mechanism: str
    reason: str


def choose(public: Market, scales: Floats) -> Choice:
    """Choose from a market with no reports, and the scales that the rounder would use on it."""
    equal_density = "equal-density" in public.traits
    room = public.capacity * (public.size_range[1] > 0)
    kept = float(np.average(scales, weights=room)) if room.any() else 0.0
    if equal_density and kept >= (_SMALL_FOR_A_CATALOGUE if "catalogue" in public.traits else _SMALL_FOR_BIDS):
        return Choice(
            "equal-density", f"Each item has one density, and items are small: rounding keeps {kept:.1%} on average."
        )
    if "catalogue" in public.traits:
        return Choice(
            "priced-menu",
            "The catalogue shows which items later bins would use better, so those can be held back. "
            "If you know the share of pairs that bins tend to report, give it as report_rate.",
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if not equal_density:
        advice += " Or, if each item has one density and items are small, declare that and each bin's max_size."
        return Choice("serial", f"The market is bids-only, and declares no structure. {advice}")
    if np.isinf(public._tables.max_size).any() and "multiple-knapsack" not in public.traits:
        advice += " Or declare each bin's max_size, if items are small beside the capacities."
    return Choice("serial", f"The market is bids-only, and rounding would keep only {kept:.0%} on average. {advice}")
