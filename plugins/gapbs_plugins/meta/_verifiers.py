"""Verifiers for meta-rounding: given prices p, each seeks an assignment X within x's support with a high p(X)."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.lp import build_model, point, solve
from gapbs_framework.plugin import TOLERANCE, Floats, Ints
from gapbs_plugins._common.slot_graph import SlotGraph, places_in_runs, within_limits


def matching_verifier(market: Market, x: Floats, prices: Floats, solver: str = "highs") -> Ints:
    """The slot graph's heaviest matching is worth p(x). Each bin keeps the better of its first slot and the rest.

    A matching knows nothing of rules. Under those, the dearest pairs are taken while they fit, which promises nothing.
    """
    if market.rules:
        return _filled(market, x, prices, np.zeros(0, dtype=np.int64))
    graph = SlotGraph(market, *within_limits(market, x))
    edges = graph.edges()
    pair = graph.pair[edges.poured]
    matched = pair[_heaviest_matching(market, edges.slot, pair, prices[pair], solver)]
    bins = market.pairs.bin[matched]
    first = places_in_runs(bins) == 0
    first_is_better = np.bincount(bins, np.where(first, 1, -1) * prices[matched])[bins] >= 0
    return _filled(market, x, prices, matched[first == first_is_better])


def mip_verifier(market: Market, x: Floats, prices: Floats, solver: str = "highs") -> Ints:
    """The assignment of the greatest price, from the market's own Pyomo model."""
    import pyomo.environ as pyo

    model = build_model(market, whole=True)
    for pair in np.flatnonzero(prices <= 0).tolist():
        model.x[pair].fix(0)
    model.welfare.expr = pyo.quicksum(prices[pair] * model.x[pair] for pair in np.flatnonzero(prices > 0).tolist())
    solve(model, solver=solver)
    return _filled(market, x, prices, np.flatnonzero(point(model, market)))


def _heaviest_matching(market: Market, slot: Ints, pair: Ints, weights: Floats, solver: str) -> Ints:
    """The edges of the best flow from slots through pairs to items' seats. As an LP, its corners are whole."""
    import pyomo.environ as pyo

    priced = np.flatnonzero(weights > 0).tolist()
    model = pyo.ConcreteModel()
    model.used = pyo.Var(priced, bounds=(0, 1))
    model.weight = pyo.Objective(expr=pyo.quicksum(weights[k] * model.used[k] for k in priced), sense=pyo.maximize)
    model.once = pyo.ConstraintList()
    item, ones = market.pairs.item[pair], np.ones(len(pair), dtype=np.int64)
    seats = market.seats[item]
    # A pair that straddles two slots could take two seats. With one seat, the item's row already forbids that.
    for ends, most in ((slot, ones), (item, seats), (pair, np.where(seats > 1, 1, 2))):
        meeting: dict[int, list[int]] = {}
        for k, end in zip(priced, ends[priced].tolist(), strict=True):
            meeting.setdefault(end, []).append(k)
        for rivals in meeting.values():
            if len(rivals) > most[rivals[0]]:
                model.once.add(pyo.quicksum(model.used[k] for k in rivals) <= int(most[rivals[0]]))
    solve(model, solver=solver)
    return np.array([k for k in priced if model.used[k].value > 0.5], dtype=np.int64)


def limits_of(market: Market) -> tuple[Ints, Ints, Floats, Floats]:
    """The capacities, the seats and the rules as rows: each term's row, pair and coefficient, and each row's bound."""
    pairs, rows, bins, each = market.pairs, market.rows, len(market.bins), np.arange(len(market.pairs))
    return (
        np.concatenate([pairs.bin, bins + pairs.item, bins + len(market.seats) + rows.row]),
        np.concatenate([each, each, rows.column]),
        np.concatenate([pairs.size, np.ones(len(pairs)), rows.coefficient]),
        np.concatenate([market.capacity, market.seats, rows.upper]),
    )


def _filled(market: Market, x: Floats, prices: Floats, chosen: Ints) -> Ints:
    """Add what else of the support fits, which saves rounds. Thinning takes any excess away again."""
    row, pair, coefficient, upper = limits_of(market)
    terms: dict[int, list[tuple[int, float]]] = {k: [] for k in np.flatnonzero(x > 0).tolist()}
    for k, at, amount in zip(*(of_term[x[pair] > 0].tolist() for of_term in (pair, row, coefficient)), strict=True):
        terms[k].append((at, amount))
    load, most, filled = [0.0] * len(upper), (upper * (1 + TOLERANCE)).tolist(), []
    others = np.setdiff1d(np.flatnonzero(x > 0), chosen)
    for k in np.append(chosen, others[np.lexsort((-x[others], -prices[others]))]).tolist():
        if all(load[at] + amount <= most[at] for at, amount in terms[k]):
            filled.append(k)
            for at, amount in terms[k]:
                load[at] += amount
    return np.array(filled, dtype=np.int64)
