"""The parts of a pipeline: one mechanism with its rounder, or several in a mix."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gapbs_framework._core.default import Choice
from gapbs_framework._core.market import Market
from gapbs_framework._core.plan import Plan
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._pipeline.planning import make_plan
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.spec import DEFAULT, DEFAULT_ROUNDER
from gapbs_framework._plugins.calls import default_options, format_call, format_options
from gapbs_framework.errors import InputError
from gapbs_framework.plugin import FractionalMechanism, Guarantee, Rounder

DefaultRule = Callable[[Market, Rounder | None], Choice]


@dataclass(frozen=True, eq=False)
class Part:
    """A plugin is None until the default has chosen it."""

    mechanism: FractionalMechanism | None
    rounder: Rounder | None
    chance: float | None = None  # None outside a mix
    options: Mapping[str, Any] = field(default_factory=dict)  # for the mechanism that the default will choose
    reason: str = ""  # why the default chose so

    @property
    def shuffles_bins(self) -> bool:
        """Whether an option gives the mechanism an order of its own."""
        return getattr(self.mechanism, "order_seed", self.options.get("order_seed")) is not None

    def text(self, *, defaults: bool) -> str:
        """What `parse_parts` reads. Options at their default stand in it only if `defaults` is set."""
        if self.mechanism is None:
            text = format_options(DEFAULT, self.options)
        else:
            text = format_call(MECHANISMS.name_of(self.mechanism), self.mechanism, defaults=defaults)
        if self.rounder is not None:
            rounder = format_call(ROUNDERS.name_of(self.rounder), self.rounder, defaults=defaults)
            text += f"/{rounder}" if self.mechanism is None or defaults or rounder != DEFAULT_ROUNDER else ""
        return text if self.chance is None else f"{self.chance!r}*{text}"

    def resolved(self, market: Market, rule: DefaultRule) -> "Part":
        """The part with both plugins known."""
        if self.mechanism is not None:
            return self
        choice = rule(market.public, self.rounder)
        known = list(default_options(MECHANISMS.load(choice.mechanism))) if self.options else []
        if unknown := [option for option in self.options if option not in known]:
            raise InputError(
                f"for this market the default is {choice.mechanism!r}, which has no option {quoted(unknown[0])}. "
                f"Its options: {listed(known) or 'none'}. Leave the option out, or name a mechanism that has it"
            )
        return Part(MECHANISMS.create(choice.mechanism, self.options), choice.rounder, self.chance, {}, choice.reason)

    def plan(self, market: Market) -> Plan:
        """The plan of a resolved part."""
        assert self.mechanism is not None
        assert self.rounder is not None
        return make_plan(market, self.mechanism, self.rounder, self.reason)


def joint_plan(parts: Sequence[Part], market: Market) -> Plan:
    """The plan of all the resolved parts of a pipeline."""
    if parts[0].chance is None:
        return parts[0].plan(market)
    plans = [(part.chance or 0.0, part.plan(market)) for part in parts]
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
    promises = [plan.guarantee for _, plan in plans]
    lost_by = tuple(dict.fromkeys(name for own in promises for name in own.lost_by))
    return Plan(
        arms,
        Guarantee(truthful, max(1, 1 / kept) if kept else None, all(own.wishes for own in promises), lost_by),
        tuple(dict.fromkeys(notice for _, plan in plans for notice in plan.notices)),
        " + ".join(f"{chance:g}*{plan.chosen}" for chance, plan in plans),
        " ".join(dict.fromkeys(plan.reason for _, plan in plans if plan.reason)),
    )
