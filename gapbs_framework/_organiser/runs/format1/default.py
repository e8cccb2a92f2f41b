"""The default of release 0.1, which is what `default` means in a record of format 1."""

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.market import Market, tables_of


def choose(public: Market, scales: Floats) -> tuple[str, str]:
    """The mechanism and the reason, from a market with no reports and the rounder's scales on it."""
    one_density, catalogue = public.meets("equal-density"), public.meets("catalogue")
    room = public.capacity * (public.size_range[1] > 0)
    kept = float(np.average(scales, weights=room)) if room.any() else 0.0
    if one_density and kept >= (0.98 if catalogue else 0.85):
        return "equal-density", f"Each item has one density, and items are small: rounding keeps {kept:.1%} on average."
    if catalogue:
        return "priced-menu", (
            "The catalogue shows which items later bins would use better, so those can be held back. "
            "If you know the share of pairs that bins tend to report, give it as report_rate."
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if not one_density:
        advice += " Or, if each item has one density and items are small, declare that and each bin's max_size."
        return "serial", f"The market is bids-only, and declares no structure. {advice}"
    if np.isinf(tables_of(public).max_size).any() and not public.meets("multiple-knapsack"):
        advice += " Or declare each bin's max_size, if items are small beside the capacities."
    return "serial", f"The market is bids-only, and rounding would keep only {kept:.0%} on average. {advice}"
