"""Expectations over the drawn order: exact, or from a sample with standard errors."""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, frozen
from gapbs_framework._core.facts import DrawnOrder
from gapbs_framework._core.guarantee import Guarantee, of_mix
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import checked_seed, draw_order, generator
from gapbs_framework._core.pipeline import Pipeline, in_order, order_of, parts_of, plan_in_order, resolved
from gapbs_framework._core.plan import Plan
from gapbs_framework._core.progress import progress
from gapbs_framework._studies.workers import Failure, Workers
from gapbs_framework.errors import InputError

Orders: TypeAlias = Literal["all"] | int
Measure: TypeAlias = Callable[[Callable[[], Plan], int], Floats]  # it gets what makes a plan, and the order's number
_MOST_BINS = 8
_FEW, _MOST = 600, math.factorial(_MOST_BINS)  # orders of the bins and the items together
_PROBES = 100  # at least so many other orders of the items must change nothing, before they are left out
_TASKS = 32  # whatever the workers, so that sums are rounded alike
_SAMPLE = "Take a sample, such as orders=1000 (--orders 1000)"


class Estimate(NamedTuple):
    """The mean of some figures over so many orders. If those are all, it is exact and every error is 0."""

    mean: Floats
    standard_error: Floats
    orders: int
    exact: bool
    guarantee: Guarantee


class Chances(np.ndarray[Any, np.dtype[np.float64]]):
    """An array with the `standard_error` of each entry. Whatever is computed from it is a plain array."""

    standard_error: Floats

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:
        return np.asarray(array)[()]

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __reduce__(self) -> Any:
        return (_chances, (np.asarray(self), self.standard_error)) if vars(self) else np.asarray(self).__reduce__()

    def __repr__(self) -> str:
        return "\n".join([repr(np.asarray(self)), *(f"{name}: {array!r}" for name, array in vars(self).items())])


def _chances(mean: Floats, standard_error: Floats) -> Chances:
    chances = frozen(mean).view(Chances)
    chances.standard_error = frozen(standard_error)
    return chances


def marginals(
    pipeline: Pipeline, market: Market, orders: Orders, seed: int | str | None, jobs: int, executor: Executor | None
) -> Chances:
    """See `Pipeline.marginals`."""
    with Workers(jobs, executor) as workers:
        return _chances(*over_orders(pipeline, market, orders, seed, workers)[:2])


def check_orders(orders: object, market: Market) -> None:
    """Refuse anything but "all" on a small market, or the size of a sample."""
    if not (isinstance(orders, str) and orders == "all"):
        if not (isinstance(orders, int | np.integer) and orders >= 2):
            raise InputError(f"orders (--orders) is 'all' or a whole number of at least 2, not {orders!r}")
    elif (count := len(market.capacity)) > _MOST_BINS:
        bins = tables_of(market).details.words.bins
        raise InputError(
            f"all orders can be tried for at most {_MOST_BINS} {bins}, and this market has {count:,}. {_SAMPLE}"
        )


def count_orders(market: Market) -> float:
    """In how many orders its bins and its items can stand."""
    counts = len(market.capacity), len(tables_of(market).items)
    return math.inf if max(counts) > _MOST_BINS else math.prod(map(math.factorial, counts))


def sample_seed(seed: int | str | None, number: int) -> int | str:
    """The seed that draws one order of a sample."""
    return number if seed is None else f"{checked_seed(seed)} {number}"


def over_orders(
    pipeline: Pipeline,
    market: Market,
    orders: Orders,
    seed: int | str | None = None,
    workers: Workers | None = None,
    measure: Measure | None = None,
    *,
    balanced: bool = False,
) -> Estimate:
    """The mean of what `measure` gives, which by default is the chance of each of `market.pairs`.

    In a `balanced` sample every bin has every place equally often, if `orders` is a multiple of their number.
    """
    if order_of(pipeline) == "table":
        raise InputError("orders (--orders) is about the drawn order, but this pipeline keeps the tables' order")
    study = _Study(resolved(in_order(pipeline, "drawn"), market), market, measure or _marginals)
    check_orders(orders, market)
    workers = workers or Workers(1, None)
    if orders != "all":
        order_at = partial(_balanced if balanced else _drawn, market, seed)
        return study.estimate(order_at, int(orders), workers, exact=False)
    bin_orders, total = math.factorial(len(market.capacity)), count_orders(market)
    if total > _FEW:
        with suppress(ItemOrderError):
            probing = replace(study, probes=math.ceil(_PROBES / bin_orders))
            return probing.estimate(partial(_numbered, market), bin_orders, workers, exact=True)
    if total > _MOST:
        words = tables_of(market).details.words
        raise ItemOrderError(
            f"the order of the {words.items} matters here too, and with that of the {words.bins} there are more than "
            f"{_MOST:,} orders. {_SAMPLE}"
        )
    return study.estimate(partial(_numbered, market), int(total), workers, exact=True)


class ItemOrderError(InputError):
    """The order of the items changes the chances."""


@dataclass(frozen=True)
class _Study:
    pipeline: Pipeline
    market: Market
    measure: Measure
    probes: int = 0  # other orders of the items that are tried with each order, and must give the same chances

    def estimate(self, order_at: Callable[[int], DrawnOrder], count: int, workers: Workers, *, exact: bool) -> Estimate:
        step = math.ceil(count / _TASKS)
        tasks = [partial(self._sums, order_at, range(count)[at : at + step]) for at in range(0, count, step)]
        sums, guarantees, waiting, added = np.zeros((2, 1)), Counter[Guarantee](), {}, 0
        with closing(workers.finished(tasks)) as finished:
            for position, answer in progress(finished, "trying orders", len(tasks)):
                if isinstance(answer, Failure):
                    raise answer.error
                waiting[position] = answer
                while added in waiting:
                    more, promised = waiting.pop(added)
                    sums, guarantees, added = sums + more, guarantees + promised, added + 1
        mean, square = sums / count
        variance = np.where(exact or square - mean**2 <= 1e-13 * square, 0, square - mean**2)
        shares = [(times / count, guarantee) for guarantee, times in guarantees.items()]
        guarantee = of_mix(shares) if len(shares) > 1 else shares[0][1]
        return Estimate(mean, np.sqrt(variance / max(1, count - 1)), count, exact, guarantee)

    def _sums(self, order_at: Callable[[int], DrawnOrder], numbers: range) -> tuple[Floats, Counter[Guarantee]]:
        """The sums of the figures and of their squares."""
        sums, guarantees = np.zeros((2, 1)), Counter[Guarantee]()
        for number in numbers:
            order = order_at(number)
            make = cache(partial(self._plan, order))
            figures, plan = self.measure(make, number), make()
            sums = sums + np.stack([figures, figures**2])
            guarantees[plan.guarantee] += 1
            for probe in range(self.probes):  # the reverse turns every tie round
                is_reverse = (number + probe) % 2 == 0 and probe < 2
                items = order.items[::-1] if is_reverse else generator(f"{number} {probe}").permutation(order.items)
                other = self._plan(DrawnOrder(order.bins, items))
                if not np.allclose(plan.given_marginals, other.given_marginals, rtol=0, atol=TOLERANCE):
                    raise ItemOrderError("the order of the items matters")
        return sums, guarantees

    def _plan(self, order: DrawnOrder) -> Plan:
        return plan_in_order(parts_of(self.pipeline), self.market, order, None)


def _marginals(make: Callable[[], Plan], _: int) -> Floats:
    return make().given_marginals


def _drawn(market: Market, seed: int | str | None, number: int) -> DrawnOrder:
    return draw_order(market, sample_seed(seed, number))


def _balanced(market: Market, seed: int | str | None, number: int) -> DrawnOrder:
    """One line of a random Latin square. Plain rotations would do worse than chance, as neighbours stay neighbours."""
    count = len(market.capacity)
    rng = generator(f"square {sample_seed(seed, number // count)}")
    bins = rng.permutation(count)[(rng.permutation(count) + number) % count]
    return DrawnOrder(bins, _drawn(market, seed, number).items)


def _numbered(market: Market, number: int) -> DrawnOrder:
    """All orders of the bins come before the items leave the order of their table."""
    bins, items = len(market.capacity), len(tables_of(market).items)
    of_items, of_bins = divmod(number, math.factorial(bins))
    return DrawnOrder(_permutation(bins, of_bins), _permutation(items, of_items))


def _permutation(count: int, number: int) -> Ints:
    order, place = np.arange(count), 0
    while number:
        number, step = divmod(number, count - place)
        order[[place, place + step]] = order[[place + step, place]]
        place += 1
    return order
