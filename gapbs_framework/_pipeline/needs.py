"""Refuses a market that lacks what a mechanism needs."""

from gapbs_framework._market.market import Market
from gapbs_framework._market.structure import Trait, witnesses
from gapbs_framework._pipeline.contract import BreachError
from gapbs_framework.errors import UnfitMarketError

# What each trait means, and how a bids-only market declares it.
_TRAITS: dict[Trait, tuple[str, str]] = {
    "catalogue": ("a catalogue", "give the reports as a table of their own"),
    "budgeted": ("each size to equal its value", "leave the size column out of pairs"),
    "multiple-knapsack": ("each item to have one value and one size", "give items the columns value and size"),
    "equal-density": (
        "each item to have one density (value / size)",
        "give items a density column, or leave the size column out of pairs if size = value",
    ),
}


def check_needs(name: str, needs: tuple[Trait, ...], market: Market) -> None:
    """Public data alone decides. Reported pairs are read only to word the refusal."""
    for trait in needs:
        if trait not in _TRAITS:
            raise BreachError(f"needs must be a tuple out of {tuple(_TRAITS)}, not {needs!r}")
        if trait in market.traits:
            continue
        meaning, declaration = _TRAITS[trait]
        found = witnesses(market._tables, trait)
        if found:
            problem = f": {'; '.join(found)}."
        else:
            problem = (
                f", and this bids-only market does not declare that. Bids cannot prove it, since bins control them: "
                f"{declaration}, or say that pairs is public with catalogue=True (--catalogue)."
            )
        raise UnfitMarketError(f"{name!r} needs {meaning}{problem} Or use {_alternatives(market)}.")


def _alternatives(market: Market) -> str:
    fitting = "equal-density" if "equal-density" in market.traits else "priced-menu" if market.catalogue else "serial"
    return f"{fitting!r} instead, or 'stable' or 'bucketed' for a worst-case bound on any market"
