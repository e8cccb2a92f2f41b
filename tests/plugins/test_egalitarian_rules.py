"""`egalitarian` under upper limits that nest, and with fixed pairs."""

from fractions import Fraction
from itertools import combinations

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_plugins import Egalitarian, Limit
from tests.support.nested import Nested

ORDERS = ["counts", "shares"]


def assigned(case, even):
    market = case.market(wishes=False)
    (branch,) = Egalitarian(even).allocate(market).branches
    given = market.pairs[branch.x > 0]
    return frozenset(zip(given.bin.tolist(), given.item.tolist(), strict=True)).union(case.fixed)


def check_against_brute_force(seed, even, teams, **size):
    case = Nested.random(seed, teams=teams, **size)
    assignments, chosen, granted = case.assignments(), assigned(case, even), case.loads(case.fixed)
    possible = {tuple(case.loads(x)) for x in assignments}
    units = [(k, bin) for bin, most in enumerate(case.capacity) for k in range(granted[bin] + 1, most + 1)]
    for _, bin in sorted((Fraction(k, case.capacity[bin] if even == "shares" else 1), bin) for k, bin in units):
        granted[bin] += 1
        granted[bin] -= tuple(granted) not in possible
    assert chosen in assignments, seed
    assert case.loads(chosen) == granted, seed
    ratio = Pipeline(Egalitarian(even)).run(case.market(wishes=False), seed=0).guarantee.ratio
    assert len(chosen) * ratio >= max(map(len, assignments)), seed
    assert teams or ratio == 1
    if even == "counts" and not teams:
        assert sorted(granted) == max(map(sorted, possible)), seed


def best_gain(case, even):
    """Over all reports of all bins, false claims included."""
    honest, items, gains = assigned(case, even), range(len(case.seats)), [0]
    for bin in range(len(case.capacity)):
        wanted = {pair for pair in case.scores if pair[0] == bin}
        for report in (report for size in items for report in combinations(items, size + 1)):
            gains.append(len(assigned(case.reporting(bin, report), even) & wanted) - len(honest & wanted))
    return max(gains)


@pytest.mark.parametrize("even", ORDERS)
@pytest.mark.parametrize("teams", [False, True])
def test_the_counts_are_those_of_the_definition(even, teams):
    for seed in range(25):
        check_against_brute_force(seed, even, teams)


def test_no_report_pays():
    assert max(best_gain(Nested.random(seed, items=3), ORDERS[seed % 2]) for seed in range(10)) == 0


def market_of(ticks, bins=None, items=None, **more):
    reports = pd.DataFrame([*map(tuple, ticks.split())], columns=["bin", "item"])
    return Market.from_frames(reports=reports, bins=bins, items=items, **more)


def test_a_limit_on_a_team_can_cost_seats_and_the_result_says_so():
    bins = {"bin": list("ABC"), "max_items": 1, "team": list("rrs")}
    result = Pipeline("egalitarian").run(market_of("Ax By Cx", bins, ["x", "y"], rules=[Limit("team", max=1)]))
    assert (len(result.assignment), result.guarantee.ratio) == (1, 2)
    assert result.explain("B")["cause"].tolist() == ["not-reported", "rule"]


def test_empty_seats_are_spread_within_a_full_group_of_items():
    items = pd.DataFrame({"item": list("xyz"), "seats": 5, "hall": ["east", "east", "west"]})
    market = market_of("Ax Ay Bx By Cx Cy Dx Dy Ex Ey", None, items, max_items=1, rules=[Limit("hall", max=4)])
    assert Pipeline("egalitarian").run(market).assignment["item"].value_counts().to_dict() == {"x": 2, "y": 2}


def test_fixed_pairs_count_towards_evenness():
    fixed = pd.DataFrame({"bin": ["A"], "item": ["z"]})
    got = Pipeline("egalitarian").run(market_of("Ax Bx", None, list("xz"), max_items=2, fixed=fixed)).assignment
    assert got[["bin", "item"]].to_numpy().tolist() == [["A", "z"], ["B", "x"]]


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ([Limit("bin", min=1)], "not an upper limit"),
        ([Limit("bin, u", max=1), Limit("bin, v", max=1)], "partly overlap"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ignored the column")
def test_other_rules_are_refused(rules, fault):
    items = {"item": list("xyz"), "u": [1, 1, 2], "v": [1, 2, 2]}
    with pytest.raises(GapbsError, match=f"{fault}.*'priority'"):
        Pipeline("egalitarian").run(market_of("Ax By", None, items, max_items=2, rules=rules))


def test_spreading_the_empty_seats_costs_no_bin_its_item():
    """By the items' turns alone, A would take x, which fills the hall that B needs."""
    items = {"item": list("xyz"), "hall": ["east", "east", "west"]}
    got = Pipeline("egalitarian").run(market_of("Ax Az By", None, items, max_items=1, rules=[Limit("hall", max=1)]))
    assert got.assignment[["bin", "item"]].to_numpy().tolist() == [["A", "z"], ["B", "y"]]
