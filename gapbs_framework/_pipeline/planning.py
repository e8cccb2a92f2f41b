"""Runs one mechanism on a market, and composes its guarantee with the rounder's."""

from dataclasses import replace

import numpy as np

from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.contract import blame, checked_guarantee, checked_solution
from gapbs_framework._pipeline.needs import check_mechanism_fits, check_rounder_fits
from gapbs_framework._pipeline.plan import Arm, Plan, scales_of
from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
from gapbs_framework._pipeline.spec import format_call
from gapbs_framework.plugin import FractionalMechanism, Rounder


def make_plan(market: Market, mechanism: FractionalMechanism, rounder: Rounder, reason: str = "") -> Plan:
    """The checked branches, ready to be drawn from."""
    name, rounder_name = MECHANISMS.name_of(mechanism), ROUNDERS.name_of(rounder)
    with blame(f"mechanism {name!r}"):
        check_mechanism_fits(name, mechanism, market)
        solution = checked_solution(market, mechanism.allocate(market))
        guarantee = checked_guarantee(solution.guarantee or mechanism.guarantee(market))
    chosen = format_call(name, mechanism, defaults=False)
    scales = unscaled = np.ones(len(market.capacity))
    if not all(branch.whole for branch in solution.branches):
        with blame(f"rounder {rounder_name!r}"):
            check_rounder_fits(rounder_name, rounder, market)
        scales = scales_of(rounder, market.public)
        chosen += f"/{format_call(rounder_name, rounder, defaults=False)}"
    if guarantee.ratio is not None:
        guarantee = replace(guarantee, ratio=guarantee.ratio / scales.min(initial=1))
    arms = tuple(
        Arm(market, b, mechanism, rounder, unscaled if b.whole else scales, b.chance, b.label or name)
        for b in solution.branches
    )
    return Plan(arms, guarantee, tuple(solution.notices), chosen, reason)
