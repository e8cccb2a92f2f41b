"""The `Pipeline` class."""

import math
import secrets
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

from gapbs_framework._arrays import TOLERANCE, Floats
from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.default import choose
from gapbs_framework._pipeline.plan import Plan, checked_seed
from gapbs_framework._pipeline.planning import make_plan
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.result import Result, make_result
from gapbs_framework._pipeline.spec import Call, format_call, parse_parts
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import FractionalMechanism, Guarantee, Rounder

DEFAULT, DEFAULT_ROUNDER = "default", "slots"


class Pipeline:
    """A mechanism followed by a rounder.

    Args:
        mechanism: A name or an object. By default it is chosen for each market, from public data alone.
        rounder: A name or an object. By default, `slots` for a named mechanism, and else it is chosen too.
            Whole branches skip it.
    """

    def __init__(
        self, mechanism: str | FractionalMechanism | None = None, rounder: str | Rounder | None = None
    ) -> None:
        self._mechanism = None if mechanism in (None, DEFAULT) else MECHANISMS.resolve(mechanism)
        self._rounder = None if rounder is None else ROUNDERS.resolve(rounder)
        if self._mechanism is not None and self._rounder is None:
            self._rounder = ROUNDERS.resolve(DEFAULT_ROUNDER)

    @staticmethod
    def mix(parts: Iterable[tuple[float, "Pipeline | str"]]) -> "Pipeline":
        """Run one of several pipelines, by fixed chances that sum to 1.

        The mix is as truthful as its least truthful part. Its ratio is 1 / sum(chance / ratio), over the parts that
        have a ratio.
        """
        return _Mix(parts)

    @staticmethod
    def parse(text: str) -> "Pipeline":
        """Read the text that `str(pipeline)` gives, such as `0.9*default + 0.1*bucketed(bounds=(0.5, 8))/meta`."""
        parts = [(chance, from_calls(mechanism, rounder)) for chance, mechanism, rounder in parse_parts(text)]
        if len(parts) == 1 and parts[0][0] is None:
            return parts[0][1]
        return _Mix(parts)

    def run(self, market: Market, seed: int | str | None = None) -> Result:
        """Allocate the market, and draw one assignment.

        Args:
            market: The market.
            seed: A whole number or any text. It decides the draw and nothing else. By default a fresh one is made,
                and the result records it.

        Raises:
            UnfitMarketError: If the market lacks what the mechanism needs.
            PluginError: If a plugin breaks its contract.
        """
        seed = secrets.randbits(53) if seed is None else checked_seed(seed)
        return make_result(market, self._plan(market), self._text(defaults=True), seed)

    def marginals(self, market: Market) -> Floats:
        """The exact chance of each of `market.pairs`. It needs no rounding and no draw."""
        return self._plan(market).marginals

    def __str__(self) -> str:
        return self._text(defaults=False)

    def __repr__(self) -> str:
        return f"Pipeline({self._mechanism!r}, {self._rounder!r})"

    def _text(self, *, defaults: bool) -> str:
        mechanism = self._mechanism
        text = (
            DEFAULT if mechanism is None else format_call(MECHANISMS.name_of(mechanism), mechanism, defaults=defaults)
        )
        if self._rounder is None:
            return text
        rounder = format_call(ROUNDERS.name_of(self._rounder), self._rounder, defaults=defaults)
        return text if mechanism is not None and not defaults and rounder == DEFAULT_ROUNDER else f"{text}/{rounder}"

    def _plan(self, market: Market) -> Plan:
        if not isinstance(market, Market):
            raise InputError(f"a pipeline runs on a Market, not on {type(market).__name__}; see Market.read")
        if self._mechanism is not None and self._rounder is not None:
            return make_plan(market, self._mechanism, self._rounder)
        choice = choose(market.public, self._rounder)
        return make_plan(market, MECHANISMS.resolve(choice.mechanism), choice.rounder, choice.reason)


class _Mix(Pipeline):
    def __init__(self, parts: Iterable[tuple[float | None, Pipeline | str]]) -> None:
        self._parts: list[tuple[float, Pipeline]] = []
        for part in parts:
            if not (isinstance(part, tuple | list) and len(part) == 2 and isinstance(part[0], Real) and part[0] >= 0):
                raise InputError(f"each part of a mix is a chance and a pipeline, as in 0.9*serial, not {part!r}")
            chance, pipeline = float(part[0]), as_pipeline(part[1])
            inner = pipeline._parts if isinstance(pipeline, _Mix) else [(1.0, pipeline)]
            self._parts += [(chance * share, member) for share, member in inner if chance > 0]
        total = math.fsum(chance for chance, _ in self._parts)
        if not abs(total - 1) <= TOLERANCE:
            raise InputError(f"the chances of a mix must sum to 1, but sum to {total:.12g}")

    def __repr__(self) -> str:
        return f"Pipeline.mix({self._parts!r})"

    def _text(self, *, defaults: bool) -> str:
        return " + ".join(f"{chance!r}*{part._text(defaults=defaults)}" for chance, part in self._parts)

    def _plan(self, market: Market) -> Plan:
        plans = [(chance, part._plan(market)) for chance, part in self._parts]
        arms = tuple(
            replace(
                arm,
                chance=chance * arm.chance,
                label=f"{plan.chosen}: {arm.label}" if arm.branch.label else plan.chosen,
            )
            for chance, plan in plans
            for arm in plan.arms
        )
        truthful = min((plan.guarantee.truthful for _, plan in plans), key=["none", "hiding", "any-report"].index)
        kept = sum(chance / plan.guarantee.ratio for chance, plan in plans if plan.guarantee.ratio)
        return Plan(
            arms,
            Guarantee(truthful, max(1, 1 / kept) if kept else None),
            tuple(dict.fromkeys(notice for _, plan in plans for notice in plan.notices)),
            " + ".join(f"{chance:g}*{plan.chosen}" for chance, plan in plans),
            " ".join(dict.fromkeys(plan.reason for _, plan in plans if plan.reason)),
        )


def plan_of(pipeline: Pipeline, market: Market) -> Plan:
    """Everything about a run but the draw."""
    return pipeline._plan(market)


def from_calls(mechanism: Call, rounder: Call | None) -> Pipeline:
    """The pipeline of two named plugins with their options."""
    if mechanism.name == DEFAULT and mechanism.options:
        raise InputError(f"the default mechanism has no option {next(iter(mechanism.options))!r}; name a mechanism")
    return Pipeline(
        None if mechanism.name == DEFAULT else MECHANISMS.create(*mechanism),
        None if rounder is None else ROUNDERS.create(*rounder),
    )


def as_pipeline(given: Pipeline | FractionalMechanism | str) -> Pipeline:
    """A pipeline from itself, from its text, or from a mechanism."""
    if isinstance(given, Pipeline):
        return given
    return Pipeline.parse(given) if isinstance(given, str) else Pipeline(given)
