"""`compare`."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from os import PathLike
from typing import Any, Literal, NamedTuple

import pandas as pd

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, as_pipeline
from gapbs_framework._core.words import errors_in
from gapbs_framework._organiser.explaining.bounds import Bound, best_affordable_bound, mip_bound, simple_bound
from gapbs_framework._studies.alone import values_alone
from gapbs_framework._studies.measures import Measures, measure
from gapbs_framework._studies.workers import Failure, run_tasks
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError
from gapbs_framework.lp import lp_bound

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
