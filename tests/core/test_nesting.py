"""Which markets meet "nested-limits"."""

import random
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from gapbs_framework import Market, Rule
from gapbs_plugins import Limit, NoOverlap
from tests.support.nested import Box

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored the column")

BINS = {"bin": list("ABCD"), "max_items": 3, "team": list("rrss"), "house": list("uvuv"), "senior": [1, 1, 1, 0]}
ITEMS = {
    "item": list("pqrstu"),
    "seats": 2,
    "week": [1, 1, 1, 1, 2, 2],
    "weekday": ["Mon", "Mon", "Tue", "Tue", "Mon", "Tue"],
    "night": [0, 1, 0, 1, 0, 1],
    "hours": [1, 2, 1, 2, 1, 2],
    "start": [f"{hour}:00" for hour in (8, 9, 10, 14, 15, 15)],
    "end": [f"{hour}:30" for hour in (9, 10, 11, 15, 16, 17)],
    "early": [f"{hour}:00" for hour in (8, 8, 8, 14, 15, 15)],
}


@dataclass(frozen=True)
class Apart(Rule):
    one: str
    other: str

    def constrain(self, block, x, market):
        block.apart = pyo.Constraint(list(market.items), rule=lambda _, j: x[self.one, j] + x[self.other, j] <= 1)


@dataclass(frozen=True)
class Together(Apart):
    def constrain(self, block, x, market):
        block.together = pyo.Constraint(list(market.items), rule=lambda _, j: x[self.one, j] == x[self.other, j])


def nests(rules, bins=BINS, items=ITEMS):
    """The answer, which must be the same with one tick as with all."""
    ticks = pd.DataFrame(product(bins["bin"], items["item"]), columns=["bin", "item"])
    markets = (Market.from_frames(bins=bins, items=items, reports=own, rules=rules) for own in (ticks, ticks[:1]))
    (answer,) = {market.meets("nested-limits") for market in markets}
    return answer


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([Limit("bin", min=1), Limit("item", min=1), Limit(max=7)], True),
        ([Limit("bin, week", max=2), Limit("bin, week, weekday", max=1)], True),
        ([Limit("bin, week", max=2), Limit("bin, weekday", max=1)], False),
        ([Limit("week", max=5), Limit("week, weekday", max=3), Limit("bin, weekday", max=1)], True),
        ([Limit("week", max=5), Limit("weekday", max=3)], False),
        ([Limit("item", where="team=r", min=1), Limit("house", max=4)], True),
        ([Limit("item, team", max=1), Limit("item, house", max=1)], False),
        ([Limit("team", max=4), Limit("house", max=4)], False),
        ([Limit("team, week", max=2)], False),
        ([Limit("bin", of="night", max=1), Limit("item", of="senior", min=1), Limit(of="night", max=3)], True),
        ([Limit("bin", of="size", max=2)], True),
        ([Limit("bin", of="hours", max=2)], False),
        ([Limit("item", min=2, or_none=True)], False),
        ([NoOverlap(start="early")], True),
        ([NoOverlap()], False),
        ([Apart("A", "B"), Apart("C", "D"), Limit("item, team", max=1)], True),
        ([Apart("A", "B"), Apart("A", "C")], False),
        ([Apart("A", "B"), Limit("item, house", max=1)], False),
        ([Together("A", "B")], False),
    ],
)
def test_rules_that_people_write(rules, expected):
    assert nests(rules) == expected


def test_overlaps_do_not_matter_to_bins_that_take_one_item():
    assert nests([NoOverlap()], bins=BINS | {"max_items": 1})
    assert not nests([NoOverlap()], bins=BINS | {"max_items": [1, 1, 2, 1]})


def test_clashes_count_as_limits():
    assert nests([Limit("bin, weekday", max=2)], items=ITEMS | {"clash": list("aabbcd")})
    assert not nests([Limit("bin, weekday", max=2)], items=ITEMS | {"clash": list("abbcde")})


def test_a_limit_on_some_bins_crosses_the_copies_of_an_item():
    copies = {"item": ["p", "q"], "quantity": [3, 1]}
    assert nests([Limit("item", max=2), Limit("bin, item", max=1)], items=copies)
    assert not nests([Limit("item, team", max=1)], items=copies)
    assert not nests([Apart("A", "B")], items=copies)


def test_random_limits_nest_if_no_two_rows_of_a_side_cross():
    answers = []
    for seed in range(150):
        rng, every = random.Random(seed), (0, 1, 2, 3)

        def some(rng=rng, every=every):
            return tuple(sorted(rng.sample(every, rng.choice([2, 2, 3]))))

        shapes = [
            rng.choice(
                [((rng.randrange(2),), some()), (some(), (rng.randrange(2),))] * 3
                + [(some(), every), (every, some()), (some(), some())]
            )
            for _ in range(rng.randint(2, 5))
        ]
        market = Market.from_frames(
            reports=pd.DataFrame(product(every, every), columns=["bin", "item"]),
            max_items=3,
            rules=[Box(*shape, 0, 1, written_out=rng.random() < 0.5) for shape in shapes],
        )
        rows, pairs = market.rows, market.pairs
        sides = [[set(np.flatnonzero(of == k)) for k in every] for of in (pairs.bin, pairs.item)]
        for row, of_items in enumerate(rows.of_items.tolist()):
            sides[of_items].append(set(rows.column[rows.row == row]))
        answers.append(all(a <= b or b <= a or not a & b for side in sides for a, b in combinations(side, 2)))
        assert market.meets("nested-limits") == answers[-1], seed
    assert 40 < sum(answers) < 110
