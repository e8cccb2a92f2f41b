"""Makes a market that shows something as small and plain as it can be."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._studies.hunting.chance import tidy
from gapbs_framework._studies.hunting.sketch import Lie, Limit, Sketch


def shrink(sketch: Sketch, holds: Callable[[Sketch], bool], most_tries: int = 1500) -> Sketch:
    """Drop bins, items and pairs, and then round numbers, as long as what it shows still holds."""
    tries, changed = 0, True
    while changed:
        changed = False
        for edits in (_fewer_parts, _plainer_tables, _rounder_numbers):
            skipped = 0  # an edit that failed is not tried again until the next pass
            while tries < most_tries and (simpler := next(islice(edits(sketch), skipped, None), None)):
                tries += 1
                if holds(simpler):
                    sketch, changed = simpler, True
                else:
                    skipped += 1
    return sketch


def _fewer_parts(sketch: Sketch) -> Iterator[Sketch]:
    bins, items = (np.arange(count) for count in sketch.listed.shape)
    liar = sketch.lie.bin if sketch.lie else -1
    yield from (sketch.picked(np.delete(bins, bin), items) for bin in bins if len(bins) > 1 and bin != liar)
    yield from (sketch.picked(bins, np.delete(items, item)) for item in items if len(items) > 1)
    limits, lie = sketch.limits, sketch.lie
    yield from (replace(sketch, limits=limits[:at] + limits[at + 1 :]) for at in range(len(limits)))
    keeps_all = sketch.kind.form == "no-pairs"
    for bin, item in np.argwhere(sketch.reported if keeps_all else sketch.listed).tolist():
        reported, listed = (_with(mask, (bin, item), False) for mask in (sketch.reported, sketch.listed))
        less = lie._replace(flips=_with(lie.flips, item, False)) if lie and lie.bin == bin else lie
        yield replace(sketch, reported=reported, listed=sketch.listed if keeps_all else listed, lie=less)
    yield from (replace(sketch, lie=smaller) for smaller in (_smaller_lies(lie) if lie else ()))


def _smaller_lies(lie: Lie) -> Iterator[Lie]:
    yield from (lie._replace(flips=_with(lie.flips, item, False)) for item in np.flatnonzero(lie.flips))
    for item in np.flatnonzero(~np.isnan(lie.numbers)):
        for number in (np.nan, *_plainer(float(lie.numbers[item]))):
            yield lie._replace(numbers=_with(lie.numbers, item, number))


def _plainer_tables(sketch: Sketch) -> Iterator[Sketch]:
    if sketch.capped:
        yield replace(sketch, capped=False)
    yield from (replace(sketch, supply=_with(sketch.supply, item, 1)) for item in np.flatnonzero(sketch.supply > 1))
    yield from (replace(sketch, clash=_with(sketch.clash, item, -1)) for item in np.flatnonzero(sketch.clash >= 0))
    yield from (replace(sketch, fixed=_with(sketch.fixed, tuple(cell), False)) for cell in np.argwhere(sketch.fixed))
    for at, limit in enumerate(sketch.limits):
        limits = sketch.limits
        yield from (replace(sketch, limits=(*limits[:at], less, *limits[at + 1 :])) for less in _plainer_limits(limit))


def _plainer_limits(limit: Limit) -> Iterator[Limit]:
    if limit.or_none:
        yield limit._replace(or_none=False)
    if np.isfinite([limit.lower, limit.upper]).all():
        yield from (limit._replace(upper=np.inf), limit._replace(lower=-np.inf, or_none=False))
    for cell in map(tuple, np.argwhere(limit.weight)):
        for weight in (0, *_plainer(float(limit.weight[cell]))[:1]):
            yield limit._replace(weight=_with(limit.weight, cell, weight))
    yield from (limit._replace(lower=lower) for lower in _plainer(limit.lower) if lower <= limit.upper)
    yield from (limit._replace(upper=upper) for upper in _plainer(limit.upper) if upper >= limit.lower)


def _rounder_numbers(sketch: Sketch) -> Iterator[Sketch]:
    if not 1 <= (least := sketch.value[sketch.value > 0].min(initial=np.inf)) < 100 and least < np.inf:
        yield replace(sketch, value=tidy(sketch.value / 10 ** math.floor(math.log10(least)), 12))
    if not 1 <= (least := sketch.size.min()) < 100:
        unit = 10.0 ** math.floor(math.log10(least))
        yield replace(sketch, size=tidy(sketch.size / unit, 12), capacity=tidy(sketch.capacity / unit, 12))
    for name in ("capacity", "size", "value"):
        amounts: Floats = getattr(sketch, name)
        for cell, amount in np.ndenumerate(amounts):
            for plainer in _plainer(float(amount)):
                changes: dict[str, Any] = {name: _with(amounts, cell, plainer)}
                yield replace(sketch, **changes)


def _plainer(amount: float) -> list[float]:
    """Numbers with fewer digits, or as few and smaller, so that shrinking ends."""

    def length(number: float) -> tuple[int, float]:
        return len(f"{number:.12f}".rstrip("0")), number

    if not 0 < amount < math.inf:
        return [-number for number in _plainer(-amount)] if -math.inf < amount < 0 else []
    near = [1, amount // 2, amount // 1, math.ceil(amount), (amount - 1) * (amount <= 12)]
    near += [float(f"{amount:.{digits}g}") for digits in (1, 2, 3, 4)]
    return sorted({number for number in near if number > 0 and length(number) < length(amount)}, key=length)


def _with(array: Any, cell: Any, entry: object) -> Any:
    changed = array.copy()
    changed[cell] = entry
    return changed
