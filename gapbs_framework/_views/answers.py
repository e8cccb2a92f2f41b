"""Tells a participant why they missed an item: the run's reasons in plain words, squared with what they can see.

A mechanism gives its reasons for shares, before any draw. So a bin that it calls full may show room, and an item that
it calls taken may be left over.
"""

from collections.abc import Callable
from typing import NamedTuple

from gapbs_framework._arrays import fits
from gapbs_framework._facts.draw import BIN_FULL, Facts
from gapbs_framework._facts.holdings import Holdings
from gapbs_framework._views.reasons import Miss, Reasons
from gapbs_framework._views.wording import Wording

KEPT_BACK = "Any room that looks free was kept back, so that no draw could go over the limit."

# A saved run holds its clauses, and `verify` compares them, so they are put more plainly here and not at their source.
_BY_VALUE = "it went to bins that value it more, or as much and come earlier"
_ON_OFFER = "it was on offer, but is not in the bin's best bundle"
_CLASHES = (
    "it clashes with another item that the bin got",
    "it was on offer, but clashes with an item in the bin's best bundle",
)
_PLAIN = {
    _BY_VALUE: "it went to bins for which it has a higher value, or the same and an earlier place in the order",
    _ON_OFFER: "it was on offer, but is not in the best set of items that fits {their} limit",
    "the bin got as many items as it can take": "{they} got as many items as {their} limit allows",
    "the bin was full when the item's turn came": "no room was left within {their} limit when its turn came",
    "it went to other bins, whose turns came before this bin's next one": (
        "it went to other bins, whose turns came before {their} next one"
    ),
    "it lost in the draw": "it was lost in the draw",
}


class Voice(NamedTuple):
    """How a text speaks of the bin, and how it names an item, given its position."""

    they: str
    their: str
    item: Callable[[int], str]


class Answer(NamedTuple):
    """Why a bin went without."""

    misses: list[Miss]  # the commonest first
    remarks: list[str]  # whole sentences
    kept_back: bool  # it was called full, and yet shows room


class Answers:
    """For the reported, usable rows of one run."""

    def __init__(self, facts: Facts, wording: Wording, reasons: Reasons, holdings: Holdings) -> None:
        self._facts, self._tables, self._wording = facts, facts.tables, wording
        self._reasons, self._holdings = reasons, holdings
        self._load = facts.by_bin(facts.received * facts.tables.rows.size)
        plain = _PLAIN | {_BY_VALUE: "it went to bins that come earlier in the order"}
        plain = plain if facts.market.meets("item-values") else _PLAIN
        self._plain = {wording.retell(clause): text for clause, text in plain.items()}
        self._on_offer, self._clashes = wording.retell(_ON_OFFER), set(map(wording.retell, _CLASHES))

    def to(self, row: int, voice: Voice) -> Answer:
        """A clause that is not known here, as a third party's, stays as it is."""
        rows, say, misses = self._tables.rows, self._wording.say, self._reasons.missed(row)
        bin, item = int(rows.bin[row]), int(rows.item[row])
        has_room = bool(fits(self._load[bin] + rows.size[row], self._tables.capacity[bin]))
        held, remarks = self._holdings.clashing(bin, item), []
        clash = "" if held is None else say(f"clashes with {{}}, which {voice.they} got", voice.item(held))

        def plainly(clause: str) -> str:
            if clash and clause in self._clashes:
                return f"it {clash}"
            if clause == self._on_offer and not has_room:
                return say(f"it was on offer, but did not fit {voice.their} limit beside what {voice.they} got")
            known = self._plain.get(clause)
            return clause if known is None else say(known.format(they=voice.they, their=voice.their))

        if left := self._left_although_taken(bin, item, misses):
            remarks.append(f"Others had only a chance of it, though, and the draw left {left}.")
        if clash and not any(miss.clause in self._clashes for miss in misses):
            remarks.append(f"It also {clash}.")
        kept_back = has_room and self._facts.is_rounded and any(miss.cause == BIN_FULL for miss in misses)
        return Answer([miss._replace(clause=plainly(miss.clause)) for miss in misses], remarks, kept_back)

    def _left_although_taken(self, bin: int, item: int, misses: list[Miss]) -> str:
        taken = sum(miss.copies for miss in misses if miss.cause == "taken")
        if not (taken and self._facts.has_lottery):
            return ""
        given, supply = self._holdings.of_item(item), int(self._tables.supply[item])
        others = sum(given.values()) - given.get(bin, 0)
        if self._tables.quantity[item] > 1:
            return "some copies over" if others < taken else ""
        if others == supply:
            return ""
        return "it over" if supply == 1 else f"{self._wording.supply(supply - others)} empty"
