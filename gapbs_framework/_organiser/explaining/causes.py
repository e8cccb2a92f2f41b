"""Finds out why each reported pair was not drawn."""

import numpy as np

from gapbs_framework._core.arrays import Ints, fits, totals
from gapbs_framework._core.contract import BreachError, blame
from gapbs_framework._core.facts import BIN_FULL, LOST_IN_DRAW, Causes
from gapbs_framework._core.interfaces import Reason
from gapbs_framework._core.plan import Arm, Plan
from gapbs_framework._organiser.explaining.obstacles import by_kind_of_rule


def find_causes(plan: Plan, drawn: int, chosen: Ints) -> Causes:
    """A pair that had a chance was lost in the draw. For the others, ask the mechanism of the drawn branch."""
    arm = plan.arms[drawn]
    with blame(arm.mechanism):
        supplied = list(arm.mechanism.reasons(arm.seen, arm.branch))
        if not all(isinstance(r, Reason) and np.shape(r.where) == arm.branch.x.shape for r in supplied):
            raise BreachError("reasons must give Reason objects, each with a mask over market.pairs")
    given = [Reason(LOST_IN_DRAW, "", plan.marginals > 0, LOST_IN_DRAW), *supplied, *_generic_reasons(arm)]
    reasons = [part for reason in given for part in by_kind_of_rule(reason, arm.seen.rows, arm.branch.x)]
    first = np.select([np.asarray(reason.where, dtype=bool) for reason in reasons], list(range(len(reasons))))
    keys, copies = np.unique(np.delete(plan.source_pair * len(reasons) + first, chosen), return_counts=True)
    named = [(str(reason.cause), str(reason.text), str(reason.code)) for reason in reasons]
    return Causes(named, keys // len(reasons), keys % len(reasons), copies)


def _generic_reasons(arm: Arm) -> list[Reason]:
    """What the point alone shows."""
    market, x = arm.seen, arm.branch.x
    pairs = market.pairs
    gone = fits(market.seats.astype(np.float64), totals(pairs.item, x, len(market.items)))
    load = totals(pairs.bin, x * pairs.size, len(market.bins))
    full = ~fits(load[pairs.bin] + pairs.size, market.capacity[pairs.bin])
    return [
        Reason("rule", "", market.rows.blocking(x) >= 0, "rule"),
        Reason("taken", "", gone[pairs.item], "taken"),
        Reason(BIN_FULL, "", full, "no-room"),
        Reason("passed-over", "", np.ones(len(x), dtype=bool), "passed-over"),
    ]
