"""Refuses a market that lacks what a plugin needs, or whose rules cannot be met."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast, get_args

import numpy as np

from gapbs_framework._core import above
from gapbs_framework._core.arrays import TOLERANCE, totals
from gapbs_framework._core.contract import BreachError, blame, title
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, FractionalMechanism, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.parts import default_choice
from gapbs_framework._core.registry import format_call, options_of, the_default
from gapbs_framework._core.rows import plain, row_name
from gapbs_framework._core.structure import Feature, Trait, handled, witnesses
from gapbs_framework._core.text import listed, number
from gapbs_framework.errors import InfeasibleError, UnfitMarketError, UnmetRulesError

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
    "public-bins": ("a list of bins that no answer can change", "give a table of bins (--bins FILE)"),
    "public-items": ("a list of items that no answer can change", "give a table of items (--items FILE)"),
    "public-limits": ("limits that the bins did not type themselves", "give them in a table of bins (--bins FILE)"),
    "public-rules": ("rules that no answer can change", "give a table of items (--items FILE)"),
}
_OF_VALUES = ("budgeted", "multiple-knapsack", "equal-density", "item-values", "sign-up")


def check_mechanism_fits(mechanism: FractionalMechanism, market: Market) -> None:
    """Public data alone decides. Reported pairs are read only to word the refusal."""
    if fault := _misfit(mechanism, market):
        raise UnfitMarketError(f"{fault} {_default_instead(market)}")


def fitting_rounder(named: Rounder | None, mechanism: FractionalMechanism, market: Market) -> Rounder:
    """The rounder that was named, or else the first of the usual ones that fits. It is asked only for shares."""
    if named is not None and not _misfit(named, market):
        return named
    faults = []
    for rounder in the_default().rounders():
        if fault := _misfit(rounder, market):
            faults.append(fault)
        elif named is None:
            return cast("Rounder", rounder)
        else:
            text = format_call(MECHANISMS.name_of(mechanism), mechanism, defaults=False)
            raise UnfitMarketError(f"{_misfit(named, market)} Use `{text}/{ROUNDERS.name_of(rounder)}` instead.")
    lead = f"{title(mechanism)} gives shares of items here, and no built-in rounder can round them:"
    fault = _misfit(named, market) if named is not None else f"{lead} {faults[-1]}"
    raise UnfitMarketError(f"{fault} {_default_instead(market)}")


def _misfit(plugin: FractionalMechanism | Rounder, market: Market) -> str:
    """Why the plugin cannot run on the market, as sentences. Empty if it can."""
    is_rounder = isinstance(plugin, Rounder)
    name = title(plugin) if isinstance(plugin, Rounder) else repr(MECHANISMS.name_of(plugin))
    with blame(plugin):
        if lacking := listed(sorted(_unhandled(plugin, market), reverse=True)):
            return f"this market has {lacking}, and {name} does not declare that it handles them."
        # To a rounder that predates `needs`, that name may be an option.
        needs = () if is_rounder and "needs" in options_of(plugin) else getattr(plugin, "needs", ())
        for trait in needs:
            if trait not in _TRAITS:
                raise BreachError(f"needs must be a tuple out of {tuple(_TRAITS)}, not {needs!r}")
            if not market.meets(trait):
                return f"{name} needs {_TRAITS[trait][0]}{_problem(market, trait)}"
    return ""


def _unhandled(plugin: FractionalMechanism | Rounder, market: Market) -> frozenset[Feature]:
    features = market.features - {"wishes"} if isinstance(plugin, Rounder) else market.features  # it reads no values
    if not features:  # so a plugin that predates `handles` may use that name as it likes
        return features
    if not set(plugin.handles) <= set(get_args(Feature)):
        raise BreachError(f"handles must be a tuple out of {get_args(Feature)}, not {plugin.handles!r}")
    return features - handled(plugin.handles)


def _default_instead(market: Market) -> str:
    choice = default_choice(market, None)
    text = choice.mechanism if choice.rounder is None else f"{choice.mechanism}/{ROUNDERS.name_of(choice.rounder)}"
    return f"Use {text!r} instead, which is the default here."


def _problem(market: Market, trait: Trait) -> str:
    declaration = _TRAITS[trait][1]
    if "wishes" in market.features and trait in _OF_VALUES:
        return ", but here the bins state their own wishes."
    if found := witnesses(tables_of(market), trait):
        return f": {'; '.join(found)}."
    if trait not in ("catalogue", "item-sizes", *_OF_VALUES) or trait == "sign-up":
        return f": {declaration}."
    return (
        f", and this bids-only market does not declare that. Bids cannot prove it, since bins control them: "
        f"{declaration}, or say that pairs is public with catalogue=True (--catalogue)."
    )


_SHOWN = 8


@contextmanager
def unmet_rules_named(market: Market) -> Iterator[None]:
    """Refuse rules that plainly cannot be met. If the mechanism then finds no assignment, look for the cause."""
    if market.meets("upper-limits") and not (market.rules and (market.rows.upper < 0).any()):
        yield
        return
    _check_each_row(market)
    try:
        yield
    except (UnmetRulesError, InfeasibleError):
        rows, missed = above.lp.rows_missed(market)
        lines = [f"{row_name(rows, row)}: it is missed by {number(amount)}" for row, amount in missed.items()]
        if not lines:
            raise
        lead = "the rules cannot all be met together. The assignment that comes closest still misses these:"
        raise UnmetRulesError(_message(market, lead, lines, len(lines))) from None


def _check_each_row(market: Market) -> None:
    rows = market.rows
    most, least = (totals(rows.row, side(rows.coefficient, 0), len(rows)) for side in (np.maximum, np.minimum))
    short = rows.lower > most * (1 + TOLERANCE)
    found = np.flatnonzero(plain(rows) & (short | (rows.upper < least * (1 + TOLERANCE))))
    possible = "the tables" if market.meets("duty") else "the bins' answers"

    def line(row: int) -> str:
        if not short[row]:
            return f"{row_name(rows, row)} is broken whatever is given"
        have = f"{possible} allow at most {number(most[row])}" if most[row] else f"{possible} allow none"
        return f"{row_name(rows, row)} needs {number(rows.lower[row])}, but {have}"

    if len(found):
        lines = [line(row) for row in found[:_SHOWN].tolist()]
        raise UnmetRulesError(_message(market, "the rules cannot all be met:", lines, len(found)))


def _message(market: Market, lead: str, lines: list[str], total: int) -> str:
    more = [f"... and {total - _SHOWN:,} more"] if total > _SHOWN else []
    advice = "Loosen a rule, or raise the bins' limits or the seats"
    if not market.meets("duty"):
        advice += ". Or ask bins for more answers, or let them get items that they did not list (--unlisted allowed)"
    return "\n  ".join([lead, *lines[:_SHOWN], *more]) + f"\n{advice}."
