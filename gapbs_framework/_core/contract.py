"""Checks what plugins return. A breach is raised as `BreachError`, and `blame` puts the plugin's name to it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gapbs_framework._core import above
from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, fits, frozen, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import (
    MECHANISMS,
    ROUNDERS,
    Branch,
    FractionalMechanism,
    Lottery,
    Rounder,
    Solution,
)
from gapbs_framework._core.market import Market
from gapbs_framework._core.rows import broken, plain, row_name, sums
from gapbs_framework._core.text import quoted
from gapbs_framework._core.words import verbatim
from gapbs_framework.errors import GapbsError, PluginError

_MOST_OUTCOMES = 2_000
_SOLVER_NOISE = 1e-6


class BreachError(Exception):
    """What was wrong, as a clause."""


@contextmanager
def blame(plugin: FractionalMechanism | Rounder) -> Iterator[None]:
    """Turn a breach or a crash into a `PluginError` that names the plugin. Its own errors pass as they are written."""
    try:
        yield
    except BreachError as breach:
        raise PluginError(f"{title(plugin)} broke its contract: {breach}") from None
    except GapbsError as error:
        raise verbatim(error) from error.__cause__
    except MemoryError:
        raise
    except Exception as error:
        raise verbatim(PluginError(f"{title(plugin)} failed: {type(error).__name__}: {error}")) from error


def title(plugin: FractionalMechanism | Rounder) -> str:
    """The plugin, inside a sentence."""
    if isinstance(plugin, Rounder):
        return f"the rounder {ROUNDERS.name_of(plugin)!r}"
    return f"the mechanism {MECHANISMS.name_of(plugin)!r}"


def pair_name(market: Market, pair: int) -> str:
    """A position in `market.pairs`, in words."""
    bin, item = market.bins[market.pairs.bin[pair]], market.items[market.pairs.item[pair]]
    return f"(bin {quoted(bin)}, item {quoted(item)})"


def checked_guarantee(guarantee: object) -> Guarantee:
    """The guarantee, if it is one."""
    if not isinstance(guarantee, Guarantee):
        raise BreachError(f"its guarantee is {guarantee!r}, not a Guarantee")
    return guarantee


def checked_solution(market: Market, answer: Any) -> Solution:
    """A mechanism's answer as a lottery of feasible, read-only points."""
    if isinstance(answer, list | tuple) and any(isinstance(part, Branch) for part in answer):
        raise BreachError("allocate returned a plain list of branches; wrap it, as in Solution([Branch(...), ...])")
    if not isinstance(answer, Solution):
        answer = Solution([answer if isinstance(answer, Branch) else Branch(answer)])
    branches = [_checked_branch(market, branch) for branch in answer.branches]
    chances = [branch.chance for branch in branches]
    if not abs(math.fsum(chances) - 1) <= TOLERANCE or min(chances) < 0:
        raise BreachError(f"the chances of its branches must be at least 0 and sum to 1, but are {chances[:10]}")
    return Solution(
        [branch for branch in branches if branch.chance > 0],
        notices=_sentences(answer.notices),
        guarantee=answer.guarantee,
        cut_short=_sentences(answer.cut_short),
    )


def _sentences(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _checked_branch(market: Market, branch: object) -> Branch:
    if not isinstance(branch, Branch):
        raise BreachError(f"a solution holds Branch objects, not {type(branch).__name__}")
    x = np.asarray(branch.x, dtype=np.float64)
    if x.shape != (len(market.pairs),):
        raise BreachError(f"x has the shape {x.shape}, but market.pairs has {len(market.pairs)} reported, usable pairs")
    support = np.flatnonzero(x != 0)
    shares = x[support]
    wrong = ~((shares >= -TOLERANCE) & (shares <= 1 + TOLERANCE)) | (branch.whole & (shares != 1))
    if wrong.any():
        pair = int(support[wrong.argmax()])
        allowed = "0 or 1 in a whole branch" if branch.whole else "between 0 and 1"
        raise BreachError(f"x is {x[pair]} for {pair_name(market, pair)}, and must be {allowed}")
    shares = np.clip(shares, 0, 1)
    _check_feasible(market, support, shares, whole=bool(branch.whole))
    own = np.zeros(len(x))  # the plugin may reuse its array
    own[support] = shares
    return replace(branch, x=frozen(own), chance=float(branch.chance), label=str(branch.label))


def scales_of(rounder: Rounder, market: Market) -> Floats:
    """The rounder's checked scales for this market, which is the public one in a real run."""
    with blame(rounder):
        given = rounder.scales(market)
        scales: Floats = np.array(given, dtype=np.float64)
        if scales.shape != market.capacity.shape or not ((scales > 0) & (scales <= 1)).all():
            raise BreachError(f"its scales must be one number in (0, 1] for each of {len(market.bins)} bins: {given}")
    return frozen(scales)


def keeps_room_back(rounder: Rounder) -> bool:
    """Whether it has a method `capacities` of its own. To a rounder that predates it, that name may be an option."""
    return callable(rounder.capacities) and type(rounder).capacities is not Rounder.capacities


def capacities_of(rounder: Rounder, market: Market) -> Floats:
    """The checked room that the rounder leaves to the mechanism on this market."""
    if not keeps_room_back(rounder):
        return market.capacity
    with blame(rounder):
        given = rounder.capacities(market)
        room: Floats = np.array(given, dtype=np.float64)
        if (
            room.shape != market.capacity.shape
            or not ((room >= market.size_range[1]) | (room == market.capacity)).all()
            or (room > market.capacity).any()
        ):
            raise BreachError(
                f"its capacities must be one number for each of {len(market.capacity)} bins, from the bin's largest "
                f"usable size up to its capacity: {given}"
            )
    return frozen(room)


def checked_assignment(market: Market, x: Floats, assignment: Any) -> Ints:
    """An outcome of rounding x, as sorted positions in `market.pairs`."""
    chosen = np.asarray(assignment)
    if chosen.ndim != 1 or (
        len(chosen) and (chosen.dtype.kind not in "iu" or chosen.min() < 0 or chosen.max() >= len(x))
    ):
        raise BreachError("an assignment must be a list of positions in market.pairs")
    chosen = np.sort(chosen).astype(np.int64, copy=False)
    for pair in chosen[1:][chosen[1:] == chosen[:-1]][:1].tolist():
        if market.seats[market.pairs.item[pair]] > 1:  # with one seat, the check of the item says it better
            raise BreachError(f"it assigned {pair_name(market, pair)} twice")
    stray = chosen[x[chosen] == 0]
    if len(stray):
        raise BreachError(f"it assigned {pair_name(market, stray[0])}, where x is 0; leftovers must stay unassigned")
    _check_feasible(market, chosen, np.ones(len(chosen)), whole=True)
    return chosen


def check_marginals(
    market: Market, total: float, found: Floats, promised: Floats, slack: float = 2 * TOLERANCE
) -> None:
    """Check a whole explicit lottery, given its sums."""
    if not abs(total - 1) <= slack:
        raise BreachError(f"the probabilities of its outcomes sum to {total:.12g}")
    wrong = np.flatnonzero(np.abs(found - promised) > slack)
    if len(wrong):
        pair = int(wrong[0])
        raise BreachError(
            f"its lottery holds {pair_name(market, pair)} with chance {found[pair]:.12g}, "
            f"but scale * x is {promised[pair]:.12g}"
        )


def check_few_outcomes(market: Market, lottery: Lottery, promised: Floats) -> None:
    """Check the marginals of a lottery that can list its outcomes, unless there are very many."""
    total, found = 0.0, np.zeros(len(promised))
    with suppress(NotImplementedError):
        for count, (probability, assignment) in enumerate(lottery.outcomes()):
            if count == _MOST_OUTCOMES:
                return
            total += probability
            found[np.asarray(assignment, dtype=np.int64)] += probability
        check_marginals(market, total, found, promised, _SOLVER_NOISE)


def check_sure_pairs(market: Market, chosen: Ints, promised: Floats) -> None:
    """A pair with the chance 1 is in every draw."""
    missing = promised >= 1 - 1e-12
    missing[chosen] = False
    if missing.any():
        raise BreachError(f"a draw lacks {pair_name(market, int(missing.argmax()))}, although scale * x is 1")


def _check_feasible(market: Market, support: Ints, shares: Floats, *, whole: bool) -> None:
    pairs, capacity = market.pairs, market.capacity
    given = totals(pairs.item[support], shares, len(market.seats))
    for item in np.flatnonzero(~fits(given, market.seats))[:1].tolist():
        seats = f", and it has {market.seats[item]} seats" if market.seats[item] > 1 else ""
        raise BreachError(f"it gave out item {quoted(market.items[item])} {given[item]:.12g} times{seats}")
    if market.rules:
        _check_rules(market, totals(support, shares, len(pairs)), whole=whole)
    load = totals(pairs.bin[support], shares * pairs.size[support], len(capacity))
    over = np.flatnonzero(~fits(load, capacity * (1 + 1e-13)))  # the plugin may have summed in another order
    if len(over):
        bin = over[0]
        raise BreachError(
            f"it loaded bin {quoted(market.bins[bin])} to {load[bin]:.12g}, over its {capacity[bin]:.12g}"
        )


def _check_rules(market: Market, x: Floats, *, whole: bool) -> None:
    rows = market.rows
    for row in broken(rows, x)[:1].tolist():
        total = sums(rows, x)[row]
        limit = f"at most {rows.upper[row]:.12g}" if total > rows.upper[row] else f"at least {rows.lower[row]:.12g}"
        raise BreachError(f"it broke {row_name(rows, row)}: the sum is {total:.12g}, and must be {limit}")
    if not plain(rows).all():
        for row in above.lp.rows_missed(market, x, whole=whole)[1]:
            raise BreachError(f"it broke {row_name(rows, row)}")
