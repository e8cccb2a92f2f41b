import random
from fractions import Fraction

import numpy as np
import pytest

from gapbs_framework import GapbsError, Market
from gapbs_framework.knapsack import best_bundle, fractional_bundle, off_grid, public_grids


def plain_best(values, sizes, capacity):
    """By load, the best bundle so far. Ties go to the one with the earliest items."""
    best = {0: (0, ())}
    for value, size in zip(values, sizes, strict=True):
        grown = {
            load + size: (worth + value, (*has, 1)) for load, (worth, has) in best.items() if load + size <= capacity
        }
        best = {load: (worth, (*has, 0)) for load, (worth, has) in best.items()}
        best |= {load: max(entry, best.get(load, entry)) for load, entry in grown.items()}
    return [k for k, has in enumerate(max(best.values())[1]) if has]


VALUES = {
    "independent": lambda rng, size: rng.randint(1, 30),
    "proportional": lambda rng, size: 3 * size,
    "correlated": lambda rng, size: size + 5,
    "inverse": lambda rng, size: 40 - size,
}


@pytest.mark.parametrize("value_of", VALUES.values(), ids=VALUES)
@pytest.mark.parametrize("count", [1, 6, 14, 60, 220])
def test_the_bundle_and_its_ties_match_a_plain_dynamic_program(value_of, count):
    for seed in range(30 if count < 50 else 4):
        rng = random.Random(seed)
        sizes = [rng.randint(1, 30) for _ in range(count)]
        values, capacity = [value_of(rng, size) for size in sizes], rng.randint(0, min(400, sum(sizes)))
        expected = plain_best(values, sizes, capacity)
        for unit in (1, 0.1, 1 / 3, 2.0**-30):
            assert best_bundle(np.array(values) * 0.1, np.array(sizes) * unit, capacity * unit).tolist() == expected


@pytest.mark.parametrize("proportional", [True, False])
def test_sizes_with_no_common_unit_are_exact_too(proportional):
    for seed in range(20):
        sizes, values = np.random.default_rng(seed).uniform(1, 9, (2, 11))
        values = sizes if proportional else values
        expected = plain_best([*map(Fraction, values)], [*map(Fraction, sizes)], 24)
        assert best_bundle(values, sizes, 24).tolist() == expected


def plain_best_with_clashes(values, sizes, capacity, clash):
    """By load, the best bundle of the clashes so far. A tie-break that adds up does not mind their order."""
    best, count = {0: (0, 0)}, len(sizes)
    for label in {c if c >= 0 else -1 - k for k, c in enumerate(clash)}:
        before = dict(best)
        for k in [-1 - label] if label < 0 else [k for k in range(count) if clash[k] == label]:
            for load, (worth, bits) in before.items():
                if (load := load + sizes[k]) <= capacity:
                    best[load] = max(best.get(load, (0, 0)), (worth + values[k], bits + (1 << count - k)))
    return [k for k in range(count) if max(best.values())[1] >> count - k & 1]


@pytest.mark.parametrize("value_of", VALUES.values(), ids=VALUES)
@pytest.mark.parametrize("count", [3, 7, 14, 60, 220])
def test_with_clashes_the_bundle_and_its_ties_match_a_plain_dynamic_program(value_of, count):
    for seed in range(40 if count < 50 else 5):
        rng = random.Random(seed)
        top, labels = rng.choice([1, 4, 30, 30]), rng.randint(1, 1 + count // 2)
        sizes, clash = zip(*((rng.randint(1, top), rng.randrange(-1, labels)) for _ in range(count)), strict=True)
        values, capacity = [value_of(rng, size) for size in sizes], rng.randint(0, min(300, sum(sizes) // 2))
        expected = plain_best_with_clashes(values, sizes, capacity, clash)
        for unit in (1, 1 / 3):
            found = best_bundle(np.array(values) * 0.1, np.array(sizes) * unit, capacity * unit, clash=clash)
            assert found.tolist() == expected


@pytest.mark.parametrize("proportional", [True, False])
def test_with_clashes_sizes_with_no_common_unit_are_exact_too(proportional):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        (sizes, values), clash = rng.uniform(1, 9, (2, 13)), rng.integers(-1, 5, 13)
        values = sizes if proportional else values
        expected = plain_best_with_clashes([*map(Fraction, values)], [*map(Fraction, sizes)], 20, clash.tolist())
        assert best_bundle(values, sizes, 20, clash=clash).tolist() == expected


@pytest.mark.parametrize("clash", [[0], [0, -2], [0.5, 1], ["a", "b"]])
def test_a_bad_clash_is_refused(clash):
    with pytest.raises(GapbsError, match="clash needs one whole number"):
        best_bundle([1, 1], [1, 1], 1, clash=clash)


def test_many_real_sizes_agree_with_a_fine_grid_or_fill_the_capacity():
    sizes, values = np.random.default_rng(0).uniform(1, 9, (2, 400))
    assert best_bundle(values, sizes, 200).tolist() == best_bundle(values, sizes, 200, grid=1e-4).tolist()
    assert sizes[best_bundle(sizes, sizes, 200)].sum() == pytest.approx(200, rel=1e-9)


def test_a_grid_rounds_sizes_up_but_never_shuts_out_an_item_that_fits_alone():
    assert best_bundle([1, 1], [1.1, 1.1], 3, grid=1).tolist() == [0]
    assert best_bundle([5, 1], [3.5, 1], 3.5, grid=1).tolist() == [0]
    assert off_grid(np.array([0.3, 0.35]), 0.1).tolist() == [False, True]


def test_public_grids():
    market = Market.from_matrices([[1, 1]] * 3, [[0.25, 1.5], [np.pi, np.e], [np.pi, np.e]], [10, 750, 3 * 2**40])
    assert public_grids(market).tolist() == [0.25, 0.01, 2**25]
    assert public_grids(market, 0.5).tolist() == [0.5] * 3


def test_public_grids_take_the_unit_of_declared_sizes_without_building_the_catalogue():
    bins = {"bin": ["a", "b"], "capacity": [1, 2]}
    items = {"item": list("xyz"), "value": 1, "size": [1 / 3, 2 / 3, 1.5]}
    ticks = {"bin": ["a"], "item": ["x"]}
    unbuilt = Market.from_frames(None, bins, ticks, items=items, max_pairs=3)
    assert public_grids(unbuilt) == pytest.approx([1 / 3, 1 / 6])
    assert public_grids(Market.from_frames(ticks, bins, items=items, seats=2)) == pytest.approx([1 / 3, 1 / 6])
    assert public_grids(Market.from_frames(ticks, bins, items=items)).tolist() == [1e-4, 1e-4]  # as saved runs have it


def test_the_fractional_bundle_takes_the_densest_first():
    shares = fractional_bundle(np.array([1.0, 6, 6]), np.array([1.0, 2, 3]), 2.5, np.array([1, 0.5, 1]))
    assert shares.tolist() == [0, 0.5, 0.5]


@pytest.mark.parametrize(("values", "sizes"), [([1], [0]), ([np.nan], [1]), ([1, 2], [1])])
def test_bad_input_is_refused(values, sizes):
    with pytest.raises(GapbsError, match="positive size"):
        best_bundle(values, sizes, 1)


def test_cents_under_a_large_budget():
    cents = 5 * np.random.default_rng(0).integers(1, 200, 60_000)
    for grid in (None, 0.01):
        assert cents[best_bundle(cents / 100, cents / 100, 100_000.02, grid=grid)].sum() == 10_000_000
