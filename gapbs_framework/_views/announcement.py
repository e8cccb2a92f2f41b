"""What to tell those who take part, before they report."""

from dataclasses import dataclass

import numpy as np

from gapbs_framework._market.market import Market, content_of
from gapbs_framework._text import listed, rounded
from gapbs_framework._views.promise import limits, promise
from gapbs_framework._views.sentences import has_own_order
from gapbs_framework._views.wording import Wording
from gapbs_framework.plugin import Guarantee

_ORDER_SHOWN = 30


@dataclass(frozen=True)
class Method:
    """What is known of the pipeline before any report."""

    pipeline: str
    guarantee: Guarantee
    lottery: bool
    drawn_order: bool
    seed_source: str

    @property
    def needs_a_seed(self) -> bool:
        """Whether anything will be drawn."""
        return self.lottery or self.drawn_order


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph, and a list."""

    heading: str
    text: str
    points: tuple[str, ...] = ()


def announcement(public: Market, method: Method) -> list[Section]:
    """From a market with no reports, so that it cannot give any away."""
    wording = Wording(content_of(public).tables)
    promised = promise(public, method.guarantee, wording, lottery=method.lottery)
    if method.guarantee.truthful == "none":
        honesty = Section("No promise", promised)
    else:
        uncovered = tuple(limits(public, wording, lottery=method.lottery))
        honesty = Section("Why hiding cannot help", f"{promised} {_why(method)} The promise does not cover:", uncovered)
    return [_what_to_tick(public, wording), honesty, _how_decided(public, method, wording)]


def order_notices(market: Market, pipeline: str) -> tuple[str, ...]:
    """A warning, if those who take part can move up the order by the name that they type."""
    if pipeline.endswith("order=drawn") or not content_of(market).tables.own_names:
        return ()
    trick = "so a bin can try spellings until one comes first" if has_own_order(pipeline) else "so 'A Zed' beats 'Zed'"
    return (
        f"The names that bins typed themselves set the order, {trick}. Draw the order (--order drawn), or give your "
        "own list of bins (--bins FILE).",
    )


def _why(method: Method) -> str:
    total = "what you can expect in total" if method.lottery else "your total"
    return (
        f"The rules are fixed before the answers are in, and are built so that one more tick never lowers {total}, "
        f"whatever the others answer{' and whatever order is drawn' * method.drawn_order}."
    )


def _what_to_tick(public: Market, wording: Wording) -> Section:
    tables, say = content_of(public).tables, wording.say
    least, most = rounded(tables.capacity.min(initial=np.inf)), rounded(tables.capacity.max(initial=0))
    limit = most if least == most else f"your own limit, which is between {least} and {most}"
    if tables.counted:
        room = f"You get at most {wording.items(int(tables.capacity.max())) if least == most else limit}."
    else:
        room = say("The sizes of your items add up to at most {}.", limit)
    points = [f"{room} Tick more than that if you would take them."]
    if "seats" in public.features:
        fewest, seats = int(public.seats.min()), int(public.seats.max())
        bins = f"up to {wording.bins(seats)}" if fewest == seats else f"its own number of {wording.words.bins}"
        points += [say("Each item takes {}.", bins if fewest == seats else f"{bins}, from {fewest:,} to {seats:,}")]
    if "clashes" in public.features:
        points += [say("You may tick items that clash with each other. You get at most one of them.")]
    text = "Tick every item that you would take, and no other. You never get one that you did not tick. "
    return Section("What to tick", say(f"{text}Ticks are not a ranking."), tuple(points))


def _how_decided(public: Market, method: Method, wording: Wording) -> Section:
    say, names = wording.say, wording.bin_names
    text = say("An order of bins decides who is served first or wins a tie.")
    if method.drawn_order:
        text += " That order is drawn by lot after the answers are in, so everyone has the same chance to be first."
    elif has_own_order(method.pipeline):
        text += " That order is shuffled by the order_seed below, which anyone can recompute."
    else:
        first = listed(names[:_ORDER_SHOWN], len(names))
        text += f" That order is not drawn. It is that of the organiser's list: {first}."
    if method.lottery:
        text += " The assignment itself is drawn by lot."
    elif not method.drawn_order:
        text += " Nothing is left to chance."
    text += " When you answer makes no difference."
    points = [f"The method: {method.pipeline}"]
    if method.seed_source:
        points += [
            f"The seed of the draw: {method.seed_source}",
            "Before the seed is known, the organiser publishes a code that fixes the answers and the method. "
            "With it, the result can be checked afterwards.",
        ]
    return Section("How it will be decided", text, tuple(points))
