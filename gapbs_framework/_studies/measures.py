"""What a comparison measures of one pipeline on one market."""

import math
import time
from importlib import import_module
from itertools import islice
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import generator
from gapbs_framework._core.pipeline import Pipeline, order_of, plan_of, resolved
from gapbs_framework._core.plan import Arm
from gapbs_framework.errors import PluginError

EXACT = "exact"
_ORDERS = 20
_DRAWS = 40
_MOST_LISTED = 2000  # outcomes
_MOST_LISTED_PAIRS = 200  # with more, even a few outcomes are slow to find


class Measures(NamedTuple):
    """Expectations over the pipeline's lottery and, if it is drawn, the order."""

    values: Floats  # by bin
    nothing: float  # the share of the bins with a usable report that get no item
    first: float  # the share of them that get an item from the top of their list; NaN where there are only ticks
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
        float(np.mean([run.first for run in runs])),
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
    tables, pairs = tables_of(seen), seen.pairs
    values = totals(pairs.bin, marginals * pairs.value, len(seen.bins)) + seen.held.value
    bin, fixed, top = tables.pairs.bin, np.flatnonzero(tables.fixed_copies), _top_rows(seen)
    asking, served, exact = _bins_in(np.append(pairs.bin, bin[fixed])), np.zeros(2), True
    for place, arm in enumerate(plan.arms):
        outcomes = _listed(arm)
        if outcomes is None:
            count, rng, exact = math.ceil(draws * arm.chance), generator(f"{seed} {place}"), False
            outcomes = [(1 / count, arm.draw(rng)) for _ in range(count)]
        for chance, won in outcomes:
            rows = np.append(tables.source_pair[won], fixed)
            served += arm.chance * chance * np.array([asking - _bins_in(bin[rows]), _bins_in(bin[rows[top[rows]]])])
    method = EXACT if exact else f"nothing_share from about {draws} draws"
    nothing, first = (served / max(asking, 1)).tolist()
    first = first if "wishes" in market.features else math.nan
    return Measures(values[seen.bins.get_indexer(market.bins)], nothing, first, method, plan.guarantee, seconds)


def _top_rows(market: Market) -> Bools:
    """The rows with their bin's best rank or score. A score that is not positive is no choice."""
    tables = tables_of(market)
    if tables.wishes is None:
        return np.zeros(len(tables.pairs), dtype=bool)
    stated = tables.wishes.stated
    liking, best = 1 / stated if tables.wishes.kind == "rank" else stated, np.zeros(len(tables.bins))
    np.fmax.at(best, tables.pairs.bin, liking)
    return np.asarray((liking > 0) & (liking == best[tables.pairs.bin]))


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
