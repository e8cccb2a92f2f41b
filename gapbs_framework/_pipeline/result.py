"""The `Result` class."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from gapbs_framework._arrays import totals
from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.causes import find_causes
from gapbs_framework._pipeline.plan import Plan
from gapbs_framework._runs.run import BranchRow, Run
from gapbs_framework._text import counted


@dataclass(frozen=True, eq=False, repr=False)
class Result(Run):
    """What `Pipeline.run` returns: a `Run` that still holds its lottery."""

    _plan: Plan

    def sample(self, seed: int | str) -> pd.DataFrame:
        """The assignment that this seed draws from the same lottery."""
        return self._assignment(self.market._rows[self._plan.draw(seed)[1]])

    def outcomes(self) -> Iterator[tuple[float, pd.DataFrame]]:
        """The explicit lottery, built lazily: (probability, assignment) pairs, branch by branch."""
        for arm in self._plan.arms:
            for probability, chosen in arm.outcomes():
                yield arm.chance * probability, self._assignment(self.market._rows[chosen])


def make_result(market: Market, plan: Plan, pipeline: str, seed: int | str) -> Result:
    """Draw from the plan."""
    drawn, chosen = plan.draw(seed)
    value = market.pairs.value
    return Result(
        market=market,
        seed=seed,
        pipeline=plan.chosen,
        reason=plan.reason,
        guarantee=plan.guarantee,
        notices=_set_aside_notices(market) + plan.notices,
        _request=pipeline,
        _packages=plan.packages(),
        _branches=tuple(
            BranchRow(arm.label, arm.chance, float((value[arm.support] * arm.marginals).sum()), k == drawn)
            for k, arm in enumerate(plan.arms)
        ),
        _expected=totals(market._rows, plan.marginals, len(market._tables.rows)),
        _drawn=market._rows[chosen],
        _find_causes=partial(find_causes, plan, drawn, chosen),
        _plan=plan,
    )


def _set_aside_notices(market: Market) -> tuple[str, ...]:
    if market._usable.all():
        return ()
    counts = {reason: int((rows & market._reported_rows).sum()) for reason, rows in market._tables.unusable().items()}
    return tuple(f"Set aside {counted(count, 'pair')} with {reason}." for reason, count in counts.items() if count)
