"""Tells a participant why they missed an item: the run's reasons in plain words, squared with what they can see.

A mechanism gives its reasons for shares, before any draw. So a bin that it calls full may show room, and an item that
it calls taken may be left over.
"""

from typing import NamedTuple

from gapbs_framework._core.facts import BIN_FULL, Facts
from gapbs_framework._organiser.explaining.holdings import Holdings
from gapbs_framework._organiser.pages.clauses import CLAUSES
from gapbs_framework._organiser.pages.hindrances import Hindrances
from gapbs_framework._organiser.pages.privacy import Privacy
from gapbs_framework._organiser.pages.reasons import Miss, Reasons
from gapbs_framework._organiser.pages.voice import Voice
from gapbs_framework._organiser.pages.wording import Wording, capitalised

KEPT_BACK = "Any room that looks free was kept back, so that no draw could go over the limit."
ALL_ALIKE = "The method counts all ticked items as equally good. It chose among them to suit everyone."
BEST_SET = "Of the items on offer, each bin gets the best set that fits their limit."
_BY_RULES = "rule", "needed-for-rules"


class Answer(NamedTuple):
    """Why a bin went without."""

    misses: list[Miss]  # the commonest first, each with its clause
    remarks: list[str]  # whole sentences about this item
    notes: list[str]  # whole sentences that may hold for several items
    took_part: bool = True  # the mechanism saw the pair


class Answers:
    """For the rows of one run that were not given in full."""

    def __init__(self, facts: Facts, wording: Wording, holdings: Holdings) -> None:
        self._facts, self._tables, self._wording, self._holdings = facts, facts.tables, wording, holdings
        self._reasons, self._privacy = Reasons(facts, wording), Privacy(wording)
        self._hindrances = Hindrances(facts, wording, holdings, self._privacy)
        self._is_rounded, self._said = facts.is_rounded, dict[tuple[str, str, str], str]()
        self._items_with_fixed = {holdings.item[row] for row in holdings.fixed}
        self._clauses = dict(CLAUSES)
        if facts.market.meets("item-values"):
            self._clauses["taken-by-value"] = "{it} went to bins that come earlier in the order"
        if wording.has_seats or facts.tables.wishes:
            self._clauses["taken-earlier"] = "{it} was full when {their} turn came"

    def to(self, row: int | None, voice: Voice, it: str = "it") -> Answer:
        """`it` is what to call the item. The row is None if the tables lack the pair."""
        if row is None or not (misses := self._reasons.missed(row)):
            barred = self._reasons.barred(row, voice)
            if barred is None:
                assert row is not None
                barred = Miss("fixed", self._hindrances.fixed(row, voice))
            return Answer([barred], [], [], took_part=False)
        rule, remarks, notes, told = self._hindrances.rule(row, voice), [], [], []
        for miss in misses:
            clause = self._clause(miss, row, voice, it, rule)
            told.append(Miss(miss.cause, clause, miss.code, miss.copies))
            if miss.cause == "taken" and self._facts.has_lottery and (left := self._left_over(row, misses)):
                remarks = [f"Others had only a chance of it, though, and the draw left {left}."]
            elif miss.cause == BIN_FULL and self._is_rounded and not self._hindrances.now.no_room[row]:
                notes.append(KEPT_BACK)
            elif miss.cause == "not-in-best-bundle" and miss.code != "had-better":
                notes.append(self._wording.say(BEST_SET))
            elif miss.code == "limit-reached":
                if not self._hindrances.now.no_seat[row]:
                    remarks.append("It is still open, but only in place of another.")
                notes.append(self._wording.say(ALL_ALIKE))
        if misses[0].cause == "taken" and self._is_partly_fixed(row):
            remarks.append(f"Some of its seats had been given out {self._hindrances.earlier}.")
        if rule and not any(miss.code in (*_BY_RULES, "had-better") for miss in misses) and self._is_news(row):
            remarks.append(capitalised(f"also, {rule}."))
        return Answer(told, remarks, notes)

    def _is_partly_fixed(self, row: int) -> bool:
        return self._wording.has_seats and int(self._tables.pairs.item[row]) in self._items_with_fixed

    def _is_news(self, row: int) -> bool:
        """That a full item's group is full as well tells nothing."""
        now = self._hindrances.now
        return not now.no_seat[row] or now.origin(row).bin is not None

    def _clause(self, miss: Miss, row: int, voice: Voice, it: str, rule: str) -> str:
        """A plugin's own text stays as it is."""
        code, now = miss.code, self._hindrances.now
        if miss.clause or code not in self._clauses:
            clause = miss.clause or f"of the reason '{code or miss.cause}'"
            if voice.private and self._privacy.clause_names_a_bin(clause):
                return self._wording.say("the reason names a bin, so it is left off private sheets")
            return clause
        if code in _BY_RULES and rule:
            return rule
        if code in ("limit-reached", "no-room", "had-better") and now.no_room[row]:
            return self._without_room(code, row, voice)
        if code == "not-best" and now.no_room[row]:
            code = "no-room-for-offer"
        if (key := (code, voice.they, it)) not in self._said:
            clause = self._clauses[code].format(it=it, they=voice.they, them=voice.them, their=voice.their)
            self._said[key] = self._wording.say(clause)
        return self._said[key]

    def _without_room(self, code: str, row: int, voice: Voice) -> str:
        """A limit alone does not say why this item was the one to go, so say what became of it."""
        rows, say = self._tables.pairs, self._wording.say
        bin = int(rows.bin[row])
        held = self._holdings.of_bin[bin]
        if code == "had-better":
            if len(held) != 1:
                return say(CLAUSES[code].format(they=voice.they))
            return say(f"{voice.they} got {'a higher' if rows.value[held[0]] > rows.value[row] else 'an equal'} choice")
        # Other texts go on to name those who got it.
        fate = "it went to other bins, and " * bool(
            voice.private and code == "limit-reached" and self._hindrances.now.no_seat[row]
        )
        return say(fate) + self._hindrances.limit(bin, voice)

    def _left_over(self, row: int, misses: list[Miss]) -> str:
        item, holdings = int(self._tables.pairs.item[row]), self._holdings
        others, supply = holdings.given(item) - holdings.copies.get(row, 0), int(self._tables.supply[item])
        if self._tables.quantity[item] > 1:
            return "some copies over" * (others < sum(miss.copies for miss in misses if miss.cause == "taken"))
        if others == supply:
            return ""
        return "it over" if supply == 1 else f"{self._wording.supply(supply - others)} empty"
