"""Runs one mechanism on a market, and composes its guarantee with the rounder's."""

from dataclasses import replace

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.contract import blame, checked_capacities, checked_guarantee, checked_solution
from gapbs_framework._core.forms import is_upper_limit
from gapbs_framework._core.market import Market, content_of
from gapbs_framework._core.needs import check_mechanism_fits, check_rounder_fits
from gapbs_framework._core.plan import Arm, Plan, scales_of
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.unmet import unmet_rules_named
from gapbs_framework._plugins.calls import format_call
from gapbs_framework.plugin import FractionalMechanism, Guarantee, Rounder, Solution


def make_plan(market: Market, mechanism: FractionalMechanism, rounder: Rounder, reason: str = "") -> Plan:
    """The checked branches, ready to be drawn from."""
    name, rounder_name = MECHANISMS.name_of(mechanism), ROUNDERS.name_of(rounder)
    with blame(f"mechanism {name!r}"):
        check_mechanism_fits(name, mechanism, market)
        room = capacities_of(rounder, market.public) if keeps_room_back(rounder) else market.capacity
        with unmet_rules_named(market):
            seen, solution = _solved(market, mechanism, room)
        guarantee = under_rules(checked_guarantee(solution.guarantee or mechanism.guarantee(seen)), market)
    chosen = format_call(name, mechanism, defaults=False)
    scales = passed = ones = np.ones(len(market.capacity))
    if not all(branch.whole for branch in solution.branches):
        with blame(f"rounder {rounder_name!r}"):
            check_rounder_fits(rounder_name, rounder, market)
        passed = np.divide(room, seen.capacity, out=ones.copy(), where=room < seen.capacity)
        scales = scales_of(rounder, market.public) * passed
        chosen += f"/{format_call(rounder_name, rounder, defaults=False)}"
    if guarantee.ratio is not None:
        kept = scales.min(initial=1) * (1 if seen is market else _optimum_left(market, room, mechanism))
        guarantee = replace(guarantee, ratio=guarantee.ratio / kept)
    arms = tuple(
        Arm(market, b, mechanism, rounder, ones if b.whole else scales, b.chance, b.label or name, seen, passed)
        for b in solution.branches
    )
    return Plan(arms, guarantee, tuple(solution.notices), chosen, reason)


def under_rules(guarantee: Guarantee, market: Market) -> Guarantee:
    """Where a bin gets only what it lists, a rule that asks for a least amount lets a short list force an item."""
    if (
        market.meets("upper-limits")
        or market.meets("duty")
        or (guarantee.truthful == "none" and not guarantee.wishes and not guarantee.lost_by)
    ):
        return guarantee
    names = [form.name for form in content_of(market).forms if not is_upper_limit(form)]
    return replace(guarantee, truthful="none", lost_by=tuple(dict.fromkeys([*names, *guarantee.lost_by])))


def keeps_room_back(rounder: Rounder) -> bool:
    """Whether it has a method `capacities` of its own. To a rounder that predates it, that name may be an option."""
    return callable(rounder.capacities) and type(rounder).capacities is not Rounder.capacities


def capacities_of(rounder: Rounder, market: Market) -> Floats:
    """What the rounder leaves to the mechanism on this market, which is the public one in a real run."""
    if not keeps_room_back(rounder):
        return market.capacity
    with blame(f"rounder {ROUNDERS.name_of(rounder)!r}"):
        return checked_capacities(market, rounder.capacities(market))


def _solved(market: Market, mechanism: FractionalMechanism, room: Floats) -> tuple[Market, Solution]:
    """The market that the mechanism saw, and its answer.

    A mechanism with a whole branch gets the true capacities. It may count on no rounded point being worth more to a bin
    than its best whole bundle, as `bucketed` does. In less room, and with no scale, that is false, and lies pay.
    """
    if (room < market.capacity).any():
        seen = Market(content_of(market).with_capacities(room))
        solution = checked_solution(seen, mechanism.allocate(seen))
        if not any(branch.whole for branch in solution.branches):
            return seen, solution
    return market, checked_solution(market, mechanism.allocate(market))


def _optimum_left(market: Market, reduced: Floats, mechanism: FractionalMechanism) -> float:
    """The share of the optimum that surely survives the smaller capacities.

    The LP shrinks no more than any capacity does. A whole bundle can lose more: its densest items fill all but one
    item's size of the room, and they, or else the next item alone, are worth half of the fractional bundle.
    """
    less = reduced < market.capacity
    room, capacity, largest = reduced[less], market.capacity[less], market.size_range[1][less]
    left = room if mechanism.ratio_against_lp else np.maximum(room - largest, room / 2)
    return float((left / capacity).min())
