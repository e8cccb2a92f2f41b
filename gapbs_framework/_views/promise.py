"""The guarantee, in words for those who take part."""

from gapbs_framework._facts.draw import Facts
from gapbs_framework._market.market import Market
from gapbs_framework._tables.words import Words
from gapbs_framework._views.wording import Wording
from gapbs_framework.plugin import Guarantee


def guarantee_text(facts: Facts, wording: Wording) -> str:
    """What `str(Guarantee)` says, with no expectation where nothing can be drawn, and no "it" for a person."""
    text = str(facts.guarantee)
    if wording.words.bin != Words().bin:
        text = text.replace("items that it does not want", "unwanted items")
    if not facts.promises_averages:
        text = text.replace(", in expectation,", "").replace("Expected welfare", "Welfare")
    return wording.say(text)


def promise(market: Market, guarantee: Guarantee, wording: Wording, *, lottery: bool) -> str:
    """What a lie cannot bring, by the measure that this market has."""
    if guarantee.truthful == "none":
        return wording.say("This method does not protect honest answers: a bin may gain by leaving items out.")
    gain = "get more items"
    if not market.meets("sign-up"):
        gain = "fill more of their capacity" if market.meets("budgeted") else "get a greater total value"
    average = ", on average over the draw," if lottery else ""
    text = f"No bin can {gain}{average} by leaving out items that they would take"
    if guarantee.truthful == "hiding":
        return wording.say(f"{text}. But asking for unwanted items may pay.")
    return wording.say(f"{text}. Nor does it help to ask for items that they do not want.")


def limits(market: Market, wording: Wording, *, lottery: bool) -> list[str]:
    """What that promise leaves open."""
    measure = "items by their size alone" if market.meets("budgeted") else "items by the values in the tables"
    measure = "every item the same" if market.meets("sign-up") else measure
    texts = [
        f"Favourites. The method counts {measure}, so leaving some out can change which ones a bin gets.",
        "Bins who agree on their answers together, or one who enters twice.",
        "False limits, sizes or values. They are taken as true.",
        "A share for everyone. A bin may get nothing, and an item may stay open although someone asked for it.",
    ]
    texts += ["Luck. One draw can turn out worse than the average."] if lottery else []
    return [wording.say(text) for text in texts]
