"""The `Result` class."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Ints, totals
from gapbs_framework._core.content import Content
from gapbs_framework._core.facts import BranchRow, Facts
from gapbs_framework._core.market import content_of
from gapbs_framework._core.order import Arrangement
from gapbs_framework._core.plan import Arm, Plan
from gapbs_framework._core.run import Run, facts_of
from gapbs_framework._core.text import counted
from gapbs_framework._organiser.explaining.causes import find_causes
from gapbs_framework._organiser.pages.announcement import order_notices
from gapbs_framework._organiser.pages.tables import assignment
from gapbs_framework._pipeline.seeds import seed_notices
from gapbs_framework._pipeline.spec import with_order

Planner = Callable[[int | str], tuple[Arrangement, Plan]]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Run):
    """What `Pipeline.run` returns: a `Run` that still holds its lottery."""

    _arrangement: Arrangement
    _plan: Plan
    _planner: Planner

    def sample(self, seed: int | str) -> pd.DataFrame:
        """The assignment that a run with this seed gives. A drawn order is drawn again, which reruns the mechanism."""
        arrangement, plan = (self._arrangement, self._plan) if self._facts.order is None else self._planner(seed)
        return assignment(self._facts.tables, _with_fixed(arrangement, plan.draw(seed)[1]))

    def outcomes(self) -> Iterator[tuple[float, pd.DataFrame]]:
        """The explicit lottery, built lazily: (probability, assignment) pairs, branch by branch.

        Like the marginals, it is the lottery given this run's order.
        """
        for arm in self._plan.arms:
            for probability, chosen in arm.outcomes():
                yield arm.chance * probability, assignment(self._facts.tables, _with_fixed(self._arrangement, chosen))


def make_result(planner: Planner, seed: int | str, request: str, resolved: str) -> Result:
    """Plan for this seed, and draw."""
    arrangement, plan = planner(seed)
    drawn, chosen = plan.draw(seed)
    value, rows, content = arrangement.seen.pairs.value, arrangement.row_of_pair, content_of(arrangement.given)
    fixed, held = content.fixed, float(content.held.value.sum())
    pipeline = with_order(plan.chosen, None if arrangement.order is None else "drawn")
    facts = Facts(
        market=arrangement.given,
        seed=seed,
        pipeline=pipeline,
        reason=plan.reason,
        guarantee=plan.guarantee,
        notices=_set_aside_notices(content)
        + plan.notices
        + seed_notices(seed)
        + order_notices(arrangement.given, pipeline),
        request=request,
        resolved=resolved,
        packages=plan.packages(),
        branches=tuple(
            BranchRow(arm.label, arm.chance, float((value[arm.support] * arm.marginals).sum()) + held, k == drawn)
            for k, arm in enumerate(plan.arms)
        ),
        expected=totals(rows, plan.marginals, len(content.tables.rows)) + fixed,
        drawn=_with_fixed(arrangement, chosen),
        find_causes=partial(find_causes, plan, drawn, chosen, rows),
        order=arrangement.order,
        kept=arrangement.kept,
        copies_by_lot=not content.copies.single and _by_lot(plan, rows),
    )
    return Result(facts, arrangement, plan, planner)


def restated(result: Result, **fields: Any) -> Result:
    """The result with these fields of its facts replaced."""
    return replace(result, _facts=replace(facts_of(result), **fields))


def arms_of(result: Result) -> tuple[Arm, ...]:
    """The branches with their plugins. It is no attribute, since every attribute is promised to users."""
    return result._plan.arms  # noqa: SLF001


def _with_fixed(arrangement: Arrangement, chosen: Ints) -> Ints:
    """The given rows of an assignment, once for each copy."""
    rows, fixed = arrangement.row_of_pair[chosen], content_of(arrangement.given).tables.fixed
    return rows if fixed is None else np.append(rows, np.repeat(np.arange(len(fixed)), fixed))


def _by_lot(plan: Plan, row_of_pair: Ints) -> bool:
    """Whether an arm is left to the rounder's chance, or two arms give different rows."""
    if any((arm.marginals < 1 - TOLERANCE).any() for arm in plan.arms):
        return True
    return len({np.sort(row_of_pair[arm.support]).tobytes() for arm in plan.arms}) > 1


def _set_aside_notices(content: Content) -> tuple[str, ...]:
    if content.usable.all():
        return ()
    counts = {
        reason: int((rows & content.reported_rows & (content.fixed == 0)).sum())
        for reason, rows in content.tables.unusable().items()
    }
    return tuple(f"Set aside {counted(count, 'pair')} with {reason}." for reason, count in counts.items() if count)
