"""What a comparison measures of one pipeline on one market."""

import math
import time
from importlib import import_module
from itertools import islice
from typing import NamedTuple

import numpy as np

from gapbs_framework._arrays import Floats, Ints, totals
from gapbs_framework._market.market import Market
from gapbs_framework._pipeline.pipeline import Pipeline, order_of, plan_of, resolved
from gapbs_framework._pipeline.plan import Arm, generator
from gapbs_framework.errors import PluginError
from gapbs_framework.plugin import Guarantee

EXACT = "exact"
_ORDERS = 20
_DRAWS = 40
_MOST_LISTED = 2000  # outcomes
_MOST_LISTED_PAIRS = 200  # with more, even a few outcomes are slow to find


class Measures(NamedTuple):
    """Expectations over the pipeline's lottery and, if it is drawn, the order."""

    values: Floats  # by bin
    nothing: float  # the share of the bins with a usable report that get no item
    method: str
    guarantee: Guarantee
    seconds: float  # for one run


def measure(pipeline: Pipeline, market: Market) -> Measures:
    """Seeds are fixed, so the figures are the same each time, and all pipelines meet the same orders."""
    for module in ("pyomo.environ", "highspy", "scipy.sparse.csgraph"):
        import_module(module)  # or whichever pipeline comes first is timed with the import
    if order_of(pipeline) != "drawn":
        return _in_one_order(pipeline, market, 0, _DRAWS)
    pipeline = resolved(pipeline, market)
    runs = [_in_one_order(pipeline, market, seed, _DRAWS // _ORDERS) for seed in range(_ORDERS)]
    return Measures(
        np.mean([run.values for run in runs], axis=0),
        float(np.mean([run.nothing for run in runs])),
        f"mean of {_ORDERS} drawn orders",
        max((run.guarantee for run in runs), key=lambda guarantee: guarantee.ratio or math.inf),
        float(np.mean([run.seconds for run in runs])),
    )


def _in_one_order(pipeline: Pipeline, market: Market, seed: int, draws: int) -> Measures:
    start = time.perf_counter()
    plan = plan_of(pipeline, market, seed)
    marginals, _ = plan.marginals, plan.draw(seed)
    seconds = time.perf_counter() - start
    seen = plan.arms[0].market
    values = totals(seen.pairs.bin, marginals * seen.pairs.value, len(seen.bins))[seen.bins.get_indexer(market.bins)]
    asking, left_out, exact = _bins_in(seen.pairs.bin), 0.0, True
    for place, arm in enumerate(plan.arms):
        outcomes = _listed(arm)
        if outcomes is None:
            count, rng, exact = math.ceil(draws * arm.chance), generator(f"{seed} {place}"), False
            outcomes = [(1 / count, arm.draw(rng)) for _ in range(count)]
        left_out += arm.chance * sum(chance * (asking - _bins_in(seen.pairs.bin[won])) for chance, won in outcomes)
    method = EXACT if exact else f"nothing_share from about {draws} draws"
    return Measures(values, left_out / max(asking, 1), method, plan.guarantee, seconds)


def _listed(arm: Arm) -> list[tuple[float, Ints]] | None:
    """Its outcomes, if they are few."""
    if not arm.branch.whole and len(arm.support) > _MOST_LISTED_PAIRS:
        return None
    try:
        outcomes = list(islice(arm.outcomes(), _MOST_LISTED + 1))
    except PluginError as error:
        if isinstance(error.__cause__, NotImplementedError):  # the rounder can only draw
            return None
        raise
    return outcomes if len(outcomes) <= _MOST_LISTED else None


def _bins_in(bins: Ints) -> int:
    return int(np.count_nonzero(np.bincount(bins)))
