"""Times the rounders: python -m tests.benchmarks.rounders [draws] [memory] [eating]"""

import time
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

from gapbs_framework import Market, Pipeline
from gapbs_plugins.nested import Nested
from gapbs_plugins.slots import Slots
from tests.benchmarks.harness import print_table, run_sections

CHOICES = 10


def ranked(bins, items, seats, max_items=1):
    """Each bin ranks ten items, and early items are more popular."""
    rng = np.random.default_rng(0)
    item = np.sort((rng.random((bins, CHOICES)) ** 1.5 * (items - CHOICES)).astype(int)) + np.arange(CHOICES)
    bin, rank = np.divmod(np.arange(item.size), CHOICES)
    wishes = pd.DataFrame({"bin": bin, "item": rng.permuted(item, axis=1).ravel(), "rank": rank + 1})
    sides = {"bins": {"bin": range(bins)}, "items": {"item": range(items)}}
    return Market.from_frames(wishes=wishes, **sides, seats=seats, max_items=max_items)


def spread(market, kept=1.0):
    """Random shares on that part of the pairs, scaled down to fit."""
    pairs, rng = market.pairs, np.random.default_rng(1)
    x = rng.random(len(pairs)) * (rng.random(len(pairs)) < kept)
    for owner, limit in ((pairs.item, market.seats), (pairs.bin, market.capacity)):
        x /= np.maximum(1, np.bincount(owner, x)[owner] / limit[owner])
    return x


def points(pairs):
    bins = pairs // CHOICES
    market = ranked(bins, bins, seats=1)
    yield "all shares, one seat", market, spread(market)
    yield "few shares, no cycles", market, spread(market, 0.04)
    market = ranked(bins, bins // 10, seats=30, max_items=3)
    yield "all shares, 30 seats", market, spread(market)
    whole = np.bincount(draw(Nested(), market, spread(market, 0.1)), minlength=pairs).astype(float)
    yield "whole", market, whole
    yield "halves", market, whole / 2


def draw(rounder, market, x):
    return rounder.round(market, x).draw(np.random.default_rng(0))


def cpu_seconds(repeats, *jobs):
    """The least time of each job, as they take turns. A slow job runs once."""
    least = [np.inf] * len(jobs)
    for _ in range(repeats):
        for number, job in enumerate(jobs):
            start = time.process_time()
            job()
            least[number] = min(least[number], time.process_time() - start)
        if sum(least) > 3:
            break
    return least


def draws(arguments):
    def rows():
        for pairs in (100_000, 1_000_000):
            for name, market, x in points(pairs):
                jobs = (partial(draw, rounder, market, x) for rounder in (Slots(), Nested()))
                slots, nested = cpu_seconds(arguments.repeats, *jobs)
                yield f"{pairs:,}", name, slots, nested, nested / slots

    print_table(["Pairs", "Point", "slots (s)", "nested (s)", "Ratio"], rows())


def memory(_):
    def row(pairs):
        _, market, x = next(points(pairs))
        tracemalloc.start()
        draw(Nested(), market, x)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return f"{pairs:,}", peak // pairs

    print_table(["Pairs", "Peak bytes for each pair"], map(row, (10_000, 100_000, 1_000_000)))


def eating(arguments):
    def row(items, each):
        seats = 20_000 * each // items
        market, pipelines = ranked(20_000, items, seats, each), (Pipeline("priority"), Pipeline("eating", "nested"))
        priority, eaten = cpu_seconds(arguments.repeats, *(partial(p.run, market, seed=1) for p in pipelines))
        return items, seats, each, priority, eaten, eaten / priority

    header = ["Items", "Seats", "Items each", "priority (s)", "eating/nested (s)", "Ratio"]
    print_table(header, (row(*shape) for shape in ((200, 1), (2_000, 1), (20_000, 1), (200, 3))))


if __name__ == "__main__":
    run_sections(__doc__, {"draws": draws, "memory": memory, "eating": eating})
