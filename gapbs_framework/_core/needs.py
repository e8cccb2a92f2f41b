"""Refuses a market that lacks what a mechanism needs."""

from typing import get_args

from gapbs_framework._core.contract import BreachError
from gapbs_framework._core.market import Market, content_of
from gapbs_framework._core.structure import Trait, witnesses
from gapbs_framework._core.text import listed
from gapbs_framework.errors import UnfitMarketError
from gapbs_framework.plugin import Feature, FractionalMechanism, Rounder

# What each trait means, and how a bids-only market declares it.
_TRAITS: dict[Trait, tuple[str, str]] = {
    "catalogue": ("a catalogue", "give the reports as a table of their own"),
    "budgeted": ("each size to equal its value", "leave the size column out of pairs"),
    "multiple-knapsack": ("each item to have one value and one size", "give items the columns value and size"),
    "equal-density": (
        "each item to have one density (value / size)",
        "give items a density column, or leave the size column out of pairs if size = value",
    ),
    "item-sizes": ("each item to have one size", "give items a size column"),
    "item-values": ("each item to have one value", "give items a value column"),
    "counted": ("a counted market, in which every size is 1", "give bins max_items in place of a capacity"),
    "sign-up": (
        "a sign-up market, in which all items count alike",
        "give bins max_items in place of a capacity, and leave out values and sizes",
    ),
    "upper-limits": ("rules that only set upper limits", "leave out the rules that ask for a least amount"),
    "nested-limits": (
        "a counted market whose limits nest",
        "give bins max_items, and use only limits on bins or on items whose groups lie inside each other or apart",
    ),
    "duty": ("work that is a duty", "let bins get items that they did not list (--unlisted allowed)"),
}
_OF_VALUES = ("budgeted", "multiple-knapsack", "equal-density", "item-values", "sign-up")


def check_mechanism_fits(name: str, mechanism: FractionalMechanism, market: Market) -> None:
    """Public data alone decides. Reported pairs are read only to word the refusal."""
    if lacking := _unhandled(mechanism, market):
        raise UnfitMarketError(
            f"this market has {lacking}, and {name!r} does not declare that it handles them. "
            f"Use {_alternatives(market)}."
        )
    for trait in mechanism.needs:
        if trait not in _TRAITS:
            raise BreachError(f"needs must be a tuple out of {tuple(_TRAITS)}, not {mechanism.needs!r}")
        if not market.meets(trait):
            problem = _problem(market, trait)
            raise UnfitMarketError(f"{name!r} needs {_TRAITS[trait][0]}{problem} Or use {_alternatives(market)}.")


def check_rounder_fits(name: str, rounder: Rounder, market: Market) -> None:
    """It is asked only where there is something to round."""
    if lacking := _unhandled(rounder, market):
        way_out = f"a mechanism that needs no rounding: {_alternatives(market)}" if market.rules else "'slots' instead"
        raise UnfitMarketError(
            f"this market has {lacking}, and the rounder {name!r} does not declare that it handles them. Use {way_out}."
        )


def _unhandled(plugin: FractionalMechanism | Rounder, market: Market) -> str:
    features = market.features - ({"wishes"} if isinstance(plugin, Rounder) else set())  # rounders never read values
    if not features:  # so a plugin that predates `handles` may use that name as it likes
        return ""
    if not set(plugin.handles) <= set(get_args(Feature)):
        raise BreachError(f"handles must be a tuple out of {get_args(Feature)}, not {plugin.handles!r}")
    return listed(sorted(features - set(plugin.handles), reverse=True))


def _problem(market: Market, trait: Trait) -> str:
    declaration = _TRAITS[trait][1]
    if "wishes" in market.features and trait in _OF_VALUES:
        return ", but here the bins state their own wishes."
    if found := witnesses(content_of(market).tables, trait):
        return f": {'; '.join(found)}."
    if trait in ("counted", "sign-up", "upper-limits", "nested-limits", "duty"):
        return f": {declaration}."
    return (
        f", and this bids-only market does not declare that. Bids cannot prove it, since bins control them: "
        f"{declaration}, or say that pairs is public with catalogue=True (--catalogue)."
    )


def _alternatives(market: Market) -> str:
    """Mechanisms that are truthful on this market."""
    if market.features & {"rules", "wishes"}:
        return "'priority' instead, which takes any rules and wishes"
    menu = "priced-menu" if market.meets("catalogue") and not content_of(market).tables.all_pairs else "serial"
    if market.meets("sign-up"):
        fitting = "egalitarian"
    elif market.rules:
        fitting = menu
    elif market.meets("counted"):
        fitting = "greedy"
    else:
        fitting = "equal-density" if market.meets("equal-density") else menu
    if market.features:
        return f"{fitting!r} instead, which is truthful here"
    return f"{fitting!r} instead, or 'stable' or 'bucketed' for a worst-case bound"
