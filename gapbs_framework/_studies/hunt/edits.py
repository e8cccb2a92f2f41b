"""Small changes to a case: at random for a local search, and towards the smallest one that shows the same."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._studies.hunt.cases import ITEM_COLUMNS, Case, Limit, pick, weighted
from gapbs_framework._studies.reports import changed, tidy

_Shown = TypeVar("_Shown")
_HOW_OFTEN = {"worth": 5, "size": 2, "tie": 1, "capacity": 2, "report": 1, "limit": 2, "fixed": 0.3}
_ALL = slice(None)
_LEAST, _MOST = 1e-7, 1e13
_WIDEST = 1e7  # between numbers of one kind; far beyond it, the tolerance on loads would swallow whole items


def mutated(rng: np.random.Generator, case: Case, bin: int, item: int) -> Case:
    """A random change at this pair, or at its bin or its item."""
    kind = case.kind
    valued, sized = kind.values != "size", kind.sizes != "counted"
    possible = {"worth": valued or sized, "size": sized, "tie": valued or sized, "capacity": True, "report": True}
    possible |= kind.item_columns | {"limit": bool(case.limits), "fixed": bool(kind.rules)}
    change = weighted(rng, {name: _HOW_OFTEN.get(name, 0.5) for name in possible if possible[name]})
    factor = float(np.exp(rng.normal() * pick(rng, (0.03, 0.3, 1, 1))))
    if change == "worth":
        return revalued(rng, case, bin, item, factor)
    if change == "size":
        return replace(case, size=_scaled(case.size, bin, item, factor))
    if change == "tie":
        name = pick(rng, [name for name, varies in (("value", valued), ("size", sized)) if varies])
        amounts = getattr(case, name)
        tied = pick(rng, amounts.ravel()) * pick(rng, (1, 1, 1.001, 0.999))
        return case.with_entry(name, _ALL, tidy(changed(amounts, (bin % len(amounts), item), tied), 7))
    if change == "capacity":
        capacity = case.capacity[bin]
        return _with_capacity(case, bin, capacity * factor if sized else max(1, capacity + pick(rng, (-1, 1))))
    if change == "report":
        reported = changed(case.reported, (bin, item), not case.reported[bin, item])
        return replace(case, reported=reported, listed=case.listed | reported)
    if change == "limit":
        at = pick(rng, range(len(case.limits)))
        return case.with_limits(at, _changed_limit(rng, case.limits[at], bin, item))
    if change == "fixed":
        return case.with_entry("fixed", (bin, item), not case.fixed[bin, item])
    return case.with_entry(change, item, pick(rng, ITEM_COLUMNS[change]))


def _changed_limit(rng: np.random.Generator, limit: Limit, bin: int, item: int) -> Limit:
    """A small change to one of its bounds, or to the weight of this pair."""
    weight = limit.weight
    if rng.random() < 0.4:
        other = 0 if weight[bin, item] else pick(rng, [*weight[weight > 0].tolist(), 1])
        return limit._replace(weight=changed(weight, (bin, item), other))
    step = pick(rng, (-1, 1)) * float(pick(rng, np.abs(weight[weight != 0]).tolist() or [1]))
    if limit.lower > -np.inf and rng.random() < 0.5:
        return limit._replace(lower=min(limit.upper, max(0, float(f"{limit.lower + step:.12g}"))))
    return limit._replace(upper=max(0, limit.lower, float(f"{limit.upper + step:.12g}")))


def revalued(rng: np.random.Generator, case: Case, bin: int, item: int, factor: float) -> Case:
    """Make the pair worth about `factor` times as much, beside the bin's others, in one of several ways."""
    kind = case.kind
    valued, sized = kind.values != "size", kind.sizes != "counted"
    if not (valued or sized):  # all pairs count the same
        return case
    if kind.values == "rank":
        if sized and rng.random() < 0.5:  # a rank counts for more with the size
            return replace(case, size=_scaled(case.size, bin, item, factor))
        return case.with_entry("value", (bin, item), max(1, case.value[bin, item] - np.sign(factor - 1)))
    ways = {"value": 2, "spread": 1.5} if valued else {}
    way = weighted(rng, ways | {"pair": 3, "item": 1.5} if sized else ways)
    if way == "value":
        return replace(case, value=_scaled(case.value, bin if rng.random() < 0.7 else _ALL, item, factor))
    if way == "spread":
        return _respread(case, pick(rng, (0.1, 0.3, 0.3, 2)))
    # The size changes with the value, so that the density stays.
    bins = bin if way == "pair" and kind.values != "by-item" and kind.sizes == "by-pair" else _ALL
    size = _scaled(case.size, bins, item, factor)
    value = case.value if kind.values in ("size", "density") else _scaled(case.value, bins, item, factor)
    cell, scaled = (bin % len(size), item), replace(case, value=value, size=size)
    room = max(size[cell], case.capacity[bin] + size[cell] - case.size[cell])
    return _with_capacity(scaled, bin, room) if rng.random() < 0.6 else scaled


def _respread(case: Case, power: float) -> Case:
    """Draw all densities together, or apart. Where sizes do not go with the values, the values."""
    size = case.size if case.kind.values != "density" and len(case.size) <= len(case.value) else 1.0
    density = case.value / size
    top = np.abs(density).max() or 1.0
    spread = np.sign(density) * (np.abs(density) / top) ** power * top * size
    return replace(case, value=_within_range(case.value, spread))


def _scaled(amounts: Floats, bins: int | slice, item: int, factor: float) -> Floats:
    cells = bins if len(amounts) > 1 else 0, item
    return _within_range(amounts, changed(amounts, cells, amounts[cells] * factor))


def _within_range(old: Floats, new: Floats) -> Floats:
    positive = np.abs(new[new != 0])
    least, most = positive.min(initial=_MOST), positive.max(initial=_LEAST)
    return tidy(new, 7) if least >= _LEAST and most <= min(_MOST, least * _WIDEST) else old


def _with_capacity(case: Case, bin: int, amount: float) -> Case:
    return case.with_entry("capacity", bin, float(f"{min(max(amount, _LEAST), _MOST):.7g}"))


def shrink(case: Case, shown: _Shown, shows: Callable[[Case], _Shown | None], most_tries: int) -> tuple[Case, _Shown]:
    """Drop bins, items and pairs, and then round numbers, as long as the case still shows something; and what."""
    tries, before = 0, None
    all_edits = (_fewer_parts, _smaller_lies, _plainer_tables, _rounder_numbers)
    while case is not before:
        before = case
        for edits in all_edits if case.generated is None else [_smaller_lies]:
            skipped = 0  # an edit that failed is not tried again until the next pass
            while tries < most_tries and (simpler := next(islice(edits(case), skipped, None), None)):
                tries += 1
                if found := shows(simpler):
                    case, shown = simpler, found
                else:
                    skipped += 1
    return case, shown


def _fewer_parts(case: Case) -> Iterator[Case]:
    bins, items = (np.arange(count) for count in case.listed.shape)
    liar = case.lie.bin if case.lie else -1
    yield from (case.picked(np.delete(bins, bin), items) for bin in bins if len(bins) > 1 and bin != liar)
    yield from (case.picked(bins, np.delete(items, item)) for item in items if len(items) > 1)
    yield from map(case.with_limits, range(len(case.limits)))
    lie, keeps_all = case.lie, case.kind.form == "no-pairs"
    for bin, item in np.argwhere(case.reported if keeps_all else case.listed).tolist():
        reported, listed = (changed(mask, (bin, item), False) for mask in (case.reported, case.listed))
        less = lie._replace(flips=changed(lie.flips, item, False)) if lie and lie.bin == bin else lie
        yield replace(case, reported=reported, listed=case.listed if keeps_all else listed, lie=less)


def _smaller_lies(case: Case) -> Iterator[Case]:
    if (lie := case.lie) is None:
        return
    for item in np.flatnonzero(lie.flips):
        yield replace(case, lie=lie._replace(flips=changed(lie.flips, item, False)))
    stated = np.flatnonzero(~np.isnan(lie.numbers))
    if case.kind.scale == "rank" and len(stated):
        gapless = -1 - np.unique(-lie.numbers[stated], return_inverse=True)[1]
        if (gapless != lie.numbers[stated]).any():
            yield replace(case, lie=lie._replace(numbers=changed(lie.numbers, stated, gapless)))
    for item in stated:
        for number in (np.nan, *_plainer(float(lie.numbers[item]))):
            yield replace(case, lie=lie._replace(numbers=changed(lie.numbers, item, number)))


def _plainer_tables(case: Case) -> Iterator[Case]:
    if case.capped:
        yield replace(case, capped=False)
    if case.items_from_answers:
        yield replace(case, items_from_answers=False)
    for name, (plainest, *_) in ITEM_COLUMNS.items():
        yield from (case.with_entry(name, item, plainest) for item in np.flatnonzero(getattr(case, name) != plainest))
    yield from (case.with_entry("fixed", tuple(cell), False) for cell in np.argwhere(case.fixed))
    for at, limit in enumerate(case.limits):
        yield from (case.with_limits(at, plainer) for plainer in _plainer_limits(limit))


def _plainer_limits(limit: Limit) -> Iterator[Limit]:
    if limit.or_none:
        yield limit._replace(or_none=False)
    if np.isfinite([limit.lower, limit.upper]).all():
        yield from (limit._replace(upper=np.inf), limit._replace(lower=-np.inf, or_none=False))
    for cell in map(tuple, np.argwhere(limit.weight)):
        for weight in (0, *_plainer(float(limit.weight[cell]))[:1]):
            yield limit._replace(weight=changed(limit.weight, cell, weight))
    yield from (limit._replace(lower=lower) for lower in _plainer(limit.lower) if lower <= limit.upper)
    yield from (limit._replace(upper=upper) for upper in _plainer(limit.upper) if upper >= limit.lower)


def _rounder_numbers(case: Case) -> Iterator[Case]:
    if not 1 <= (least := case.value[case.value > 0].min(initial=np.inf)) < 100 and least < np.inf:
        yield replace(case, value=tidy(case.value / 10 ** math.floor(math.log10(least)), 12))
    if not 1 <= (least := case.size.min()) < 100:
        unit = 10.0 ** math.floor(math.log10(least))
        yield replace(case, size=tidy(case.size / unit, 12), capacity=tidy(case.capacity / unit, 12))
    for name in ("capacity", "size", "value"):
        for cell, amount in np.ndenumerate(getattr(case, name)):
            yield from (case.with_entry(name, cell, plainer) for plainer in _plainer(float(amount)))


def _plainer(amount: float) -> list[float]:
    """Numbers with fewer digits, or as few and smaller, so that shrinking ends."""

    def length(number: float) -> tuple[int, float]:
        return len(f"{number:.12f}".rstrip("0")), number

    if not 0 < amount < math.inf:
        return [-number for number in _plainer(-amount)] if -math.inf < amount < 0 else []
    near = [1, amount // 2, amount // 1, math.ceil(amount), amount - 1 if amount <= 12 else 0]
    near += [float(f"{amount:.{digits}g}") for digits in (1, 2, 3, 4)]
    return sorted({number for number in near if number > 0 and length(number) < length(amount)}, key=length)
