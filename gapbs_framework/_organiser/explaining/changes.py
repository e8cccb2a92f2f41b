"""Who gained and lost what, against the run that was kept."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.explaining.wording import Wording, names


def changes(facts: Facts) -> pd.DataFrame:
    """See `Run.changes`."""
    found = []
    if facts.kept is not None:
        tables, rows = facts.tables, np.sort(facts.drawn)
        bins, items = tables.bins[tables.pairs.bin[rows]], tables.items[tables.pairs.item[rows]]
        keys = list(zip(map(str, portable(bins)), map(str, portable(items)), strict=True))
        new = Counter(keys)
        for (bin, item), cause in sorted(
            zip(facts.kept.earlier.pairs, facts.kept.causes, strict=True), key=lambda p: bool(p[1])
        ):
            if new[str(bin), str(item)]:
                new[str(bin), str(item)] -= 1
            else:
                found.append((bin, item, "lost", cause))
        by_operator = facts.tables.fixed_copies > facts.kept.copies
        for row, key, bin, item in zip(rows.tolist(), keys, bins.tolist(), items.tolist(), strict=True):
            if new[key]:
                new[key] -= 1
                found.append((bin, item, "gained", "fixed" if by_operator[row] else "was-free"))
    return pd.DataFrame(found, columns=["bin", "item", "change", "cause"])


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
        they, them, their = ("you", "you", "your") if private else ("they", "them", "their")
        return _BECAUSE.get(self.cause, self.cause).format(they=they, them=them, their=their)


class Changes:
    """Those of one run. There are none unless it kept an earlier one."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._facts, self._wording, table = facts, wording, changes(facts)
        labels = (names(pd.Index(table[kind], dtype=object)) for kind in ("bin", "item"))
        self.all = list(map(Change, *labels, table["change"], table["cause"]))

    @cached_property
    def by_bin(self) -> dict[str, list[Change]]:
        """By the bin's name, with losses first."""
        by_bin: dict[str, list[Change]] = {}
        for change in self.all:
            by_bin.setdefault(change.bin, []).append(change)
        return by_bin

    def summary(self) -> str:
        """'2 volunteers gained 3 shifts and 1 volunteer who left gave up 3 shifts. Nobody else lost anything.'"""
        if not self.all:
            return "Nothing changed since the earlier round."
        wording, gone = self._wording, [change for change in self.all if change.cause == "bin-gone"]
        lost = [change for change in self.all if change.change == "lost" and change.cause != "bin-gone"]
        groups = {"who left gave up": gone, "lost": lost, "gained": [c for c in self.all if c.change == "gained"]}
        parts = [
            f"{wording.bins(len({change.bin for change in group}))} {verb} {wording.items(len(group))}"
            for verb, group in groups.items()
            if group
        ]
        rest = "Everything else stays as it was." if lost else f"Nobody {'else ' * bool(gone)}lost anything."
        return f"{listed(parts)}. {rest}"
