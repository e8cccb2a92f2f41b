"""`headroom`, and `slots` with seats, against brute force."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import FractionalMechanism, GapbsError, Guarantee, Market, Pipeline, audit, generators
from gapbs_framework.plugin import Branch
from gapbs_plugins import Headroom
from tests.support.cases import assert_same_chances, chances, pairs_of
from tests.support.rotas import Rota


def roomy(seed):
    rota = Rota.random(seed, items=6).without_clashes()
    return replace(rota, capacity=[capacity + seed % 5 for capacity in rota.capacity])


@pytest.mark.parametrize("text", ["lp/slots", "lp/headroom", "greedy/slots", "greedy/headroom"])
def test_every_outcome_is_feasible_and_the_marginals_are_exact(text):
    for seed in range(20):
        rota = roomy(seed).with_item_sizes() if "greedy" in text else roomy(seed)
        pipeline, found = Pipeline.parse(text), Counter()
        for probability, assignment in pipeline.run(rota.market(), 1).outcomes():
            assert rota.is_feasible(pairs_of(assignment))
            found.update(dict.fromkeys(pairs_of(assignment), probability))
        assert_same_chances(found, chances(pipeline, rota.market()))


@pytest.mark.parametrize("text", ["lp/headroom", "greedy/headroom", "greedy/slots"])
def test_the_composed_ratio_holds(text):
    for seed in range(20):
        rota = Rota.random(seed, bins=3).without_clashes().with_item_sizes()
        result = Pipeline.parse(text).run(rota.market())
        assert result.expected_welfare * result.guarantee.ratio >= rota.optimum() - 1e-9


def test_draws_from_a_large_graph_with_seats_have_the_promised_chances():
    market = generators.rota(30, 150, seats=4, seed=1)
    result = Pipeline("greedy", "slots").run(market)
    drawn = Counter(pair for seed in range(50) for pair in pairs_of(result.sample(seed)))
    promised = chances(Pipeline("greedy", "slots"), market)
    errors = np.array([(drawn[pair] - 50 * p) / np.sqrt(50 * p * (1 - p) + 0.25) for pair, p in promised.items()])
    assert len(errors) > 256
    assert np.abs(errors).max() < 4.5
    assert abs(errors.mean()) < 0.25


@pytest.mark.parametrize(
    ("sizes", "capacity", "room", "scale"),
    [
        ([1, 6], 40, 35, 1),  # whole hours: a load below 41 is at most 40
        ([1.5, 6], 40, 34.5, 1),
        ([np.pi, 6], 40, 34, 1),
        ([4, 4], 10, 8, 1),
        ([1, 6], 9, 9, 0.5),  # less room would make the 6 unusable
    ],
)
def test_the_room_that_it_leaves(sizes, capacity, room, scale):
    public = Market.from_matrices([[1, 1]], [sizes], [capacity]).public
    assert (*Headroom().capacities(public), *Headroom().scales(public)) == pytest.approx((room, scale))


def test_bids_do_not_reveal_a_unit():
    pairs = pd.DataFrame({"bin": "a", "item": [0, 1], "value": [2, 6], "capacity": 40, "max_size": 6})
    assert Headroom().capacities(Market.from_frames(pairs)).tolist() == [34]


def test_a_bin_that_is_not_full_loses_nothing():
    market = Market.from_matrices([[5, 3]], [[5, 3]], [20])
    assert Pipeline("equal-density", "headroom").marginals(market).tolist() == [1, 1]
    assert Pipeline("equal-density").marginals(market).tolist() == [0.75, 0.75]


def test_a_mechanism_with_a_whole_branch_sees_the_true_capacities():
    """With 11 of room, B would get 8 alone but 11 from the levels, and would hide z to be counted among those."""
    pairs = pd.DataFrame({"bin": list("ABBB"), "item": list("wxyz"), "value": [1, 6, 6, 2], "size": [1, 6, 6, 1]})
    market = Market.from_frames(pairs.assign(capacity=16), catalogue=True)
    assert not audit("bucketed/headroom", market).manipulations
    lying = Pipeline("bucketed", "headroom").run(market.with_report("B", ["x", "y"]))
    assert sum(probability for probability, _ in lying.outcomes()) == pytest.approx(1)
    assert chances(Pipeline("serial", "headroom"), market) == chances(Pipeline("serial"), market)


def test_a_ratio_against_the_whole_optimum_loses_more_than_the_room():
    class BestWhole(FractionalMechanism):
        """The optimum, which it does not declare to be whole."""

        def guarantee(self, market):
            return Guarantee("none", ratio=1)

        def allocate(self, market):
            return Branch(Pipeline("optimal").marginals(market))

    market = Market.from_matrices([[4, 4, 4, 0.1]], [[4, 4, 4, 7]], [13])
    result = Pipeline(BestWhole(), "headroom").run(market)
    assert result.expected_welfare == pytest.approx(4)
    assert 13 / Headroom().capacities(market)[0] < 12 / 4 <= result.guarantee.ratio


def test_a_point_beyond_its_capacities_is_refused():
    market = Market.from_matrices([[1] * 3], [[6, 6, 5]], [17])
    with pytest.raises(GapbsError, match="within its `capacities`"):
        Headroom().round(market, np.ones(3))


def test_a_bin_that_looks_to_have_room_is_told_why():
    market = Market.from_matrices([[9, 8, 1, 1]], [[3, 3, 2, 3]], [8])
    rows = Pipeline("greedy", "headroom").run(market).explain(0)
    assert "kept back" in rows.set_index("item").loc[2, "text"]
