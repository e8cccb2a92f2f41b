"""What a record of an earlier format can hold, and what `default` means in it."""

from dataclasses import replace

from gapbs_framework._core.contract import capacities_of, keeps_room_back, scales_of
from gapbs_framework._core.interfaces import ROUNDERS, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.parts import Choice, DefaultRule, default_choice
from gapbs_framework._core.text import listed
from gapbs_framework._core.words import as_template
from gapbs_framework._organiser.runs.format1 import default as default_1
from gapbs_framework._organiser.runs.loading import SavedRun
from gapbs_framework._organiser.runs.verification.ledger import Ledger


def check_format(saved: SavedRun, ledger: Ledger) -> None:
    """An old format is checked less strictly, so a run with newer features must not claim one."""
    facts, tables = saved.facts, saved.facts.tables
    features = {
        2: {
            "seats": tables.seats is not None,
            "clashes": tables.clash is not None,
            "max_items": tables.counted,
            "reports with no table of pairs": tables.all_pairs,
        },
        3: {
            "rules": bool(tables.rules),
            "wishes": tables.wishes is not None or facts.guarantee.wishes,
            "fixed pairs": tables.fixed is not None,
            "public columns": bool(tables.public_columns),
            "times": tables.times is not None,
            "an earlier run": facts.kept is not None,
            "notices about reading": bool(tables.details.notices),
            "contacts": tables.details.contacts is not None,
            "the bound 'optimum'": saved.bound.kind == "optimum",
        },
        4: {
            "public columns of pairs": "pairs" in tables.public_columns,
            "shown columns": bool(tables.details.shown),
            "a turn that was cut short": facts.guarantee.max_gain > 0,
        },
    }
    if newer := [name for since, held in features.items() if since > saved.format for name in held if held[name]]:
        ledger.refutations.append(f"The run has {listed(newer)}, which format {saved.format} never held")
    if saved.format == 1:
        ledger.notices.append("The run has format 1, so its page and its sentences are compared with release 0.1's.")
        if "order_seed" in facts.pipeline and not all(isinstance(label, str) for label in tables.bins):
            ledger.not_recomputed.append("whether a bin such as 1 was written 1.0, which changes an order_seed's order")


def default_of(format: int) -> DefaultRule:
    """The default of the release that wrote this format."""
    return {1: _default_1, 2: _default_2, 3: _default_3}.get(format, default_choice)


def _default_1(market: Market, rounder: Rounder | None) -> Choice:
    public = market.public
    mechanism, reason = default_1.choose(public, scales_of(rounder or ROUNDERS.resolve("slots"), public))
    return Choice(mechanism, rounder, as_template(reason))


def _default_2(market: Market, rounder: Rounder | None) -> Choice:
    """The choice of release 0.2, without its sentence. It must not follow later changes to the default."""
    public, unused = market.public, rounder
    alike = public.meets("multiple-knapsack")
    catalogue = public.meets("catalogue")
    menu = Choice("priced-menu" if catalogue and not alike else "serial", unused, "")
    if public.meets("sign-up"):
        return Choice("egalitarian", unused, "")
    if public.rules:
        return menu
    if public.meets("counted"):
        return Choice("greedy", unused, "")
    used, useful = rounder or ROUNDERS.resolve("headroom"), public.size_range[1] > 0
    if not (public.meets("item-sizes") or public.meets("equal-density")) or not useful.any():
        return menu
    if public.features and not public.features <= set(used.handles):
        return menu
    mechanism, enough = ("greedy", (0.72, 0.87)) if public.meets("item-sizes") else ("equal-density", (0.8, 0.93))
    enough = (0.98, 0.98) if alike else enough if keeps_room_back(used) else (0.85, 0.98)
    left = (capacities_of(used, public) * scales_of(used, public))[useful].sum() / public.capacity[useful].sum()
    return Choice(mechanism, used, "") if left >= enough[catalogue] else menu


def _default_3(market: Market, rounder: Rounder | None) -> Choice:
    """Release 0.3 chose as today's default does, but gave no options, and took every list of items as public."""
    tables = tables_of(market)
    listed = replace(tables, from_answers=tables.from_answers._replace(items=False, headers=False))
    return default_choice(Market(listed), rounder)._replace(options={})
