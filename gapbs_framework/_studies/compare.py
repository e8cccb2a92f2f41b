"""`compare`, and what it measures of one pipeline on one market."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from itertools import islice
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats, Ints, totals
from gapbs_framework._core.contract import title
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import generator
from gapbs_framework._core.pipeline import (
    Pipeline,
    as_pipeline,
    in_order,
    order_of,
    parts_of,
    plan_of,
    resolved,
    result_of,
)
from gapbs_framework._core.plan import Arm, Plan
from gapbs_framework._core.run import Result
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.words import errors_in
from gapbs_framework._organiser.explaining.bounds import Bound, best_affordable_bound, mip_bound, simple_bound
from gapbs_framework._studies.envy import envy, values_alone
from gapbs_framework._studies.orders import Estimate, Orders, check_orders, count_orders, over_orders
from gapbs_framework._studies.workers import Failure, Workers, seconds_of
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError
from gapbs_framework.lp import lp_bound

EXACT = "exact"
_ORDERS, _FEW_ORDERS = 20, 150  # the least sample; and up to so many, all are tried
_SMALL = 100_000  # bins times pairs, up to which every bin gets every place in the order without being asked
_DRAWS = 40
_MOST_LISTED = 2000  # outcomes
_MOST_LISTED_PAIRS = 200  # with more, even a few outcomes are slow to find
_MEETINGS, _MEETINGS_PER_PAIR = 2_000_000, 2  # what envy may cost
STOPPED = "stopped by Ctrl-C"
_PipelineLike = Pipeline | FractionalMechanism | str
_MarketLike = Market | str | PathLike[str]
_Metrics = Mapping[str, Callable[[Result], float]]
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
    "envy": float,
}
_AVERAGED = ("expected_welfare", "seconds", "nothing_share", "first_choice_share", "by_draws")
_SAMPLED = ("expected_welfare", "share", "worst_bin_share", "nothing_share", "first_choice_share", "envy")


class _Measures(NamedTuple):
    row: dict[str, Any]  # the columns that need no bound
    values: Floats  # by bin
    errors: Floats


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
    orders: Orders | None = None,
    metrics: _Metrics | None = None,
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
        orders: Draw the order for each pipeline that does not state one, and take means over "all" orders or over a
            sample of so many. A sample is rounded up so that every bin has every place equally often. By default,
            a pipeline that draws its order gets all of them in a tiny market, and else a sample of at least 20.
        metrics: Further columns, each with a function from a `Result` to a number. Over orders, it is the mean.

    Returns:
        A row for each `market` and `pipeline`, with `expected_welfare`, its `share` of the `bound`, the `bound_kind`,
        the guarantee (`truthful`, `ratio`), `seconds`, and `worst_bin_share`: the least that any bin can expect of what
        it could get alone. `status` is "ok", or else "unfit", "failed" or "interrupted", with a `reason`.

        `nothing_share` is the expected share of bins that get no item, among those that reported a usable one.
        Where bins state ranks or scores, `first_choice_share` is the share that get an item from the top of their list,
        `wishes` is the guarantee's, and welfare is the sum of the scores.

        `envy` is the largest entry of `Run.envy`; over orders, that of the mean chances. If a figure is missing,
        `reason` says why.

        `method` is "exact", or says what was sampled. Those two shares come from seeded draws if the lottery is too
        long to list. If orders were sampled, columns such as `share_error` give the standard errors.
    """
    if bound not in _BOUNDS:
        raise InputError(f"bound must be one of {tuple(_BOUNDS)}, not {bound!r}")
    seconds = seconds_of(time_limit)
    metrics = {} if metrics is None else metrics
    if not (isinstance(metrics, Mapping) and all(map(callable, metrics.values()))):
        raise InputError(
            "metrics has a function for each name, as in {'placed': lambda result: len(result.assignment)}"
        )
    errors = [f"{name}_error" for name in (*_SAMPLED, *metrics)]
    if taken := [name for name in metrics if name in (*_COLUMNS, *_AVERAGED, *errors)]:
        raise InputError(f"the table already has a column {taken[0]!r}; give that metric another name")
    loaded = {
        name: given if isinstance(given, Market) else Market.read(given)
        for name, given in _named(markets, lambda k, given: f"market {k}" if isinstance(given, Market) else str(given))
    }
    entrants = _named(pipelines, lambda _, given: given if isinstance(given, str) else str(as_pipeline(given)))
    known = {name: _resolved(given) for name, given in entrants}
    for market in loaded.values() if orders is not None else ():
        check_orders(orders, market)
    with Workers(jobs, executor) as workers:
        # The workers take either the orders of one pipeline after another, or else whole pipelines.
        for_orders, for_tasks = (None, workers) if orders is None else (workers, Workers(1, None))
        tasks: list[Callable[[], Any]] = []
        for market in loaded.values():
            tasks += [partial(_measure, pipeline, market, metrics, orders, for_orders) for pipeline in known.values()]
            tasks += [partial(_reference, market, bound, seconds)]  # last, as it is often the slowest
        answers = iter(for_tasks.answers(tasks, "comparing"))
    rows = []
    for market_name in loaded:
        measured, reference = {name: next(answers) for name in known}, next(answers)
        rows += [
            {"market": market_name, "pipeline": name, **_row(found, reference)} for name, found in measured.items()
        ]
    is_sampled = any(errors[0] in row for row in rows)
    columns = _COLUMNS | dict.fromkeys([*metrics, *errors] if is_sampled else metrics, float)
    table = pd.DataFrame(rows, columns=list(columns))
    return table.astype(columns).mask(table.isna())  # pandas 2 would spell a missing text as "nan"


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


def _measure(
    pipeline: Pipeline | PluginError, market: Market, metrics: _Metrics, orders: Orders | None, workers: Workers | None
) -> _Measures:
    """Seeds are fixed, so the figures are the same each time, and all pipelines meet the same orders."""
    if isinstance(pipeline, PluginError):
        raise pipeline
    tables = tables_of(market)
    with errors_in(tables.details.words):
        pipeline, orders = resolved(pipeline, market), _orders_for(pipeline, market, orders)
        figures = _Figures(pipeline, metrics, orders)
        if orders is None:
            make = cache(partial(plan_of, pipeline, market))
            mean = figures(make, 0)
            estimate = Estimate(mean, np.zeros(len(mean)), 1, True, make().guarantee)
        else:
            whole = orders == "all" or orders % max(1, len(tables.bins)) == 0
            estimate = over_orders(pipeline, market, orders, None, workers, figures, balanced=whole)
    names = [*_AVERAGED, *metrics]
    (named, values, expected), (errors, value_errors, expected_errors) = (
        np.split(array, [len(names), len(names) + len(tables.bins)]) for array in estimate[:2]
    )
    row: dict[str, Any] = vars(estimate.guarantee) | dict(zip(names, named.tolist(), strict=True))
    row |= {"status": "ok", "reason": "", "wishes": row["wishes"] if tables.wishes else None}
    row["method"] = f"nothing_share from about {_DRAWS} draws" if row["by_draws"] else EXACT
    if not estimate.exact:
        row["method"] = f"mean of {estimate.orders:,} drawn orders"
        row |= {f"{name}_error": error for name, error in zip(names, errors.tolist(), strict=True)}
        if estimate.orders < len(values) and value_errors.any():
            row["reason"] = f"worst_bin_share and envy need orders (--orders) of at least {len(values):,}"
            return _Measures(row, np.full(len(values), np.nan), value_errors)
    return _Measures(
        row | _envy_columns(tables, expected, None if estimate.exact else expected_errors), values, value_errors
    )


def _orders_for(pipeline: Pipeline, market: Market, asked: Orders | None) -> Orders | None:
    """A sample is rounded up so that every bin has every place equally often. Else some may never be first."""
    if order_of(pipeline) != "drawn" and (
        asked is None or order_of(pipeline) == "table" or any(part.shuffles_bins for part in parts_of(pipeline))
    ):
        return None
    if asked == "all" or (asked is None and count_orders(market) <= _FEW_ORDERS):
        return "all"
    bins = max(1, len(market.capacity))
    if asked is None:
        asked = max(_ORDERS, bins) if bins * max(bins, len(market.pairs)) <= _SMALL else _ORDERS
    return asked if asked < bins else math.ceil(asked / bins) * bins


def _envy_columns(tables: Tables, expected: Floats, errors: Floats | None) -> dict[str, Any]:
    most = _MEETINGS + _MEETINGS_PER_PAIR * len(expected)
    largest = envy(tables, expected, most).max(initial=0)
    if np.isnan(largest):
        return {"reason": "envy is left out, as it would take long here; result.envy gives it"}
    if errors is None:
        return {"envy": largest}
    # Noise can only raise the largest of many differences, so this error has that bias in it.
    rng = np.random.default_rng(0)
    shaken = [envy(tables, rng.normal(expected, errors).clip(0)).max(initial=0) for _ in range(3)]
    return {"envy": largest, "envy_error": math.dist(shaken, [largest] * 3) / math.sqrt(3)}


@dataclass(frozen=True)
class _Figures:
    """What is measured in one order: `_AVERAGED`, the metrics, each bin's value, and each pair's copies."""

    pipeline: Pipeline
    metrics: _Metrics
    orders: Orders | None

    def __call__(self, make: Callable[[], Plan], number: int) -> Floats:
        for module in ("pyomo.environ", "highspy", "scipy.sparse.csgraph"):
            import_module(module)  # or whichever pipeline comes first is timed with the import
        start = time.perf_counter()
        plan = make()
        expected, (drawn_arm, _) = plan.expected_copies(), plan.draw(number)
        seconds, tables = time.perf_counter() - start, tables_of(plan.given)
        if number == 0:
            plan.check_rounding()
            plan.check_rounding(drawn_arm)
        values = totals(tables.pairs.bin, expected * tables.pairs.value, len(tables.bins))
        own = []
        if self.metrics:
            pipeline = self.pipeline if self.orders is None else in_order(self.pipeline, "drawn")
            result = result_of(pipeline, pipeline, plan, number)
            own = [_metric(name, function, result) for name, function in self.metrics.items()]
        return np.concatenate([[values.sum(), seconds, *self._served(plan, number), *own], values, expected])

    def _served(self, plan: Plan, number: int) -> tuple[float, float, bool]:
        """The shares of the bins with a usable report that get nothing and a first choice, and if that took draws."""
        tables = tables_of(plan.arms[0].market)
        bin, fixed, top = tables.pairs.bin, np.flatnonzero(tables.fixed_copies), _first_choices(plan.arms[0].market)
        asking, served, by_draws = _bins_in(np.append(tables.market_pairs.bin, bin[fixed])), np.zeros(2), False
        draws = _DRAWS / self.orders if isinstance(self.orders, Integral) else _DRAWS
        for place, arm in enumerate(plan.arms):
            outcomes = _listed(arm) if draws == _DRAWS or arm.rounding is None else None
            if outcomes is None:
                count, rng, by_draws = math.ceil(draws * arm.chance), generator(f"{number} {place}"), True
                outcomes = [(1 / count, arm.draw(rng)) for _ in range(count)]
                _check_draws(arm, [len(won) for _, won in outcomes])
            for chance, won in outcomes:
                given = np.append(tables.source_pair[won], fixed)
                counts = asking - _bins_in(bin[given]), _bins_in(bin[given[top[given]]])
                served += arm.chance * chance * np.array(counts)
        nothing, first = (served / max(asking, 1)).tolist()
        return nothing, first if tables.wishes else math.nan, by_draws


def _metric(name: str, function: Callable[[Result], float], result: Result) -> float:
    try:
        amount = function(result)
    except Exception as error:
        raise InputError(f"the metric {name!r} failed: {type(error).__name__}: {error}") from error
    if not isinstance(amount, Real | np.bool_):
        raise InputError(f"the metric {name!r} must return a number, not {type(amount).__name__}")
    return float(amount)


def _check_draws(arm: Arm, counts: list[int]) -> None:
    """By Chernoff's bound, a rounder with the right marginals fails this less than once in a billion times."""
    from scipy.special import rel_entr

    seats = arm.market.seats[np.unique(arm.market.pairs.item[arm.support])].sum()
    most = min(len(arm.support), seats) + 1
    found, due = np.mean(counts) / most, arm.marginals.sum() / most
    if arm.rounding and len(counts) * (rel_entr(found, due) + rel_entr(1 - found, 1 - due)) > math.log(2e9):
        raise PluginError(
            f"{title(arm.rounding.rounder)} broke its contract: {len(counts)} draws gave {found * most:.4g} pairs on "
            f"average, but its marginals add up to {due * most:.4g}"
        )


def _first_choices(market: Market) -> Bools:
    """The pairs with their bin's best rank or score. A score that is not positive is no choice."""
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


def _reference(market: Market, bound: str, time_limit: float) -> _Reference:
    return _Reference(_BOUNDS[bound](market, time_limit), values_alone(market))


def _row(measured: _Measures | Failure | None, reference: _Reference | Failure | None) -> dict[str, Any]:
    if measured is None:
        return {"status": "interrupted", "reason": STOPPED}
    if isinstance(measured, Failure):
        status = "unfit" if isinstance(measured.error, UnfitMarketError) else "failed"
        return {"status": status, "reason": str(measured)}
    row, values, errors = measured
    if not isinstance(reference, _Reference):
        return row | {"reason": f"no bound: {reference or STOPPED}"}
    (kind, bound), alone = reference
    welfare = row["expected_welfare"]
    shares, share_errors = (
        np.append(own[alone > 0] / alone[alone > 0], last) for own, last in ((values, 1), (errors, 0))
    )
    row |= {"share": welfare / bound if bound > 0 else 1.0 if welfare >= bound else math.nan}
    row |= {"bound": bound, "bound_kind": kind, "worst_bin_share": shares.min()}
    if "expected_welfare_error" in row:
        row["share_error"] = row["expected_welfare_error"] / bound if bound > 0 else math.nan
        row["worst_bin_share_error"] = math.nan if np.isnan(shares.min()) else share_errors[shares.argmin()]
    return row
