"""Who gained and lost what since the earlier round, in words."""

from functools import cached_property
from typing import NamedTuple

import pandas as pd

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.explaining.changes import changes
from gapbs_framework._organiser.pages.wording import Wording, names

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
