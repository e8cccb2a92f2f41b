"""What a rounder must satisfy. Each check returns its complaint about one market, or None."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gapbs_framework._core.arrays import Floats, frozen, totals
from gapbs_framework._core.contract import capacities_of, pair_name, scales_of
from gapbs_framework._core.interfaces import Rounder
from gapbs_framework._core.market import Market
from gapbs_framework._core.order import generator
from gapbs_framework._core.plan import Rounding
from gapbs_framework.errors import PluginError, UnfitMarketError

_DRAWS = 200


def feasibility(rounder: Rounder, market: Market) -> str | None:
    """A rounding checks each assignment, and raises if it breaks the contract."""
    for x in _points(rounder, market):
        with _rounding(rounder, market, x) as rounding:
            list(rounding.listed())
            for seed in range(5):
                rounding.draw(generator(seed))
    return None


def exact_marginals(rounder: Rounder, market: Market) -> str | None:
    """A rounding checks its marginals after the last outcome."""
    for x in _points(rounder, market):
        with _rounding(rounder, market, x) as rounding:
            list(rounding.outcomes())
    return None


def draws(rounder: Rounder, market: Market) -> str | None:
    """One seed gives one draw, and draws follow the marginals."""
    x = next(_points(rounder, market))
    with _rounding(rounder, market, x) as rounding, _rounding(rounder, market, x) as twin:
        drawn = [rounding.draw(generator(seed)) for seed in range(_DRAWS)]
        if not all(np.array_equal(drawn[seed], twin.draw(generator(seed))) for seed in range(10)):
            return f"one seed gives different draws for x = {x.tolist()}"
    chance = x * rounding.scales[market.pairs.bin]
    counts = np.bincount(np.concatenate(drawn), minlength=len(x))
    allowed = 5 * np.sqrt(_DRAWS * chance * (1 - chance)) + 4  # a sound rounder fails this less than once in a million
    for pair in np.flatnonzero(np.abs(counts - _DRAWS * chance) > allowed)[:1]:
        return (
            f"for x = {x.tolist()}, it drew {pair_name(market, pair)} in {counts[pair]} of {_DRAWS} draws, "
            f"but its chance must be {chance[pair]:.4g}"
        )
    return None


def public_scales(rounder: Rounder, market: Market) -> str | None:
    """Reports move neither its scales nor the capacities that it leaves to the mechanism."""
    for name, measure in (("scales", scales_of), ("capacities", capacities_of)):
        public = measure(rounder, market.public)
        for reported in (market, *(market.with_report(bin, market.report(bin)[1:]) for bin in market.bins)):
            if not np.array_equal(public, found := measure(rounder, reported)):
                return f"its {name} depend on reports: {public.tolist()} with none, and {found.tolist()} with some"
    return None


@contextmanager
def _rounding(rounder: Rounder, market: Market, x: Floats) -> Iterator[Rounding]:
    try:
        yield Rounding(market, x, rounder, scales_of(rounder, market.public))
    except PluginError as error:
        raise PluginError(f"for x = {x.tolist()}, {error}") from error


def _points(rounder: Rounder, market: Market) -> Iterator[Floats]:
    """What a mechanism may give it: a dense point with cycles, a sparse one with a tiny share, a nearly whole one."""
    if not market.meets("upper-limits"):
        raise UnfitMarketError("the kit makes its points by scaling down, which only keeps upper limits")
    pairs, rows, rng = market.pairs, market.rows, np.random.default_rng(len(market.pairs))
    count, room = len(pairs), capacities_of(rounder, market.public)[pairs.bin]
    for weights in np.stack([rng.uniform(0.3, 1, count), rng.choice([0, 1e-7, 0.5, 1], count), rng.choice(2, count)]):
        x = weights / np.maximum(1, totals(pairs.item, weights, 0)[pairs.item] / market.seats[pairs.item])
        sums, kept = totals(rows.row, rows.coefficient * x[rows.column], len(rows)), np.ones(count)
        np.minimum.at(kept, rows.column, np.divide(rows.upper, sums, out=np.ones(len(rows)), where=sums > 0)[rows.row])
        x *= kept
        yield frozen(x / np.maximum(1, totals(pairs.bin, x * pairs.size, 0)[pairs.bin] / room))


CHECKS: Sequence[Callable[[Rounder, Market], str | None]] = (public_scales, feasibility, exact_marginals, draws)
