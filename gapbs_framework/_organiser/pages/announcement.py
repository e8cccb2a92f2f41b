"""What to tell those who take part, before they answer."""

from dataclasses import dataclass, replace

import numpy as np

from gapbs_framework._core.contract import blame, checked_guarantee
from gapbs_framework._core.forms import Form, Sums
from gapbs_framework._core.guarantee import EFFORT, Guarantee, of_mix
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, order_of, parts_of, plan_of, resolved
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, quoted, rounded
from gapbs_framework._organiser.explaining.causes import EXCLUDES
from gapbs_framework._organiser.explaining.obstacles import PRIVATE
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.pages.promise import is_promised, limits, promise
from gapbs_framework.errors import UnmetRulesError

_ORDER_SHOWN = 30
_HOW_TO_ANSWER = {
    "tick": "Tick every item that you would take, and no other. Ticks are not a ranking.",
    "rank": "Rank the items that you would take. Rank 1 is your first choice.",
    "score": "Give a score to the items that you would take. A higher score means that you want it more.",
}


class Method:
    """What is known before any report. While an answer could change the default's choice, that is left open."""

    def __init__(self, pipeline: Pipeline, market: Market, seed_source: str) -> None:
        tables, public = tables_of(market), market.public
        has_lists = len(tables.bins) and len(tables.items) and market.meets("public-bins", "public-items")
        # Until there is an answer, it may turn out to be a tick, a rank or a bid.
        settled = has_lists and (tables.wishes is not None or tables.asked.any())
        self.is_open = not settled and any(part.mechanism is None for part in parts_of(pipeline))
        chosen = resolved(pipeline, public)
        self.pipeline = str(pipeline if self.is_open else chosen)  # as `verify --pipeline` takes it
        self.guarantee, lottery = _forecast(chosen, public)
        # For other bins the default may round, unless every truthful choice for such items is whole.
        self.lottery = lottery or (self.is_open and not (tables.counted or public.features - {"seats"}))
        self.seed_source, self.drawn_order = seed_source, order_of(pipeline) == "drawn"
        self.needs_a_seed = self.lottery or self.drawn_order
        self.own_order = any(part.shuffles_bins for part in parts_of(chosen))
        # The default may yet set an effort. Limits that nest make a flow, which needs no search.
        has_effort = self.is_open or any(getattr(part.mechanism, EFFORT, None) is not None for part in parts_of(chosen))
        self.may_be_cut_short = has_effort and not public.meets("nested-limits", "public-items", "public-bins")


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph, and a list."""

    heading: str
    text: str
    points: tuple[str, ...] = ()


def announcement(public: Market, method: Method) -> list[Section]:
    """From a market with no reports, so that it cannot give any away."""
    tables = tables_of(public)
    wording = Wording(tables)
    return [_what_to_answer(public, wording), _honesty(public, method, wording), _how_decided(tables, method, wording)]


def _what_to_answer(public: Market, wording: Wording) -> Section:
    tables, say = tables_of(public), wording.say
    wishes = tables.wishes
    verb = "tick" if wishes is None else wishes.kind
    text = _HOW_TO_ANSWER[verb]
    below_zero = ", or gave a score below 0" if verb == "score" else ""
    if wishes is not None and wishes.duty:
        text += f" You may get an item that you did not {verb}{below_zero}."
    else:
        text += f" You never get one that you did not {verb}{below_zero}"
        text += ", unless the organiser fixed it beforehand." if tables.fixed is not None else "."
    points = [f"{_room(tables, wording)} {verb.capitalize()} more than that if you would take them."]
    if "seats" in public.features:
        fewest, seats = int(tables.supply.min()), int(tables.supply.max())
        bins = f"up to {wording.bins(seats)}" if fewest == seats else f"its own number of {wording.words.bins}"
        points += [say("Each item takes {}.", bins if fewest == seats else f"{bins}, from {fewest:,} to {seats:,}")]
    points += dict.fromkeys(_rule(form, verb, wording) for form in tables.forms)
    return Section(f"What to {verb}", say(text), tuple(points))


def _room(tables: Tables, wording: Wording) -> str:
    """Limits that people typed are part of their answers, and are not shown."""
    least, most = rounded(tables.capacity.min(initial=np.inf)), rounded(tables.capacity.max(initial=0))
    if tables.from_answers.limits or not len(tables.bins):
        return "You get no more than your limit."
    limit = most if least == most else f"your own limit, which is between {least} and {most}"
    if tables.counted:
        return f"You get at most {wording.items(int(tables.capacity.max())) if least == most else limit}."
    return wording.say("Your items add up to at most {}.", f"{limit} {wording.words.unit}".strip())


def _rule(form: Form, verb: str, wording: Wording) -> str:
    if form.kind == "overlap":
        return wording.say(f"You may {verb} items whose times overlap or are too close. You never get two such items.")
    if form.kind in EXCLUDES:
        return wording.say(f"You may {verb} an item that {EXCLUDES[form.kind]} another. You get at most one of them.")
    if form.kind == PRIVATE:
        return wording.say("The organiser has set rules about certain bins. They are not published.")
    bounds = []
    if isinstance(form, Sums):
        for words, bound in (("at least", form.lower[form.lower > 0]), ("at most", form.upper[form.upper < np.inf])):
            if bound.size:
                bounds.append(f"{words} {rounded(bound[0]) if np.ptp(bound) == 0 else 'a number that varies'}")
    numbers = f" ({listed(bounds)}{', or none' if form.or_none else ''})" if bounds else ""
    return f"The result keeps the rule {quoted(form.name)}{numbers}."


def _honesty(public: Market, method: Method, wording: Wording) -> Section:
    guarantee = method.guarantee
    promised = promise(public, guarantee, wording, lottery=method.lottery)
    if not is_promised(public, guarantee):
        return Section("No promise", promised)
    always = f"whatever the others answer{' and whatever order is drawn' if method.drawn_order else ''}"
    if "wishes" in public.features:
        heading, why = "What is promised", f"The method is fixed before the answers are in, and this holds {always}."
    else:
        total = "what you can expect in total" if method.lottery else "your total"
        heading = "Why hiding cannot help"
        why = f"The method is fixed before the answers are in. With it, one more tick never lowers {total}, {always}."
    uncovered = limits(public, wording, lottery=method.lottery)
    if method.may_be_cut_short:
        uncovered.append(
            "A turn that is cut short. If finding someone's best is too hard, the search stops early. The result then "
            "says for how many that happened, and the most that a false answer could have gained."
        )
    return Section(heading, f"{promised} {why} The promise does not cover:", tuple(uncovered))


def _how_decided(tables: Tables, method: Method, wording: Wording) -> Section:
    text = wording.say("An order of bins decides any turns and ties. ") + _order(tables, method, wording)
    if method.lottery:
        text += f" The assignment itself {'may be' if method.is_open else 'is'} drawn by lot."
    elif not method.drawn_order:
        text += " Nothing is left to chance."
    text += " When you answer makes no difference."
    points = [f"The method: {method.pipeline}"]
    if method.is_open:
        fixed_rule = "'default' picks the method by a fixed rule. The items that you ask for play no part in it."
        points.append(wording.say(fixed_rule))
    if method.seed_source:
        points += [
            f"The seed of the draw: {method.seed_source}",
            "Before the seed is known, the organiser publishes a code that fixes the answers and the method. "
            "Keep it: with it, the result can be checked afterwards.",
        ]
    return Section("How it will be decided", text, tuple(points))


def _order(tables: Tables, method: Method, wording: Wording) -> str:
    if method.drawn_order:
        return "That order is drawn by lot after the answers are in, so everyone has the same chance to be first."
    if method.own_order:
        typed = " It depends on the name that you type." if tables.from_answers.names else ""
        return f"That order is shuffled by the order_seed below, which anyone can recompute.{typed}"
    if tables.from_answers.names:
        return "That order is not drawn. It is the alphabetical order of the names that you type yourselves."
    if tables.from_answers.bins or not len(tables.bins):
        return "That order is not drawn. It is the alphabetical order of the names."
    first = listed(wording.bin_names[:_ORDER_SHOWN], len(tables.bins))
    return f"That order is not drawn. It is that of the organiser's list: {first}."


def _forecast(chosen: Pipeline, public: Market) -> tuple[Guarantee, bool]:
    """What a resolved pipeline promises about reports and wishes, and whether it draws the assignment by lot."""
    try:
        plan = plan_of(chosen, public, 0)  # the promise is the same for every seed
    except UnmetRulesError:  # a minimum cannot be met while nobody has answered, so ask without running
        promises = []
        for mechanism in filter(None, (part.mechanism for part in parts_of(chosen))):
            with blame(mechanism):
                promises.append((1.0, checked_guarantee(mechanism.guarantee(public)).on(public)))
        return replace(of_mix(promises), ratio=None), len(promises) > 1
    return plan.guarantee, len(plan.arms) > 1 or not plan.arms[0].branch.whole
