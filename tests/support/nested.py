"""Tiny random counted markets with limits, and all their assignments by brute force."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pandas as pd

from gapbs_framework import Market, Rule
from gapbs_framework.plugin import Groups, Sums, Terms


@dataclass(frozen=True)
class Box(Rule):
    """Between `least` and `most` of the pairs of these bins and items. It is given in either form."""

    bins: tuple
    items: tuple
    least: int
    most: int
    unit: float = 1
    written_out: bool = False

    def write_rows(self, market):
        lower, upper = sorted([self.least * self.unit if self.least else -self.unit * np.inf, self.most * self.unit])
        if self.written_out:
            bin, item = np.array([*product(self.bins, self.items)]).T
            yield Terms(0 * bin, bin, item, np.full(len(bin), self.unit), lower=[lower], upper=[upper], names=["box"])
        else:
            bins = Groups([0] * len(self.bins), self.bins, ["some"])
            items = Groups([0] * len(self.items), self.items, ["some"], [self.unit] * len(self.items))
            yield Sums(bins, items, lower=lower, upper=upper)

    def count(self, pairs):
        return sum(bin in self.bins and item in self.items for bin, item in pairs)


def tree(rng, members):
    """Some sets that nest."""
    members = rng.sample(list(members), len(members))
    found = [tuple(sorted(members))] if rng.random() < 0.5 else []
    if len(members) > 1:
        cut = rng.randrange(1, len(members))
        found += tree(rng, members[:cut]) + tree(rng, members[cut:])
    return found


@dataclass
class Nested:
    capacity: list
    seats: list
    scores: dict  # by (bin, item)
    boxes: list
    fixed: list
    duty: bool = False

    @classmethod
    def random(cls, seed, bins=3, items=4, lower=False, duty=False, teams=True):
        rng, every_bin, every_item = random.Random(seed), tuple(range(bins)), tuple(range(items))
        shapes = [((bin,), some) for bin in every_bin for some in tree(rng, every_item)]
        shapes += [(some, (item,)) for item in every_item for some in tree(rng, every_bin) if len(some) > 1]
        shapes += [(some, every_item) for some in tree(rng, every_bin) if teams]
        shapes += [(every_bin, some) for some in tree(rng, every_item) if teams or len(some) < items]
        boxes, density = [], rng.choice([0, 0.3, 0.6])
        for some_bins, some_items in shapes:
            if rng.random() < density:
                most = rng.randint(rng.random() < 0.9, max(1, len(some_bins) * len(some_items) // 2))
                least = rng.randint(0, min(most, 2)) if lower and rng.random() < 0.3 else 0
                unit = rng.choice([1, 1, 0.1, -2 if lower else 2])
                boxes.append(Box(some_bins, some_items, least, most, unit, rng.random() < 0.5))
        numbers = rng.choice([[1, 2], [1, 2, 3, 4, 5], [0, 0.1, 0.2, 0.3, 0.1 + 0.2]]) + [-1, -2, -0.1] * duty
        scores = {pair: rng.choice(numbers) for pair in product(every_bin, every_item) if rng.random() < 0.75}
        capacity, seats = ([rng.randint(1, most) for _ in side] for side, most in ((every_bin, 3), (every_item, 2)))
        fixed = [(rng.randrange(bins), rng.randrange(items))] * (rng.random() < 0.3)
        fixed = fixed * all(box.count(fixed) <= box.most for box in boxes)
        return cls(capacity, seats, scores or {(0, 0): 1}, boxes, fixed, duty)

    def market(self, wishes=True):
        rows = pd.DataFrame([(*pair, score) for pair, score in self.scores.items()], columns=["bin", "item", "score"])
        return Market.from_frames(
            bins={"bin": range(len(self.capacity)), "max_items": self.capacity},
            items={"item": range(len(self.seats)), "seats": self.seats},
            fixed=pd.DataFrame(self.fixed, columns=["bin", "item"]) if self.fixed else None,
            rules=self.boxes,
            **(
                {"wishes": rows, "unlisted": "allowed" if self.duty else "forbidden"}
                if wishes
                else {"reports": rows[["bin", "item"]]}
            ),
        )

    def reporting(self, bin, items):
        others = {pair: score for pair, score in self.scores.items() if pair[0] != bin}
        return replace(self, scores=others | {(bin, item): 1 for item in items})

    def assignments(self):
        """Each as a set of pairs, with the fixed ones."""
        found = [frozenset(self.fixed)]
        for bin, most in enumerate(self.capacity):
            own = [(bin, item) for item in range(len(self.seats)) if self.duty or (bin, item) in self.scores]
            own, most = [pair for pair in own if pair not in self.fixed], most - self.loads(self.fixed)[bin]
            bundles = [bundle for size in range(most + 1) for bundle in combinations(own, size)]
            found = [x for start in found for bundle in bundles if self._within(x := start.union(bundle))]
        return [x for x in found if all(box.count(x) >= box.least for box in self.boxes)]

    def loads(self, pairs):
        return [sum(bin == pair[0] for pair in pairs) for bin in range(len(self.capacity))]

    def score(self, pairs, bin):
        return sum(Fraction(self.scores.get(pair, 0)).limit_denominator(100) for pair in pairs if pair[0] == bin)

    def _within(self, pairs):
        items = [item for _, item in pairs]
        return all(items.count(j) <= self.seats[j] for j in items) and all(b.count(pairs) <= b.most for b in self.boxes)
