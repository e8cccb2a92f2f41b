"""Exact answers on tiny markets: every assignment, a mechanism's ratio, and the best ratio that any can have."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, Ints, fits
from gapbs_framework._core.interfaces import FractionalMechanism
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, as_pipeline
from gapbs_framework._core.progress import progress
from gapbs_framework._core.reports import with_every_pair
from gapbs_framework._core.tables import Tables
from gapbs_framework._studies.workers import seconds_of
from gapbs_framework.errors import InputError
from gapbs_framework.lp import build_model, solve


def can_list(market: Market) -> bool:
    """Whether `feasible_assignments` is right and quick."""
    own = market.rows.variables
    return (
        len(market.pairs) <= 16
        and len(own.whole) <= 10
        and bool((own.whole & (own.lower == 0) & (own.upper == 1)).all())
    )


def feasible_assignments(market: Market) -> Bools:
    """One row for each assignment, as a mask over `market.pairs`. The rules' own variables must be 0 or 1."""
    pairs = market.pairs
    chosen = np.zeros((1, len(pairs)), dtype=bool)
    for pair, (bin, item) in enumerate(zip(pairs.bin.tolist(), pairs.item.tolist(), strict=True)):
        allowed = fits(chosen @ np.where(pairs.bin == bin, pairs.size, 0) + pairs.size[pair], market.capacity[bin])
        extended = chosen[allowed & (chosen[:, pairs.item == item].sum(axis=1) < market.seats[item])]
        extended[:, pair] = True
        chosen = np.concatenate([chosen, extended])
    return chosen[_keep_the_rules(market, chosen)]


def ratio_of(market: Market, welfare: float) -> float:
    """The optimum over this welfare. It is 1 where there is nothing to be had."""
    values = market.pairs.value
    if can_list(market):
        optimum = float((feasible_assignments(market) @ values).max(initial=0))
    else:
        optimum = solve(build_model(market, whole=True)).objective
    if optimum <= TOLERANCE * -values.min(initial=0):  # scores of both signs may cancel but for a rounding error
        return 1.0
    return optimum / welfare if welfare > 0 else np.inf


def _keep_the_rules(market: Market, chosen: Bools) -> Bools:
    rows, pairs = market.rows, chosen.shape[1]
    matrix = np.zeros((pairs + len(rows.variables.lower), len(rows)))
    np.add.at(matrix, (rows.column, rows.row), rows.coefficient)
    sums, slack = chosen @ matrix[:pairs], TOLERANCE * (chosen @ np.abs(matrix[:pairs]))
    kept = np.zeros(len(chosen), dtype=bool)
    for own in product((0, 1), repeat=len(matrix) - pairs):
        total = sums + np.array(own) @ matrix[pairs:]
        kept |= ((total >= rows.lower - slack) & (total <= rows.upper + slack)).all(axis=1)
    return kept


_MOST_PAIRS = 10


def limit_model(market: Market, *, deterministic: bool = False) -> Any:
    """A Pyomo model whose solutions are all the mechanisms for this catalogue under which hiding never pays.

    A **profile** `p` is a set of reported pairs: bit k says whether the catalogue's k-th usable pair is reported. The
    variable `chance[p, a]` is the chance of assignment `a` under it, and bit k of `a` stands for the k-th pair of the
    catalogue. `lottery[p]` makes them sum to 1, and `hiding[p, k]` says that the bin of pair k does not gain by hiding
    it. Hiding several items is a chain of such steps, so it needs no rows. `welfare[p]` keeps at least the variable
    `share` of the profile's optimum, and the objective `worst_share` maximises that.

    Args:
        market: A catalogue of at most 10 usable pairs, counting every copy. Its reports do not matter. In a bids-only
            market, the bids stand for the catalogue. Its rules must be upper limits, with no wishes or fixed pairs.
        deterministic: Allow no lotteries. The model is then a MIP, which can take minutes near the size limit.

    Raises:
        InputError: If the catalogue is larger, since the model doubles with each pair.
    """
    import pyomo.environ as pyo

    full = Market(_reported_in_full(market))
    pairs, chosen = full.pairs, feasible_assignments(full)
    given, source_pair = np.unique(tables_of(full).source_pair, return_inverse=True)
    bin_of = tables_of(full).pairs.bin[given].tolist()
    names = (chosen @ (1 << np.arange(len(pairs)))).tolist()
    # The given pairs that each assignment uses.
    needed = np.bitwise_or.reduce(np.where(chosen, 1 << source_pair, 0), axis=1)
    values = {bin: chosen @ np.where(pairs.bin == bin, pairs.value, 0) for bin in set(bin_of)}
    welfare, profiles = chosen @ pairs.value, range(1 << len(given))
    possible = [np.flatnonzero(needed & ~profile == 0) for profile in profiles]

    model = pyo.ConcreteModel("limit")
    keys = [(profile, names[k]) for profile in profiles for k in possible[profile].tolist()]
    model.chance = pyo.Var(keys, domain=pyo.Binary if deterministic else pyo.NonNegativeReals)
    model.share = pyo.Var(bounds=(0, 1))
    model.worst_share = pyo.Objective(expr=model.share, sense=pyo.maximize)

    def expected(amounts: Any, profile: int) -> Any:
        return pyo.quicksum(float(amounts[k]) * model.chance[profile, names[k]] for k in possible[profile])

    def hiding(_: Any, profile: int, pair: int) -> Any:
        own = values[bin_of[pair]]
        own = own / own[possible[profile]].max()  # in units of the most that it could get, for the solver's tolerance
        return expected(own, profile) >= expected(own, profile - (1 << pair))

    model.lottery = pyo.Constraint(profiles, rule=lambda _, p: expected(np.ones(len(chosen)), p) == 1)
    model.hiding = pyo.Constraint([(p, k) for p in profiles for k in range(len(given)) if p >> k & 1], rule=hiding)
    model.welfare = pyo.Constraint(
        profiles[1:], rule=lambda _, p: expected(welfare / welfare[possible[p]].max(), p) >= model.share
    )
    return model


def best_possible_ratio(market: Market, *, deterministic: bool = False, time_limit: float | None = None) -> float:
    """The best ratio that any mechanism, truthful in expectation, can have over all reports of a tiny catalogue.

    It solves `limit_model`, and takes the same arguments.

    Raises:
        SolverError: If `time_limit` seconds pass before the solver has proved its answer.
    """
    seconds_of(time_limit)
    return 1 / solve(limit_model(market, deterministic=deterministic), time_limit=time_limit).objective


def worst_ratio(pipeline: Pipeline | FractionalMechanism | str, market: Market, *, seed: int = 0) -> float:
    """The pipeline's largest optimum over expected welfare, over the same reports as `best_possible_ratio`.

    If the pipeline draws its order, this holds for the one that `seed` draws.
    """
    pipeline, full = as_pipeline(pipeline), _reported_in_full(market)
    usable: Ints = np.flatnonzero(full.usable)
    worst = 1.0
    for profile in progress(range(1, 1 << len(usable)), "trying all reports"):
        mask = np.isin(np.arange(len(full.pairs)), usable[profile >> np.arange(len(usable)) & 1 == 1])
        reported = Market(
            replace(full, pairs=full.pairs[mask]) if full.reported is None else replace(full, reported=mask)
        )
        worst = max(worst, ratio_of(reported, float(pipeline.marginals(reported, seed=seed) @ reported.pairs.value)))
    return worst


def _reported_in_full(market: Market) -> Tables:
    if not isinstance(market, Market):
        raise InputError(f"this needs a Market, not {type(market).__name__}; see Market.read")
    if "wishes" in market.features or market.held.count.any() or not market.meets("upper-limits"):
        raise InputError(
            "the best possible ratio is worked out for ticks under upper limits, "
            "and this market has wishes, fixed pairs or rules of another kind"
        )
    tables = tables_of(market)
    if tables.all_pairs:
        if (count := len(tables.bins) * len(tables.items)) > 1000 * _MOST_PAIRS:  # not worth building to count exactly
            _check_size(count)
        tables = replace(tables, pairs=with_every_pair(tables).pairs)
    elif tables.reported is not None:
        tables = replace(tables, reported=np.ones_like(tables.reported))
    _check_size(int(tables.quantity[tables.pairs.item[tables.usable]].sum()))
    return tables


def _check_size(pairs: int) -> None:
    if pairs > _MOST_PAIRS:
        raise InputError(
            f"the catalogue has {pairs:,} pairs, counting every copy, and the limit is {_MOST_PAIRS}: "
            "every subset of them could be reported, so each further pair more than doubles the work"
        )
