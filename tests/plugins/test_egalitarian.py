"""`egalitarian` against brute force, and on larger markets against SciPy's maximum flow."""

import hashlib
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from gapbs_framework import GapbsError, Market, Pipeline, audit, generators
from gapbs_plugins import Egalitarian
from tests.support.cases import chances
from tests.support.rotas import Rota

ORDERS = ["counts", "shares"]


def counts(chosen, side, length):
    found = Counter(pair[side] for pair in chosen)
    return [found[k] for k in range(length)]


def counts_by_definition(rota, even):
    """Grant each unit in turn, if some assignment gives every bin what it has been granted."""
    bins = range(len(rota.capacity))
    possible, granted = {tuple(counts(x, 0, len(bins))) for x in rota.assignments()}, [0] * len(bins)
    units = [(k, bin) for bin in bins for k in range(1, rota.capacity[bin] + 1)]
    for _, bin in sorted((Fraction(k, rota.capacity[bin] if even == "shares" else 1), bin) for k, bin in units):
        granted[bin] += 1
        granted[bin] -= tuple(granted) not in possible
    return granted


@pytest.mark.parametrize("even", ORDERS)
def test_the_counts_are_those_of_the_definition_and_fill_the_most_seats(even):
    for seed in range(35):
        rota = Rota.random(seed).sign_up()
        chosen = set(chances(Pipeline(Egalitarian(even)), rota.market()))
        assert rota.is_feasible(chosen)
        assert counts(chosen, 0, 4) == counts_by_definition(rota, even)
        assert len(chosen) == rota.optimum()


def test_no_assignment_is_more_even_for_bins_nor_with_those_counts_for_items():
    for seed in range(35):
        rota = Rota.random(seed).sign_up()
        rota.seats = [2 + seed % 2] * 4
        chosen, assignments = set(chances(Pipeline("egalitarian"), rota.market())), rota.assignments()
        assert sorted(counts(chosen, 0, 4)) == max(sorted(counts(x, 0, 4)) for x in assignments)
        alike = [x for x in assignments if counts(x, 0, 4) == counts(chosen, 0, 4)]
        assert sorted(counts(chosen, 1, 4)) == max(sorted(counts(x, 1, 4)) for x in alike)


@pytest.mark.parametrize("even", ORDERS)
def test_no_report_pays(even):
    assert max(Rota.random(seed).sign_up().best_gain(Pipeline(Egalitarian(even))) for seed in range(15)) == 0


def most_seats(market, limits):
    """A maximum flow from node 0 to node 1, through bins, their clashes and items."""
    node, arcs = {"source": 0, "sink": 1}, {}
    arcs |= {("source", ("bin", bin)): limit for bin, limit in enumerate(limits)}
    arcs |= {(("item", item), "sink"): seats for item, seats in enumerate(market.seats)}
    for bin, item in zip(market.pairs.bin.tolist(), market.pairs.item.tolist(), strict=True):
        gate = "gate", bin, market.clash[item] if market.clash[item] >= 0 else -1 - item
        arcs[("bin", bin), gate] = arcs[gate, ("item", item)] = 1
    ends = np.array([[node.setdefault(end, len(node)) for end in arc] for arc in arcs], dtype=np.int32)
    graph = csr_array((np.array([*arcs.values()], dtype=np.int32), tuple(ends.T)), shape=(len(node), len(node)))
    return maximum_flow(graph, 0, 1).flow_value


@pytest.mark.parametrize(("items", "seats", "clashes"), [(400, 3, 0), (500, 4, 0), (100, 14, 12), (500, 3, 5)])
def test_every_round_of_a_larger_market_fills_the_most_seats(items, seats, clashes):
    frames = generators.sign_ups(400, items, seats=seats, ticks=9).to_frames()
    if clashes:
        frames["items"]["clash"] = np.arange(items) % clashes
    market = Market.from_frames(**frames)
    got = np.bincount(market.pairs.bin, Pipeline("egalitarian").marginals(market))
    for k in range(1, 5):
        assert np.minimum(got, k).sum() == most_seats(market, [k] * 400)


def test_the_reasons_are_true():
    seen = set()
    for seed in range(25):
        rota = Rota.random(seed, bins=5).sign_up()
        result = Pipeline("egalitarian").run(rota.market())
        got = set(zip(result.assignment["bin"], result.assignment["item"], strict=True))
        held = counts(got, 0, 5)
        for bin in range(5):
            for item, cause in result.explain(bin)[["item", "cause"]].to_numpy():
                seen.add(cause)
                holders = [other for other, j in got if j == item]
                if cause == "bin-full":
                    assert held[bin] == rota.capacity[bin]
                elif cause == "clash":
                    assert rota.clash[item] in {rota.clash[j] for b, j in got if b == bin} - {None}
                elif cause == "taken":
                    assert len(holders) == rota.seats[item]
                    assert max(held[other] for other in holders) <= held[bin] + 1
    assert seen >= {"bin-full", "clash", "taken"}


def test_filling_the_empty_seats_afterwards_would_pay_a_liar():
    def with_filling(market):
        got = set(chances(Pipeline("egalitarian"), market))
        empty = set("pq") - {item for _, item in got}
        return {item for bin, item in got if bin == "A"} | empty  # A has room for both

    ticks = pd.DataFrame({"bin": list("AAB"), "item": list("pqq")})
    market = Market.from_frames(bins={"bin": ["A", "B"], "max_items": [2, 1]}, reports=ticks, items=["p", "q"])
    assert (with_filling(market), with_filling(market.with_report("A", ["q"]))) == ({"p"}, {"p", "q"})
    assert not audit("egalitarian", market, claims=True).manipulations


def test_other_markets_and_options_are_refused():
    with pytest.raises(GapbsError, match=r"needs a sign-up market.*'greedy'"):
        Pipeline("egalitarian").run(Market.example("reviewers"))
    with pytest.raises(GapbsError, match="'counts' or 'shares'"):
        Egalitarian("hours")


def test_which_of_the_best_assignments_it_gives_never_changes():
    """Saved runs rest on it. The market comes from arithmetic alone, and is large enough for slopes to be renewed."""
    ticks = {(bin, (bin * 37 + k * k * 101) % 1009 * (bin % 7 + k) % 701) for bin in range(900) for k in range(9)}
    items = {"item": range(701), "seats": 4, "clash": [item % 11 for item in range(701)]}
    market = Market.from_frames(reports=pd.DataFrame(sorted(ticks), columns=["bin", "item"]), items=items, max_items=4)
    chosen = sorted(chances(Pipeline("egalitarian"), market))
    assert hashlib.sha256(repr(chosen).encode()).hexdigest()[:16] == "59cde3296fea82cf"
