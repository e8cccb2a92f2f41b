"""Small changes to a market, for local search. Each keeps the sketch's kind and shape.

Most mechanisms work by comparing numbers, so many changes move several numbers at once and keep their order. They
alter what an outcome is worth, and are likely to leave the outcome as it is.
"""

from dataclasses import replace

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._studies.hunting.chance import pick, tidy, weighted
from gapbs_framework._studies.hunting.limits import changed_limit
from gapbs_framework._studies.hunting.sketch import Sketch

_ALL = slice(None)
_LEAST, _MOST = 1e-7, 1e13
_WIDEST = 1e7  # between numbers of one kind; far beyond it, the tolerance on loads would swallow whole items


def mutated(rng: np.random.Generator, sketch: Sketch, bin: int, item: int) -> Sketch:
    """A random change at this pair, or at its bin or its item."""
    kind = sketch.kind
    valued, sized = kind.values != "size", kind.sizes != "counted"
    changes: dict[str, float] = {"worth": 5 * (valued or sized), "size": 2 * sized, "tie": valued or sized}
    changes |= {"capacity": 2, "report": 1, "supply": 0.5 * kind.seats, "clash": 0.5 * kind.clashes}
    changes |= {"limit": 2 * bool(sketch.limits), "fixed": 0.3 * bool(kind.rules)}
    change, factor = weighted(rng, changes), float(np.exp(rng.normal() * pick(rng, (0.03, 0.3, 1, 1))))
    if change == "worth":
        return revalued(rng, sketch, bin, item, factor)
    if change == "size":
        return replace(sketch, size=_scaled(sketch.size, bin, item, factor))
    if change == "tie":
        name = pick(rng, ["value"] * valued + ["size"] * sized)
        amounts = getattr(sketch, name).copy()
        amounts[bin % len(amounts), item] = pick(rng, amounts.ravel()) * pick(rng, (1, 1, 1.001, 0.999))
        return replace(sketch, value=tidy(amounts, 7)) if name == "value" else replace(sketch, size=tidy(amounts, 7))
    if change == "capacity":
        capacity = sketch.capacity[bin]
        return _with_capacity(sketch, bin, capacity * factor if sized else max(1, capacity + pick(rng, (-1, 1))))
    if change == "report":
        reported = sketch.reported.copy()
        reported[bin, item] ^= True
        return replace(sketch, reported=reported, listed=sketch.listed | reported)
    if change == "limit":
        at, limits = pick(rng, range(len(sketch.limits))), list(sketch.limits)
        limits[at] = changed_limit(rng, limits[at], bin, item)
        return replace(sketch, limits=tuple(limits))
    if change == "fixed":
        fixed = sketch.fixed.copy()
        fixed[bin, item] ^= True
        return replace(sketch, fixed=fixed)
    column = getattr(sketch, change).copy()
    column[item] = pick(rng, (1, 2, 3) if change == "supply" else (-1, 0, 1))
    return replace(sketch, **{change: column})


def revalued(rng: np.random.Generator, sketch: Sketch, bin: int, item: int, factor: float) -> Sketch:
    """Make the pair worth about `factor` times as much, beside the bin's others, in one of several ways."""
    kind = sketch.kind
    valued, sized = kind.values != "size", kind.sizes != "counted"
    if kind.values == "rank" and not (sized and rng.random() < 0.5):
        ranks = sketch.value.copy()
        ranks[bin, item] = max(1, ranks[bin, item] - np.sign(factor - 1))
        return replace(sketch, value=ranks)
    if kind.values == "rank":  # a rank counts for more with the size
        return replace(sketch, size=_scaled(sketch.size, bin, item, factor))
    way = weighted(rng, {"value": 2 * valued, "pair": 3 * sized, "item": 1.5 * sized, "spread": 1.5 * valued})
    if way == "value":
        return replace(sketch, value=_scaled(sketch.value, bin if rng.random() < 0.7 else _ALL, item, factor))
    if way == "spread":
        return _respread(sketch, pick(rng, (0.1, 0.3, 0.3, 2)))
    # The size changes with the value, so that the density stays.
    bins = bin if way == "pair" and kind.values != "by-item" and kind.sizes == "by-pair" else _ALL
    size = _scaled(sketch.size, bins, item, factor)
    value = sketch.value if kind.values in ("size", "density") else _scaled(sketch.value, bins, item, factor)
    cell, changed = (bin % len(size), item), replace(sketch, value=value, size=size)
    room = max(size[cell], sketch.capacity[bin] + size[cell] - sketch.size[cell])
    return _with_capacity(changed, bin, room) if rng.random() < 0.6 else changed


def _respread(sketch: Sketch, power: float) -> Sketch:
    """Draw all densities together, or apart. Where sizes do not go with the values, the values."""
    size = sketch.size if sketch.kind.values != "density" and len(sketch.size) <= len(sketch.value) else 1.0
    density = sketch.value / size
    top = np.abs(density).max() or 1.0
    spread = np.sign(density) * (np.abs(density) / top) ** power * top * size
    return replace(sketch, value=_within_range(sketch.value, spread))


def _scaled(amounts: Floats, bins: int | slice, item: int, factor: float) -> Floats:
    changed = amounts.copy()
    changed[bins if len(amounts) > 1 else 0, item] *= factor
    return _within_range(amounts, changed)


def _within_range(old: Floats, new: Floats) -> Floats:
    positive = np.abs(new[new != 0])
    least, most = positive.min(initial=_MOST), positive.max(initial=_LEAST)
    return tidy(new, 7) if least >= _LEAST and most <= min(_MOST, least * _WIDEST) else old


def _with_capacity(sketch: Sketch, bin: int, amount: float) -> Sketch:
    capacity = sketch.capacity.copy()
    capacity[bin] = float(f"{min(max(amount, _LEAST), _MOST):.7g}")
    return replace(sketch, capacity=capacity)
