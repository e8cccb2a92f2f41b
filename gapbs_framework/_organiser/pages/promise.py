"""What the guarantee covers and what it does not, in the operator's words. It rests on public data alone."""

from collections.abc import Callable
from decimal import ROUND_DOWN, Context

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.text import listed
from gapbs_framework._organiser.explaining.wording import Wording

_THIS_ROUND = (
    "The promise covers this round alone, and takes what was kept as given: a bin may gain by giving up a kept item."
)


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
    return f"The {total} is{', on average,' * facts.promises_averages} at least {share:f}% of the best possible."


def promise_of(facts: Facts, wording: Wording, may_show: Callable[[str], bool] = bool) -> str:
    """The promise of a run."""
    text = promise(facts.market, facts.guarantee, wording, lottery=facts.promises_averages, may_show=may_show)
    return (
        text
        if facts.kept is None or not is_promised(facts.market, facts.guarantee)
        else f"{text} {wording.say(_THIS_ROUND)}"
    )


def is_promised(market: Market, guarantee: Guarantee) -> bool:
    """Whether any kind of false answer is ruled out."""
    return guarantee.truthful != "none" or (guarantee.wishes and "wishes" in market.features)


def promise(
    market: Market, guarantee: Guarantee, wording: Wording, *, lottery: bool, may_show: Callable[[str], bool] = bool
) -> str:
    """What a false answer cannot bring, and what it can. `may_show` says which rules may be named."""
    wishes, say = tables_of(market).wishes, wording.say
    average, cause = ", on average over the draw," * lottery, _cause(guarantee, wording, may_show)
    if wishes is None:
        return _on_ticks(market, guarantee, wording, average, cause)
    numbers = f"{wishes.kind}s"
    if not guarantee.wishes:
        lie = f"giving false {numbers}" + " or by listing fewer items" * (guarantee.truthful == "none")
        return say(f"This method does not protect honest answers: a bin may gain by {lie}.{{}}", cause)
    if guarantee.truthful == "none":
        return say(
            f"No bin can gain{average} by giving false {numbers} to the items on their list. But a bin may gain by "
            "listing fewer items.{}",
            cause,
        )
    text = f"No bin can gain{average} by giving false {numbers}"
    if guarantee.truthful == "hiding":
        return say(f"{text}, or by leaving items off their list. But listing unwanted items may pay.")
    return say(f"{text}, by leaving items off their list, or by listing unwanted ones.")


def _on_ticks(market: Market, guarantee: Guarantee, wording: Wording, average: str, cause: str) -> str:
    if guarantee.truthful == "none":
        return wording.say("This method does not protect honest answers: a bin may gain by leaving items out.{}", cause)
    gain, measure = "get a greater total value", "Items count by the values in the tables, not by what a bin prefers."
    if market.meets("sign-up"):
        gain, measure = "get more items", "All ticked items count as equally good."
    elif market.meets("budgeted"):
        gain = f"get more {unit}" if (unit := wording.words.unit) else "fill more of their limit"
        measure = "All ticked items count as equally good, apart from their size."
    text = f"No bin can {gain}{average} by leaving out items that they would take"
    if guarantee.truthful == "hiding":
        return wording.say(f"{text}. But asking for unwanted items may pay. {measure}")
    return wording.say(f"{text}, or by asking for unwanted ones. {measure}")


def _cause(guarantee: Guarantee, wording: Wording, may_show: Callable[[str], bool]) -> str:
    """What cost the promise on ticks, as a sentence with a space before it."""
    rules = [name for name in guarantee.lost_by if name != "fill"]
    causes = ["fills as many seats as it can"] * ("fill" in guarantee.lost_by)
    if rules:
        names = (
            listed([f"'{wording.retell(name)}'" for name in rules])
            if all(map(may_show, rules))
            else "set by the organiser"
        )
        causes.append(f"must keep the rule{'s' * (len(rules) > 1)} {names}")
    if not causes:
        return ""
    return f" That is because the method {listed(causes)}, so others may have to make room for someone who lists few."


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
            f"{', times its size' * (not tables.counted)}. The method adds the points up."
        ]
    texts += [
        "Bins who agree on their answers together, or one who enters twice.",
        f"False limits{' or sizes' if tables.wishes else ', sizes or values'}. They are taken as true.",
    ]
    if tables.wishes is not None and tables.wishes.duty:
        texts += ["Getting only what was asked for. A bin may get an item that they did not list, or do not want."]
    else:
        texts += [
            "Something for everyone. A bin may get nothing, and an item may stay open although someone asked for it."
        ]
    texts += ["Luck. One draw can turn out worse than the average."] if lottery else []
    return [wording.say(text) for text in texts]
