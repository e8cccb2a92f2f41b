"""Random tiny markets. They vary in every way that is known to hide a lie from a test."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from gapbs_framework import generators
from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._studies.hunt.cases import Case, Kind, Limit, pick, random_item_columns, weighted
from gapbs_framework._studies.reports import tidy

# Markets with more freedom hide more lies, so they come up more often.
_STRUCTURES = {
    ("by-pair", "by-pair"): 16,
    ("by-pair", "by-item"): 2,
    ("by-pair", "counted"): 4,
    ("by-item", "by-pair"): 1,
    ("by-item", "by-item"): 1,
    ("by-item", "counted"): 0.5,
    ("density", "by-pair"): 1,
    ("size", "by-pair"): 1,
    ("size", "by-item"): 0.5,
    ("size", "counted"): 0.5,
}
_WISHES = {
    ("rank", "counted"): 12,
    ("rank", "by-item"): 4,
    ("rank", "by-pair"): 2,
    ("score", "counted"): 10,
    ("score", "by-item"): 6,
    ("score", "by-pair"): 3,
}
_FORMS = {"catalogue": 2, "bids": 1, "no-pairs": 1}
_RULES = {"": 1, "nested": 0.5, "upper": 0.7, "lower": 0.6}
_FEATURES = {(False, False): 3, (True, False): 1.5, (False, True): 3, (True, True): 1}
# The least and most bins, and the least and most items.
_SHAPES = {(2, 3, 3, 5): 12, (1, 3, 1, 3): 1, (3, 5, 4, 7): 3, (1, 2, 6, 12): 1.5, (5, 8, 2, 6): 1.5}
_CHAINS = 0.3
_SCARCE = 0.25  # every bin has room for everything, so rules and shares decide; and some items are on no list
_ONE_EACH = 0.2  # of counted markets: every bin takes one item, which is all that many mechanisms allow
_ITEMS_FROM_ANSWERS = 0.4  # of the markets that can do without a table of items
_FIXED = 0.25  # the share of markets with fixed pairs
_GAPS = 0.1  # the share of markets whose ranks skip numbers
_ONE_DENSITY = 0.12  # but for a pair or two, so that hiding one changes the market's extremes and its structure


def all_kinds(handled: Collection[str]) -> dict[Kind, float]:
    """The kinds of market, with how often to try each. They have rules or wishes only if those are `handled`."""
    structures = _STRUCTURES | (_WISHES if "wishes" in handled else {})
    kinds = {
        Kind(*structure, form, *features, rules, duty): (  # type: ignore[arg-type]
            structures[structure] * _FORMS[form] * _FEATURES[features] * _RULES[rules] * (0.4 if duty else 1)
        )
        for structure, form, features, rules, duty in product(structures, _FORMS, _FEATURES, _RULES, (False, True))
        if "rules" in handled or not rules
    }
    return {kind: weight for kind, weight in kinds.items() if kind.is_possible}


def hard_cases() -> list[Case]:
    """The markets of the paper and the manual on which simple ideas fail. No plugin has seen these objects before."""
    return [replace(case) for case in _hard_cases()]


@cache
def _hard_cases() -> list[Case]:
    known = generators.two_bins(), generators.three_way(), generators.rejection_chain(), generators.ladder(8)
    return [Case.of(market) for market in known]


def random_case(rng: np.random.Generator, kind: Kind) -> Case:
    """A market of this kind."""
    if rng.random() < _CHAINS:
        case = _chain(rng, kind)
    else:
        least_bins, most_bins, least_items, most_items = weighted(rng, _SHAPES)
        shape = pick(rng, range(least_bins, most_bins + 1)), pick(rng, range(least_items, most_items + 1))
        case = _filled(rng, kind, rng.random(shape) < pick(rng, (0.6, 0.8, 0.8, 1)))
    if (kind.rules or kind.wishes) and rng.random() < _SCARCE:
        room = tidy((case.size * np.ones(case.listed.shape)).sum(axis=1), 12)
        case = replace(case, capacity=room, reported=case.reported & (rng.random(len(case.supply)) < 0.75))
    if kind.sizes == "counted" and rng.random() < _ONE_EACH:
        case = replace(case, capacity=np.ones(len(case.capacity)))
    case = replace(case, items_from_answers=rng.random() < _ITEMS_FROM_ANSWERS)
    if kind.values == "rank":
        case = replace(case, value=_ranks(case.value, case.reported | (rng.random() < _GAPS)))
    return _with_rules(rng, case) if kind.rules else case


def roomier(case: Case) -> Case:
    """Each bin with room for its largest item on top. A rounder that keeps so much back leaves the market as it was."""
    usable = case.listed & (case.size <= case.capacity[:, None])
    return replace(case, capacity=tidy(case.capacity + np.where(usable, case.size, 0).max(axis=1), 12), capped=True)


def _filled(rng: np.random.Generator, kind: Kind, reported: Bools) -> Case:
    bins, items = reported.shape
    listed = reported | (rng.random(reported.shape) < (1 if kind.form == "no-pairs" else pick(rng, (0.5, 1, 1))))
    value = _amounts(rng, (bins if kind.values == "by-pair" or kind.wishes else 1, items))
    if kind.wishes and rng.random() < 0.6:  # people share a taste, and have few grades
        taste = rng.random(items) * pick(rng, (0, 1, 3)) + rng.random(value.shape)
        value = np.ceil(taste / taste.max() * pick(rng, (2, 3, 5, 20)))
    if kind.values in ("by-pair", "score") and rng.random() < 0.1:
        value[rng.random(value.shape) <= 0.15] = 0
    if kind.values == "score" and kind.duty:
        value = value * np.where(rng.random(value.shape) < pick(rng, (0, 0.3, 0.7)), -1, 1) + 0.0
    if kind.sizes == "counted":
        size, capacity = np.ones((1, items)), np.ceil(rng.random(bins) * pick(rng, (2, 2, 3, items)))
    else:
        size = _amounts(rng, (bins if kind.sizes == "by-pair" else 1, items))
        capacity = _capacities(rng, size * np.ones((bins, 1)))
        if kind.values == "by-pair" and rng.random() < 0.25:  # large items are worth more, so that densities are close
            value = tidy(value * size, 7)
        elif kind.values == "by-pair" and rng.random() < _ONE_DENSITY:
            odd = rng.random(value.shape) < 1.5 / value.size
            value = size * np.where(odd, pick(rng, (0.25, 0.5, 2, 4)), 1)
    columns = *random_item_columns(rng, kind, items), np.zeros_like(listed)
    return Case(kind, value, size, capacity, listed, reported, *columns, capped=rng.random() < 0.3)


def _chain(rng: np.random.Generator, kind: Kind) -> Case:
    """A ring of bins, each of which shares an item with the next, and prefers the one that it shares with the last.

    What the first bin gives up can then come back to it as another item, since the rest have room for about one.
    Chance alone rarely lines up so many preferences.
    """
    bins = pick(rng, (2, 2, 2, 3, 3, 4, 5, 6))
    items = bins + pick(rng, range(3))
    ring = np.arange(bins)
    links = np.roll(np.repeat(ring, 2), -1), np.repeat(ring, 2)  # the bins and the items of its pairs, in order
    reported = rng.random((bins, items)) < pick(rng, (0.1, 0.4))
    reported[links] = reported[0, bins:] = True
    case = _filled(rng, kind, reported)
    value, size = case.value.copy(), case.size * np.ones((bins, 1))
    if len(value) > 1:
        unit = size if rng.random() < 0.7 and not kind.wishes else np.ones(size.shape)  # by density, or by value
        rank = rng.uniform(0, 3 * bins, value.shape)
        rank[links] = np.arange(2 * bins)
        value.flat[rank.argsort(axis=None)] = np.sort(value, axis=None)[::-1]
        value = tidy(value * unit, 7)
    capacity = np.maximum(size[ring, ring], size[ring, np.roll(ring, 1)])
    capacity[0] = pick(rng, (capacity[0], size[0].sum(), size[0].sum()))
    capacity = np.where(rng.random(bins) < 0.85, tidy(capacity, 12), case.capacity)
    return replace(case, value=value, capacity=capacity).picked(rng.permutation(bins), rng.permutation(items))


def _ranks(value: Floats, counted: Bools) -> Floats:
    """1 for the highest value of each bin, and one more for each value among the `counted` that is higher."""
    return np.array(
        [1.0 + (np.unique(own[c])[:, None] > own).sum(axis=0) for own, c in zip(value, counted, strict=True)]
    )


def _amounts(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    family, uniform = rng.random(), rng.random(shape)
    if family < 0.55:  # every magnitude within a factor
        amounts = tidy(pick(rng, (3, 20, 20, 20, 20, 400, 1e6)) ** uniform, 3)
    elif family < 0.8:  # ties
        amounts = np.floor(1 + uniform * pick(rng, (1, 2, 4, 9, 9, 30)))
    elif family < 0.87:  # sums that are not exact in binary
        amounts = np.floor(1 + uniform * 30) / 10
    elif family < 0.94:  # near ties
        near = 1 + np.floor(rng.random(shape) * 5) * pick(rng, (1e-2, 1e-3, 1e-4, 1e-5))
        amounts = tidy(np.floor(1 + uniform * pick(rng, (1, 3))) * near, 7)
    else:  # the borders of classes
        amounts = pick(rng, (2.0, 4.0, 10.0)) ** np.floor(uniform * 5)
    if amounts.max() <= 30 and rng.random() < 0.1:  # a few giants, or a few crumbs
        factor, often = pick(rng, (1e2, 1e4, 1e6)), pick(rng, (0.3, 0.7))
        amounts = tidy(np.where(rng.random(shape) < often, amounts * factor, amounts), 7)
    return tidy(amounts * pick(rng, (1e-6, 1e-3, 1e3, 1e5)), 7) if rng.random() < 0.05 else amounts


def _capacities(rng: np.random.Generator, size: Floats) -> Floats:
    """Some hold a bundle exactly, which is where tolerances and ties go wrong. A few are too small for an item."""
    bins, largest = len(size), size.max(axis=1)
    exact = np.where(rng.random(size.shape) < 0.6, size, 0).sum(axis=1)
    loose = tidy(largest * pick(rng, (0.6, 1, 1, 1)) * pick(rng, (1.5, 3, 3, 8)) ** rng.random(bins), 3)
    return np.where(rng.random(bins) < pick(rng, (0, 0.3, 0.7)), tidy(np.maximum(exact, size.min(axis=1)), 12), loose)


def _with_rules(rng: np.random.Generator, case: Case) -> Case:
    """The case with rules of its kind, and perhaps with fixed pairs."""
    kind = case.kind
    fixed = _assignment(rng, case, np.zeros_like(case.listed), case.fixable, 0.2 if rng.random() < _FIXED else 0)
    planted = _assignment(rng, case, fixed, case.listed if kind.duty else case.reported, 0.8)
    nested = kind.rules == "nested" or rng.random() < 0.3
    limits: list[Limit] = []
    for _ in range(pick(rng, (1, 1, 2, 3))):
        weights = list(np.array(_nested_rows(rng, planted.shape), float)) if nested else _any_rows(rng, case)
        has_lower = kind.rules == "lower" and (not limits or rng.random() < 0.3)
        limits += [
            _around(rng, weight, planted, kind) if has_lower else _above(rng, weight, fixed) for weight in weights
        ]
    if kind.rules == "lower":  # the planted assignment must keep the upper limits too
        limits = [limit._replace(upper=max(limit.upper, _sum(limit.weight, planted))) for limit in limits]
    return replace(case, limits=tuple(limits), fixed=fixed)


def _assignment(rng: np.random.Generator, case: Case, start: Bools, among: Bools, chance: float) -> Bools:
    """Add pairs to `start` in a random order, each with this chance if it fits."""
    chosen = start.copy()
    for bin, item in rng.permutation(np.argwhere(among & ~start & (rng.random(among.shape) < chance))).tolist():
        chosen[bin, item] = True
        chosen[bin, item] = case.has_room_for(chosen)
    return chosen


def _nested_rows(rng: np.random.Generator, shape: tuple[int, ...]) -> list[Bools]:
    """Like "two a day" for each bin, a supervisor's items, or a role on each item. Ranges from one end always nest."""
    bins, items = (np.arange(count) for count in shape)
    some_bins, some_items = (line < pick(rng, range(1, len(line) + 1)) for line in (bins, items))
    way = pick(rng, ("bin", "bin", "items", "item"))
    if way == "bin":
        return [np.outer(bins == bin, some_items) for bin in bins if rng.random() < 0.8 or not bin]
    if way == "item":
        return [np.outer(some_bins, items == item) for item in items if rng.random() < 0.6 or not item]
    return [np.outer(bins >= 0, some_items)]


def _any_rows(rng: np.random.Generator, case: Case) -> list[Floats]:
    """Any pairs, a block of them, or some items for each bin; counted, by size, or by a second resource."""
    bins, items = shape = case.listed.shape
    ones = np.ones(shape)
    weight = pick(rng, (ones, ones, case.size * ones, np.ceil(rng.random(shape) * 4)))
    some_items, way = rng.random(items) < 0.6, pick(rng, ("pairs", "block", "bin"))
    if way == "bin":
        return [np.where(np.outer(np.arange(bins) == bin, some_items), weight, 0) for bin in range(bins)]
    among = rng.random(shape) < 0.4 if way == "pairs" else np.outer(rng.random(bins) < 0.7, some_items)
    return [np.where(among, weight, 0)]


def _above(rng: np.random.Generator, weight: Floats, fixed: Bools) -> Limit:
    """An upper limit with room for the fixed pairs, and for about one or two others."""
    room = sum(pick(rng, weight[weight > 0].tolist() or [1]) for _ in range(pick(rng, (0, 1, 1, 1, 1, 1, 2, 2))))
    return Limit(weight, -np.inf, float(f"{_sum(weight, fixed) + room:.12g}"))


def _around(rng: np.random.Generator, weight: Floats, planted: Bools, kind: Kind) -> Limit:
    """A minimum, an exact number, a minimum or else none, or a balance between two sets of pairs."""
    way = pick(rng, ("least", "least", "least", "exact", "or-none", "balance"))
    if way == "balance" and kind.form != "bids":  # bids cannot state negative weights, so it could not be saved
        weight = weight * np.where(rng.random(weight.shape) < 0.5, -1, 1) + 0.0
    total = _sum(weight, planted)
    if way == "or-none":
        return Limit(weight, total or _sum(weight, rng.random(weight.shape) < 0.6), np.inf, or_none=True)
    return Limit(weight, total, total if way == "exact" else np.inf)


def _sum(weight: Floats, chosen: Bools) -> float:
    return float(tidy(weight[chosen].sum(keepdims=True), 12)[0])
