"""Chooses a mechanism when the user names none."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.plan import scales_of
from gapbs_framework._pipeline.planning import capacities_of, keeps_room_back
from gapbs_framework._pipeline.registry import ROUNDERS
from gapbs_framework._pipeline.spec import DEFAULT_ROUNDER
from gapbs_framework.plugin import Rounder

# The share of the capacities that rounding must leave, for a mechanism to come within a point of a menu: with bids
# alone, and in a catalogue. Measured by tests/benchmarks/default_rule.py.
_ENOUGH = {"greedy": (0.72, 0.87), "equal-density": (0.8, 0.93)}
_ENOUGH_UNDER_SCALES = (0.85, 0.98)  # a scale costs every bin, and headroom only those that would be full
_ENOUGH_FOR_KNAPSACKS = (0.98, 0.98)  # where no bin uses an item better than another, `serial` loses little


class Choice(NamedTuple):
    """A mechanism's name, and the sentences that say why and what would do better."""

    mechanism: str
    rounder: Rounder
    reason: str


def choose(public: Market, rounder: Rounder | None) -> Choice:
    """Choose from a market with no reports. A rounder that the user named is kept; with None, one is chosen too."""
    unused = rounder or ROUNDERS.resolve(DEFAULT_ROUNDER)
    if "wishes" in public.features:
        return Choice(
            "priority", unused, "Bins state their own wishes, so each in turn gets the best that is still open."
        )
    if "rules" in public.features and not public.meets("sign-up", "upper-limits", "nested-limits"):
        return Choice("priority", unused, "The market has rules, so each bin in turn gets the best that they allow.")
    if public.meets("sign-up"):
        return Choice("egalitarian", unused, "All items count alike, so the result can be both the fullest and even.")
    if "clashes" in public.features:
        return _menu(public, unused, "Items clash, which only a menu respects truthfully where items differ.")
    if public.meets("counted"):
        return Choice("greedy", unused, "Items are counted and have values, so the best pairs can go first.")
    if not (public.meets("item-sizes") or public.meets("equal-density")):
        return _menu(public, unused, "Neither the size of an item nor its density is known to be the same for all.")
    mechanism, shared = ("greedy", "size") if public.meets("item-sizes") else ("equal-density", "density")
    used = rounder or ROUNDERS.resolve("headroom")
    if public.features and not public.features <= set(used.handles):
        return _menu(public, unused, "The rounder does not handle seats.")
    enough = _ENOUGH[mechanism] if keeps_room_back(used) else _ENOUGH_UNDER_SCALES
    enough = _ENOUGH_FOR_KNAPSACKS if public.meets("multiple-knapsack") else enough
    left = share_left(public, used)
    leaves = f"{left:.0%} of the capacities" if left < 0.99 else "nearly all of the capacities"
    if left >= enough[public.meets("catalogue")]:
        return Choice(mechanism, used, f"Each item has one {shared}, and items are small: rounding leaves {leaves}.")
    return _menu(public, unused, f"Rounding would leave only {leaves}.")


def share_left(public: Market, rounder: Rounder) -> float:
    """How much of the bins' capacities is left after the rounder's scales and the room that it keeps back."""
    useful = public.size_range[1] > 0
    left = capacities_of(rounder, public) * scales_of(rounder, public)
    return float(left[useful].sum() / public.capacity[useful].sum()) if useful.any() else 0.0


def _menu(public: Market, rounder: Rounder, why: str) -> Choice:
    if public.meets("multiple-knapsack"):
        return Choice("serial", rounder, f"{why} An item is the same to every bin, so taking turns loses little.")
    if public.meets("catalogue"):
        return Choice(
            "priced-menu",
            rounder,
            "The catalogue shows which items later bins would use better, so those can be held back. "
            "If you know the share of pairs that bins tend to report, give it as report_rate.",
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if "clashes" not in public.features and not public.meets("item-sizes"):
        if not public.meets("equal-density"):
            advice += " Or, if items are small, declare each one's size, or its density and each bin's max_size."
        elif np.isinf(content_of(public).tables.max_size).any():
            advice += " Or declare each bin's max_size, if items are small beside the capacities."
    return Choice("serial", rounder, f"The market is bids-only. {why} {advice}")
