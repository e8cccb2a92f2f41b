"""The rule `no-overlap`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gapbs_framework import Market, Rule
from gapbs_framework.plugin import Floats, Groups, Ints, Sums, seconds_of
from gapbs_plugins._common.options import is_number, require

_HOUR = 3600.0
_REPEATS_AFTER = {"clock": 24 * _HOUR, "weekday": 7 * 24 * _HOUR}


@dataclass(frozen=True)
class NoOverlap(Rule):
    """No bin gets two items that overlap in time. One may end as the next starts.

    An item with no times overlaps nothing. Times with no date go round: an item that runs past Sunday midnight
    overlaps one early on Monday.

    Args:
        start: The column of items with the start.
        end: The column of items with the end.
        rest: The least time between two items of one bin, such as "8h" or "30 min". A bare number means hours.
    """

    start: str = "start"
    end: str = "end"
    rest: str | float = 0

    rows_ignore_other_items = True

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            require(isinstance(getattr(self, name), str), name, getattr(self, name), "the name of a column")
        require(_seconds(self.rest) >= 0, "rest", self.rest, "a length of time, such as '8h' or '30 min'")

    def write_rows(self, market: Market) -> Iterator[Sums]:
        times, rest = market.times(self.start, self.end), _seconds(self.rest)
        if times is None:
            return
        timed = np.flatnonzero(~np.isnan(times.start))
        start, end = times.start[timed], times.end[timed]
        if period := _REPEATS_AFTER.get(times.kind):
            # Times with no day may belong to a single day, so rest does not go round to its morning.
            rest_round = rest if times.kind == "weekday" else 0
            again = np.flatnonzero(end + rest_round - period > start.min())
            timed, start = np.append(timed, timed[again]), np.append(start, start[again] - period)
            end = np.append(end, end[again] - period - (rest - rest_round))
        group, member = _running_together(start, end + rest)
        group, item = np.unique(np.column_stack([group, timed[member]]), axis=0).T
        shared = np.bincount(group, market.column("items.quantity", numbers=True).to_numpy()[item])[group] > 1
        group, item = np.unique(group[shared], return_inverse=True)[1], item[shared]
        if len(item):
            names = [_name(market.items[own].tolist()) for own in np.split(item, np.flatnonzero(np.diff(group)) + 1)]
            name = f"no overlap, and {rest / _HOUR:g} hours of rest" if rest else "no overlap"
            yield Sums(Groups.each(len(market.bins)), Groups(group, item, names), upper=1, name=name, kind="overlap")


def _running_together(start: Floats, end: Floats) -> tuple[Ints, Ints]:
    """Each largest set of spans that share a moment: the last start before one of them ends."""
    starts = np.unique(start)
    moments = np.unique(starts[starts.searchsorted(end) - 1])
    first, count = moments.searchsorted(start), moments.searchsorted(end) - moments.searchsorted(start)
    member = np.repeat(np.arange(len(start)), count)
    return first[member] + np.arange(len(member)) - (np.cumsum(count) - count)[member], member


def _name(labels: list[object]) -> str:
    return " / ".join(map(str, labels if len(labels) <= 3 else [*labels[:3], "..."]))


def _seconds(rest: object) -> float:
    """-1 for what is no length of time."""
    if is_number(rest) or (isinstance(rest, str) and re.fullmatch(r"\s*\d+(\.\d+)?\s*", rest)):
        return float(rest) * _HOUR  # type: ignore[arg-type]
    seconds = seconds_of(rest) if isinstance(rest, str) else None
    return -1 if seconds is None else seconds
