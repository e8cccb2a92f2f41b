"""`compare`, and what it measures of one pipeline on one market."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from importlib import import_module
from itertools import islice
from os import PathLike
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import generator
from gapbs_framework._core.pipeline import Pipeline, as_pipeline, order_of, plan_of, resolved
from gapbs_framework._core.plan import Arm
from gapbs_framework._core.words import errors_in
from gapbs_framework._organiser.explaining.bounds import Bound, best_affordable_bound, mip_bound, simple_bound
from gapbs_framework._studies.envy import values_alone
from gapbs_framework._studies.workers import Failure, run_tasks
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError
from gapbs_framework.lp import lp_bound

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


STOPPED = "stopped by Ctrl-C"
_PipelineLike = Pipeline | FractionalMechanism | str
_MarketLike = Market | str | PathLike[str]
_BOUNDS: dict[str, Callable[[Market, float], Bound]] = {
    "auto": best_affordable_bound,
    "optimum": mip_bound,
    "lp": lambda market, _: Bound("lp", lp_bound(market)),
    "simple": lambda market, _: simple_bound(market),
}
_COLUMNS: dict[str, Any] = {
    "market": str,
    "pipeline": str,
    "status": str,
    "expected_welfare": float,
    "share": float,
    "bound": float,
    "bound_kind": str,
    "truthful": str,
    "ratio": float,
    "worst_bin_share": float,
    "seconds": float,
    "reason": str,
    "nothing_share": float,
    "method": str,
    "wishes": "boolean",
    "first_choice_share": float,
}


class _Reference(NamedTuple):
    bound: Bound
    alone: Floats  # what each bin could get with no rivals


def compare(
    pipelines: Iterable[_PipelineLike] | Mapping[str, _PipelineLike] | _PipelineLike,
    markets: Iterable[_MarketLike] | Mapping[str, _MarketLike] | _MarketLike,
    *,
    bound: Literal["auto", "optimum", "lp", "simple"] = "auto",
    time_limit: float = 10,
    jobs: int = 1,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Run each pipeline on each market. Ctrl-C ends the work, and returns the rows that are finished.

    Args:
        pipelines: Pipelines, their texts, or mechanisms. The keys of a mapping name them.
        markets: Markets or paths. The keys of a mapping name them.
        bound: What welfare is a share of. "auto" is the optimum where the market is small enough, else the LP, else
            the simple bound: every item goes to its best bins, or every bin fills up alone, whichever gives less.
        time_limit: Seconds for each optimum. After that the solver's bound is used, and `bound_kind` says so.
        jobs: How many processes to use.
        executor: Any `concurrent.futures` executor to use instead.

    Returns:
        A row for each `market` and `pipeline`, with `expected_welfare`, its `share` of the `bound`, the `bound_kind`,
        the guarantee (`truthful`, `ratio`), `seconds`, and `worst_bin_share`: the least that any bin can expect of what
        it could get alone. `status` is "ok", or else "unfit", "failed" or "interrupted", with a `reason`.

        `nothing_share` is the expected share of bins that get no item, among those that reported a usable one.
        Where bins state ranks or scores, `first_choice_share` is the share that get an item from the top of their list,
        `wishes` is the guarantee's, and welfare is the sum of the scores.

        `method` is "exact", or says what was sampled. Those two shares come from seeded draws if the lottery is too
        long to list. With a drawn order, every figure is a mean over the orders of the seeds 0 to 19.
    """
    if bound not in _BOUNDS or not time_limit > 0:
        raise InputError(
            f"bound must be one of {tuple(_BOUNDS)} and time_limit positive, not {bound!r} and {time_limit}"
        )
    loaded = {
        name: given if isinstance(given, Market) else Market.read(given)
        for name, given in _named(markets, lambda k, given: f"market {k}" if isinstance(given, Market) else str(given))
    }
    entrants = _named(pipelines, lambda _, given: given if isinstance(given, str) else str(as_pipeline(given)))
    resolved = {name: _resolved(given) for name, given in entrants}
    tasks: list[Callable[[], Any]] = []
    for market in loaded.values():
        tasks += [partial(_measure, pipeline, market) for pipeline in resolved.values()]
        tasks += [partial(_reference, market, bound, time_limit)]  # last, as it is often the slowest
    answers = iter(run_tasks(tasks, "comparing", jobs, executor))
    rows = []
    for market_name in loaded:
        measured, reference = {name: next(answers) for name in resolved}, next(answers)
        rows += [
            {"market": market_name, "pipeline": name, **_row(found, reference)} for name, found in measured.items()
        ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    return table.astype(_COLUMNS).mask(table.isna())  # pandas 2 would spell a missing text as "nan"


def _named(given: object, name: Callable[[int, Any], str]) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(key), value) for key, value in given.items()]
    entries: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = [name(k, entry) for k, entry in enumerate(entries, start=1)]
    return [
        (n if names.count(n) == 1 else f"{n} #{k}", entry)
        for k, (n, entry) in enumerate(zip(names, entries, strict=True), 1)
    ]


def _resolved(given: _PipelineLike) -> Pipeline | PluginError:
    try:
        return as_pipeline(given)
    except PluginError as error:  # a broken plugin gets a row, but a misspelt name stops the comparison
        return error


def _measure(pipeline: Pipeline | PluginError, market: Market) -> Measures:
    if isinstance(pipeline, PluginError):
        raise pipeline
    with errors_in(tables_of(market).details.words):
        return measure(pipeline, market)


def _reference(market: Market, bound: str, time_limit: float) -> _Reference:
    return _Reference(_BOUNDS[bound](market, time_limit), values_alone(market))


def _row(measured: Measures | Failure | None, reference: _Reference | Failure | None) -> dict[str, Any]:
    if measured is None:
        return {"status": "interrupted", "reason": STOPPED}
    if isinstance(measured, Failure):
        return {
            "status": "unfit" if isinstance(measured.error, UnfitMarketError) else "failed",
            "reason": str(measured),
        }
    welfare = float(measured.values.sum())
    row = {"status": "ok", "expected_welfare": welfare, **vars(measured.guarantee), "seconds": measured.seconds}
    row |= {"nothing_share": measured.nothing, "method": measured.method}
    row |= {"first_choice_share": measured.first, "wishes": None if math.isnan(measured.first) else row["wishes"]}
    if not isinstance(reference, _Reference):
        return row | {"reason": f"no bound: {reference or STOPPED}"}
    (kind, bound), alone = reference
    return row | {
        "share": welfare / bound if bound > 0 else 1.0 if welfare >= bound else math.nan,
        "bound": bound,
        "bound_kind": kind,
        "worst_bin_share": (measured.values[alone > 0] / alone[alone > 0]).min(initial=1),
        "reason": "",
    }
