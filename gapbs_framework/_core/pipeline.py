"""The `Pipeline` class."""

import math
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Literal

from gapbs_framework._core import above
from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints
from gapbs_framework._core.facts import Causes, DrawnOrder, Earlier, Facts, set_aside_notices
from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS, FractionalMechanism, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import Order, checked_order, checked_seed, draw_order, order_notices, seed_notices
from gapbs_framework._core.parts import (
    DEFAULT,
    USUAL_ROUNDER,
    DefaultRule,
    Part,
    default_choice,
    parse_parts,
    split_order,
    with_order,
)
from gapbs_framework._core.plan import Plan, make_plan, mixed_plan
from gapbs_framework._core.progress import Working
from gapbs_framework._core.registry import Call
from gapbs_framework._core.reports import picked
from gapbs_framework._core.run import Result, Run, with_facts
from gapbs_framework._core.words import errors_in
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Pipeline:
    """A mechanism followed by a rounder.

    Args:
        mechanism: A name or an object. By default it is chosen for each market, from public data alone.
        rounder: A name or an object. By default, one that fits the market. Whole branches skip it.
        order: Mechanisms serve earlier bins and items first, or break ties for them. "drawn" lets the run's seed
            shuffle both beforehand, and "table" keeps the order of their tables. If neither is stated the tables'
            order stands, except under `commit`, which draws it.
    """

    def __init__(
        self,
        mechanism: str | FractionalMechanism | None = None,
        rounder: str | Rounder | None = None,
        *,
        order: Order | None = None,
    ) -> None:
        named = None if mechanism in (None, DEFAULT) else MECHANISMS.resolve(mechanism)
        self._set([Part(named, None if rounder is None else ROUNDERS.resolve(rounder))], order)

    @staticmethod
    def mix(parts: Iterable[tuple[float, "Pipeline | str"]], *, order: Order | None = None) -> "Pipeline":
        """Run one of several pipelines, by fixed chances that sum to 1.

        The mix is as truthful as its least truthful part. Its ratio is 1 / sum(chance / ratio), over the parts that
        have a ratio. All parts see one order: the one given here, or the one that they share.
        """
        members: list[Part] = []
        orders = [checked_order(order)] if order is not None else []
        for part in parts:
            if not (isinstance(part, tuple | list) and len(part) == 2 and isinstance(part[0], Real) and part[0] >= 0):
                raise InputError(f"each part of a mix is a chance and a pipeline, as in 0.9*default, not {part!r}")
            chance, pipeline = float(part[0]), as_pipeline(part[1])
            members += [replace(own, chance=chance * (own.chance or 1.0)) for own in pipeline._parts if chance > 0]
            orders.append(pipeline._order or order)
        total = math.fsum(member.chance or 0.0 for member in members)
        if not abs(total - 1) <= TOLERANCE:
            raise InputError(f"the chances of a mix must sum to 1, but sum to {total:.12g}")
        if len({stated or "table" for stated in orders}) > 1:
            raise InputError("all parts of a mix see one order, but these differ; state it for the mix alone")
        return _assembled(members, next(filter(None, orders), None))

    @staticmethod
    def parse(text: str) -> "Pipeline":
        """Read the text that `str(pipeline)` gives, such as `0.9*default + 0.1*mechanism(option=2)/rounder`.

        It may end in `; order=drawn`. Options of `default` go to the mechanism that is chosen.
        """
        text, stated = split_order(text)
        order = checked_order(stated)
        parts = [(chance, from_calls(mechanism, rounder)) for chance, mechanism, rounder in parse_parts(text)]
        if len(parts) == 1 and parts[0][0] is None:
            return in_order(parts[0][1], order)
        return Pipeline.mix(parts, order=order)  # type: ignore[arg-type]  # it refuses a part with no chance

    def run(
        self, market: Market, seed: int | str | None = None, *, keep: Run | str | PathLike[str] | None = None
    ) -> Result:
        """Allocate the market, and draw one assignment.

        Args:
            market: The market.
            seed: A whole number or any text. It decides the draw, and the order if that is drawn. By default a fresh
                one is made, and the result records it.
            keep: An earlier run, or its folder. Each of its pairs that is still possible stays, and only what is free
                is handed out. The guarantee then takes the kept pairs as given.

        Raises:
            UnfitMarketError: If the market lacks what the mechanism needs.
            PluginError: If a plugin breaks its contract.
        """
        seed = secrets.randbits(53) if seed is None else checked_seed(seed)
        chosen = resolved(self, market)  # before any pair is kept, since what is kept depends on reports
        earlier, title = (None, "") if keep is None else above.keeping.earlier_run(keep, market)
        with Working("allocating"):
            plan = plan_of(chosen, market, seed, earlier)
            result = result_of(self, chosen, plan, seed, partial(plan_of, chosen, market, earlier=earlier))
        return with_facts(result, title=title) if title else result

    def marginals(
        self,
        market: Market,
        *,
        seed: int | str | None = None,
        orders: Literal["all"] | int | None = None,
        jobs: int = 1,
        executor: "Executor | None" = None,
    ) -> Floats:
        """The exact chance of each of `market.pairs`. It needs no rounding and no draw.

        Args:
            market: The market.
            seed: Under a drawn order, the chances are those given the order that it draws. With `orders`, it picks
                the sample.
            orders: Take the mean over the drawn order: "all" for up to 8 bins, or a sample of so many. The array then
                has the attribute `standard_error`, with an entry for each chance.
            jobs: How many processes try the orders.
            executor: Any `concurrent.futures` executor to use instead.
        """
        if orders is not None:
            return above.orders.marginals(self, market, orders, seed, jobs, executor)
        return plan_of(self, market, seed).given_marginals

    def __str__(self) -> str:
        return with_order(" + ".join(part.text(defaults=False) for part in self._parts), self._order)

    def __repr__(self) -> str:
        first, order = self._parts[0], "" if self._order is None else f", order={self._order!r}"
        if first.chance is not None:
            parts = [(part.chance, _assembled([replace(part, chance=None)], None)) for part in self._parts]
            return f"Pipeline.mix({parts!r}{order})"
        if first.options:
            return f"Pipeline.parse({str(self)!r})"
        return f"Pipeline({first.mechanism!r}, {first.rounder!r}{order})"

    def _set(self, parts: Iterable[Part], order: Order | None) -> None:
        self._parts, self._order = tuple(parts), checked_order(order)
        if self._order == "drawn" and any(part.shuffles_bins for part in self._parts):
            raise InputError("the option order_seed would override the drawn order of the bins; keep one of the two")


def plan_of(pipeline: Pipeline, market: Market, seed: int | str | None = None, earlier: Earlier | None = None) -> Plan:
    """Everything about a run but the draw. The seed matters only if it draws the order."""
    parts, order = resolved(pipeline, market)._parts, None
    if pipeline._order == "drawn":
        if seed is None:
            raise InputError("with a drawn order, chances depend on that order; give the seed that draws it, or orders")
        order = draw_order(market, checked_seed(seed))
    return plan_in_order(parts, market, order, earlier)


def plan_in_order(parts: Sequence[Part], market: Market, order: DrawnOrder | None, earlier: Earlier | None) -> Plan:
    """The plan of resolved parts, whose mechanisms see the bins and the items in this order."""
    with errors_in(tables_of(market).details.words):
        given, kept = (market, None) if earlier is None else above.keeping.keep(market, earlier, order)
        shuffled, unshuffled = given, None
        if order is not None:
            tables, unshuffled = picked(tables_of(given), order.bins, order.items)
            shuffled = Market(tables)
        plans = [(p.chance or 0.0, make_plan(shuffled, p.mechanism, p.rounder)) for p in parts if p.mechanism]
    plan = plans[0][1] if parts[0].chance is None else mixed_plan(plans)
    return replace(plan, given=given, order=order, unshuffled=unshuffled, kept=kept)


def result_of(
    asked: Pipeline, chosen: Pipeline, plan: Plan, seed: int | str, replan: Callable[[int | str], Plan] | None = None
) -> Result:
    """Draw from the plan, and write down what happened. `replan` gives the plan for another seed."""
    drawn_arm, drawn_pairs = plan.draw(seed)
    plan.check_rounding(drawn_arm)
    order, own_order = "drawn" if plan.order else None, any(part.shuffles_bins for part in chosen._parts)
    facts = Facts(
        market=plan.given,
        seed=seed,
        request=requested_text(asked),
        resolved=full_text(chosen, plan),
        pipeline=with_order(plan.text, order),
        reason=" ".join(dict.fromkeys(part.reason for part in chosen._parts if part.reason)),
        guarantee=plan.guarantee,
        notices=(
            *set_aside_notices(plan.given),
            *plan.notices,
            *plan.idle_rounders,
            *seed_notices(seed),
            *order_notices(plan.given, drawn=bool(order), own_order=own_order),
        ),
        cut_short=plan.cut_short,
        packages=plan.packages(),
        branches=plan.branches(drawn_arm),
        expected=plan.expected_copies(),
        drawn=plan.given_pairs(drawn_pairs),
        find_causes=partial(_causes, plan, drawn_arm, drawn_pairs),
        is_rounded=any(plan.rounders),
        copies_by_lot=plan.draws_copies(),
        order=plan.order,
        own_order=own_order,
        kept=plan.kept,
    )
    return Result(facts, plan, replan or partial(plan_of, chosen, plan.given))


def _causes(plan: Plan, drawn_arm: int, drawn_pairs: Ints) -> Causes:
    return above.causes.find_causes(plan, drawn_arm, drawn_pairs)


def _assembled(parts: Iterable[Part], order: Order | None) -> Pipeline:
    pipeline = Pipeline.__new__(Pipeline)
    pipeline._set(parts, order)
    return pipeline


def parts_of(pipeline: Pipeline) -> tuple[Part, ...]:
    """Its one part, or those of a mix."""
    return pipeline._parts


def order_of(pipeline: Pipeline) -> Order | None:
    """The order that it states, if any."""
    return pipeline._order


def in_order(pipeline: Pipeline, order: Order | None) -> Pipeline:
    """The same parts under another rule for the order."""
    return _assembled(pipeline._parts, order)


def resolved(pipeline: Pipeline, market: Market, rule: DefaultRule = default_choice) -> Pipeline:
    """The pipeline with the default's choices made. They rest on public data in the tables' order, never on a seed."""
    if not isinstance(market, Market):
        raise InputError(f"a pipeline runs on a Market, not on {type(market).__name__}; see Market.read")
    return _assembled([part.resolved(market, rule) for part in pipeline._parts], pipeline._order)


def requested_text(pipeline: Pipeline) -> str:
    """The text with every option and exact chances, so that it means the same if a default value changes."""
    parts = " + ".join(part.text(defaults=True) for part in pipeline._parts)
    return with_order(parts, "drawn" if pipeline._order == "drawn" else None)


def full_text(pipeline: Pipeline, plan: Plan | None = None) -> str:
    """The same, with a rounder after each mechanism: the one that was named or that the plan used, or the usual one."""
    texts = []
    for at, part in enumerate(pipeline._parts):
        rounder = part.rounder or (plan.rounders[at] if plan else None)
        text = replace(part, rounder=rounder).text(defaults=True)
        texts.append(text if rounder or part.mechanism is None else f"{text}/{USUAL_ROUNDER}")
    return with_order(" + ".join(texts), "drawn" if pipeline._order == "drawn" else None)


def from_full_text(text: str) -> Pipeline:
    """The pipeline of a full text, in which the usual rounder does not count as named."""
    pipeline, parts = Pipeline.parse(text), []
    for part in pipeline._parts:
        is_usual = part.mechanism and part.rounder and ROUNDERS.name_of(part.rounder) == USUAL_ROUNDER
        parts.append(replace(part, rounder=None) if is_usual else part)
    return _assembled(parts, pipeline._order)


def from_calls(mechanism: Call, rounder: Call | None) -> Pipeline:
    """The pipeline of two named plugins with their options."""
    named = None if rounder is None else ROUNDERS.create(*rounder)
    if mechanism.name == DEFAULT:
        return _assembled([Part(None, named, options=mechanism.options)], None)
    return Pipeline(MECHANISMS.create(*mechanism), named)


def as_pipeline(given: Pipeline | FractionalMechanism | str) -> Pipeline:
    """A pipeline from itself, from its text, or from a mechanism."""
    if isinstance(given, Pipeline):
        return given
    return Pipeline.parse(given) if isinstance(given, str) else Pipeline(given)
