"""What a mechanism must satisfy. Each check returns its complaint about one market, or None."""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from gapbs_framework._arrays import TOLERANCE
from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.pipeline import Pipeline, plan_of
from gapbs_framework._studies.audit import audit
from gapbs_framework._text import number
from gapbs_framework.lp import build_model, solve


class NotApplicableError(Exception):
    """The check has nothing to say about this market, for the reason given."""


def feasibility(pipelines: Sequence[Pipeline], market: Market) -> str | None:
    """The pipeline itself checks branches, outcomes and reasons, and raises if they break the contract."""
    for pipeline in pipelines:
        result = pipeline.run(market, seed=0)
        list(result.outcomes())
        for bin in market.bins[:1]:
            result.explain(bin)
    return None


def determinism(pipelines: Sequence[Pipeline], market: Market) -> str | None:
    pipeline = pipelines[0]
    twin = copy.deepcopy(pipeline)
    first = pipeline.marginals(market)
    if all(np.array_equal(first, again.marginals(market)) for again in (pipeline, pipeline, twin)):
        return None
    return "it gives different answers on one market; all chance belongs in branches, and no state may carry over"


def row_order(pipelines: Sequence[Pipeline], market: Market) -> str | None:
    frames = market.to_frames()
    frames |= {name: frames[name].sample(frac=1, random_state=0) for name in ("pairs", "reports") if name in frames}
    same = np.array_equal(pipelines[0].marginals(market), pipelines[0].marginals(Market.from_frames(**frames)))
    return None if same else "its answer changes when the market is rebuilt from shuffled rows"


def truthfulness(pipelines: Sequence[Pipeline], market: Market) -> str | None:
    declared = plan_of(pipelines[0], market).guarantee.truthful
    if declared == "none":
        raise NotApplicableError("it declares no truthfulness")
    tried = set()
    for pipeline in pipelines:
        if (
            scales := b"".join(arm.scales.tobytes() for arm in plan_of(pipeline, market).arms)
        ) not in tried:  # only its scales matter of a rounder
            tried.add(scales)
            found = audit(pipeline, market, claims=declared == "any-report" and market.catalogue is not None)
            if found.interrupted:
                raise KeyboardInterrupt
            if found.manipulations:
                return f"it declares truthful={declared!r}, but under {pipeline}: {found.manipulations[0]}"
            if not found.proven:
                return "it gives an answer for the truth, but raises an error for some other report"
    return None


def ratio(pipelines: Sequence[Pipeline], market: Market) -> str | None:
    plan = plan_of(pipelines[0], market)
    if plan.guarantee.ratio is None:
        raise NotApplicableError("it declares no ratio")
    declared = plan.guarantee.ratio * min(arm.scales.min(initial=1) for arm in plan.arms)
    welfare = sum(arm.chance * float((arm.branch.x * market.pairs.value).sum()) for arm in plan.arms)
    optimum = solve(build_model(market, whole=True)).objective
    if welfare * declared >= optimum * (1 - 10 * TOLERANCE):
        return None
    kept = f"keeps {number(welfare)} before rounding, of an optimum of {number(optimum)}"
    return f"it declares the ratio {declared:.6g}, but {kept}"


CHECKS: Sequence[Callable[[Sequence[Pipeline], Market], str | None]] = (
    feasibility,
    determinism,
    row_order,
    truthfulness,
    ratio,
)
