"""The leximin values in exact fractions. It uses no duals and no code of the product."""

import random
from fractions import Fraction
from itertools import product

import numpy as np

from tests.support.cases import Case


def simplex(cost, rows):
    """The maximum of cost @ x over x >= 0 and the rows (coefficients, limit), with its x. All are dicts by variable.

    The method is the textbook's, on a dictionary, with Bland's rule and an auxiliary variable to start from.
    """
    names = {name: k for k, name in enumerate(dict.fromkeys([*cost, *(name for row, _ in rows for name in row)]), 1)}
    one, auxiliary = -1, 0
    basic = {
        len(names) + 1 + k: {one: Fraction(limit), auxiliary: Fraction(1)}
        | {names[n]: -Fraction(a) for n, a in row.items() if a}
        for k, (row, limit) in enumerate(rows)
    }
    goal, start = {names[name]: Fraction(c) for name, c in cost.items()}, {auxiliary: Fraction(-1)}

    def pivot(entering, leaving):
        row = basic.pop(leaving) | {leaving: Fraction(-1)}
        factor = -row.pop(entering)
        row = {k: a / factor for k, a in row.items()}
        for other in (*basic.values(), goal, start):
            if weight := other.pop(entering, 0):
                for k, a in row.items():
                    other[k] = other.get(k, 0) + weight * a
        basic[entering] = row

    def climb(objective):
        while entering := [k for k, a in objective.items() if k != one and a > 0]:
            k = min(entering)
            pivot(k, min((row[one] / -row[k], b) for b, row in basic.items() if row.get(k, 0) < 0)[1])

    if basic and basic[lowest := min(basic, key=lambda b: basic[b][one])][one] < 0:
        pivot(auxiliary, lowest)
        climb(start)
        assert auxiliary not in basic, "infeasible"  # it has the lowest number, so it leaves as soon as it can
    for row in (*basic.values(), goal):
        row.pop(auxiliary, 0)
    climb(goal)
    return goal.get(one, 0), {name: basic[k][one] if k in basic else 0 for name, k in names.items()}


def polytope(case, seats=None, limits=()):
    """The rows of a case's LP. Each of `limits` is (coefficients by pair, most)."""
    pairs = case.usable
    rows = [({p: case.size[p] for p in pairs if p[0] == bin}, case.capacity[bin]) for bin in case.bins]
    rows += [({p: 1 for p in pairs if p[1] == item}, seats[item] if seats else 1) for item in range(case.items)]
    rows += [({p: 1}, 1) for p in pairs if seats and seats[p[1]] > 1]
    return rows + [({p: a for p, a in row.items() if p in pairs}, most) for row, most in limits]


def leximin(case, weights=None, held=None, **rules):
    """Each bin's value, not counting what it `held` before, and a point that gives them."""
    weights, held = weights or [1] * len(case.bins), held or [0] * len(case.bins)
    rows, values, x = polytope(case, **rules), {}, {}
    worth = [{p: case.value[p] for p in case.usable if p[0] == bin} for bin in case.bins]
    less = [{p: -value for p, value in own.items()} for own in worth]
    while rising := [bin for bin in case.bins if bin not in values]:
        kept = rows + [(less[bin], -value) for bin, value in values.items()]
        level, x = simplex({"level": 1}, kept + [(less[b] | {"level": weights[b]}, held[b]) for b in rising])
        kept += [(less[bin], held[bin] - level * weights[bin]) for bin in rising]
        for bin in rising:
            if simplex(worth[bin], kept)[0] == level * weights[bin] - held[bin]:
                values[bin] = level * weights[bin] - held[bin]
    return [values[bin] for bin in case.bins], {p: x.get(p, 0) for p in case.usable}


def far_apart(seed):
    """A small market whose values, sizes or whole bins lie up to a million times apart, in one of six ways."""
    rng = random.Random(seed)
    bins, items, way = rng.randint(2, 4), rng.randint(2, 5), seed // 2 % 3
    pairs = list(product(range(bins), range(items)))

    def small():
        return Fraction(rng.randint(1, 9))

    def wide():
        return small() * rng.choice([1, 10**6]) if seed % 2 else Fraction(round(10 ** rng.uniform(0, 6)))

    worth, bulk = ([wide() if way == 2 else 1 for _ in range(bins)] for _ in range(2))
    value = {p: small() * worth[p[0]] if way == 2 else wide() for p in pairs}
    size = {p: wide() if way == 1 else small() * bulk[p[0]] for p in pairs}
    capacity = [max(wide(), wide()) * 2 if way == 1 else Fraction(rng.randint(4, 20)) * unit for unit in bulk]
    return Case(value, size, capacity, items, frozenset(p for p in pairs if rng.random() < 0.8))


def values_of(mechanism, market):
    """What the mechanism gives each bin before rounding."""
    pairs = market.pairs
    return np.bincount(pairs.bin, mechanism.allocate(market) * pairs.value, len(market.bins)).tolist()


def chain(bins, factor):
    """Bin j values item j at `factor` and item j - 1 at 1. The last bin has no item of its own."""
    items = bins - 1
    value = {(j, j): Fraction(factor) for j in range(items)} | {(j, j - 1): Fraction(1) for j in range(1, bins)}
    return Case(value, dict.fromkeys(value, 1), [2] * bins, items, frozenset(value))


def tangle(seed):
    """A chain or a tree, with a few more pairs. Each step along it multiplies the rate of exchange."""
    rng = random.Random(seed)
    bins, factor, back = rng.randint(5, 12), rng.choice([10, 30, 100, 1000, 10**4]), rng.choice([1, 1, 2])
    items = bins - rng.randint(0, 1)
    value = {(j, j): Fraction(factor * rng.choice([1, 1, 1, 2])) for j in range(items)}
    value |= {(j, max(0, j - rng.randint(1, back))): Fraction(rng.choice([1, 1, 1, 2])) for j in range(1, bins)}
    for _ in range(rng.choice([0, 0, 1, 3])):
        value[rng.randrange(bins), rng.randrange(items)] = Fraction(rng.choice([1, 3, factor]))
    size = {pair: rng.choice([1, 1, 2]) if seed % 3 == 0 else 1 for pair in value}
    return Case(value, size, [rng.choice([1, 2, 2]) * max(size.values()) for _ in range(bins)], items, frozenset(value))
