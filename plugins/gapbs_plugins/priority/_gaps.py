"""What the steps that were cut short may have missed, and the sentences that say so."""

import math
from dataclasses import dataclass, field


@dataclass
class Gaps:
    """It is false if every step was proved.

    Attributes:
        work: The share of the most work that may be missing.
        listed: The share of the work that might have moved to listed pairs, or away from unwanted ones.
        even: The share by which the sum of the squares of the loads might have been lower.
        turns: For each turn that was cut short, how much higher the bin's score might have been.
        ties: Whether the choice between equally good assignments was cut short.
    """

    work: float = 0
    listed: float = 0
    even: float = 0
    turns: list[float] = field(default_factory=list)
    ties: bool = False

    def __bool__(self) -> bool:
        return bool(self.work or self.listed or self.even or self.turns or self.ties)

    def sentences(self, bins: int, effort: int) -> list[str]:
        """What was cut short and how far off it may be, and then how to raise the effort."""
        missed = []
        if self.turns:
            who = f"{len(self.turns):,} of {bins:,} {{bins}}"
            missed.append(f"{who} might have got {{items}} worth up to {max(self.turns):g} more")
        if self.work:
            missed.append(f"up to {_percent(self.work)} more of the work might have been filled")
        if self.listed:
            missed.append(f"up to {_percent(self.listed)} of the work might have fitted the lists better")
        if self.even:
            missed.append(f"the loads might have been up to {_percent(self.even)} more even")
        what = "; ".join(missed) or "this only affects the choice between results that are as good for everyone"
        return [
            f"The search was cut short: {what}.",
            f"To search for longer, raise the effort, as with --effort {max(100, 10 * effort)}.",
        ]


def _percent(share: float) -> str:
    return f"{math.ceil(1000 * share) / 10:g}%"
