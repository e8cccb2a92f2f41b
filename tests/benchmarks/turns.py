"""The default on hard rotas, beside a plain loop over HiGHS. Run: python -m tests.benchmarks.turns

Times are CPU seconds. The slow rotas are looked for in `cases/slow`, beside the folder of data.
"""

import re
import time
import warnings
from functools import partial
from itertools import product
from unittest.mock import patch

import highspy
import numpy as np
import pandas as pd
from scipy.sparse import coo_array, vstack

from gapbs_framework import Market, Pipeline
from gapbs_framework._organiser import examples
from gapbs_framework.errors import InputWarning, UnfitMarketError
from gapbs_plugins.priority import Priority, _search
from tests.benchmarks.harness import data_folder, peak_bytes, print_table, run_sections
from tests.support.data import ROOT
from tests.support.shifts import shift_rota
from tests.support.turns import GUARANTEES, Case, gains_beside_bounds

WARD_OPTIMA = {"ward-1": 607, "ward-2": 828, "ward-3": 1001, "ward-4": 1716}  # Curtois and Qu
PATIENCE = 40  # seconds, after which the plain loop is given up


def timed(job, *arguments, **options):
    start = time.process_time()
    return job(*arguments, **options), time.process_time() - start


def plain_loop(market, even):
    """Each step goes whole to HiGHS, with the last assignment as a start and one node. None if it takes too long.

    It has no shares and settles no ties. With `even` it evens the loads, which needs items of one size.
    """
    pairs, rows, bins, own = market.pairs, market.rows, len(market.bins), market.rows.variables
    count, width, each = len(pairs), len(pairs) + len(own.lower), np.arange(len(pairs))
    blocks = [
        coo_array((pairs.size, (pairs.bin, each)), shape=(bins, width)),
        coo_array((np.ones(count), (pairs.item, each)), shape=(len(market.seats), width)),
        coo_array((rows.coefficient, (rows.row, rows.column)), shape=(len(rows), width)),
    ]
    matrix, highs, deadline = vstack(blocks).tocsr(), highspy.Highs(), time.process_time() + PATIENCE
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_max_nodes", 1)
    highs.addVars(width, np.append(np.zeros(count), own.lower), np.append(np.ones(count), own.upper))
    highs.changeColsIntegrality(width, np.arange(width), np.append(np.ones(count), own.whole).astype(np.uint8))
    lower = np.append(np.full(bins + len(market.seats), -np.inf), rows.lower)
    upper = np.concatenate([market.capacity, market.seats, rows.upper])
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def step(x, columns, weights):
        costs = np.zeros(highs.getNumCol())
        costs[columns] = -weights
        highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        if x is not None:
            highs.setSolution(len(x), np.arange(len(x), dtype=np.int32), x)
        highs.run()
        x = np.round(highs.getSolution().col_value)
        highs.addRow(weights @ x[columns] - 1e-6, np.inf, len(columns), columns, weights)
        return x

    x, costs = step(None, each, pairs.size) if market.meets("duty") else None, []
    for bin in range(bins) if even else ():
        mine, units = each[pairs.bin == bin], np.arange(market.capacity[bin] // pairs.size[0], dtype=int)
        highs.addVars(len(units), 0.0 * units, 1.0 + 0 * units)
        columns = np.append(mine, len(x) + units)
        highs.addRow(0, 0, len(columns), columns, np.where(columns < count, 1.0, -1.0))
        x, costs = np.append(x, units < x[mine].sum()), [*costs, *(2.0 * units + 1)]
    if even:
        x = step(x, np.arange(width, len(x)), -np.array(costs))
    for bin in range(bins):
        x = step(x, each[pairs.bin == bin], pairs.value[pairs.bin == bin])
        if time.process_time() > deadline:
            return None
    return pairs[x[:count] > 0]


def beside_loop(name, market, measure, even=False):
    result, ours = timed(Pipeline(order="table").run, market, seed=0)
    given, theirs = timed(plain_loop, market, even)
    found = measure(result.assignment["size"], result.assignment["value"])
    loop = ["not done", "", ""] if given is None else [theirs, ours / theirs, measure(given.size, given.value)]
    cut = "nothing" if not result.cut_short else result.cut_short[0].split(": ")[1]
    return [name, ours, *loop[:2], found, loop[2], cut]


def rotas(arguments):
    def rows():
        for folder in sorted((data_folder(arguments, "../cases/slow") / "../cases/slow").iterdir()):
            timed_items, duty = "start" in pd.read_csv(folder / "items.csv"), "duty" in folder.name
            market = Market.read(folder, size_from_times=timed_items, unlisted="allowed" if duty else None)
            yield beside_loop(folder.name, market, lambda sizes, _: round(sizes.sum()))

    print_table(["Rota", "The default, s", "The loop, s", "Ratio", "Work done", "By the loop", "Cut short"], rows(), 2)


def ward_rule():
    """The one that the manual shows."""
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/how-to/ward.md").read_text(), re.DOTALL)[1], names)
    return names["Ward"](day="n")


def wards(arguments):
    """The penalty is 100 for an empty seat, and the size of each score that is not granted."""

    def row(name):
        market = Market.read(data_folder(arguments, "wards") / "wards" / name, unlisted="allowed", rules=[ward_rule()])
        worst = 100 * market.seats.sum() + market.pairs.value.clip(min=0).sum()
        cells = beside_loop(name, market, lambda _, scores: round(worst - 100 * len(scores) - scores.sum()), even=True)
        return [*cells[:-1], WARD_OPTIMA[name], cells[-1]]

    header = ["Ward", "The default, s", "The loop, s", "Ratio", "Penalty", "By the loop", "Optimum", "Cut short"]
    print_table(header, map(row, WARD_OPTIMA), 2)


def growth(_):
    """Half as many shifts as people, and ten ticks each."""

    def row(work, people):
        result, seconds = timed(Pipeline(order="table").run, shift_rota(people, people // 2, work=work), seed=0)
        return [str(work), people, seconds, result.guarantee.unproved, f"{result.guarantee.max_gain:g}"]

    rows = (row(*shape) for shape in product((0.6, 1.0), (100, 300, 1000)))
    print_table(["Work, of the hours offered", "People", "Seconds", "Turns cut short", "`max_gain`"], rows, 1)


def reviewers(people=3000, papers=5000):
    """Each grades up to 30 papers and takes up to 6. Each paper needs 3."""
    rng = np.random.default_rng(0)
    popularity = rng.lognormal(0, 1, papers)
    chosen = rng.choice(papers, 30 * people, p=popularity / popularity.sum())
    wishes = pd.DataFrame({"bin": np.arange(people).repeat(30), "item": chosen}).drop_duplicates()
    return Market.from_frames(
        wishes=wishes.assign(score=rng.choice([2, 1, -1], len(wishes), p=[0.4, 0.5, 0.1])),
        bins=pd.DataFrame({"bin": range(people), "max_items": 6}),
        items=pd.DataFrame({"item": range(papers), "seats": 3}),
        unlisted="allowed",
    )


def duty(_):
    peak = peak_bytes("from tests.benchmarks.turns import *; Pipeline().run(reviewers(), seed=0).assignment")
    print_table(["Reviewers", "Papers", "Peak memory, GB"], [["3,000", "5,000", peak / 1e9]], 1)


def solvers(_):
    """Every example that `priority` takes, and 50 rotas from roomy to tight."""
    generated = [shift_rota(24, 12, work=0.6 + seed / 100, ticks=7, seed=seed) for seed in range(50)]

    def row(name, markets):
        same = []
        for market in markets:
            try:
                points = [Priority(solver=one).allocate(market).branches[0].x for one in ("highs", "cbc", "glpk")]
            except UnfitMarketError:
                continue
            same.append(all(np.array_equal(points[0], x) for x in points))
        return name, len(same), sum(same)

    def rows():
        yield row("Examples", map(Market.example, examples.STORIES))
        yield row("Rotas", generated)
        with patch.object(_search, "_MISSES", 0):
            yield row("Rotas, with no LP to spare the solver", generated)

    print_table(["Markets", "Number", "The same with HiGHS, CBC and GLPK"], rows())


def lies(_):
    """Tiny markets with no effort, in which no earlier bin is ever moved."""

    def row(name):
        market, options, ticks = GUARANTEES[name]
        search = partial(gains_beside_bounds, ticks=ticks, lies=8, effort=0, **options)
        found = [one for seed in range(60) if (one := search(Case.random(seed, **market), seed))]
        cut, paid = sum(bool(stated.max_gain) for _, stated in found), sum(best.any() for best, _ in found)
        return name, len(found), cut, paid, sum(best.max() > stated.max_gain + 1e-9 for best, stated in found)

    with patch.object(_search, "_FIRST_MOVES", 0):
        print_table(["Kind", "Markets", "Cut short", "A lie paid", "More than `max_gain`"], map(row, GUARANTEES))


if __name__ == "__main__":
    warnings.simplefilter("ignore", InputWarning)
    run_sections(__doc__, {one.__name__: one for one in (rotas, wards, growth, duty, solvers, lies)})
