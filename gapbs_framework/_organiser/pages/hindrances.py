"""Names what is in the way of an item: a rule, a limit, or a pair that was given beforehand."""

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.rows import Origin
from gapbs_framework._core.text import listed, rounded
from gapbs_framework._organiser.explaining.holdings import Holdings
from gapbs_framework._organiser.explaining.obstacles import Obstacles
from gapbs_framework._organiser.pages.privacy import Privacy
from gapbs_framework._organiser.pages.voice import Voice
from gapbs_framework._organiser.pages.wording import Wording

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
