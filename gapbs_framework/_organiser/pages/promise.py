"""What the guarantee covers and what it does not, in the operator's words. It names no bin."""

from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_UP, Context

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.guarantee import EFFORT, OPTIONS, TABLES, Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.text import listed, number
from gapbs_framework._organiser.explaining.wording import Wording

_THIS_ROUND = (
    "The promise covers this round alone, and takes what was kept as given: a bin may gain by an answer that changes "
    "what is kept."
)
_OPTIONS = {
    "fill": "first hands out as much as it can",
    "listed_first": "first keeps as much as it can within the lists",
}
_TABLES = {
    "bins": "The answers decide who takes part or what they can do, so a bin can avoid work, as by not answering. A "
    "table of all bins (--bins FILE) prevents that.",
    "items": "The answers decide which items there are, so naming one more or one less can change the result. A table "
    "of the items (--items FILE) prevents that.",
}


def guarantee_text(facts: Facts, wording: Wording) -> str:
    """For the operator: the promise of a run, and how much of the best result it keeps at worst."""
    return f"{promise_of(facts, wording)} {ratio_text(facts)}".rstrip()


def ratio_text(facts: Facts) -> str:
    """How much of the best result a run keeps at worst."""
    ratio, total = facts.guarantee.ratio, "total score" if facts.tables.wishes else "total value"
    if ratio is None:
        return "" if facts.tables.wishes else "No share of the best possible total is promised."
    if ratio == 1 and facts.market.meets("sign-up") and not facts.tables.wishes:
        return "As many seats are filled as the ticks and limits allow."
    if ratio == 1:
        return f"The {total} is the best that the answers allow."
    share = Context(prec=3, rounding=ROUND_DOWN).create_decimal(f"{100 / ratio:.12g}")
    return (
        f"The {total} is{', on average,' if facts.promises_averages else ''} at least {share:f}% of the best possible."
    )


def promise_of(facts: Facts, wording: Wording, may_show: Callable[[str], bool] = bool) -> str:
    """The promise of a run."""
    text = promise(facts.market, facts.guarantee, wording, lottery=facts.promises_averages, may_show=may_show)
    is_limited = facts.kept is not None and is_promised(facts.market, facts.guarantee)
    return f"{text} {wording.say(_THIS_ROUND)}" if is_limited else text


def is_promised(market: Market, guarantee: Guarantee) -> bool:
    """Whether any kind of false answer is ruled out, or its gain is bounded."""
    if "wishes" in market.features and (guarantee.wishes or guarantee.max_gain):
        return True
    return guarantee.truthful != "none" or _only_cut_short(guarantee)


def promise(
    market: Market, guarantee: Guarantee, wording: Wording, *, lottery: bool, may_show: Callable[[str], bool] = bool
) -> str:
    """What a false answer cannot bring, and then what it can, and why. `may_show` says which rules may be named."""
    average = ", on average over the draw," if lottery else ""
    if _only_cut_short(guarantee):
        text = _bounded_gain(market, guarantee, wording, f"{average} by any false answer")
    elif tables_of(market).wishes is None:
        text = _on_ticks(market, guarantee, wording, average)
    else:
        text = _on_wishes(market, guarantee, wording, average)
    return " ".join([text, *_causes(guarantee, wording, may_show)])


def _only_cut_short(guarantee: Guarantee) -> bool:
    return guarantee.max_gain > 0 and guarantee.lost_by == (EFFORT,)


def _bounded_gain(market: Market, guarantee: Guarantee, wording: Wording, lie: str) -> str:
    """'59 of 60 volunteers could not have gained by any false answer, and one at most 3 hours.'"""
    amount = number(float(Context(prec=3, rounding=ROUND_UP).create_decimal(f"{guarantee.max_gain:.9g}")))
    if wording.has_wishes:
        gain = f"{amount} point{'' if amount == '1' else 's'}"
    elif market.meets("sign-up"):
        gain = f"{amount} {wording.words.item if amount == '1' else wording.words.items}"
    else:
        gain = wording.with_unit(amount) if market.meets("budgeted") and wording.words.unit else f"{amount} in value"
    bins, unproved = len(market.bins), guarantee.unproved
    if not 0 < unproved < bins:
        return wording.say("No bin could have gained more than {}{}.", gain, lie)
    others = f"one at most {gain}" if unproved == 1 else f"{unproved:,} at most {gain} each"
    return f"{bins - unproved:,} of {wording.bins(bins)} could not have gained{lie}, and {others}."


def _on_wishes(market: Market, guarantee: Guarantee, wording: Wording, average: str) -> str:
    wishes, say = tables_of(market).wishes, wording.say
    assert wishes is not None
    numbers = f"{wishes.kind}s"
    if not is_promised(market, guarantee) or (guarantee.truthful != "none" and not guarantee.wishes):
        lie = f"giving false {numbers}" + (" or by a false list" if guarantee.truthful == "none" else "")
        return say(f"This method does not protect honest answers: a bin may gain by {lie}.")
    lie = f"{average} by giving false {numbers}"
    if guarantee.truthful == "any-report":
        return say(f"No bin can gain{lie}, by leaving items off their list, or by listing unwanted ones.")
    if guarantee.truthful == "hiding":
        return say(f"No bin can gain{lie}, or by leaving items off their list. But listing unwanted items may pay.")
    lie, false_list = say(f"{lie} to the items on their list"), "But a bin may gain by listing fewer items, or more."
    if wishes.kind == "score" and "listed_first" in guarantee.lost_by:
        false_list += " Whether a score is above, at or below 0 counts as part of the list."
    elif wishes.kind == "score" and not wishes.duty:
        false_list += " A score below 0 takes an item off the list."
    if guarantee.max_gain:
        return f"{_bounded_gain(market, guarantee, wording, lie)} {say(false_list)}"
    return say(f"Honest {numbers} are safe: no bin can gain{{}}. {false_list}", lie)


def _on_ticks(market: Market, guarantee: Guarantee, wording: Wording, average: str) -> str:
    say = wording.say
    if guarantee.truthful == "none" and guarantee.lost_by:
        return say(
            "The method gives a bin only items that they asked for. But a bin may gain by asking for fewer, or more."
        )
    if guarantee.truthful == "none":
        return say("This method does not protect honest answers: a bin may gain by leaving items out.")
    gain, measure = "get a greater total value", "Items count by the values in the tables, not by what a bin prefers."
    if market.meets("sign-up"):
        gain, measure = "get more items", "All ticked items count as equally good."
    elif market.meets("budgeted"):
        gain = f"get more {unit}" if (unit := wording.words.unit) else "fill more of their limit"
        measure = "All ticked items count as equally good, apart from their size."
    text = f"No bin can {gain}{average} by leaving out items that they would take"
    if guarantee.truthful == "hiding":
        return say(f"{text}. But asking for unwanted items may pay. {measure}")
    return say(f"{text}, or by asking for unwanted ones. {measure}")


def _causes(guarantee: Guarantee, wording: Wording, may_show: Callable[[str], bool]) -> list[str]:
    """What cost the promise on lists. A search that was cut short has sentences of its own."""
    causes = [_OPTIONS[name] for name in guarantee.lost_by if name in OPTIONS]
    if rules := [name for name in guarantee.lost_by if name not in (EFFORT, *OPTIONS, *TABLES)]:
        names = listed([f"'{wording.rule(name)}'" for name in rules])
        names = names if all(map(may_show, rules)) else "set by the organiser"
        causes.append(f"must keep the {'rule' if len(rules) == 1 else 'rules'} {names}")
    texts = [f"That is because the method {listed(causes)}, so others may have to make room."] if causes else []
    return texts + [wording.say(_TABLES[name]) for name in guarantee.lost_by if name in TABLES]


def cut_short(facts: Facts, wording: Wording) -> list[str]:
    """The mechanism's sentences on what it did not finish, and on how to raise the effort."""
    if facts.guarantee.max_gain and not facts.cut_short:
        return ["Some turns were cut short. To search for longer, raise the effort with --effort N."]
    return list(map(wording.fill, facts.cut_short))


def limits(market: Market, wording: Wording, *, lottery: bool) -> list[str]:
    """What that promise leaves open."""
    tables = tables_of(market)
    if tables.wishes is None:
        texts = [
            "Favourites. Ticks do not say which item a bin likes best, so leaving some out can change which they get."
        ]
    elif tables.counted and tables.capacity.max(initial=0) <= 1:
        texts = []
    elif tables.wishes.kind == "score":
        texts = ["Items that are wanted only together. A set of items counts as the sum of their scores."]
    else:
        texts = [
            "Other ways to compare sets of items. A bin's last choice counts 1 point, the one above it 2, and so on"
            f"{'' if tables.counted else ', times its size'}. The method adds the points up."
        ]
    skills = ", skills" if tables.from_answers.limits and tables.rules else ""
    texts += [
        "Bins who agree on their answers together, or one who enters twice or under another's name.",
        f"False limits{skills}{' or sizes' if tables.wishes else ', sizes or values'}. They are taken as true.",
    ]
    if tables.wishes is not None and tables.wishes.duty:
        texts += ["Getting only what was asked for. A bin may get an item that they did not list, or do not want."]
    else:
        texts += [
            "Something for everyone. A bin may get nothing, and an item may stay open although someone asked for it."
        ]
    texts += ["Luck. One draw can turn out worse than the average."] if lottery else []
    return [wording.say(text) for text in texts]
