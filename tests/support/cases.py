"""Small markets in exact numbers, with answers by brute force that share no code with the product."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, product

import pandas as pd
import pytest

from gapbs_framework import Market


@dataclass(frozen=True)
class Case:
    value: dict  # by (bin, item)
    size: dict
    capacity: list
    items: int
    reports: frozenset
    structure: str = "general"
    catalogue: bool = True
    max_size: bool = False

    @property
    def bins(self):
        return range(len(self.capacity))

    @property
    def usable(self):
        return sorted(p for p in self.reports if self.value[p] > 0 and self.size[p] <= self.capacity[p[0]])

    def frames(self, value_factor=1, size_factor=1):
        listed = sorted(self.value if self.catalogue else self.reports)
        rows = [(*p, float(self.value[p]) * value_factor, float(self.size[p]) * size_factor) for p in listed]
        frames = {
            "pairs": pd.DataFrame(rows, columns=["bin", "item", "value", "size"]),
            "bins": pd.DataFrame({"bin": self.bins, "capacity": [float(c) * size_factor for c in self.capacity]}),
        }
        first = [(0, item) for item in range(self.items)]
        value = pd.Series([float(self.value[p]) * value_factor for p in first])
        size = pd.Series([float(self.size[p]) * size_factor for p in first])
        if self.max_size:
            largest = [max(self.size[bin, item] for item in range(self.items)) for bin in self.bins]
            frames["bins"]["max_size"] = [float(size) * size_factor for size in largest]
        if self.catalogue:
            frames["reports"] = pd.DataFrame(sorted(self.reports), columns=["bin", "item"])
        elif self.structure == "multiple-knapsack":
            frames["items"] = pd.DataFrame({"item": range(self.items), "value": value, "size": size})
        elif self.structure == "budgeted" and value_factor == size_factor:
            del frames["pairs"]["size"]
        elif self.structure != "general":
            frames["items"] = pd.DataFrame({"item": range(self.items), "density": value / size})
        return frames

    def market(self, **factors):
        return Market.from_frames(**self.frames(**factors))

    def lies(self, bin, claims):
        """The case under each other report of the bin. In a bids-only market, that deletes or adds rows."""
        truth = {p for p in self.reports if p[0] == bin}
        options = sorted(p for p in self.value if p[0] == bin) if claims else sorted(truth)
        for report in subsets(options):
            if set(report) != truth:
                yield replace(self, reports=self.reports - truth | set(report))

    def optimum(self):
        holders = [[None, *(p for p in self.usable if p[1] == item)] for item in range(self.items)]
        assignments = ([p for p in chosen if p] for chosen in product(*holders))
        return max(sum(self.value[p] for p in chosen) for chosen in assignments if self.is_feasible(chosen))

    def is_feasible(self, chosen):
        load = Counter()
        for pair in chosen:
            load[pair[0]] += self.size[pair]
        once = len({item for _, item in chosen}) == len(chosen)
        return once and set(chosen) <= self.reports and all(load[bin] <= self.capacity[bin] for bin in self.bins)

    def best_bundle(self, bin, items):
        """Of equally good bundles, the one with the earliest items."""
        options = [p for p in self.usable if p[0] == bin and p[1] in items]
        fitting = [bundle for bundle in subsets(options) if self.is_feasible(bundle)]
        return max(fitting, key=lambda bundle: (sum(self.value[p] for p in bundle), [p in bundle for p in options]))


def subsets(things):
    return (chosen for count in range(len(things) + 1) for chosen in combinations(things, count))


def random_case(seed, structure="general", *, catalogue=True, bins=None, items=None):
    rng = random.Random(f"{seed} {structure}")
    bins, items = bins or rng.randint(2, 3), items or rng.randint(2, 4)
    top, unit = rng.choice([3, 9, 9, 40]), rng.choice([1, 1, Fraction(1, 10)])
    pairs = list(product(range(bins), range(items)))
    size = {p: Fraction(rng.randint(1, top)) * unit for p in pairs}
    value = {p: Fraction(rng.randint(0 if structure == "general" else 1, top)) * unit for p in pairs}
    if structure == "budgeted":
        value = size
    elif structure == "equal-density":
        density = [Fraction(rng.randint(1, 4), rng.choice([1, 3])) for _ in range(items)]
        value = {p: size[p] * density[p[1]] for p in pairs}
    elif structure == "multiple-knapsack":
        value, size = ({p: table[0, p[1]] for p in pairs} for table in (value, size))
    capacity = [Fraction(rng.randint(top // 2, rng.choice([1, 2, 3]) * top)) * unit for _ in range(bins)]
    reports = frozenset(p for p in pairs if rng.random() < 0.8)
    return Case(value, size, capacity, items, reports, structure, catalogue, rng.random() < 0.6)


def matrix_case(values, sizes, capacities, hidden=()):
    pairs = list(product(range(len(values)), range(len(values[0]))))
    value, size = ({(b, j): Fraction(table[b][j]) for b, j in pairs} for table in (values, sizes))
    return Case(value, size, [Fraction(c) for c in capacities], len(values[0]), frozenset(pairs) - set(hidden))


def chances(pipeline, market):
    """The positive marginals, by (bin, item)."""
    pairs = zip(market.bins[market.pairs.bin].tolist(), market.items[market.pairs.item].tolist(), strict=True)
    return {pair: chance for pair, chance in zip(pairs, pipeline.marginals(market).tolist(), strict=True) if chance}


def pairs_of(assignment):
    return list(zip(assignment["bin"].tolist(), assignment["item"].tolist(), strict=True))


def assert_same_chances(found, expected, tolerance=1e-9):
    keys = sorted(found.keys() | expected.keys())
    assert {k: found.get(k, 0) for k in keys} == pytest.approx(
        {k: float(expected.get(k, 0)) for k in keys}, abs=tolerance
    )


def best_gain(pipeline, case, claims):
    """The most that any bin gains by any lie. Each lie is a market built afresh."""

    def worth(bin, told):
        received = chances(pipeline, told.market())
        return sum(float(case.value[p]) * chance for p, chance in received.items() if p[0] == bin and p in case.reports)

    honest = [worth(bin, case) for bin in case.bins]
    return max((worth(bin, lie) - honest[bin] for bin in case.bins for lie in case.lies(bin, claims)), default=0)
