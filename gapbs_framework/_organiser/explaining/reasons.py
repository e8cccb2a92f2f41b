"""Tells a bin why it missed an item: the run's reasons in plain words, squared with what the bin can see."""

import re
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.facts import BIN_FULL, Facts
from gapbs_framework._core.rows import Origin
from gapbs_framework._core.text import listed, rounded
from gapbs_framework._organiser.explaining.obstacles import Obstacles
from gapbs_framework._organiser.explaining.outcomes import Holdings
from gapbs_framework._organiser.explaining.wording import Privacy, Voice, Wording, capitalised

CLAUSES = {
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
        "the method first fills the most seats and shares them evenly, and the best result then open to {them} did "
        "not include it"
    ),
    "needed-for-rules": "the rules had to hold for all, and the best result then open to {them} did not include it",
    # The branches of `bucketed`
    "served-alone": "another bin was served alone",
    "sits-out": "{they} had the highest or lowest value for size, which sets the scale, and so took no part",
    "below-level": "its value for its size is below the level that was drawn",
    "passed-over": "the method passed it over, and gives no reason",
}


NOT_REPORTED, NOT_IN_CATALOGUE = "not-reported", "not-in-catalogue"


class Miss(NamedTuple):
    """Some copies of an item that a bin did not get."""

    cause: str
    clause: str  # completes "... because". A built-in mechanism gives a code instead.
    code: str = ""
    copies: int = 1


class Reasons:
    """For the rows of one run."""

    def __init__(self, facts: Facts, wording: Wording) -> None:
        self._tables, self._wording, causes = facts.tables, wording, facts.causes
        self._open, self._usable = facts.tables.allowed, facts.tables.usable
        self._unusable = list(facts.tables.unusable().values())
        self._misses = [Miss(cause, wording.fill(clause), code) for cause, clause, code in causes.reasons]
        self._starts: list[int] = causes.row.searchsorted(np.arange(len(facts.expected) + 1)).tolist()
        self._reason: list[int] = causes.reason.tolist()
        self._copies: list[int] = causes.copies.tolist()

    def missed(self, row: int) -> list[Miss]:
        """The mechanism's reasons, the commonest first. There are none if the row never reached it."""
        start, stop = self._starts[row], self._starts[row + 1]
        if stop == start + 1 and self._copies[start] == 1:
            return [self._misses[self._reason[start]]]
        found = [self._misses[self._reason[at]]._replace(copies=self._copies[at]) for at in range(start, stop)]
        return sorted(found, key=lambda miss: -miss.copies)

    def barred(self, row: int | None, voice: Voice) -> Miss | None:
        """The cause, if the pair could not be given whatever else happened. The row is None if the tables lack it."""
        tables, say = self._tables, self._wording.say
        if row is None and tables.reported is not None:
            return Miss(NOT_IN_CATALOGUE, "the table of pairs does not allow it")
        if row is None or not self._open[row]:
            return Miss(NOT_REPORTED, say(f"{voice.they} did not ask for it"))
        if self._usable[row]:
            return None
        worthless, too_large, over_max = (mask[row] for mask in self._unusable)
        if worthless:
            barred = "the tables do not allow it for {}" if tables.wishes else "its value for {} is 0"
            return Miss("no-value", say(barred.format(voice.them)))
        if not (too_large or over_max):
            return Miss("no-copies", "its quantity is 0" if tables.seats is None else "it has no seats")
        if tables.counted and too_large:
            return Miss("too-large", say(f"{voice.their} limit is 0 items"))
        name, limits = ("limit", tables.capacity) if too_large else ("limit for one item", tables.max_size)
        amounts = tables.pairs.size[row], limits[tables.pairs.bin[row]]
        size, limit = map(rounded, amounts)
        if size == limit:
            size, limit = (f"{amount:.12g}" for amount in amounts)
        size = self._wording.with_unit(size)
        return Miss("too-large", say(f"it is too large: it takes {{}}, and {voice.their} {name} is {{}}", size, limit))


_ITEMS_NAMED = 3


class Hindrances:
    """Clauses that complete "... because", for the rows of one run that were not given."""

    def __init__(self, facts: Facts, wording: Wording, holdings: Holdings, privacy: Privacy) -> None:
        self._tables, self._wording, self._holdings, self._privacy = facts.tables, wording, holdings, privacy
        self.earlier = "beforehand" if facts.kept is None else "before this round"
        self.now = Obstacles(facts)
        self._before = Obstacles(facts, fixed_only=True)

    def fixed(self, row: int, voice: Voice) -> str:
        """For a row that the fixed pairs rule out by themselves."""
        before, bin = self._before, int(self._tables.pairs.bin[row])
        if before.no_seat[row]:
            return (
                f"all its seats were given out {self.earlier}"
                if self._wording.has_seats
                else f"it was given out {self.earlier}"
            )
        if before.rule[row] >= 0 and len(before.counted_by_rule(row)):
            return self._broken(before, row, voice)
        own = [held for held in self._holdings.of_bin[bin] if held in self._holdings.fixed]
        return self._wording.say(f"it did not fit within {voice.their} limit beside {{}}", self._which(own, voice))

    def rule(self, row: int, voice: Voice) -> str:
        """Empty unless it would break a rule."""
        return self._broken(self.now, row, voice) if self.now.rule[row] >= 0 else ""

    def limit(self, bin: int, voice: Voice) -> str:
        """'you reached your limit with Gate and Bar'."""
        wording, held = self._wording, self._named(self._holdings.of_bin[bin], voice)
        if self._tables.counted:
            return wording.say(f"{voice.they} reached {voice.their} limit with {{}}", held)
        limit = wording.with_unit(rounded(self._tables.capacity[bin]))
        return wording.say(f"it did not fit within {voice.their} limit of {{}}, beside {{}}", limit, held)

    def _broken(self, obstacles: Obstacles, row: int, voice: Voice) -> str:
        rows, say, origin = self._tables.pairs, self._wording.say, obstacles.origin(row)
        bin, counted = int(rows.bin[row]), obstacles.counted_by_rule(row)
        own = counted[rows.bin[counted] == bin].tolist()
        if own and origin.name.kind == "clash":
            return f"it clashes with {self._which(own, voice)}"
        if own and origin.name.kind == "overlap":
            return self._overlap(int(rows.item[row]), own[0], voice)

        def shown(name: str) -> str:
            return name if not voice.private or self._privacy.may_show(name, bin) else ""

        rule = f"the rule '{self._wording.retell(name)}'" if (name := shown(origin.name.rule)) else "a rule"
        if origin.name.kind == "rule":
            group = "" if voice.private else origin.name.group  # its author may have told of others in any way
        else:
            group = ", ".join(map(shown, _groups(origin))).strip(", ")
        if obstacles.is_below_minimum(row):
            return f"the minimum of {rule}{f' ({group})' * bool(group)} would not have been reached"
        if group and origin.items == origin.name.group and origin.item is None and origin.name.kind == "limit":
            is_open = obstacles.rules.upper[obstacles.rule[row]] > 0
            clause = say(f"{{}}'s items are {'full' if is_open else 'closed'}", group)
            clause += f", by {rule}" * (bool(name) and not voice.private)
        else:
            clause = f"it would break {rule}" + f" ({group})" * bool(group)
        if own:
            return say(
                f"{{}}, {'and' if origin.bin is None else 'as'} {voice.they} got {{}}", clause, self._named(own, voice)
            )
        return clause + f", counting what was given {self.earlier}" * (obstacles is self._before)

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
            return f"{self._named(own, voice, marked=False)}, {self._wording.say(which)}"
        return f"{self._named(own, voice)}, {self._wording.say(f'which {voice.they} got')}"

    def _named(self, own: list[int], voice: Voice, *, marked: bool = True) -> str:
        holdings = self._holdings
        if len(own) > _ITEMS_NAMED:
            return self._wording.items(len(own))
        return listed(
            [
                voice.item(holdings.item[row]) + " (given beforehand)" * (marked and row in holdings.fixed_by_operator)
                for row in own
            ]
        )


def _groups(origin: Origin) -> list[str]:
    """What a row is about, beyond the bin and the item in question."""
    return [name for name, only in ((origin.bins, origin.bin), (origin.items, origin.item)) if only is None]


_ROOM_KEPT_BACK = "Any room that looks free was kept back, so that no draw could go over the limit."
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
                notes.append(_ROOM_KEPT_BACK)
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
            return _in_voice(clause, voice, it)
        if code in _BY_RULES and rule:
            return rule
        if code in ("limit-reached", "no-room", "had-better") and now.no_room[row]:
            return self._without_room(code, row, voice)
        if code == "not-best" and now.no_room[row]:
            code = "no-room-for-offer"
        if (key := (code, voice.they, it)) not in self._said:
            clause = _in_voice(self._clauses[code], voice, it)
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


def _in_voice(clause: str, voice: Voice, it: str) -> str:
    """Fill in the pronouns. Any other braces stay as they are."""
    words = {"it": it, "they": voice.they, "them": voice.them, "their": voice.their}
    return re.sub(r"\{(it|they|them|their)\}", lambda found: words[found[1]], clause)
