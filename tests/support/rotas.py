"""Small markets with seats and clashes, with answers by brute force that share no code with the product."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from itertools import product

import pandas as pd

from gapbs_framework import Market
from tests.support.cases import chances, subsets


@dataclass
class Rota:
    value: dict  # by (bin, item)
    size: dict
    capacity: list
    seats: list
    clash: list
    reports: set

    @classmethod
    def random(cls, seed, bins=4, items=4, item_values=False):
        rng, pairs = random.Random(seed), list(product(range(bins), range(items)))
        value, size = ({p: rng.randint(1, top) for p in pairs} for top in (rng.choice([3, 30]), rng.choice([1, 4])))
        return cls(
            {p: value[0, p[1]] for p in pairs} if item_values else value,
            size,
            [rng.randint(1, 2 * max(size.values()) + 1) for _ in range(bins)],
            [rng.choice([1, 2, 2, 3]) for _ in range(items)],
            [rng.choice([None, "early", "late"]) for _ in range(items)],
            {p for p in pairs if rng.random() < 0.7},
        )

    def market(self):
        rows = [(*p, self.value[p], self.size[p]) for p in self.value]
        return Market.from_frames(
            pd.DataFrame(rows, columns=["bin", "item", "value", "size"]),
            {"bin": range(len(self.capacity)), "capacity": self.capacity},
            pd.DataFrame(sorted(self.reports), columns=["bin", "item"]),
            items={"item": range(len(self.seats)), "seats": self.seats, "clash": self.clash},
        )

    def worth(self, pairs):
        return sum(self.value[p] for p in pairs if p in self.reports)

    def bundles(self, bin, items):
        def fits(bundle):
            labels = [self.clash[item] for _, item in bundle if self.clash[item]]
            return len(set(labels)) == len(labels) and sum(self.size[p] for p in bundle) <= self.capacity[bin]

        return [b for b in subsets([(bin, item) for item in items if (bin, item) in self.reports]) if fits(b)]

    def best_bundle(self, bin, items):
        return max(self.bundles(bin, items), key=lambda b: (self.worth(b), [(bin, item) in b for item in items]))

    def assignments(self):
        each = [self.bundles(bin, range(len(self.seats))) for bin in range(len(self.capacity))]
        joined = ({p for bundle in bundles for p in bundle} for bundles in product(*each))
        return [x for x in joined if all(n <= self.seats[j] for j, n in Counter(j for _, j in x).items())]

    def optimum(self):
        return max(map(self.worth, self.assignments()))

    def is_feasible(self, chosen):
        within_seats = all(n <= self.seats[j] for j, n in Counter(j for _, j in chosen).items())
        own = [tuple(sorted(p for p in chosen if p[0] == bin)) for bin in range(len(self.capacity))]
        return within_seats and all(b in self.bundles(bin, sorted({j for _, j in b})) for bin, b in enumerate(own))

    def without_clashes(self):
        return replace(self, clash=[None] * len(self.clash))

    def counted(self):
        limits = [1 + capacity % 3 for capacity in self.capacity]
        return replace(self, size=dict.fromkeys(self.size, 1), capacity=limits)

    def sign_up(self):
        return replace(self.counted(), value=dict.fromkeys(self.value, 1))

    def with_item_sizes(self):
        return replace(self, size={p: self.size[0, p[1]] for p in self.size})

    def best_gain(self, pipeline):
        """The most that a bin gains by any report, false claims included."""
        market, items = self.market(), range(len(self.seats))

        def worth(bin, told):
            got = chances(pipeline, told)
            return sum(self.value[p] * got[p] for p in got if p[0] == bin and p in self.reports)

        return max(
            max(worth(bin, market.with_report(bin, report)) for report in subsets(items)) - worth(bin, market)
            for bin in range(len(self.capacity))
        )
