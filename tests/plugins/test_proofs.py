"""The steps of the manual's proofs for Algorithms 1 and 2, with seats, in exact fractions."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from tests.support.cases import matrix_case, random_case
from tests.support.exact import density

TURNS = {
    "multiple-knapsack": lambda case, p: (p[0], -density(case, p), p[1]),
    "equal-density": lambda case, p: (-density(case, p), p[1], -case.value[p], p[0]),
}


def seated_case(seed, structure):
    """A case, its seats, and every pair that could be reported, in the order of their turns."""
    rng = random.Random(seed)
    case = random_case(seed, structure, bins=rng.randint(2, 4), items=rng.randint(2, 4))
    possible = replace(case, reports=frozenset(case.value)).usable
    seats = [rng.randint(1, 3) for _ in range(case.items)]
    return case, seats, sorted(possible, key=lambda pair: TURNS[structure](case, pair))


def steps(case, seats, turns):
    """After each turn: the pair's share, each bin's room, and what is left of each item."""
    room, left = list(case.capacity), list(seats)
    for bin, item in turns:
        share = min(Fraction(1), left[item], room[bin] / case.size[bin, item]) * ((bin, item) in case.reports)
        room[bin] -= share * case.size[bin, item]
        left[item] -= share
        yield share, tuple(room), tuple(left)


def broken_step(case, seats, turns):
    """The first step of the proof of truthfulness that fails for some report of some bin, or None."""
    honest = list(steps(case, seats, turns))
    next_size = [{item: case.size[bin, item] for bin, item in turns[:at:-1]} for at in range(len(turns))]
    for liar in case.bins:
        for lie in case.lies(liar, claims=True):
            shortfall = loss = 0
            for pair, sizes, (share, room, left), (lie_share, lie_room, lie_left) in zip(
                turns, next_size, honest, steps(lie, seats, turns), strict=True
            ):
                if pair[0] == liar and pair in case.reports:
                    shortfall += (share - lie_share) * case.size[pair]
                    loss += (share - lie_share) * case.value[pair]
                surplus = sum(max(0, lie_left[item] - left[item]) * size for item, size in sizes.items())
                surplus += sum(max(0, room[bin] - lie_room[bin]) for bin in case.bins if bin != liar)
                if shortfall < (surplus if room[liar] else 0):
                    return "the surplus exceeds the shortfall"
            if loss < 0:
                return "a lie pays"
    return None


def broken_price(case, seats, turns):
    """The first step of the proof of the ratio that fails, or None."""
    run = list(steps(case, seats, turns))
    if not run:
        return None
    _, room, left = run[-1]
    held = {pair: share for pair, (share, _, _) in zip(turns, run, strict=True) if share}
    seat = [0 if left[j] else min(case.value[p] for p in held if p[1] == j) for j in range(case.items)]
    space = [0 if room[i] else min(density(case, p) for p in held if p[0] == i) for i in case.bins]
    bonus = {pair: case.value[pair] - seat[pair[1]] for pair, share in held.items() if share == 1}
    if any(seat[j] + space[i] * case.size[i, j] + bonus.get((i, j), 0) < case.value[i, j] for i, j in case.usable):
        return "a pair is not covered"
    welfare = sum(case.value[pair] * share for pair, share in held.items())
    of_items = sum(price * count for price, count in zip(seat, seats, strict=True)) + sum(bonus.values())
    of_bins = sum(price * capacity for price, capacity in zip(space, case.capacity, strict=True))
    return None if max(of_items, of_bins) <= welfare else "the prices exceed the welfare"


@pytest.mark.parametrize("structure", TURNS)
@pytest.mark.parametrize("broken", [broken_step, broken_price])
def test_each_step_of_the_proof_holds(structure, broken):
    for seed in range(60):
        assert broken(*seated_case(seed, structure)) is None, seed


def test_the_proof_fails_where_an_item_grows_along_its_turns():
    case = matrix_case([[10, 9], [30, 40]], [[1, 3], [10, 20]], [4, 20])
    assert broken_step(case, [1, 1], [(0, 0), (1, 0), (1, 1), (0, 1)]) is not None
