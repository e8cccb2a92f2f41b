"""The `Result` class."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from gapbs_framework._arrays import Ints, totals
from gapbs_framework._facts.draw import BranchRow, Facts
from gapbs_framework._market.content import Content
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.causes import find_causes
from gapbs_framework._pipeline.plan import Plan
from gapbs_framework._run import Run
from gapbs_framework._text import counted
from gapbs_framework._views.tables import assignment


@dataclass(frozen=True, eq=False, repr=False)
class Result(Run):
    """What `Pipeline.run` returns: a `Run` that still holds its lottery."""

    _plan: Plan

    def sample(self, seed: int | str) -> pd.DataFrame:
        """The assignment that this seed draws from the same lottery."""
        return self._assignment(self._plan.draw(seed)[1])

    def outcomes(self) -> Iterator[tuple[float, pd.DataFrame]]:
        """The explicit lottery, built lazily: (probability, assignment) pairs, branch by branch."""
        for arm in self._plan.arms:
            for probability, chosen in arm.outcomes():
                yield arm.chance * probability, self._assignment(chosen)

    def _assignment(self, chosen: Ints) -> pd.DataFrame:
        return assignment(self._facts.tables, self._facts.content.row_of_pair[chosen])


def make_result(market: Market, plan: Plan, pipeline: str, seed: int | str) -> Result:
    """Draw from the plan."""
    drawn, chosen = plan.draw(seed)
    value, content = market.pairs.value, content_of(market)
    facts = Facts(
        market=market,
        seed=seed,
        pipeline=plan.chosen,
        reason=plan.reason,
        guarantee=plan.guarantee,
        notices=_set_aside_notices(content) + plan.notices,
        request=pipeline,
        packages=plan.packages(),
        branches=tuple(
            BranchRow(arm.label, arm.chance, float((value[arm.support] * arm.marginals).sum()), k == drawn)
            for k, arm in enumerate(plan.arms)
        ),
        expected=totals(content.row_of_pair, plan.marginals, len(content.tables.rows)),
        drawn=content.row_of_pair[chosen],
        find_causes=partial(find_causes, plan, drawn, chosen),
    )
    return Result(facts, plan)


def _set_aside_notices(content: Content) -> tuple[str, ...]:
    if content.usable.all():
        return ()
    counts = {reason: int((rows & content.reported_rows).sum()) for reason, rows in content.tables.unusable().items()}
    return tuple(f"Set aside {counted(count, 'pair')} with {reason}." for reason, count in counts.items() if count)
