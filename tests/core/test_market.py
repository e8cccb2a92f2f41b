import pickle
import random
import warnings

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, generators
from gapbs_framework._core.sheet import natural_order
from gapbs_framework.errors import InputWarning

PAIRS = pd.DataFrame({"bin": ["a", "a", "b"], "item": ["x", "y", "x"], "value": [3.0, 2, 4], "size": [1.0, 2, 2]})
BINS = pd.DataFrame({"bin": ["a", "b"], "capacity": [3.0, 2]})


def faults(*tables, **options):
    with pytest.raises(GapbsError) as error:
        Market.from_frames(*tables, **options)
    return str(error.value)


def test_one_message_lists_every_fault_with_its_row():
    pairs = pd.DataFrame(
        [
            ("a", "x", np.nan, 1),
            ("a", "y", np.inf, 0),
            ("c", "x", -1, 1),
            ("a", "x", "many", 1),
            (None, "q", 1, 1e-300),
        ],
        columns=["bin", "item", "value", "size"],
        index=[10, 11, 12, 13, 14],
    )
    message = faults(pairs, BINS, PAIRS, items=["x", "y"])
    for expected in (
        "pairs, row 10: value is empty or NaN",
        "pairs, row 11: value inf is infinite",
        "pairs, row 11: size is zero",
        "pairs, row 12: unknown bin 'c'",
        "pairs, row 12: value -1 is negative",
        "pairs, row 13: value 'many' is not a number",
        "pairs, row 13: duplicate pair (bin 'a', item 'x'), as in row 10",
        "pairs, row 14: bin is empty",
        "pairs, row 14: unknown item 'q'",
        "pairs, row 14: size 1e-300 is outside",
        "reports, row 2: the pair (bin 'b', item 'x') is not in pairs",
    ):
        assert expected in message
    assert "11 faults" in message


@pytest.mark.parametrize(
    ("tables", "options", "expected"),
    [
        ((PAIRS.drop(columns=["value", "size"]), BINS), {}, "pairs: the column 'value' is missing"),
        ((PAIRS, BINS.drop(columns="bin")), {}, "bins: the column 'bin' is missing"),
        ((PAIRS, pd.concat([BINS, BINS[:1]], ignore_index=True)), {}, "bins, row 2: duplicate bin 'a'"),
        ((pd.concat([PAIRS, PAIRS[["size"]]], axis=1), BINS), {}, "'size' stands twice"),
        ((PAIRS, BINS, PAIRS), {"catalogue": False}, "has no reports"),
        ((PAIRS, BINS), {"items": pd.DataFrame({"item": ["x", "y"], "quantity": [1.5, 1]})}, "not a whole number"),
        ((PAIRS, BINS), {"items": pd.DataFrame({"item": ["x", "y"], "density": [3, 1]})}, "row 2: density 2 differs"),
        ((PAIRS, BINS), {"items": pd.DataFrame({"item": ["x", "y"], "value": 3, "size": 1})}, "row 1: value 2 differs"),
        ((PAIRS, BINS), {"items": pd.DataFrame({"item": ["x", "y"], "quantity": 1e15})}, "max_pairs"),
        ((PAIRS, BINS), {"max_pairs": 2}, "limit is 2"),
        ((PAIRS.assign(capacity=[3, 4, 2]),), {}, "row 1: capacity 4 differs"),
        ((PAIRS.assign(capacity=[3, 3, 5]), BINS), {}, "row 2: capacity 5 differs"),
        ((PAIRS.assign(capacity=[3, None, None]),), {}, "bin 'b' has no capacity"),
        (
            (PAIRS.assign(bin=[0, 0, 1]), BINS.assign(bin=["0", "1"])),
            {},
            "unknown bin 0: it is not in bins, which has '0'",
        ),
        ((PAIRS, BINS), {"items": {"x", "y"}}, "cannot be a set"),
        (("pairs.csv", BINS), {}, "must be a DataFrame"),
    ],
)
def test_bad_tables_are_refused(tables, options, expected):
    assert expected in faults(*tables, **options)


def test_many_faults_of_one_kind_are_cut_short():
    message = faults(pd.DataFrame({"bin": "a", "item": range(5000), "value": -1}), BINS)
    assert "4,990 more" in message
    assert len(message) < 1000


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (([[1, np.nan]], [[0, 1]], [1]), r"(?s)values, bin 0, item 1: .*NaN.*sizes, bin 0, item 0: .*zero"),
        (([[1, 2]], [[1, 2]], [1, 2]), "capacities has the shape"),
        (([[1, 2]], [[1, 2]], [1], [[2, 1]]), "neither true nor false"),
        (([[1, 2], [1]], [[1, 2]], [1]), "values must be a matrix"),
    ],
)
def test_bad_matrices_are_refused(arguments, expected):
    with pytest.raises(GapbsError, match=expected):
        Market.from_matrices(*arguments)


@pytest.mark.parametrize("rounder", ["meta", "slots"])
@pytest.mark.parametrize(
    "mechanism", [None, "bucketed", "stable", "serial", "equal-density", "multiple-knapsack", "lp", "optimal"]
)
def test_markets_with_nothing_to_assign_are_valid(mechanism, rounder, tmp_path):
    markets = [
        Market.from_matrices([[1, 2]], [[1, 1]], [5], [[0, 0]]),
        Market.from_matrices([[1, 2]], [[1, 1]], [0]),
        Market.from_frames(PAIRS[:0], BINS, catalogue=True),
        Market.from_frames(PAIRS[:0], BINS[:0], pd.DataFrame()),
    ]
    for market in markets:
        result = Pipeline(mechanism, rounder).run(market)
        assert (result.expected_welfare, len(result.assignment), result.share_of_bound()) == (0, 0, 1)
        assert sum(probability for probability, _ in result.outcomes()) == pytest.approx(1)
        assert result.expected_values.tolist() == [0] * len(market.bins)


def test_a_market_is_immutable_and_keeps_no_link_to_its_input():
    pairs, values = PAIRS.copy(), np.ones((1, 1))
    markets = Market.from_frames(pairs, BINS), Market.from_matrices(values, values, [1])
    pairs.loc[0, "value"] = values[0, 0] = 99
    for market in (*markets, pickle.loads(pickle.dumps(markets[0]))):
        assert market.pairs.value.max() < 99
        for array in (market.pairs.value, market.pairs.bin, market.capacity, *market.size_range):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 1
        with pytest.raises(AttributeError):
            market.pairs = None


def test_hiding_deletes_a_bid_but_only_unreports_a_catalogue_pair():
    bids, catalogue = (Market.from_frames(PAIRS, BINS, catalogue=kind).with_report("a", ["y"]) for kind in (None, True))
    assert bids.report("a") == catalogue.report("a") == ["y"]
    assert (len(bids.to_frames()["pairs"]), len(catalogue.to_frames()["pairs"])) == (2, 3)
    assert catalogue.with_report("a", ["x"]).report("a") == ["x"]
    with pytest.raises(GapbsError, match="cannot report item 'x'"):
        bids.with_report("a", ["x"])
    with pytest.raises(GapbsError, match="no bin 'z'"):
        bids.report("z")


@pytest.mark.parametrize("catalogue", [True, False])
@pytest.mark.parametrize(
    ("make", "traits"),
    [
        (generators.budgeted, {"budgeted", "equal-density"}),
        (generators.multiple_knapsack, {"multiple-knapsack", "equal-density"}),
        (generators.equal_density, {"equal-density"}),
        (lambda *shape, **options: generators.classic("c", *shape, **options), set()),
    ],
)
def test_traits_and_digest_survive_the_trip_through_frames(make, traits, catalogue):
    market = make(3, 8, report_rate=0.6, catalogue=catalogue)
    again = Market.from_frames(**market.to_frames())
    assert again.traits == market.public.traits == traits | ({"catalogue"} if catalogue else set())
    assert again.digest == market.digest != market.public.digest


def test_a_bid_above_max_size_is_set_aside_with_a_notice():
    result = Pipeline().run(Market.from_frames(PAIRS, BINS.assign(max_size=[1, None])))
    assert result.notices == ("Set aside 1 pair with size above max_size.",)
    assert result.market.set_aside[["bin", "item"]].to_numpy().tolist() == [["a", "y"]]


@pytest.mark.parametrize("kind", [list, iter, np.array, pd.Series])
def test_quantities_count_copies(kind):
    market = Market.from_frames(PAIRS, BINS, items=kind(["y", "x", "x", "x", "x", "x"]))
    result = Pipeline("serial").run(market)
    assert result.assignment["item"].tolist() == ["x"] * 4
    assert result.marginals.to_numpy().tolist() == [["a", "y", 0], ["a", "x", 3], ["b", "x", 1]]
    assert result.unassigned.to_numpy().tolist() == [["y", 1], ["x", 1]]


def test_natural_order_does_not_depend_on_the_other_labels():
    expected = [-1, 2, 10.5, "007", "7", "10", "a", "a2", "a10", "a10b", "b"]
    serials = [f"item{k}" for k in range(2000)]
    for labels in (
        expected,
        expected[3:],
        serials,
        [*serials[:8], "item08", *serials[8:]],
        ["item", *serials],
        [*serials, "item 1"],
    ):
        shuffled = pd.Index(random.Random(0).sample(labels, len(labels)))
        assert shuffled[natural_order(shuffled)].tolist() == labels


def test_a_frame_with_other_columns_is_read_with_a_warning():
    with pytest.warns(InputWarning, match="pairs: ignored the column 'hours'"):
        assert "budgeted" in Market.from_frames(PAIRS.rename(columns={"size": "hours"}), BINS).traits
    with warnings.catch_warnings(action="error"):
        Market.from_frames(PAIRS, BINS, PAIRS[:2])


def test_labelled_matrices_are_aligned_or_refused():
    values = pd.DataFrame([[1, 2, 3], [4, 5, 6]], index=["a", "b"], columns=list("xyz"))
    capacities, reports = pd.Series({"a": 7, "b": 9}), values > 2
    expected = Market.from_matrices(*(one.to_numpy() for one in (values, values + 1, capacities, reports)))
    shuffled = (values + 1).iloc[::-1, [2, 0, 1]], capacities[::-1], reports.iloc[::-1, ::-1]
    assert Market.from_matrices(values, *shuffled).digest == expected.digest
    unlabelled = pd.DataFrame(values.to_numpy()), values + 1, capacities[::-1], reports.to_numpy()
    assert Market.from_matrices(*unlabelled).digest == expected.digest
    with pytest.raises(GapbsError, match="different labels for the bins: only one has 'c' and 'b'"):
        Market.from_matrices(values, values, capacities.rename({"b": "c"}))


def test_a_masked_cell_is_no_pair():
    values, sizes = np.ma.masked_invalid([[1, np.nan], [3, 4]]), np.ma.masked_equal([[1, 1], [0, 1]], 0)
    market = Market.from_matrices(values, sizes, [5, 5])
    assert market.to_frames()["pairs"][["bin", "item"]].to_numpy().tolist() == [[0, 0], [1, 1]]
    with pytest.raises(GapbsError, match="capacities, bin 1: the number is masked"):
        Market.from_matrices(values, sizes, np.ma.masked_equal([5, 6], 6))


def test_a_plain_list_of_items_may_repeat_in_a_counted_market():
    market = Market.from_frames(reports={"bin": ["A"], "item": ["pen"]}, items=["pen", "pen", "ink"], max_items=2)
    assert market.pairs.size.tolist() == [1, 1]
