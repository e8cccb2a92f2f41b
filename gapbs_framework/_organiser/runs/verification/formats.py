"""What a record of an earlier format can hold, and what `default` means in it."""

from gapbs_framework._core.default import Choice, choose
from gapbs_framework._core.market import Market
from gapbs_framework._core.parts import DefaultRule
from gapbs_framework._core.plan import scales_of
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.runs.format1 import default as default_1
from gapbs_framework._organiser.runs.loading import SavedRun
from gapbs_framework._organiser.runs.verification.ledger import Ledger
from gapbs_framework._pipeline.planning import capacities_of, keeps_room_back
from gapbs_framework._pipeline.registry import ROUNDERS
from gapbs_framework.plugin import Rounder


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
            "notices about reading": bool(tables.notices),
            "contacts": tables.contacts is not None,
            "the bound 'optimum'": saved.bound.kind == "optimum",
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
    return {1: _default_1, 2: _default_2}.get(format, choose)


def _default_1(public: Market, rounder: Rounder | None) -> Choice:
    rounder = rounder or ROUNDERS.resolve("slots")
    mechanism, reason = default_1.choose(public, scales_of(rounder, public))
    return Choice(mechanism, rounder, reason)


def _default_2(public: Market, rounder: Rounder | None) -> Choice:
    """The choice of release 0.2, without its sentence. It must not follow later changes to the default."""
    unused, alike = rounder or ROUNDERS.resolve("slots"), public.meets("multiple-knapsack")
    catalogue = public.meets("catalogue")
    menu = Choice("priced-menu" if catalogue and not alike else "serial", unused, "")
    if public.meets("sign-up"):
        return Choice("egalitarian", unused, "")
    if "clashes" in public.features:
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
