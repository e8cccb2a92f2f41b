"""Small linear models that trouble solvers, with their optima by brute force in exact fractions."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

import pyomo.environ as pyo


@dataclass
class Model:
    """Maximise. The first variables are discrete, and at most two continuous ones follow."""

    choices: list  # the values of each discrete variable
    tops: list  # the upper bound of each continuous one, from 0
    fixed: dict
    values: list
    rows: list  # (coefficients, limit, switch): with a switch (k, on, M), the limit rises by M unless variable k is on

    def pyomo(self):
        model = pyo.ConcreteModel()
        model.v = pyo.Var(range(len(self.values)))
        v = list(model.v.values())
        model.sets = pyo.Set(range(len(self.choices)), initialize=dict(enumerate(self.choices)))
        for k, choices in enumerate(self.choices):
            v[k].domain = pyo.Binary if choices == [0, 1] else model.sets[k]
        model.rows = pyo.ConstraintList()
        for k, top in enumerate(self.tops, len(self.choices)):
            v[k].setlb(0)
            v[k].setub(top) if k % 2 else model.rows.add(v[k] <= top)
        for k, value in self.fixed.items():
            v[k].fix(value)
        model.goal = pyo.Objective(expr=sum(c * x for c, x in zip(self.values, v, strict=True)), sense=pyo.maximize)
        for coefficients, limit, switch in self.rows:
            k, on, big = switch or (0, 0, 0)
            room = big * (1 - v[k] if on else v[k])
            model.rows.add(sum(a * x for a, x in zip(coefficients, v, strict=True) if a) <= limit + room)
        return model

    def left(self, point):
        """What each row leaves, with missing variables at 0. Numbers count as the decimals they print as."""
        return [
            _exact(limit)
            - _dot(coefficients, point)
            + (_exact(switch[2]) if switch and point[switch[0]] != switch[1] else 0)
            for coefficients, limit, switch in self.rows
        ]

    def optimum(self):
        """None if it is infeasible."""
        choices = [[self.fixed[k]] if k in self.fixed else own for k, own in enumerate(self.choices)]
        points = ((*whole, *rest) for whole in product(*choices) for rest in self._corners(whole))
        return max((_dot(self.values, point) for point in points), default=None)

    def _corners(self, whole):
        first, tops = len(whole), [*self.tops, 0, 0]
        lines = [
            (*map(_exact, [*row[0][first:], 0, 0][:2]), left)
            for row, left in zip(self.rows, self.left(whole), strict=True)
        ]
        lines += [(-1, 0, 0), (0, -1, 0), (1, 0, _exact(tops[0])), (0, 1, _exact(tops[1]))]
        for (a, b, e), (c, d, f) in combinations([line for line in lines if line[0] or line[1]], 2):
            if determinant := Fraction(a * d - b * c):
                x, y = (e * d - b * f) / determinant, (a * f - e * c) / determinant
                if all(p * x + q * y <= r for p, q, r in lines):
                    yield (x, y)[: len(self.tops)]


def _exact(number):
    return Fraction(repr(number)) if isinstance(number, float) else number


def _dot(numbers, point):
    return sum(_exact(number) * _exact(x) for number, x in zip(numbers, point, strict=False))


def random_model(seed):
    rng = random.Random(seed)
    spread = rng.choice([0, 0, 3, 6, 9])

    def number(power=0):
        return float(f"{rng.randint(1, 99)}e{power - 1 + rng.choice([0, 0, rng.randint(-spread, spread)])}")

    choices = [[0, 1]] * 2 + rng.choices([[0, 1], [0, 1, 2], [0, 5, 10], [1, 2, 7]], [6, 1, 1, 1], k=rng.randint(0, 3))
    tops = [number(rng.choice([0, 0, spread, -spread])) for _ in range(rng.randint(0, 2))]
    count = len(choices) + len(tops)
    rows = []
    for _ in range(rng.randint(1, 4)):
        unit = rng.choice([0, 0, 0, -9, 9])
        coefficients = [rng.choice([0, 1, 1, 1, -1]) * number(unit) for _ in range(count)]
        coefficients[-1] = coefficients[-1] or number(unit)
        switch = None
        if rng.random() < 0.6:
            switch = rng.randrange(2), rng.randrange(2), float(f"1e{unit + rng.choice([3, 6, 7, 9, 12, 15, 20])}")
            coefficients[switch[0]] = 0
        exactly_full = float(sum(_exact(a) for a in coefficients[: len(choices)] if rng.random() < 0.6))
        rows.append((coefficients, rng.choice([0.0, number(unit), number(unit + 1), exactly_full]), switch))
        if rng.random() < 0.3:  # at least, or with the row itself, exactly
            rows[len(rows) - rng.randrange(2) :] = [([-a for a in coefficients], -rows[-1][1], switch)]
    fixed = {k: rng.choice(own) for k, own in enumerate(choices) if rng.random() < 0.15}
    values = [rng.choice([1, 1, -1]) * number() for _ in range(count)]
    return Model(choices, tops, fixed, values, [row for row in rows if any(row[0])])
