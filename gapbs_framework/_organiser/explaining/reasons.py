"""Tells a bin why it missed an item: the run's reasons in plain words, squared with what the bin can see."""

from typing import NamedTuple

import numpy as np

from gapbs_framework._core.facts import BIN_FULL, LOST_IN_DRAW, Facts
from gapbs_framework._core.text import capitalised, listed, rounded
from gapbs_framework._organiser.explaining.causes import EXCLUDES
from gapbs_framework._organiser.explaining.obstacles import PRIVATE, Obstacles
from gapbs_framework._organiser.explaining.outcomes import Holdings, numbers
from gapbs_framework._organiser.explaining.wording import Privacy, Voice, Wording

NOT_REPORTED, NOT_IN_CATALOGUE = "not-reported", "not-in-catalogue"

# For each code that a mechanism can give as a reason, and that saved runs hold: a clause that completes "... because".
_CLAUSES = {
    "lost-in-draw": "{it} was lost in the draw",
    # Limits
    "limit-reached": "{they} got as many items as {their} limit allows",
    "full-at-its-turn": "no room was left within {their} limit when its turn came",
    "full-of-denser": "{their} limit was filled with items that give more value for their size",
    "no-room": "{it} did not fit within {their} limit, beside what {they} got",
    "share": "it would have taken {them} over {their} fair share of the work",
    "rule": "a rule did not allow it",
    # Other bins
    "taken": "{it} went to other bins",
    "taken-earlier": "a bin served earlier took it",
    "taken-by-value": "{it} went to bins for which it has a higher value, or the same value and an earlier turn",
    "taken-by-size": "{it} went to bins for which it is larger, or as large and whose turn is earlier",
    "taken-by-class": "{it} went to bins for which its value is in a higher class, or the same and an earlier turn",
    "taken-for-evenness": "{it} went to other bins, and taking it from one of them would not make the result more even",
    "taken-by-turns": "{it} went to other bins, whose turns came before {their} next one",
    "held-for-later": "{it} was kept for bins served later",
    "held-for-higher": "{it} was kept for bins that asked for it and come first for this item",
    # Better items
    "not-best": "{it} was on offer, but is not in the best set of items that fits {their} limit",
    "no-room-for-offer": "{it} was on offer, but did not fit {their} limit beside what {they} got",
    "had-better": "{they} had no room for it beside choices that {they} put at least as high",
    "needed-for-fill": (
        "the method first hands out as much as it can and shares it evenly, and the best result then open to {them} "
        "did not include it"
    ),
    "needed-for-rules": "the rules had to hold for all, and the best result then open to {them} did not include it",
    # Branches
    "served-alone": "another bin was served alone",
    "sits-out": "{they} had the highest or lowest value for size, which sets the scale, and so took no part",
    "below-level": "its value for its size is below the level that was drawn",
    "passed-over": "the method passed it over, and gives no reason",
}
_LISTS_FIRST = (
    "the method first keeps as much as it can within everyone's lists, and the best result then open to {them} did not "
    "include it"
)
_BY_RULES = "rule", "needed-for-rules"
_BY_TURN = "not-best", "needed-for-fill", "needed-for-rules"
_ROOM_KEPT_BACK = "Any room that looks free was kept back, so that no draw could go over the limit."
_ALL_ALIKE = "The method counts all ticked items as equally good. It chose among them to suit everyone."
_BEST_SET = "Of the items on offer, each bin gets the best set that fits their limit."
_CUT_SHORT = "Some turns were cut short, so a better result may have been open."
_ITEMS_NAMED = 3


class Miss(NamedTuple):
    """Some copies of an item that a bin did not get."""

    cause: str
    clause: str  # completes "... because". A mechanism may give a code instead.
    code: str = ""
    copies: int = 1


class Explanation(NamedTuple):
    """Why a bin went without."""

    misses: list[Miss]  # the commonest first, each with its clause
    remarks: list[str]  # whole sentences about this item
    notes: list[str]  # whole sentences that may hold for several items
    took_part: bool = True  # the mechanism saw the pair


class Reasons:
    """For the pairs of one run that were not given in full.

    A mechanism gives its reasons for shares, before any draw. So a bin that it calls full may show room, and an item
    that it calls taken may be left over.
    """

    def __init__(self, facts: Facts, wording: Wording, holdings: Holdings) -> None:
        tables, causes = facts.tables, facts.causes
        self._facts, self._tables, self._wording, self._holdings = facts, tables, wording, holdings
        self._privacy, self._now, self._before = Privacy(wording), Obstacles(facts), Obstacles(facts, fixed_only=True)
        self._earlier = "beforehand" if facts.kept is None else "before this round"
        self._allowed, self._unusable = tables.allowed, list(tables.unusable().values())
        self._misses = [Miss(cause, wording.fill(clause), code) for cause, clause, code in causes.reasons]
        self._starts = numbers(causes.pair.searchsorted(np.arange(len(facts.expected) + 1)))
        self._reason, self._copies = numbers(causes.reason), numbers(causes.copies)
        self._items_with_fixed = {holdings.item[pair] for pair in holdings.fixed}
        self._clauses, self._worded = dict(_CLAUSES), dict[tuple[str, str, str], str]()
        if facts.market.meets("item-values"):
            self._clauses["taken-by-value"] = "{it} went to bins that come earlier in the order"
        if wording.has_seats or tables.wishes:
            self._clauses["taken-earlier"] = "{it} was full when {their} turn came"
        if "listed_first" in facts.guarantee.lost_by:
            self._clauses["needed-for-fill"] = _LISTS_FIRST
        self._fills = any(miss.code == "needed-for-fill" for miss in self._misses)

    def of(self, pair: int | None, voice: Voice, it: str = "it") -> Explanation:
        """`it` is what to call the item. The pair is None if the tables lack it."""
        if pair is None or not (misses := self._given_reasons(pair)):
            return Explanation([self._left_out(pair, voice)], [], [], took_part=False)
        now = self._now
        rule = self._broken(now, pair, voice) if now.rule[pair] >= 0 else ""
        if now.barred[pair] >= 0 and rule:
            return Explanation([Miss("rule", rule, "rule", sum(miss.copies for miss in misses))], [], [])
        remarks, notes, told = [], [], []
        for miss in misses:
            if voice.private and not rule and miss.cause == "rule" and now.in_private_rule[pair]:
                # That a rule stood in the way would point at those who got the item.
                code = "taken" if now.no_seat[pair] else "needed-for-rules"
                miss = Miss(code, "", "needed-for-fill" if self._fills else code, miss.copies)
            elif miss.cause == LOST_IN_DRAW and self._got_better(pair):
                miss = miss._replace(code="had-better")
            told.append(Miss(miss.cause, self._clause(miss, pair, voice, it, rule), miss.code, miss.copies))
            if miss.cause == "taken" and self._facts.has_lottery and (left := self._left_over(pair, misses)):
                remarks = [f"Others had only a chance of it, though, and the draw left {left}."]
            elif miss.cause == BIN_FULL and self._facts.is_rounded and not now.no_room[pair]:
                notes.append(_ROOM_KEPT_BACK)
            elif miss.cause == "not-in-best-bundle" and miss.code != "had-better":
                notes.append(self._wording.say(_BEST_SET))
            elif miss.code == "limit-reached":
                if not now.no_seat[pair]:
                    remarks.append("It is still open, but only in place of another.")
                notes.append(self._wording.say(_ALL_ALIKE))
            if miss.code in _BY_TURN and self._facts.guarantee.max_gain:
                notes.append(_CUT_SHORT)
        item = int(self._tables.pairs.item[pair])
        if misses[0].cause == "taken" and self._wording.has_seats and item in self._items_with_fixed:
            remarks.append(f"Some of its seats had been given out {self._earlier}.")
        # That a full item's group is full as well tells nothing.
        is_news = rule and (not now.no_seat[pair] or now.origin(pair).bin is not None)
        if is_news and not any(miss.cause == "rule" or miss.code in (*_BY_RULES, "had-better") for miss in misses):
            remarks.append(capitalised(f"also, {rule}."))
        return Explanation(told, remarks, notes)

    def _got_better(self, pair: int) -> bool:
        """Whether the bin's limit is filled with choices that it put higher."""
        pairs = self._tables.pairs
        if not (self._wording.has_wishes and self._tables.counted and self._now.no_room[pair]):
            return False
        return all(pairs.value[held] > pairs.value[pair] for held in self._holdings.of_bin[pairs.bin[pair]])

    def _given_reasons(self, pair: int) -> list[Miss]:
        """The mechanism's, the commonest first. There are none if the pair never reached it."""
        start, stop = self._starts[pair], self._starts[pair + 1]
        if stop == start + 1 and self._copies[start] == 1:
            return [self._misses[self._reason[start]]]
        found = [self._misses[self._reason[at]]._replace(copies=self._copies[at]) for at in range(start, stop)]
        return sorted(found, key=lambda miss: -miss.copies)

    def _left_out(self, pair: int | None, voice: Voice) -> Miss:
        """Why the pair never reached the mechanism."""
        tables, say = self._tables, self._wording.say
        if pair is None and tables.reported is not None:
            return Miss(NOT_IN_CATALOGUE, "the table of pairs does not allow it")
        if pair is None or not self._allowed[pair]:
            return Miss(NOT_REPORTED, say(f"{voice.they} did not ask for it"))
        if tables.usable[pair]:
            return Miss("fixed", self._beside_fixed(pair, voice))
        worthless, too_large, over_max = (mask[pair] for mask in self._unusable)
        if worthless:
            barred = "the tables do not allow it for {}" if tables.wishes else "its value for {} is 0"
            return Miss("no-value", say(barred.format(voice.them)))
        if not (too_large or over_max):
            return Miss("no-copies", "its quantity is 0" if tables.seats is None else "it has no seats")
        if tables.counted and too_large:
            return Miss("too-large", say(f"{voice.their} limit is 0 items"))
        name, limits = ("limit", tables.capacity) if too_large else ("limit for one item", tables.max_size)
        amounts = tables.pairs.size[pair], limits[tables.pairs.bin[pair]]
        size, limit = map(rounded, amounts)
        if size == limit:
            size, limit = (f"{amount:.12g}" for amount in amounts)
        size = self._wording.with_unit(size)
        return Miss("too-large", say(f"it is too large: it takes {{}}, and {voice.their} {name} is {{}}", size, limit))

    def _clause(self, miss: Miss, pair: int, voice: Voice, it: str, rule: str) -> str:
        """A plugin's own text stays as it is, except where it asks for nouns and pronouns."""
        code = miss.code
        if miss.clause or code not in self._clauses:
            clause = miss.clause or f"of the reason '{code or miss.cause}'"
            if voice.private and self._privacy.names_a_bin(clause):
                return self._wording.say("the reason names a bin, so it is left off private sheets")
            return voice.fill(clause, it)
        if code in _BY_RULES and rule:
            return rule
        if code in ("limit-reached", "no-room", "had-better") and self._now.no_room[pair]:
            return self._without_room(code, pair, voice)
        if code == "not-best" and self._now.no_room[pair]:
            code = "no-room-for-offer"
        if (key := (code, voice.they, it)) not in self._worded:
            self._worded[key] = self._wording.say(voice.fill(self._clauses[code], it))
        return self._worded[key]

    def _without_room(self, code: str, pair: int, voice: Voice) -> str:
        """A limit alone does not say why this item was the one to go, so say what became of it."""
        pairs, say = self._tables.pairs, self._wording.say
        bin = int(pairs.bin[pair])
        held = self._holdings.of_bin[bin]
        if code == "had-better":
            if len(held) != 1:
                return say(voice.fill(_CLAUSES[code]))
            is_higher = pairs.value[held[0]] > pairs.value[pair]
            return say(f"{voice.they} got {'a higher' if is_higher else 'an equal'} choice")
        named = self._named(held, voice)
        if self._tables.counted:
            limit = say(f"{voice.they} reached {voice.their} limit with {{}}", named)
        else:
            size = self._wording.with_unit(rounded(self._tables.capacity[bin]))
            limit = say(f"it did not fit within {voice.their} limit of {{}}, beside {{}}", size, named)
        if voice.private and code == "limit-reached" and self._now.no_seat[pair]:  # other texts name those who got it
            return say("it went to other bins, and {}", limit)
        return limit

    def _left_over(self, pair: int, misses: list[Miss]) -> str:
        item, holdings = self._holdings.item[pair], self._holdings
        others, supply = holdings.filled[item] - holdings.copies.get(pair, 0), int(self._tables.supply[item])
        if self._tables.quantity[item] > 1:
            return "some copies over" if others < sum(miss.copies for miss in misses if miss.cause == "taken") else ""
        if others == supply:
            return ""
        return "it over" if supply == 1 else f"{self._wording.supply(supply - others)} empty"

    def _beside_fixed(self, pair: int, voice: Voice) -> str:
        """For a pair that the fixed pairs rule out by themselves."""
        before, bin = self._before, int(self._tables.pairs.bin[pair])
        if before.no_seat[pair]:
            return f"{'all its seats were' if self._wording.has_seats else 'it was'} given out {self._earlier}"
        if before.barred[pair] >= 0 or (before.rule[pair] >= 0 and len(before.counted_by_rule(pair))):
            return self._broken(before, pair, voice) or voice.fill(_CLAUSES["needed-for-rules"])
        own = [held for held in self._holdings.of_bin[bin] if held in self._holdings.fixed]
        return self._wording.say(f"it did not fit within {voice.their} limit beside {{}}", self._which(own, voice))

    def _broken(self, obstacles: Obstacles, pair: int, voice: Voice) -> str:
        """The rule that the pair would break. It is empty if this reader may not be told."""
        pairs, say, origin = self._tables.pairs, self._wording.say, obstacles.origin(pair)
        bin, counted, kind = int(pairs.bin[pair]), obstacles.counted_by_rule(pair), origin.name.kind
        own = counted[pairs.bin[counted] == bin].tolist()
        if voice.private and kind == PRIVATE:
            return ""
        if own and kind == "overlap":
            return self._overlap(int(pairs.item[pair]), own[0], voice)
        if own and kind in EXCLUDES:
            return f"it {EXCLUDES[kind]} {self._which(own, voice)}"

        def shown(name: str) -> str:
            return name if not voice.private or self._privacy.may_show(name, bin) else ""

        rule = f"the rule '{self._wording.rule(name)}'" if (name := shown(origin.name.rule)) else "a rule"
        if kind == "rule":
            group = "" if voice.private else origin.name.group  # its author may have told of others in any way
        else:
            wider = (name for name, only in ((origin.bins, origin.bin), (origin.items, origin.item)) if only is None)
            group = ", ".join(map(shown, wider)).strip(", ")  # what it is about, beyond this bin and this item
        about = f" ({group})" if group else ""
        if obstacles.is_below_minimum(pair):
            return f"the minimum of {rule}{about} would not have been reached"
        if obstacles.barred[pair] >= 0:
            return f"{rule} does not allow it for {say(voice.them)}{about}"
        if group and origin.items == origin.name.group and origin.item is None and kind == "limit":
            clause = say("{}'s items are full", group) + (f", by {rule}" if name and not voice.private else "")
        else:
            clause = f"it would break {rule}{about}"
        if own:
            got = f"{'and' if origin.bin is None else 'as'} {say(voice.they)} got {self._named(own, voice)}"
            return f"{clause}, {got}"
        return f"{clause}, counting what was given {self._earlier}" if obstacles is self._before else clause

    def _overlap(self, item: int, held: int, voice: Voice) -> str:
        times, other, words = self._tables.times, self._holdings.item[held], self._wording.words
        apart = times is not None and (times.end[item] <= times.start[other] or times.end[other] <= times.start[item])
        verb = "leaves too little rest beside" if apart else "overlaps"
        name = self._wording.item_names[other]
        if held in self._holdings.fixed or voice.item(other) != name or words.item in ("item", *name.lower().split()):
            return f"it {verb} {self._which([held], voice)}"
        return f"it {verb} {voice.their} {name} {words.item}"

    def _which(self, own: list[int], voice: Voice) -> str:
        """'Gate, which you got'."""
        if self._holdings.fixed.issuperset(own):
            which = f"which {'was' if len(own) == 1 else 'were'} given to {voice.them} beforehand"
            which = which if self._holdings.fixed_by_operator.issuperset(own) else f"which {voice.they} had already"
            return f"{self._named(own, voice, mark='')}, {self._wording.say(which)}"
        return f"{self._named(own, voice)}, {self._wording.say(f'which {voice.they} got')}"

    def _named(self, own: list[int], voice: Voice, mark: str = " (given beforehand)") -> str:
        item, fixed = self._holdings.item, self._holdings.fixed_by_operator
        if len(own) > _ITEMS_NAMED:
            return self._wording.items(len(own))
        return listed([voice.item(item[pair]) + (mark if pair in fixed else "") for pair in own])
