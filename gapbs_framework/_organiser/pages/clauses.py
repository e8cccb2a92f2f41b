"""The sentence for each code that a mechanism gives as a reason.

Each completes "... because". {it} is the item, and {they}, {them} and {their} are the bin that went without.
"""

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
