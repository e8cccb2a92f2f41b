"""Prints the manual's tables of what composes with what: `python -m tests.project.composition`."""

from gapbs_framework import Market, Pipeline, generators
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS
from gapbs_framework._core.pipeline import plan_of
from gapbs_framework.errors import UnfitMarketError


def built_in(registry):
    return [name for name in registry.names() if "gapbs-framework" in registry.packages(name)]


def markets():
    ranks = {"Ash": ["a", "b"], "Elm": ["a", "b"]}
    return {
        "Multiple knapsack": generators.multiple_knapsack(2, 4),
        "Ticks": generators.sign_ups(3, 4, ticks=2),
        "Ranks, nested limits": Market.from_rankings(ranks, items=["a", "b"], rules="limit(max=1)"),
        "Overlapping shifts": Market.example("festival"),
    }


def cell(mechanism, market):
    fitting = []
    for rounder in built_in(ROUNDERS):
        try:
            plan = plan_of(Pipeline(mechanism, rounder), market.public)
        except UnfitMarketError:
            continue
        if not any(plan.rounders):
            return "whole"
        fitting.append(rounder)
    return "any" if fitting == built_in(ROUNDERS) else ", ".join(fitting)


def table():
    kinds = markets()
    rows = [["Plugin", "Needs", "Handles", *kinds], ["---"] * (3 + len(kinds))]
    for registry in (MECHANISMS, ROUNDERS):
        for name in built_in(registry):
            plugin = registry.load(name)
            declared = [
                ", ".join(getattr(plugin, "needs", ())),
                "all" if len(plugin.handles) == 4 else ", ".join(plugin.handles),
            ]
            cells = [cell(name, market) for market in kinds.values()] if registry is MECHANISMS else []
            rows.append([f"`{name}`", *declared, *cells])
    mechanisms = 2 + len(built_in(MECHANISMS))
    rounders = [["Rounder", "Needs", "Handles"], ["---"] * 3, *rows[mechanisms:]]
    rows[0][0] = "Mechanism"
    return "\n\n".join("\n".join(f"| {' | '.join(row)} |" for row in part) for part in (rows[:mechanisms], rounders))


if __name__ == "__main__":
    print(table())
