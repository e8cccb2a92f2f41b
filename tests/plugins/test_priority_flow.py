"""The path of `priority` that needs no solver, against brute force and against the solver."""

import random
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market
from gapbs_framework.errors import UnmetRulesError
from gapbs_plugins import Limit
from gapbs_plugins.priority import _flow_graph
from gapbs_plugins.priority._flow import FlowFace
from gapbs_plugins.priority._general import SolverFace
from tests.support.nested import Nested

MODES = {
    "shares": {},
    "upper limits": {},
    "fill": {},
    "lower limits": {"lower": True},
    "lower limits and fill": {"lower": True},
    "duty and fill": {"lower": True, "duty": True},
}


def best(assignments, measure):
    measures = [measure(x) for x in assignments]
    top = max(measures)
    return [x for x, own in zip(assignments, measures, strict=True) if own == top]


def by_definition(case, fill, caps, new):
    left, held = case.assignments(), case.loads(case.fixed)
    if not left:
        return None
    if fill:
        left = best(left, len)
        if new:
            signs = [Counter(np.sign(case.score({pair}, pair[0])) for pair in x - set(case.fixed)) for x in left]
            most = max((count[1], -count[-1]) for count in signs)
            left = [x for x, count in zip(left, signs, strict=True) if (count[1], -count[-1]) == most]
        left = best(left, lambda x: -sum(load**2 for load in case.loads(x)))
    loads = []
    for bin, cap in enumerate(caps):
        if cap is None:
            left = best(left, lambda x, bin=bin: case.score(x, bin))
        else:
            left = [x for x in left if case.loads(x)[bin] - held[bin] <= cap]
            left = best(left, lambda x, bin=bin: (case.score(x, bin), -case.loads(x)[bin]))
            loads.append(case.loads(left[0])[bin] - held[bin])
    if new:
        left = best(left, lambda x: (len(x), -sum(n**2 for n in Counter(item for _, item in x).values())))
    pairs = [*product(range(len(caps)), range(len(case.seats)))]
    return loads, max(left, key=lambda x: [pair in x for pair in pairs]) - set(case.fixed)


def served(face, market, caps, held=None):
    loads = [face.serve(bin, cap) for bin, cap in enumerate(caps)]
    if held is not None:
        face.spread(held)
    given = market.pairs[face.settle()]
    capped = [load for load, cap in zip(loads, caps, strict=True) if cap is not None]
    return capped, set(zip(given.bin.tolist(), given.item.tolist(), strict=True))


def caps_of(case, mode, seed):
    rng = random.Random(seed)
    return [rng.choice([0, 1, 1.5, 2, 2, float("inf")]) if mode == "shares" else None for _ in case.capacity]


def check_against_brute_force(mode, seed, new=False, **size):
    case = Nested.random(seed, **MODES[mode], **size)
    market, caps = case.market(), caps_of(case, mode, seed)
    assert market.meets("nested-limits")
    try:
        held = np.bincount([item for _, item in case.fixed], minlength=len(case.seats)) if new else None
        found = served(FlowFace(market, "fill" in mode, listed_first=new), market, caps, held)
    except UnmetRulesError:
        found = None
    assert found == by_definition(case, "fill" in mode, caps, new), (mode, seed)


@pytest.mark.parametrize("mode", MODES)
def test_the_assignment_is_that_of_the_definition(mode):
    for seed in range(18):
        check_against_brute_force(mode, seed)


@pytest.mark.parametrize("mode", MODES)
def test_tidying_before_every_turn_changes_nothing(mode, monkeypatch):
    monkeypatch.setattr(_flow_graph, "_TIDY", -np.inf)
    for seed in range(25, 35):
        check_against_brute_force(mode, seed)


def courses(seed, bins=14, items=8):
    """With copies, clashes and limits on both sides. Scores are decimals, whose sums tie only if they are exact."""
    rng = random.Random(seed)
    wishes = [(bin, item, rng.randint(0, 6) / 10) for bin in range(bins) for item in rng.sample(range(items), 5)]
    return Market.from_frames(
        bins={
            "bin": range(bins),
            "max_items": [rng.randint(1, 3) for _ in range(bins)],
            "team": [bin // 3 for bin in range(bins)],
        },
        items={
            "item": range(items),
            rng.choice(["seats", "quantity"]): [rng.randint(1, 4) for _ in range(items)],
            "clash": [item // 2 for item in range(items)],
            "day": [item // 4 for item in range(items)],
        },
        wishes=pd.DataFrame(wishes, columns=["bin", "item", "score"]),
        rules=[Limit("bin, day", max=2), Limit("team", max=5), Limit("day", max=10)],
    )


def check_against_solver(market, fill, cap):
    assert market.meets("nested-limits")
    caps = [cap] * len(market.bins)
    faces = FlowFace(market, fill), SolverFace(market, np.arange(len(caps)), "highs", None, None)
    if fill:
        faces[1].fill(listed_first=False)
    (loads, given), (their_loads, theirs) = (served(face, market, caps) for face in faces)
    assert loads == their_loads
    if len(market.seats) == len(set(market.items)):
        assert given == theirs
    else:  # the solver breaks the last ties by item, and the flow by copy
        pairs = market.pairs
        masks = [[pair in x for pair in zip(pairs.bin, pairs.item, strict=True)] for x in (given, theirs)]
        assert masks[0] >= masks[1]
        assert np.bincount(pairs.bin, pairs.value * masks[0]) == pytest.approx(
            np.bincount(pairs.bin, pairs.value * masks[1])
        )


@pytest.mark.parametrize(("fill", "cap"), [(False, None), (False, 2), (True, None)])
def test_the_solver_gives_the_same_assignment(fill, cap):
    for seed in range(3):
        check_against_solver(courses(seed), fill, cap)


@pytest.mark.parametrize("mode", MODES)
def test_listed_first_and_spread_follow_their_definitions(mode):
    for seed in range(35, 45):
        check_against_brute_force(mode, seed, new=True)


def test_scores_that_differ_by_a_hair_or_by_far_are_told_apart():
    def got(*scores, clash=None):
        wishes = pd.DataFrame({"bin": list("AAB"), "item": list("xyy"), "score": [*scores, 1]})
        items = {"item": list("xy")} | ({"clash": clash} if clash else {})
        market = Market.from_frames(wishes=wishes, items=items, max_items=2 if clash else 1)
        return served(FlowFace(market, False), market, [None, None])[1]

    for clash in (None, "c"):
        assert got(0.3, 0.1 + 0.2, clash=clash) == {(0, 0), (1, 1)}
        assert got(1, 1 + 1e-12, clash=clash) == got(1e-30, 1e30, clash=clash) == {(0, 1)}


def test_large_loads_are_evened_as_far_as_the_ticks_allow():
    wishes = pd.DataFrame({"bin": list("AABCCD"), "item": list("xyxxzz"), "score": 1})
    bins = {"bin": list("ABCD"), "max_items": [500, 20, 500, 500]}
    market = Market.from_frames(wishes=wishes, bins=bins, items={"item": list("xyz"), "quantity": [101, 300, 60]})
    _, given = served(FlowFace(market, True), market, [None] * 4)
    assert [sum(bin == pair[0] for pair in given) for bin in range(4)] == [300, 20, 81, 60]
