"""Who gained and lost what, against the run that was kept."""

import time
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.explaining.outcomes import fixed_by_operator
from gapbs_framework._organiser.explaining.wording import THEY, YOU, Wording, names


def changes(facts: Facts) -> pd.DataFrame:
    """See `Run.changes`."""
    found = []
    if facts.kept is not None:
        tables, pairs = facts.tables, np.sort(facts.drawn)
        bins, items = tables.bins[tables.pairs.bin[pairs]], tables.items[tables.pairs.item[pairs]]
        keys = list(zip(names(bins), names(items), strict=True))
        new = Counter(keys)
        earlier = zip(facts.kept.earlier.pairs, facts.kept.causes, strict=True)
        for (bin, item), cause in sorted(earlier, key=lambda own: bool(own[1])):  # those that stayed come first
            if new[str(bin), str(item)]:
                new[str(bin), str(item)] -= 1
            else:
                found.append((bin, item, "lost", cause))
        by_operator = fixed_by_operator(facts)
        for pair, key, bin, item in zip(pairs.tolist(), keys, bins.tolist(), items.tolist(), strict=True):
            if new[key]:
                new[key] -= 1
                found.append((bin, item, "gained", "fixed" if by_operator[pair] else "was-free"))
    return pd.DataFrame(found, columns=["bin", "item", "change", "cause"])


def moved_items(before: Tables, now: Tables) -> tuple[str, ...]:
    """The items of both rounds whose time is another, or a column that the pages now show."""

    def details(tables: Tables) -> dict[str, tuple[object, ...]]:
        blank, shown = [""] * len(tables.items), tables.details.shown.get("items", {})
        times = (blank, blank) if tables.times is None else (tables.times.start, tables.times.end)
        columns = [pd.Series(own, dtype=object).fillna("") for own in times]
        texts = [shown.get(name, blank) for name in now.details.shown.get("items", {})]
        return dict(zip(names(tables.items), zip(*columns, *texts, strict=True), strict=True))

    earlier = details(before)
    return tuple(item for item, own in details(now).items() if earlier.get(item, own) != own)


def next_second() -> int:
    """Wait for the clock's next second. Calendars order their updates by it, so no two rounds may share one."""
    second = int(time.time()) + 1
    time.sleep(max(0, second - time.time()))
    return second


_NO_CHANGE = "Nothing changed since the earlier round."
_BECAUSE = {
    "bin-gone": "{they} no longer take part",
    "item-gone": "it was cancelled",
    "not-reported": "{they} no longer ask for it",
    "not-usable": "it is no longer possible for {them}",
    "no-seat": "it has fewer free seats now",
    "no-room": "it no longer fits within {their} limit",
    "rule": "a rule no longer allows it",
    "was-free": "it was free",
    "fixed": "the organiser gave it to {them}",
}


class Change(NamedTuple):
    """One item that a bin gained or lost. Either may be gone from the tables, so both are labels."""

    bin: str
    item: str
    change: str  # "gained" or "lost"
    cause: str

    def because(self, *, private: bool = False) -> str:
        """A clause that completes "... because"."""
        return (YOU if private else THEY).fill(_BECAUSE.get(self.cause, self.cause))


class Changes:
    """Those of one run. There are none unless it kept an earlier one."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._wording, table = wording, changes(facts)
        moved = set(facts.kept.earlier.moved if facts.kept else ())
        self.moved = {item for item, name in enumerate(wording.item_names) if name in moved}
        labels = (names(pd.Index(table[kind], dtype=object)) for kind in ("bin", "item"))
        self.all = list(map(Change, *labels, table["change"], table["cause"]))
        self.by_bin: dict[str, list[Change]] = {}  # by the bin's name, with losses first
        for change in self.all:
            self.by_bin.setdefault(change.bin, []).append(change)

    def summary(self) -> str:
        """'2 volunteers gained 3 shifts and 1 volunteer who left gave up 3 shifts. Nobody else lost anything.'"""
        wording = self._wording
        moved = f" The time or details of {wording.items(len(self.moved))} changed." if self.moved else ""
        if not self.all:
            return wording.say("Everyone has the same items as before.") + moved if moved else _NO_CHANGE
        gone = [change for change in self.all if change.cause == "bin-gone"]
        lost = [change for change in self.all if change.change == "lost" and change.cause != "bin-gone"]
        groups = {"who left gave up": gone, "lost": lost, "gained": [c for c in self.all if c.change == "gained"]}
        parts = [
            f"{wording.bins(len({change.bin for change in group}))} {verb} {wording.items(len(group))}"
            for verb, group in groups.items()
            if group
        ]
        rest = "Nobody else lost anything." if gone else "Nobody lost anything."
        return f"{listed(parts)}.{moved} {'Everything else stays as it was.' if lost else rest}"
