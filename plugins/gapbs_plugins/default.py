"""Chooses the mechanism and the rounder where the user names none. It sees only markets with no reports."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

import gapbs_plugins
from gapbs_framework import Market, Rounder

# The share of the capacities that rounding must leave, for a mechanism to come within a point of a menu: with bids
# alone, and in a catalogue. Measured by tests/benchmarks/default_rule.py.
_ENOUGH = {"greedy": (0.72, 0.87), "equal-density": (0.8, 0.93)}
_ENOUGH_UNDER_SCALES = (0.85, 0.98)  # a scale costs every bin, and headroom only those that would be full
_ENOUGH_FOR_KNAPSACKS = (0.98, 0.98)  # where no bin uses an item better than another, `serial` loses little
_SMALL_ITEMS = 0.8  # the same share, from which on `leximin` loses little to rounding
# Up to these, `priority` took up to ten seconds on generated rotas. With millions of bundles it took minutes.
_ROTA_BINS, _ROTA_ITEMS, _ROTA_BUNDLES = 300, 150, 50_000
_STEPS = 120
_TURNS = {"time_limit": None, "effort": 100, "spread": True}  # each step ends by counted work, and never by the clock


class Choice(NamedTuple):
    """A mechanism's name with its options, and the sentences that say why and what would do better."""

    mechanism: str
    rounder: Rounder | None  # None if the mechanism needs none
    reason: str
    options: Mapping[str, Any] = {}


def choose(public: Market, rounder: Rounder | None) -> Choice:
    """A rounder that the user named is kept."""
    if "wishes" in public.features:
        return _turns(rounder, "{Bins} have favourites, so each in turn gets the best that is still possible.")
    # Whether limits nest depends on which items there are.
    if "rules" in public.features and not public.meets("sign-up", "upper-limits", "nested-limits", "public-items"):
        return _turns(rounder, "Each {bin} in turn gets the most that the rules allow.")
    if public.meets("sign-up"):
        return Choice("egalitarian", rounder, "All {items} count the same, so the result can be both full and even.")
    if _is_small_rota(public):
        return _turns(rounder, "{Items} differ in size, so each {bin} in turn gets up to a fair share of the work.")
    if public.rules:
        return _menu(public, rounder, "Some {items} clash, so {bins} choose one after another.")
    if public.meets("counted"):
        return Choice("greedy", rounder, "{Items} are counted and have values, so the best pairs can go first.")
    if not public.meets("public-limits"):
        return _menu(public, rounder, "{Bins} typed their own limits, so the choice must not depend on those.")
    if not (public.meets("item-sizes") or public.meets("equal-density")):
        return _menu(public, rounder, "The size of {an item}, and its value per size, may differ from {bin} to {bin}.")
    mechanism, shared = ("greedy", "size") if public.meets("item-sizes") else ("equal-density", "value per size")
    used = rounder or gapbs_plugins.Headroom()
    if public.features and not public.features <= set(used.handles):
        return _menu(public, rounder, "The rounder does not handle seats.")
    enough = _ENOUGH[mechanism] if _keeps_room_back(used) else _ENOUGH_UNDER_SCALES
    enough = _ENOUGH_FOR_KNAPSACKS if public.meets("multiple-knapsack") else enough
    left = share_left(public, used)
    leaves = f"{left:.0%} of the capacities" if left < 0.99 else "nearly all of the capacities"
    if left >= enough[public.meets("catalogue")]:
        why = f"Each {{item}} has one {shared}, and {{items}} are small: rounding leaves {leaves}."
        return Choice(mechanism, used, why + _leximin_advice(public))
    return _menu(public, rounder, f"Rounding would leave only {leaves}.")


def with_options(chosen: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a choice, with the user's own. Only HiGHS can count its work, so other solvers stay exact."""
    left_out = {"effort", "time_limit"} if given.get("solver", "highs") != "highs" else set()
    return {name: value for name, value in chosen.items() if name not in left_out} | dict(given)


def rounders() -> Iterator[Rounder]:
    """A mechanism that is named alone gets the first of these that fits the market. Saved runs rest on this order."""
    yield gapbs_plugins.Slots()
    yield gapbs_plugins.Nested()
    yield gapbs_plugins.Meta()


def variants(public: Market) -> Iterator[str]:
    """Pipelines that `gapbs compare` tries beside the plain mechanisms, where the user names none."""
    if "wishes" in public.features and not public.meets("duty"):
        yield "priority(fill=True)"
    yield "leximin(even='shares')/headroom"


def share_left(public: Market, rounder: Rounder) -> float:
    """How much of the bins' capacities is left after the rounder's scales and the room that it keeps back."""
    useful = public.size_range[1] > 0
    room = rounder.capacities(public) if _keeps_room_back(rounder) else public.capacity
    left = np.multiply(room, rounder.scales(public))
    return float(left[useful].sum() / public.capacity[useful].sum()) if useful.any() else 0.0


def _keeps_room_back(rounder: Rounder) -> bool:
    return callable(rounder.capacities) and type(rounder).capacities is not Rounder.capacities


def _turns(rounder: Rounder | None, why: str) -> Choice:
    return Choice("priority", rounder, why, _TURNS)


def _is_small_rota(public: Market) -> bool:
    """Each item is worth its own size, the total work is known, and `priority` will be quick."""
    is_rota = public.meets("catalogue", "budgeted", "item-sizes") and public.items.is_unique
    small = len(public.bins) <= _ROTA_BINS and len(public.items) <= _ROTA_ITEMS
    return bool(is_rota and small and _bundles(public) <= _ROTA_BUNDLES)


def _bundles(public: Market) -> float:
    """About how many sets of items fit an average share of the work. The time of a turn grows with that."""
    sizes = public.sizes
    assert sizes is not None
    share = min(sizes @ public.seats / max(1, len(public.bins)), public.capacity.max(initial=0))
    ways = np.append(1.0, np.zeros(_STEPS))  # by their total size, in steps of the share
    for steps in np.maximum(1, np.round(sizes[(sizes > 0) & (sizes <= share)] * _STEPS / (share or 1))).astype(int):
        ways[steps:] = ways[steps:] + ways[:-steps]
    return float(ways.sum())


def _leximin_advice(public: Market) -> str:
    """It is never the default, since it has no floor under its welfare."""
    if public.rules or not public.meets("public-limits") or share_left(public, gapbs_plugins.Headroom()) < _SMALL_ITEMS:
        return ""
    return (
        " With {items} this small, `leximin(even='shares')/headroom` is worth a look. It is truthful too, more even, "
        "and often keeps more, but it promises no share of the optimum."
    )


def _menu(public: Market, rounder: Rounder | None, why: str) -> Choice:
    leximin = _leximin_advice(public)
    if public.meets("multiple-knapsack"):
        alike = "{An item} is the same to every {bin}, so taking turns loses little."
        return Choice("serial", rounder, f"{why} {alike}{leximin}")
    if public.meets("catalogue"):
        return Choice(
            "priced-menu",
            rounder,
            "The catalogue shows which {items} later {bins} would use better, so those can be held back. "
            "If you know the share of pairs that {bins} usually report, give it as report_rate." + leximin,
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if not public.rules and not public.meets("item-sizes") and (public.size_range[1] >= public.capacity).any():
        advice += " Or, if {items} are small beside the capacities, give each {bin} a max_size"
        advice += "." if public.meets("equal-density") else " and try `leximin`, or give each {item} its size."
    return Choice("serial", rounder, f"The market is bids-only. {why} {advice}{leximin}")
