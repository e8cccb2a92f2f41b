"""The sentences of release 0.1, by which an honest record is known after the plugins have reworded theirs."""

import re
from collections.abc import Sequence

CODES = {  # the code that each reason has today
    "it lost in the draw": "lost-in-draw",
    "the mechanism gave it to other bins": "taken",
    "the bin had no room for it beside what the mechanism gave it": "no-room",
    "the mechanism passed it over, and gives no reason": "passed-over",
    "a bin served earlier took it": "taken-earlier",
    "it was held back for bins served later": "held-for-later",
    "it was held for a bin that ranks higher on it, and reported it": "held-for-higher",
    "it was on offer, but is not in the bin's best bundle": "not-best",
    "it is not in the bin's best bundle": "not-best",
    "the bin was full when the item's turn came": "full-at-its-turn",
    "it went to bins that value it more, or as much and come earlier": "taken-by-value",
    "it went to bins in which it is larger, or as large and that come earlier": "taken-by-size",
    "another bin was served alone": "served-alone",
    "the bin owns an extreme density, and sits out": "sits-out",
    "its density is below the level": "below-level",
    "the bin was full of denser items": "full-of-denser",
    "it went to bins with a higher class of value, or the same and an earlier place": "taken-by-class",
}
_NUMBER = re.compile(r"\d+(?:[,.]\d+)*(?:e[-+]\d+)?")
_NOTICE = re.compile(  # with # for each number
    r"Set aside # pairs? with (value #|size above the capacity|size above max_size)\."
    r"|Sizes rounded up to the knapsack's grid: # of #\. The option grid sets a finer one\."
    r"|Reported pairs with a density outside the bounds (\(#, #\)|catalogue): #\. No ratio is claimed\."
    r"|The answer is unproven: its welfare is #, and the bound is #\."
)


def same_notices(saved: Sequence[str], fresh: Sequence[str]) -> bool:
    """Whether today's notices say what the saved ones do. They may add some, or reword them around their numbers."""
    added = [notice for notice in fresh if notice not in saved]
    numbers = [_NUMBER.findall(notice) for notice in added]
    gone = [notice for notice in saved if notice not in fresh]
    return not any(map(_is_known, added)) and all(_is_known(old) and _NUMBER.findall(old) in numbers for old in gone)


def _is_known(notice: str) -> bool:
    return _NOTICE.fullmatch(_NUMBER.sub("#", notice)) is not None
