"""Made-up markets for experiments and tests. One seed always gives one market.

Random markets are catalogues, unless `catalogue=False` asks for the bids alone.
"""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools, Floats
from gapbs_framework._core.market import Market
from gapbs_framework.errors import InputError

__all__ = [
    "budgeted",
    "classic",
    "density_range",
    "equal_density",
    "ladder",
    "multiple_knapsack",
    "ranked_choices",
    "rejection_chain",
    "reviewers",
    "rota",
    "sign_ups",
    "three_way",
    "timed_rota",
    "two_bins",
    "uneven",
]

_Type = Literal["a", "b", "c", "d", "e"]
_Reports = Literal["keen-and-picky", "popular", "specialists", "mixed"]
_Values = Literal["independent", "skewed", "by-size", "by-bin"]


def classic(
    kind: _Type, bins: int, items: int, *, seed: int = 0, report_rate: float = 1.0, catalogue: bool = True
) -> Market:
    """The benchmark types a to d of Chu and Beasley, and e of Yagiura et al., with costs read as values.

    Types a, b and c have independent values and sizes, and each has less room than the last.
    In d and e, smaller items are worth more.
    """
    _check_choice("kind", kind, get_args(_Type))
    rng, shape = _start(bins, items, seed, report_rate)
    if kind == "d":
        size = _whole(rng, 1, 100, shape)
        value = 111 - size + _whole(rng, -10, 10, shape)
    elif kind == "e":
        size = np.floor(1 - 10 * np.log(1 - rng.random(shape)))
        value = np.maximum(1, np.floor(1000 / size - 10 * rng.random(shape)))
    else:
        size, value = _whole(rng, 5, 25, shape), _whole(rng, 10, 50, shape)
    capacity = 0.8 * size.sum(axis=1) / bins
    if kind in "ab":
        cheapest = np.where(np.arange(bins)[:, None] == value.argmin(axis=0), size, 0).sum(axis=1).max()
        capacity = np.full(bins, (9 * items / bins + 0.4 * cheapest) * (1 if kind == "a" else 0.7))
    return _market(value, size, np.floor(capacity), rng.random(shape) < report_rate, catalogue)


def budgeted(bins: int, items: int, *, seed: int = 0, report_rate: float = 1.0, catalogue: bool = True) -> Market:
    """Whole bids from 1 to 20, with size = value and a declared `max_size`."""
    rng, shape = _start(bins, items, seed, report_rate)
    value = _whole(rng, 1, 20, shape)
    frames = _frames(value, value, _capacities(rng, value), rng.random(shape) < report_rate, catalogue)
    frames["pairs"] = frames["pairs"].drop(columns="size")
    frames["bins"]["max_size"] = 20
    return Market.from_frames(**frames)


def multiple_knapsack(
    bins: int, items: int, *, seed: int = 0, report_rate: float = 1.0, catalogue: bool = True
) -> Market:
    """Each item has one declared value and size."""
    rng, shape = _start(bins, items, seed, report_rate)
    value, size = (np.tile(_whole(rng, 1, 20, (1, items)), (bins, 1)) for _ in range(2))
    frames = _frames(value, size, _capacities(rng, size), rng.random(shape) < report_rate, catalogue)
    frames["items"] = frames["items"].assign(value=value[0], size=size[0])
    return Market.from_frames(**frames)


def equal_density(bins: int, items: int, *, seed: int = 0, report_rate: float = 1.0, catalogue: bool = True) -> Market:
    """Sizes differ by bin, and each item has one declared density."""
    rng, shape = _start(bins, items, seed, report_rate)
    size, density = _whole(rng, 1, 20, shape), _whole(rng, 1, 8, (1, items)) / 2
    frames = _frames(size * density, size, _capacities(rng, size), rng.random(shape) < report_rate, catalogue)
    frames["items"]["density"] = density[0]
    return Market.from_frames(**frames)


def density_range(
    bins: int, items: int, spread: float, *, seed: int = 0, report_rate: float = 1.0, catalogue: bool = True
) -> Market:
    """Densities (value / size) from L = 1 to U = `spread`, evenly on a log scale. Every item fits every bin.

    Both ends are reported, so U/L is exactly `spread`. With one seed, markets differ only in their values.
    """
    rng, shape = _start(bins, items, seed, report_rate)
    if not 1 <= spread < np.inf or (spread > 1 and bins * items < 2):
        raise InputError(f"spread is U/L: a number from 1, and above 1 it needs two pairs. It cannot be {spread} here")
    size, power, reported = _whole(rng, 1, 20, shape), rng.random(shape), rng.random(shape) < report_rate
    ends = rng.permutation(bins * items)[:2]
    power.flat[ends], reported.flat[ends] = (0, 1), True
    return _market(size * spread**power, size, np.maximum(20, _capacities(rng, size)), reported, catalogue)


def uneven(
    bins: int,
    items: int,
    *,
    reports: _Reports = "mixed",
    values: _Values = "skewed",
    seed: int = 0,
    catalogue: bool = True,
) -> Market:
    """A market with the unevenness of real ones. Capacities and the overall report rate vary with the seed.

    Args:
        bins: How many bins.
        items: How many items.
        reports: Rates differ by bin ("keen-and-picky"), by item ("popular"), by the match of a bin's field with the
            item's ("specialists"), or in all three ways ("mixed").
        values: Uniform ("independent"), log-normal by item and pair ("skewed"), rising with size ("by-size"), or
            with a log-normal factor for each bin ("by-bin").
        seed: The seed.
        catalogue: False gives the bids alone.
    """
    _check_choice("reports", reports, get_args(_Reports))
    _check_choice("values", values, get_args(_Values))
    rng, shape = _start(bins, items, seed, 1)
    size = np.ceil(rng.lognormal(2.5, 0.5, items) * rng.lognormal(0, 0.3, shape))
    value = {
        "independent": rng.uniform(10, 100, shape),
        "skewed": 20 * rng.lognormal(0, 1, items) * rng.lognormal(0, 0.5, shape),
        "by-size": 3 * size * rng.lognormal(0, 0.3, shape),
        "by-bin": rng.lognormal(0, 0.7, (bins, 1)) * rng.uniform(20, 60, shape),
    }[values]
    reported = _reported(rng, _log_odds(rng, shape, reports), shape)
    return _market(np.ceil(value), size, _capacities(rng, size), reported, catalogue)


def sign_ups(bins: int, items: int, *, seats: int = 3, max_items: int = 4, ticks: int = 8, seed: int = 0) -> Market:
    """Ticks alone, with no values and no table of pairs. The k-th most popular item is 1/k as popular as the first.

    Args:
        bins: How many bins.
        items: How many items.
        seats: The seats of each item.
        max_items: How many items each bin may get.
        ticks: How many items each bin reports.
        seed: The seed.
    """
    ticked = _popular(_start(bins, items, seed, 1)[0], bins, items, "ticks", ticks)
    return Market.from_frames(reports=ticked, **_counted(bins, items, seats, max_items))


def ranked_choices(
    bins: int, items: int, *, seats: int = 3, max_items: int = 1, choices: int = 3, seed: int = 0
) -> Market:
    """Each bin ranks a few items. Popularity is as uneven as in `sign_ups`, and popular items tend to come first.

    Args:
        bins: How many bins.
        items: How many items.
        seats: The seats of each item.
        max_items: How many items each bin may get.
        choices: How many items each bin ranks.
        seed: The seed.
    """
    chosen = _popular(_start(bins, items, seed, 1)[0], bins, items, "choices", choices)
    wishes = chosen.assign(rank=np.tile(np.arange(choices) + 1, bins))
    return Market.from_frames(wishes=wishes, **_counted(bins, items, seats, max_items))


def reviewers(bins: int, items: int, *, seats: int = 3, seed: int = 0, catalogue: bool = True) -> Market:
    """A counted market with scores from 1 to 100. Bins tend to report their best matches, and room is tight."""
    rng, shape = _start(bins, items, seed, 1)
    match = rng.dirichlet(np.full(5, 0.5), bins) @ rng.dirichlet(np.full(5, 0.5), items).T
    value = np.clip(np.ceil(100 * np.sqrt(match) * rng.lognormal(0, 0.2, shape)), 1, 100)
    log_odds = _log_odds(rng, shape, "keen-and-picky") + (value - 50) / 20
    frames = _frames(value, np.ones(shape), np.ones(bins), _reported(rng, log_odds, shape), catalogue)
    frames["pairs"] = frames["pairs"].drop(columns="size")
    frames["bins"] = frames["bins"][["bin"]]
    return Market.from_frames(**frames, seats=seats, max_items=-(-seats * items // bins))


def rota(
    bins: int,
    items: int,
    *,
    load: float = 1.0,
    seats: int = 1,
    clashes: int = 0,
    values: bool = True,
    seed: int = 0,
    catalogue: bool = True,
) -> Market:
    """Tasks of 1 to 6 whole hours, unequal capacities, and reports as uneven as the "mixed" ones of `uneven`.

    Args:
        bins: How many bins.
        items: How many items.
        load: The hours of all seats, as a multiple of all capacities.
        seats: An item has from 1 to this many.
        clashes: How many labels the items are dealt into. With 0, nothing clashes.
        values: Whether each pair has a value of its own. If not, an item is worth its hours.
        seed: The seed.
        catalogue: False gives the bids alone.
    """
    rng, shape = _start(bins, items, seed, 1)
    if not (load > 0 and seats >= 1 and clashes >= 0):
        raise InputError(f"a rota needs load > 0, seats >= 1 and clashes >= 0, not {load}, {seats} and {clashes}")
    hours, places = _whole(rng, 1, 6, (1, items)), _whole(rng, 1, seats, (1, items))
    capacity = np.ceil((hours * places).sum() / load / bins * rng.uniform(0.7, 1.3, bins))
    value = np.ceil(10 * hours * rng.lognormal(0, 0.4, items) * rng.lognormal(0, 0.4, shape))
    reported = _reported(rng, _log_odds(rng, shape, "mixed"), shape)
    frames = _frames(value, np.tile(hours, (bins, 1)), capacity, reported, catalogue)
    frames["pairs"] = frames["pairs"].drop(columns=["size"] if values else ["size", "value"])
    frames["items"] = frames["items"][["item"]].assign(size=hours[0], seats=places[0])
    if clashes:
        frames["items"]["clash"] = rng.permutation(items) % clashes
    return Market.from_frames(**frames)


def timed_rota(bins: int, items: int, *, load: float = 0.6, days: int = 3, seed: int = 0) -> Market:
    """Ticks for shifts of 2 to 6 hours, which overlap. Nobody may get two shifts at the same time.

    Args:
        bins: How many people. Each offers 6 to 16 hours, and ticks about a third of the shifts.
        items: How many shifts. Each starts between 8:00 and 18:00.
        load: About what share of the hours offered is needed. It sets the seats, of which each shift has at least 1.
        days: Over how many days the shifts are spread.
        seed: The seed.
    """
    rng, shape = _start(bins, items, seed, 1)
    if not (0 < load < np.inf and days >= 1):
        raise InputError(f"a rota needs load > 0 and days >= 1, not {load} and {days}")
    capacity, hours = rng.integers(6, 17, bins), rng.integers(2, 7, items)
    begins = 24 * rng.integers(days, size=items) + rng.integers(8, 19, items)
    start, end = (pd.Timestamp("2030-06-07") + pd.to_timedelta(time, unit="h") for time in (begins, begins + hours))
    need = rng.uniform(0.5, 1.5, items)
    seats = np.maximum(1, np.round(need * load * capacity.sum() / (need @ hours))).astype(np.int64)
    ticked = np.nonzero(_reported(rng, -0.8 + rng.normal(0, 0.6, (bins, 1)) + rng.normal(0, 0.6, items), shape))
    return Market.from_frames(
        bins=pd.DataFrame({"bin": range(bins), "capacity": capacity}),
        items=pd.DataFrame({"item": range(items), "size": hours, "seats": seats, "start": start, "end": end}),
        reports=pd.DataFrame({"bin": ticked[0], "item": ticked[1]}),
        rules=["no-overlap"],
    )


def two_bins(x: float = 2.0) -> Market:
    """The market of Fadaei and Bichler's Theorem 1 and Example 1. Under an optimiser, whoever gets A hides it.

    Two bins have room for one item each. Item A is worth 1 to both, and B is worth x > 1.
    """
    pairs = pd.DataFrame({"bin": [1, 1, 2, 2], "item": list("ABAB"), "value": [1, x, 1, x], "size": 1})
    return Market.from_frames(pairs, pd.DataFrame({"bin": [1, 2], "capacity": 1}), catalogue=True)


def three_way() -> Market:
    """Under the three-way lottery of `bucketed`, bin 0 doubles its value by claiming item 0, which it does not want."""
    return Market.from_matrices([[1, 7], [8, 4]], [[5, 4], [4, 3]], [6, 3], reports=[[0, 1], [1, 1]])


def rejection_chain() -> Market:
    """Under plain deferred acceptance, bin 0 goes from 10.8 to 17 by hiding item 0."""
    values, sizes = np.array([[10, 9, 8], [9.5, 9.25, 1]]), [[10, 1, 10], [10, 10, 10]]
    return Market.from_matrices(values, sizes, [11, 10], reports=[[1, 1, 1], [1, 1, 0]])


def ladder(bins: int) -> Market:
    """Bin i bids only for its own item, of value 1 and size 2^i, which fills it. U/L doubles with each bin."""
    rungs = pd.DataFrame({"bin": range(bins), "item": range(bins), "value": 1, "size": 2.0 ** np.arange(bins)})
    return Market.from_frames(rungs.assign(capacity=rungs["size"]))


def _check_choice(name: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise InputError(f"{name} must be one of {choices}, not {given!r}")


def _start(bins: int, items: int, seed: int, report_rate: float) -> tuple[np.random.Generator, tuple[int, int]]:
    if bins < 1 or items < 1 or seed < 0 or not 0 <= report_rate <= 1:
        raise InputError(
            "a generator needs at least 1 bin and 1 item, a seed of at least 0 and a report_rate from 0 to 1, "
            f"not {bins}, {items}, {seed} and {report_rate}"
        )
    return np.random.default_rng(seed), (bins, items)


def _whole(rng: np.random.Generator, low: int, high: int, shape: tuple[int, int]) -> Floats:
    return rng.integers(low, high, shape, endpoint=True).astype(np.float64)


def _popular(rng: np.random.Generator, bins: int, items: int, name: str, count: int) -> pd.DataFrame:
    """`count` different items for each bin, in the order drawn."""
    if not 0 <= count <= items:
        raise InputError(f"{name} must be from 0 to the {items} items, not {count}")
    appeal = np.cumsum(1 / (1 + rng.permutation(items)))
    ticked = np.empty((bins, count), dtype=np.int64)
    for own in ticked:
        drawn = np.zeros(0, dtype=np.int64)
        while len(drawn) < count:
            drawn = pd.unique(np.append(drawn, appeal.searchsorted(appeal[-1] * rng.random(2 * count))))
        own[:] = drawn[:count]
    return pd.DataFrame({"bin": np.repeat(np.arange(bins), count), "item": ticked.ravel()})


def _counted(bins: int, items: int, seats: int, max_items: int) -> dict[str, Any]:
    return {
        "bins": pd.DataFrame({"bin": range(bins), "max_items": max_items}),
        "items": pd.DataFrame({"item": range(items), "seats": seats}),
    }


def _log_odds(rng: np.random.Generator, shape: tuple[int, int], reports: _Reports) -> Floats:
    bins, items = shape
    fields = max(2, min(5, bins // 2))
    effects = {
        "keen-and-picky": rng.normal(0, 1.5, (bins, 1)),
        "popular": rng.normal(0, 1.5, (1, items)),
        "specialists": np.where(rng.integers(fields, size=(bins, 1)) == rng.integers(fields, size=items), 2.5, -2),
    }
    effect = 0.7 * sum(effects.values()) if reports == "mixed" else effects[reports]
    return np.asarray(rng.uniform(-1.2, 0.4) + effect)


def _reported(rng: np.random.Generator, log_odds: Floats, shape: tuple[int, int]) -> Bools:
    return np.asarray(rng.random(shape) < 1 / (1 + np.exp(-log_odds)))


def _capacities(rng: np.random.Generator, size: Floats) -> Floats:
    """Unequal capacities that together hold roughly half to all of the items."""
    share = rng.uniform(0.5, 1) * rng.uniform(0.5, 1.5, len(size)) / len(size)
    return np.asarray(np.ceil(np.maximum(share * size.sum(axis=1), np.median(size, axis=1))))


def _frames(value: Floats, size: Floats, capacity: Floats, reported: Bools, catalogue: bool) -> dict[str, Any]:
    frames = Market.from_matrices(value, size, capacity, reported).to_frames()
    if not catalogue:
        frames["pairs"] = frames["pairs"][reported.ravel()]
        del frames["reports"]
    return frames


def _market(value: Floats, size: Floats, capacity: Floats, reported: Bools, catalogue: bool) -> Market:
    return Market.from_frames(**_frames(value, size, capacity, reported, catalogue))
