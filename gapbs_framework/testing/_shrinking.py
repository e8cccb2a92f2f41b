"""Shrinks a market on which a check fails, and prints it as Python."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._market.market import Market
from gapbs_framework.errors import InputError

_MOST_STEPS = 60


def shrink(market: Market, fails: Callable[[Market], bool]) -> Market:
    """Drop bins, items and pairs, and round numbers, as long as the check still fails."""
    for _ in range(_MOST_STEPS):
        simpler = next((candidate for candidate in _simpler(market) if fails(candidate)), None)
        if simpler is None:
            break
        market = simpler
    return market


def as_python(market: Market) -> str:
    """A program that leaves this market in the variable `market`."""
    lines = ["import pandas as pd", "from gapbs_framework import Market", "", "market = Market.from_frames("]
    for name, frame in market.to_frames().items():
        columns = ", ".join(f'"{column}": {[_short(cell) for cell in frame[column].tolist()]}' for column in frame)
        lines.append(f"    {name}=pd.DataFrame({{{columns}}}),")
    return "\n".join([*lines, ")"])


def _short(cell: object) -> object:
    return cell if not isinstance(cell, float) else None if np.isnan(cell) else int(cell) if cell.is_integer() else cell


def _simpler(market: Market) -> Iterator[Market]:
    for frames in _edits(market.to_frames()):
        try:
            candidate = Market.from_frames(**frames)
        except InputError:  # the edit contradicts a declared structure
            continue
        if candidate.digest != market.digest:
            yield candidate


def _edits(frames: dict[str, pd.DataFrame]) -> Iterator[dict[str, Any]]:
    for role in ("bin", "item"):
        for label in frames[f"{role}s"][role]:
            yield {name: frame[frame[role] != label] if role in frame else frame for name, frame in frames.items()}
    for bin, item in frames["pairs"][["bin", "item"]].itertuples(index=False):
        lists = {name: frames[name] for name in ("pairs", "reports") if name in frames}
        yield frames | {name: f[(f["bin"] != bin) | (f["item"] != item)] for name, f in lists.items()}
    for name, column in (("bins", "max_size"), ("items", "quantity")):
        if column in frames[name]:
            yield frames | {name: frames[name].drop(columns=column)}
    for name, column in (("pairs", "value"), ("pairs", "size"), ("bins", "capacity")):
        frame = frames[name]
        for row, amount in enumerate(frame.get(column, ())):
            for rounder in dict.fromkeys([1, amount // 2, amount // 1]):
                if 0 < rounder < amount:
                    yield frames | {
                        name: frame.assign(**{column: np.where(frame.index == row, rounder, frame[column])})
                    }
