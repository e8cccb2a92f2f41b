"""Small markets with random rules, and `priority` by brute force in whole numbers."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pandas as pd

from gapbs_framework import Market, Rule
from gapbs_framework.errors import UnmetRulesError
from gapbs_plugins.priority import Priority

MARGIN = Fraction(11, 10)
GUARANTEES = {  # the market, the mechanism's options, and whether false ticks are covered
    "upper limits": ({}, {}, True),
    "no shares": ({}, {"share": False}, True),
    "duty": ({"duty": True, "kind": "score", "lower": True}, {}, True),
    "duty with ranks": ({"duty": True, "kind": "rank"}, {}, True),
    "lower limits": ({"lower": True, "kind": "score"}, {}, False),
    "fill": ({"kind": "rank"}, {"fill": True}, False),
    "spread": ({}, {"spread": True}, True),
    "listed first": ({"duty": True, "kind": "rank"}, {"listed_first": True, "spread": True}, False),
}


@dataclass(frozen=True)
class Linear(Rule):
    """`low <= sum(weights * x) <= high`, in tenths. With `or_none`, the sum may also be 0."""

    weights: tuple
    low: int | None
    high: int | None
    or_none: bool = False

    def constrain(self, block, x, market):
        import pyomo.environ as pyo

        total = sum(w / 10 * x[b, j] for b, row in enumerate(self.weights) for j, w in enumerate(row) if w)
        if self.or_none:
            block.open = pyo.Var(domain=pyo.Binary)
            block.low = pyo.Constraint(expr=total >= self.low / 10 * block.open)
            block.high = pyo.Constraint(expr=total <= self.high / 10 * block.open)
        else:
            block.row = pyo.Constraint(expr=(self.low and self.low / 10, total, self.high and self.high / 10))

    def keeps(self, x):
        total = (x * np.array(self.weights)).sum(axis=(1, 2))
        kept = (total >= (-np.inf if self.low is None else self.low)) & (
            total <= (np.inf if self.high is None else self.high)
        )
        return kept | (self.or_none & (total == 0))


@dataclass
class Case:
    """Sizes, capacities and scores are in tenths. Matrices are bins by items."""

    kind: str  # "values" (the operator's), "score" or "rank"
    duty: bool
    copies: bool
    number: np.ndarray
    ticked: np.ndarray
    size: np.ndarray
    capacity: np.ndarray
    seats: np.ndarray
    fixed: np.ndarray
    rules: list

    @classmethod
    def random(cls, seed, *, kind=None, duty=False, lower=False, bins=3, items=4):
        rng = np.random.default_rng(seed)
        kind, copies = kind or str(rng.choice(["values", "score", "rank"])), rng.random() < 0.2
        shape = bins, items - copies
        size = rng.choice([[10, 10, 10], [10, 20, 30], [1, 2, 3]][rng.integers(3)], shape)
        if kind != "values" or rng.random() < 0.6:
            size[:] = size[0]
        top = rng.choice([2, 4, 30])
        number = rng.integers({"values": 1, "rank": 1, "score": -2 * duty}[kind], top + 1, shape)
        case = cls(
            kind,
            duty,
            copies,
            np.array([_dense(row) for row in number]) if kind == "rank" else number,
            rng.random(shape) < 0.75,
            size,
            size.max() + size.min() * rng.integers(0, 4, bins),
            rng.integers(1, 3, shape[1]),
            np.zeros(shape, dtype=int),
            [_rule(rng, shape, lower and k == 0) for k in range(rng.integers(lower, 4))],
        )
        case.ticked[np.arange(bins), rng.integers(shape[1], size=bins)] = True
        if rng.random() < 0.35:
            case.fixed[rng.integers(bins), rng.integers(shape[1])] = 1
            case.fixed *= all(rule.keeps(case.fixed[None])[0] for rule in case.rules[lower:])
        return case

    def scores(self):
        """What each pair is worth to its bin, by its report."""
        if self.kind != "rank":
            return self.number * self.ticked
        ranks = np.array([_dense(row * on) for row, on in zip(self.number, self.ticked, strict=True)])
        return (ranks.max(axis=1, keepdims=True) + 1 - ranks) * self.size * self.ticked

    def market(self):
        bins, items = np.indices(self.size.shape).reshape(2, -1)
        every = pd.DataFrame({"bin": bins, "item": items})
        on, tables = self.ticked.ravel(), {}
        catalogue = {"item": range(len(self.seats)), "quantity" if self.copies else "seats": self.seats}
        if self.kind == "values":
            tables["pairs"] = every.assign(value=self.number.ravel() / 10, size=self.size.ravel() / 10)
            tables["reports"] = every[on]
        else:
            catalogue["size"] = self.size[0] / 10
            ranks = [_dense(row * on) for row, on in zip(self.number, self.ticked, strict=True)]
            stated = np.ravel(ranks) if self.kind == "rank" else self.number.ravel() / 10
            tables["wishes"] = every.assign(**{self.kind: stated})[on]
            tables["unlisted"] = "allowed" if self.duty else "forbidden"
        if self.fixed.any():
            tables["fixed"] = every[self.fixed.ravel() > 0]
        capacities = pd.DataFrame({"bin": range(len(self.capacity)), "capacity": self.capacity / 10})
        return Market.from_frames(bins=capacities, items=pd.DataFrame(catalogue), rules=self.rules, **tables)

    def given(self, market, x):
        """A mechanism's point as a matrix of counts, with the fixed pairs."""
        counts = self.fixed.copy()
        np.add.at(counts, (market.pairs.bin, market.items[market.pairs.item].to_numpy(int)), x.astype(int))
        return counts

    def assignments(self):
        """All that keep the capacities, the seats and the rules."""
        most = np.where(self.ticked | self.duty, self.seats if self.copies else 1, self.fixed)
        counts = [range(low, high + 1) for low, high in zip(self.fixed.ravel(), most.ravel(), strict=True)]
        x = np.array(list(product(*counts))).reshape(-1, *self.size.shape)
        x = x[(x.sum(axis=1) <= self.seats).all(axis=1) & ((x * self.size).sum(axis=2) <= self.capacity).all(axis=1)]
        for rule in self.rules:
            x = x[rule.keeps(x)]
        return x

    def priority(self, market, *, share=False, fill=False, listed_first=False, spread=False):
        """The assignment, or None if there is none. Of the market it reads only the items' order and public sizes."""
        sizes = dict(zip(market.items, market.sizes, strict=True))
        public_sizes = np.array([Fraction(10 * sizes.get(j, 0)).limit_denominator(10) for j in range(len(self.seats))])
        x, scores = self.assignments(), self.scores()
        if not len(x):
            return None
        held = (self.fixed * self.size).sum(axis=1)
        if fill or self.duty:
            x = _best(x, ((x - self.fixed) * public_sizes).sum(axis=(1, 2)))
            for wanted in (scores > 0, scores >= 0) if listed_first else ():
                x = _best(x, ((x - self.fixed) * public_sizes * wanted).sum(axis=(1, 2)))
            x, share = _best(x, -((x * self.size).sum(axis=2) ** 2).sum(axis=1)), False
        work = (public_sizes * (self.seats - self.fixed.sum(axis=0))).sum()
        order = sorted(range(len(held)), key=lambda bin: held[bin] * share)
        for turn, bin in enumerate(order):
            if share:
                level = level_for(
                    MARGIN * max(work, 0), held[order[turn:]].tolist(), self.capacity[order[turn:]].tolist()
                )
                if market.meets("item-sizes") and level < max(self.capacity[order[turn:]]):
                    unit = math.gcd(*map(int, public_sizes)) or 1
                    level = held[bin] + ((Fraction(level) - int(held[bin])) / unit + Fraction(1, 2)) // 1 * unit
                load, count = x[:, bin] @ self.size[bin], (x - self.fixed)[:, bin].sum(axis=1)
                x = x[(load <= level // 1) | (count <= 1)]
            x = _best(x, x[:, bin] @ scores[bin])
            if share:
                x = _best(x, -x[:, bin] @ self.size[bin])
                work -= int(x[0, bin] @ self.size[bin] - held[bin])
        if spread and market.items.is_unique and ((self.seats > 1) & (self.seats > self.fixed.sum(axis=0))).any():
            people, weights = x.sum(axis=1), public_sizes if market.meets("item-sizes") else 1
            x = _best(x, (weights * people * (2 * self.seats.max() + 1 - people)).sum(axis=1))
        for bin, item in product(range(len(held)), sizes):
            x = _best(x, x[:, bin, item])
        return x[0]

    def lies(self, bin, rng, count, *, ticks=True):
        """Other reports of one bin: other numbers where it states them, and other ticks if `ticks`."""
        for _ in range(count):
            number, ticked = self.number.copy(), self.ticked.copy()
            if self.kind != "values":
                number[bin] = rng.integers(1 if self.kind == "rank" else -3 * self.duty, 6, len(self.seats))
            if ticks:
                ticked[bin] = rng.random(len(self.seats)) < 0.6
            yield replace(self, number=number, ticked=ticked)

    def told(self, market, bin):
        """The market in which a bin reports as it does in this case."""
        items = np.flatnonzero(self.ticked[bin]).tolist()
        if self.kind == "values":
            return market.with_report(bin, items)
        stated = _dense(self.number[bin] * self.ticked[bin]) if self.kind == "rank" else self.number[bin] / 10
        return market.with_wishes(bin, {item: float(stated[item]) for item in items})


def outcome(case, market, **options):
    """What the product gives, in the form of `Case.priority`."""
    try:
        return case.given(market, Priority(**options).allocate(market).branches[0].x)
    except UnmetRulesError:
        return None


def gains(case, seed, ticks, **options):
    """What each of some lies adds to the liar's true score. A lie that stops the run is left out."""
    market, rng, scores = case.market(), np.random.default_rng(seed), case.scores()
    honest = outcome(case, market, **options)
    for bin in range(len(scores)) if honest is not None else ():
        for lie in case.lies(bin, rng, 3, ticks=ticks):
            if (got := outcome(case, lie.told(market, bin), **options)) is not None:
                yield (got - honest)[bin] @ scores[bin]


def gains_beside_bounds(case, seed, ticks, lies=4, **options):
    """With an effort: the most that each bin gains by some lies, in the scores' own units, and the honest guarantee."""
    market, rng, scores = case.market(), np.random.default_rng(seed), case.scores()
    if not len(case.assignments()):
        return None
    solution = Priority(**options).allocate(market)
    honest, best = case.given(market, solution.branches[0].x), np.zeros(len(scores))
    for bin in range(len(scores)):
        for lie in case.lies(bin, rng, lies, ticks=ticks):
            if (got := outcome(case, lie.told(market, bin), **options)) is not None:
                best[bin] = max(best[bin], (got - honest)[bin] @ scores[bin] / 10)
    return best, solution.guarantee or Priority(**options).guarantee(market)


def _best(x, worth):
    return x[worth == worth.max()]


def _dense(ranks):
    """Ranks with no gaps. A 0 stays."""
    return np.unique(np.append(0, ranks), return_inverse=True)[1][1:]


def level_for(target, held, capacity):
    """The highest level at which the bins hold no more than the target, beside what they have."""

    def total(level):
        return sum(min(max(level, low), high) - low for low, high in zip(held, capacity, strict=True))

    corners = sorted({*held, *capacity})
    for low, high in pairwise(corners):
        if total(high) > target:
            return low + (high - low) * (target - total(low)) / (total(high) - total(low))
    return corners[-1]


def _rule(rng, shape, lower):
    weights = (rng.random(shape) < 0.5) * rng.choice([[10, 10, 10], [1, 2, 3], [10, 20, 30]][rng.integers(3)], shape)
    if rng.random() < 0.4:
        weights[np.arange(shape[0]) != rng.integers(shape[0])] = 0
    weights[0, 0] += 10 * (not weights.any())
    high, style = int(weights.max() * rng.integers(1, 4)), rng.integers(3) if lower else None
    if style == 2:
        weights = weights * rng.choice([-1, 1], shape)
        weights.flat[rng.choice(weights.size, 2, replace=False)] = np.abs(weights).max() * np.array([-1, 1])
    low = int(np.abs(weights).max() * (1 + (style == 1))) if style in (0, 1) else None
    high = {0: None, 1: 2 * high, 2: 0, None: high}[style]
    return Linear(tuple(map(tuple, weights.tolist())), low, high, or_none=bool(style == 1))
