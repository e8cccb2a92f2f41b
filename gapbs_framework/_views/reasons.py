"""Why a bin went without an item, as clauses in the operator's words."""

import re
from typing import NamedTuple

from gapbs_framework._facts.draw import Facts
from gapbs_framework._text import rounded
from gapbs_framework._views.wording import Wording

NOT_REPORTED, NOT_IN_CATALOGUE = "not-reported", "not-in-catalogue"


class Miss(NamedTuple):
    """Some copies of an item that a bin did not get."""

    cause: str
    clause: str  # completes "... because"
    copies: int = 1


class Reasons:
    """Looks up the causes that a run holds, and adds those of pairs that never reached the mechanism."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._facts, self._tables, self._wording = facts, facts.tables, wording
        self._names_a_bin: dict[str, bool] = {}
        self._unusable = list(facts.tables.unusable().values())
        self._misses = [Miss(cause, wording.retell(clause)) for cause, clause in facts.causes.reasons]

    def barred(self, row: int | None) -> Miss | None:
        """The cause, if the pair never reached the mechanism. The row is None if the tables lack it."""
        tables, say = self._tables, self._wording.say
        if row is None and tables.reported is not None:
            return Miss(NOT_IN_CATALOGUE, "the catalogue has no such pair")
        if row is None or (tables.reported is not None and not tables.reported[row]):
            return Miss(NOT_REPORTED, say("the bin did not report it"))
        if self._facts.content.usable[row]:
            return None
        worthless, too_large, over_max = (mask[row] for mask in self._unusable)
        if worthless:
            return Miss("no-value", say("its value to the bin is 0"))
        if not (too_large or over_max):
            return Miss("no-copies", "its quantity is 0" if tables.seats is None else "it has no seats")
        if tables.counted and too_large:
            return Miss("too-large", say("the bin's limit is 0 items"))
        name, limits = ("capacity", tables.capacity) if too_large else ("max_size", tables.max_size)
        amounts = tables.rows.size[row], limits[tables.rows.bin[row]]
        size, limit = map(rounded, amounts)
        if size == limit:
            size, limit = (f"{amount:.12g}" for amount in amounts)
        return Miss("too-large", say("the item is too large: its size is {}, and the {} {}", size, name, limit))

    def missed(self, row: int) -> list[Miss]:
        """The reasons for a reported, usable row, the commonest first."""
        causes = self._facts.causes
        start, stop = causes.row.searchsorted((row, row + 1)).tolist()
        found = [self._misses[causes.reason[at]]._replace(copies=int(causes.copies[at])) for at in range(start, stop)]
        return sorted(found, key=lambda miss: -miss.copies)

    def anonymous(self, clause: str) -> str:
        """The clause, unless its plugin put a bin's label in it, which would give away that bin's report."""
        if clause not in self._names_a_bin:
            names = self._wording.bin_names if any(miss.clause == clause for miss in self._misses) else []
            self._names_a_bin[clause] = any(self._is_named(name, clause) for name in names if name in clause)
        if self._names_a_bin[clause]:
            return self._wording.say("the reason names a bin, and so is kept off private sheets")
        return clause

    def _is_named(self, name: str, clause: str) -> bool:
        # Labels such as "a" and "1" occur in ordinary clauses, so those count only where they are marked as labels.
        is_ordinary = len(name) <= 2 and (name.islower() or name.isdigit())
        before = rf"(?:['\"]|\b{re.escape(self._wording.words.bin)} )" if is_ordinary else r"(?<!\w)"
        return re.search(rf"{before}{re.escape(name)}(?!\w)", clause) is not None
