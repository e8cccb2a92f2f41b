"""The `Pipeline` class."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike

from gapbs_framework._core.arrays import TOLERANCE, Floats
from gapbs_framework._core.default import choose
from gapbs_framework._core.facts import Earlier, Facts
from gapbs_framework._core.market import Market, content_of
from gapbs_framework._core.order import Arrangement, Order, arranged, checked_order, draw_order
from gapbs_framework._core.parts import DefaultRule, Part, joint_plan
from gapbs_framework._core.plan import Plan
from gapbs_framework._core.run import Run, facts_of
from gapbs_framework._core.text import errors_in
from gapbs_framework._organiser.runs.keeping import before_keeping, earlier_of, keep
from gapbs_framework._organiser.runs.namesakes import check_same_people
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.result import Result, make_result, restated
from gapbs_framework._pipeline.seeds import checked_seed
from gapbs_framework._pipeline.spec import DEFAULT as DEFAULT
from gapbs_framework._pipeline.spec import DEFAULT_ROUNDER, parse_parts, split_order, with_order
from gapbs_framework._plugins.calls import Call
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import FractionalMechanism, Rounder


class Pipeline:
    """A mechanism followed by a rounder.

    Args:
        mechanism: A name or an object. By default it is chosen for each market, from public data alone.
        rounder: A name or an object. By default, `slots` for a named mechanism, and else it is chosen too.
            Whole branches skip it.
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
        if rounder is None and named is not None:
            rounder = DEFAULT_ROUNDER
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
                raise InputError(f"each part of a mix is a chance and a pipeline, as in 0.9*serial, not {part!r}")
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
        """Read the text that `str(pipeline)` gives, such as `0.9*default + 0.1*bucketed(bounds=(0.5, 8))/meta`.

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
        if keep is None:
            return run_after(self, market, seed, None)
        facts = kept_run(keep, market)
        return restated(run_after(self, market, seed, earlier_of(facts)), title=facts.title)

    def marginals(self, market: Market, *, seed: int | str | None = None) -> Floats:
        """The exact chance of each of `market.pairs`. It needs no rounding and no draw.

        A drawn order needs a seed, and the chances are those given the order that this seed draws. With the tables'
        order they are the same for every seed.
        """
        arrangement, plan = resolved(self, market)._plan(market, seed)
        return arrangement.restored(plan.marginals)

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

    def _plan(self, market: Market, seed: int | str | None, earlier: Earlier | None = None) -> tuple[Arrangement, Plan]:
        """For a resolved pipeline."""
        order = None
        if self._order == "drawn":
            if seed is None:
                raise InputError("with a drawn order, chances depend on that order; give the seed that draws it")
            order = draw_order(market, checked_seed(seed))
        with errors_in(content_of(market).tables.words):
            market, kept = (market, None) if earlier is None else keep(market, earlier, order)
            arrangement = arranged(market, order, kept)
            return arrangement, joint_plan(self._parts, arrangement.seen)


def kept_run(keep: Run | str | PathLike[str], market: Market) -> Facts:
    """The facts of a run that is given as itself or as its folder."""
    if not isinstance(keep, Run | str | PathLike):
        raise InputError(f"keep takes a run or the folder of a saved one, not {type(keep).__name__}")
    facts = facts_of(keep if isinstance(keep, Run) else Run.load(keep))
    if isinstance(market, Market):  # else the run says what is wrong
        with errors_in(content_of(market).tables.words):
            check_same_people(facts.tables, content_of(market).tables)
    return facts


def run_after(pipeline: Pipeline, market: Market, seed: int | str, earlier: Earlier | None) -> Result:
    """The default is chosen before any pair is kept, since what is kept depends on reports."""
    chosen = resolved(pipeline, market)
    return make_result(partial(chosen._plan, market, earlier=earlier), seed, full_text(pipeline), full_text(chosen))


def rerun(pipeline: Pipeline, facts: Facts) -> Result:
    """Run again on the market and with the seed of a run, and keep the pairs of the same earlier run."""
    return run_after(pipeline, before_keeping(facts), facts.seed, facts.kept.earlier if facts.kept else None)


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


def resolved(pipeline: Pipeline, market: Market, rule: DefaultRule = choose) -> Pipeline:
    """The pipeline with the default's choices made. They rest on public data in the tables' order, never on a seed."""
    if not isinstance(market, Market):
        raise InputError(f"a pipeline runs on a Market, not on {type(market).__name__}; see Market.read")
    return _assembled([part.resolved(market, rule) for part in pipeline._parts], pipeline._order)


def full_text(pipeline: Pipeline) -> str:
    """The text with every option and exact chances, so that it means the same if a default value changes."""
    parts = " + ".join(part.text(defaults=True) for part in pipeline._parts)
    return with_order(parts, "drawn" if pipeline._order == "drawn" else None)


def plan_of(pipeline: Pipeline, market: Market, seed: int | str | None = None) -> Plan:
    """Everything about a run but the draw. With a drawn order, its arms are on the market as the seed shuffles it."""
    return resolved(pipeline, market)._plan(market, seed)[1]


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
