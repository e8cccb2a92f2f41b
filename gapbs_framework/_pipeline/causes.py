"""Finds out why each reported pair was not drawn."""

import numpy as np

from gapbs_framework._arrays import Ints, clash_groups, fits, totals
from gapbs_framework._facts.draw import LOST_IN_DRAW, Causes
from gapbs_framework._pipeline.contract import BreachError, blame
from gapbs_framework._pipeline.plan import Arm, Plan
from gapbs_framework._pipeline.registry import MECHANISMS
from gapbs_framework.plugin import Reason


def find_causes(plan: Plan, drawn: int, chosen: Ints, row_of_pair: Ints) -> Causes:
    """A pair that had a chance was lost in the draw. For the others, ask the mechanism of the drawn branch."""
    arm = plan.arms[drawn]
    with blame(f"mechanism {MECHANISMS.name_of(arm.mechanism)!r}"):
        supplied = list(arm.mechanism.reasons(arm.seen, arm.branch))
        if not all(isinstance(r, Reason) and np.shape(r.where) == arm.branch.x.shape for r in supplied):
            raise BreachError("reasons must give Reason objects, each with a mask over market.pairs")
    reasons = [Reason(LOST_IN_DRAW, "it lost in the draw", plan.marginals > 0), *supplied, *_generic_reasons(arm)]
    first = np.select([np.asarray(reason.where, dtype=bool) for reason in reasons], list(range(len(reasons))))
    keys, copies = np.unique(np.delete(row_of_pair * len(reasons) + first, chosen), return_counts=True)
    return Causes([(str(r.cause), str(r.text)) for r in reasons], keys // len(reasons), keys % len(reasons), copies)


def _generic_reasons(arm: Arm) -> list[Reason]:
    """What the point alone shows."""
    market, x = arm.seen, arm.branch.x
    pairs = market.pairs
    gone = fits(market.seats.astype(np.float64), totals(pairs.item, x, len(market.items)))
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    full = ~fits(load[pairs.bin] + pairs.size, market.capacity[pairs.bin])
    group = clash_groups(pairs.bin, market.clash[pairs.item]) + 1
    clashing = (group > 0) & fits(1, totals(group, x, 1))[group]
    return [
        Reason("clash", "it clashes with another item that the bin got", clashing),
        Reason("taken", "the mechanism gave it to other bins", gone[pairs.item]),
        Reason("bin-full", "the bin had no room for it beside what the mechanism gave it", full),
        Reason("passed-over", "the mechanism passed it over, and gives no reason", np.ones(len(x), dtype=bool)),
    ]
