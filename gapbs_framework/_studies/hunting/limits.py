"""Random rules and fixed pairs for a tiny market. They are drawn around one assignment, so they can all be met."""

from dataclasses import replace

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._studies.hunting.chance import pick, tidy
from gapbs_framework._studies.hunting.sketch import Kind, Limit, Sketch

_FIXED = 0.25  # the share of markets with fixed pairs


def with_limits(rng: np.random.Generator, sketch: Sketch) -> Sketch:
    """The sketch with rules of its kind, and perhaps with fixed pairs."""
    kind = sketch.kind
    fixed = _assignment(rng, sketch, np.zeros_like(sketch.listed), sketch.fixable, 0.2 * (rng.random() < _FIXED))
    planted = _assignment(rng, sketch, fixed, sketch.listed if kind.duty else sketch.reported, 0.8)
    nested = kind.rules == "nested" or rng.random() < 0.3
    limits: list[Limit] = []
    for _ in range(pick(rng, (1, 1, 2, 3))):
        weights = list(np.array(_nested_rows(rng, planted.shape), float)) if nested else _any_rows(rng, sketch)
        has_lower = kind.rules == "lower" and (not limits or rng.random() < 0.3)
        limits += [
            _around(rng, weight, planted, kind) if has_lower else _above(rng, weight, fixed) for weight in weights
        ]
    if kind.rules == "lower":  # the planted assignment must keep the upper limits too
        limits = [limit._replace(upper=max(limit.upper, _sum(limit.weight, planted))) for limit in limits]
    return replace(sketch, limits=tuple(limits), fixed=fixed)


def changed_limit(rng: np.random.Generator, limit: Limit, bin: int, item: int) -> Limit:
    """A small change to one of its bounds, or to the weight of this pair."""
    if rng.random() < 0.4:
        weight = limit.weight.copy()
        weight[bin, item] = 0 if weight[bin, item] else pick(rng, [*weight[weight > 0].tolist(), 1])
        return limit._replace(weight=weight)
    step = pick(rng, (-1, 1)) * float(pick(rng, np.abs(limit.weight[limit.weight != 0]).tolist() or [1]))
    if limit.lower > -np.inf and rng.random() < 0.5:
        return limit._replace(lower=min(limit.upper, max(0, float(f"{limit.lower + step:.12g}"))))
    return limit._replace(upper=max(0, limit.lower, float(f"{limit.upper + step:.12g}")))


def _assignment(rng: np.random.Generator, sketch: Sketch, start: Bools, among: Bools, chance: float) -> Bools:
    """Add pairs to `start` in a random order, each with this chance if it fits."""
    chosen = start.copy()
    for bin, item in rng.permutation(np.argwhere(among & ~start & (rng.random(among.shape) < chance))).tolist():
        chosen[bin, item] = True
        chosen[bin, item] = sketch.has_room_for(chosen)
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


def _any_rows(rng: np.random.Generator, sketch: Sketch) -> list[Floats]:
    """Any pairs, a block of them, or some items for each bin; counted, by size, or by a second resource."""
    bins, items = shape = sketch.listed.shape
    ones = np.ones(shape)
    weight = pick(rng, (ones, ones, sketch.size * ones, np.ceil(rng.random(shape) * 4)))
    some_items, way = rng.random(items) < 0.6, pick(rng, ("pairs", "block", "bin"))
    if way == "bin":
        return [weight * np.outer(np.arange(bins) == bin, some_items) for bin in range(bins)]
    return [weight * (rng.random(shape) < 0.4 if way == "pairs" else np.outer(rng.random(bins) < 0.7, some_items))]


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
