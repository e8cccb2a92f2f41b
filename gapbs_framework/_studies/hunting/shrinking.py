"""Makes a market that shows something as small and plain as it can be, and prints it as Python."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from gapbs_framework._arrays import Floats
from gapbs_framework._market.market import Market
from gapbs_framework._studies.hunting.families import tidy
from gapbs_framework._studies.hunting.sketch import Sketch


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


def as_python(market: Market) -> str:
    """A program that leaves this market in the variable `market`."""
    lines = ["import pandas as pd", "from gapbs_framework import Market", "", "market = Market.from_frames("]
    for name, frame in market.to_frames().items():
        columns = ", ".join(f'"{column}": {[_short(cell) for cell in frame[column].tolist()]}' for column in frame)
        lines.append(f"    {name}=pd.DataFrame({{{columns}}}),")
    return "\n".join([*lines, ")"])


def _short(cell: object) -> object:
    return cell if not isinstance(cell, float) else None if np.isnan(cell) else int(cell) if cell.is_integer() else cell


def _fewer_parts(sketch: Sketch) -> Iterator[Sketch]:
    bins, items = (np.arange(count) for count in sketch.listed.shape)
    yield from (sketch.picked(np.delete(bins, bin), items) for bin in bins if len(bins) > 1)
    yield from (sketch.picked(bins, np.delete(items, item)) for item in items if len(items) > 1)
    lie = np.zeros_like(sketch.listed) if sketch.lie is None else sketch.lie
    keeps_all = sketch.kind.form == "no-pairs"
    for cell in map(tuple, np.argwhere(sketch.reported if keeps_all else sketch.listed)):
        reported, listed, less = (_with(mask, cell, False) for mask in (sketch.reported, sketch.listed, lie))
        yield replace(sketch, reported=reported, listed=sketch.listed if keeps_all else listed, lie=less)
    yield from (replace(sketch, lie=_with(lie, tuple(cell), False)) for cell in np.argwhere(lie) if lie.sum() > 1)


def _plainer_tables(sketch: Sketch) -> Iterator[Sketch]:
    if sketch.capped:
        yield replace(sketch, capped=False)
    yield from (replace(sketch, supply=_with(sketch.supply, item, 1)) for item in np.flatnonzero(sketch.supply > 1))
    yield from (replace(sketch, clash=_with(sketch.clash, item, -1)) for item in np.flatnonzero(sketch.clash >= 0))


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

    near = [1, amount // 2, amount // 1, math.ceil(amount), (amount - 1) * (amount <= 12)]
    near += [float(f"{amount:.{digits}g}") for digits in (1, 2, 3, 4)]
    return sorted({number for number in near if number > 0 and length(number) < length(amount)}, key=length)


def _with(array: Any, cell: Any, entry: object) -> Any:
    changed = array.copy()
    changed[cell] = entry
    return changed
