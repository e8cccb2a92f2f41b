import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from unittest.mock import Mock

import numpy as np
import pytest

from gapbs_framework import GapbsError, Guarantee, Market, Pipeline, WholeMechanism, audit, compare, generators
from gapbs_framework.errors import SolverError

FOUR = Market.from_rankings({1: list("abcd"), 2: list("abcd"), 3: list("badc"), 4: list("badc")})


class Dictators(WholeMechanism):
    """Each bin in turn takes its best free item. Ties go to the earlier item."""

    handles = ("wishes",)

    def guarantee(self, market):
        return Guarantee("any-report", wishes=True)

    def assign(self, market):
        pairs, taken = market.pairs, {}
        for pair in np.lexsort((-pairs.value, pairs.bin)).tolist():
            if pairs.item[pair] not in taken and pairs.bin[pair] not in pairs.bin[list(taken.values())]:
                taken[pairs.item[pair]] = pair
        return list(taken.values())


def by_hand(lists):
    """Random serial dictatorship on strict lists, in the order of `market.pairs`."""
    chance, orders = {(bin, item): 0 for bin in lists for item in sorted(lists[bin])}, list(permutations(lists))
    for order in orders:
        taken = set()
        for bin in order:
            for item in [item for item in lists[bin] if item not in taken][:1]:
                taken.add(item)
                chance[bin, item] += 1 / len(orders)
    return list(chance.values())


def test_all_orders_give_the_chances_of_bogomolnaia_and_moulin():
    chances = Pipeline("priority").marginals(FOUR, orders="all")
    assert 12 * chances == pytest.approx([5, 1, 5, 1] * 2 + [1, 5, 1, 5] * 2)
    assert not chances.standard_error.any()


def test_the_order_of_many_items_is_left_out_only_where_it_changes_nothing():
    lists = {"A": list("abcdefghi"), "B": list("bac"), "C": list("acb"), "D": list("ba")}
    market = Market.from_rankings(lists, items=list("abcdefghi"))
    assert Pipeline(Dictators()).marginals(market, orders="all") == pytest.approx(by_hand(lists))
    with pytest.raises(GapbsError, match=r"order of the items matters.*orders=1000"):
        Pipeline(Dictators()).marginals(Market.from_rankings(lists | {"B": [set("hi")]}), orders="all")


@pytest.mark.parametrize("items", ["abc", "abcdef"])
def test_ties_are_broken_by_every_order_of_the_items(items):
    market = Market.from_rankings({"A": [set(items)]})
    assert Pipeline(Dictators()).marginals(market, orders="all") == pytest.approx([1 / len(items)] * len(items))


def test_a_sample_is_the_mean_over_seeds_and_carries_its_standard_errors():
    pipeline = Pipeline(Dictators(), order="drawn")
    each = np.array([pipeline.marginals(FOUR, seed=seed) for seed in range(70)])
    chances = pipeline.marginals(FOUR, orders=70)
    assert chances == pytest.approx(each.mean(axis=0))
    assert pickle.loads(pickle.dumps(chances)).standard_error == pytest.approx(each.std(axis=0, ddof=1) / 70**0.5)
    assert {type(chances[:2]), type(2 * chances), type(chances.sum())} == {np.ndarray, np.float64}
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(pipeline.marginals(FOUR, orders=70, executor=pool), chances)
    assert not np.array_equal(pipeline.marginals(FOUR, orders=70, seed=1), chances)


@pytest.mark.parametrize("study", [lambda p, m, **o: Pipeline.parse(p).marginals(m, **o), audit, compare])
@pytest.mark.parametrize(
    ("orders", "expected"), [("all", "at most 8 bins.*orders=1000"), (1, "at least 2"), ("9", "'all'")]
)
def test_too_many_orders_and_bad_ones_are_refused(study, orders, expected):
    with pytest.raises(GapbsError, match=expected):
        study("priority", generators.ranked_choices(9, 3), orders=orders)


def test_a_pipeline_that_keeps_the_tables_order_has_no_mean_over_orders():
    with pytest.raises(GapbsError, match="keeps the tables' order"):
        Pipeline("priority", order="table").marginals(FOUR, orders=10)
    assert compare("priority; order=table", FOUR, orders=10)["method"].item() == "exact"


@pytest.mark.parametrize("orders", [None, 45])
def test_the_worst_off_of_30_people_has_one_chance_in_30_of_the_prize(orders):
    market = Market.from_rankings({person: ["prize"] for person in range(30)})
    row = compare(Pipeline(Dictators(), order="drawn"), market, orders=orders).iloc[0]
    assert (row["worst_bin_share"], row["envy"]) == (pytest.approx(1 / 30), 0)
    assert (row["method"], row["share_error"]) == (f"mean of {60 if orders else 30} drawn orders", 0)
    assert row["worst_bin_share_error"] > 0


def test_too_few_orders_give_no_verdict_on_the_worst_off(gapbs):
    row = compare(Dictators(), Market.from_rankings({person: ["prize"] for person in range(30)}), orders=5).iloc[0]
    assert (row[["worst_bin_share", "envy"]].isna().all(), "at least 30" in row["reason"]) == (True, True)
    out = gapbs("compare", "--example", "gamed", "--mechanism", "serial", "--orders", 4)[1]
    assert ("Standard errors:" in out, "serial: mean of 4 drawn orders" in out) == (True, True)


class ShortListsTurnTheOrder(Dictators):
    """Hiding pays whoever is last, and costs whoever is first, by as much."""

    def assign(self, market):
        turned = len(market.pairs) < 4
        return np.flatnonzero(market.pairs.value == market.pairs.value.max(initial=0))[[-1 if turned else 0]]


def test_an_audit_over_orders_judges_by_the_mean(gapbs):
    market = Market.from_matrices([[9, 1], [9, 1]], [[1, 1], [1, 1]], [1, 1])
    pipeline = Pipeline(ShortListsTurnTheOrder(), order="drawn")
    assert audit(pipeline, market).manipulations
    found = audit(pipeline, market, orders="all")
    assert (found.proven, found.verdicts["honest_value"].tolist()) == (True, [4.5, 4.5])
    sampled = audit(pipeline, market, orders=9)  # an odd number of orders must favour one of the two
    assert (sampled.manipulations, sampled.proven, "did not confirm" in str(sampled)) == ([], False, True)
    assert "over all orders" in gapbs("audit", "--example", "gamed", "--mechanism", "serial", "--orders", "all")[1]


@pytest.mark.parametrize(("error", "search"), [(KeyboardInterrupt, "interrupted"), (SolverError("hard"), "incomplete")])
def test_a_lie_that_was_not_measured_again_leaves_the_question_open(error, search, monkeypatch):
    monkeypatch.setattr("gapbs_framework._studies.audit.on_fresh_orders", Mock(side_effect=error))
    market = Market.from_matrices([[9, 1], [9, 1]], [[1, 1], [1, 1]], [1, 1])
    found = audit(ShortListsTurnTheOrder(), market, orders=3)
    assert (search in set(found.verdicts["search"]), found.interrupted) == (True, search == "interrupted")
    assert ("still open" in str(found), "gain from" in str(found)) == (True, False)


def test_a_sample_of_the_items_orders_is_no_proof():
    market = Market.from_frames(reports={"bin": ["A"], "item": ["a"]}, items=list("abcdef"), max_items=1)
    found = audit(Dictators(), market, orders="all")
    assert (found.proven, "A sample of orders of the items changed nothing" in str(found)) == (False, True)


def test_a_lie_on_a_sample_of_orders_comes_with_its_standard_error():
    class ShortListsFirst(Dictators):
        def assign(self, market):
            pairs = market.pairs
            return np.lexsort((np.bincount(pairs.bin)[pairs.bin], -pairs.value))[:1]

    market = Market.from_matrices([[9, 1], [9, 1]], [[1, 1], [1, 1]], [1, 1])
    (lie,) = audit(ShortListsFirst(), market, orders=40, bins=[0]).manipulations
    assert (lie.replay(), lie.value, lie.standard_error) == pytest.approx((9, 9, 4.5 / 40**0.5), rel=0.1)
    assert abs(lie.honest_value - 4.5) < 3 * lie.standard_error
    assert "standard error" in str(lie)
