"""Ranks and scores: `priority` beside the optimum, fairpyx and OR-Tools. Run: python -m tests.benchmarks.wishes

fairpyx needs an older NumPy, so install it in an environment of its own, and give that Python with --fairpyx.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd

from gapbs_framework import Market, Pipeline
from gapbs_plugins import Priority
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections
from tests.benchmarks.peers import peer_interpreters, theirs

PEOPLE, CHOICES, ORDERS = 20_000, 10, 20
MARKETS = ("projects", "co-op", "rated-courses", "duty")
PIPELINES = {"`priority`": Priority(), "`priority(fill=True)`": Priority(fill=True)}


def choices(people, each, supply, skew, seed=0):
    """The arguments of `Market.from_frames`: a tenth as many items as people, and seats for `supply` of the demand.

    The k-th most popular item is chosen in proportion to 1 / k**skew. Three choices in ten tie with the one before.
    """
    rng, items = np.random.default_rng(seed), people // 10
    popularity = rng.permutation(1 / np.arange(1, items + 1) ** skew)
    drawn = rng.choice(items, (people, 6 * CHOICES), p=popularity / popularity.sum())
    chosen = np.array([[*dict.fromkeys(row)][:CHOICES] for row in drawn.tolist()])
    rank = np.cumsum(rng.random(chosen.shape) < [1, *[0.7] * (CHOICES - 1)], axis=1)
    return {
        "bins": pd.DataFrame({"bin": range(people), "max_items": each}),
        "items": pd.DataFrame({"item": range(items), "seats": round(supply * each * 10)}),
        "wishes": pd.DataFrame(
            {"bin": np.arange(people).repeat(CHOICES), "item": chosen.ravel(), "rank": rank.ravel()}
        ),
    }


def allocate(pipeline, frames):
    """The total score, by way of the assignment."""
    return Pipeline(pipeline).run(Market.from_frames(**frames), seed=0).assignment["value"].sum()


def by_flow(frames):
    """The best total score among the assignments that fill the most seats."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    wishes, limit, seats = frames["wishes"], frames["bins"]["max_items"].to_numpy(), frames["items"]["seats"].to_numpy()
    score = (wishes.groupby("bin")["rank"].transform("max") + 1 - wishes["rank"]).to_numpy()
    bins, sink, flow = len(limit), len(limit) + len(seats), SimpleMinCostFlow()

    def arcs(*columns):
        return flow.add_arcs_with_capacity_and_unit_cost(*np.broadcast_arrays(*columns))

    offered = arcs(wishes["bin"].to_numpy(), bins + wishes["item"].to_numpy(), 1, -score)
    arcs(np.arange(bins, sink), sink, seats, 0)
    flow.set_nodes_supplies([*range(bins), sink], [*limit, -limit.sum()])
    assert flow.solve_max_flow_with_min_cost() == flow.OPTIMAL
    return wishes.assign(value=score)[flow.flows(offered) > 0]["value"].sum()


def read(folder):
    return Market.read(folder, unlisted="allowed" if folder.name == "duty" else "forbidden")


def measures(market, assignment, best):
    """The share of the best score, the seats filled, the bins with nothing, and for ranks the firsts and the mean."""
    pairs, wishes = market.pairs, market.to_frames()["wishes"]
    offered = pd.MultiIndex.from_arrays([market.bins[pairs.bin], market.items[pairs.item]])
    x = offered.isin(pd.MultiIndex.from_frame(assignment[["bin", "item"]]))
    rows = market.rows
    sums = np.bincount(rows.row, rows.coefficient * x[rows.column], len(rows))
    assert x.sum() == len(assignment), "a pair was not offered"
    assert (np.bincount(pairs.bin, pairs.size * x, len(market.bins)) <= market.capacity).all(), "a bin is overfull"
    assert (np.bincount(pairs.item, x, len(market.items)) <= market.seats).all(), "an item lacks seats"
    assert ((rows.lower <= sums) & (sums <= rows.upper)).all(), "a rule is broken"
    found = [pairs.value @ x / best, x.sum(), len(market.bins) - assignment["bin"].nunique()]
    if "rank" not in wishes:
        return found
    ranks = assignment.merge(wishes)["rank"]
    return [*found, (ranks == 1).sum(), ranks.mean()]


def in_drawn_order(pipeline, market, seed):
    return Pipeline(pipeline, order="drawn").run(market, seed=seed).assignment


def real(arguments):
    """Means over drawn orders. fairpyx takes its turns in the order of the table, and knows no rule but clashes."""
    folder, python = data_folder(arguments, "wishes") / "wishes", peer_interpreters(arguments).get("fairpyx")

    def row(name, label, found, seconds):
        cells = [f"{number:.{digits}f}" for number, digits in zip(found, (3, 1, 1, 1, 2), strict=False)]
        return name, label, *cells, *[""] * (5 - len(cells)), f"{seconds:.2g}"

    def rows():
        for name in MARKETS:
            market = read(folder / name)
            optimum = in_drawn_order("optimal", market, 0)
            best = optimum["value"].sum()
            for label, pipeline in {"`optimal`": "optimal", **PIPELINES}.items():
                if name in ("duty", "co-op") and "fill" in label:  # duty always fills, and hours with fill are slow
                    continue
                drawn = (
                    [optimum]
                    if pipeline == "optimal"
                    else map(partial(in_drawn_order, pipeline, market), range(ORDERS))
                )
                found = np.mean([measures(market, assignment, best) for assignment in drawn], axis=0)
                yield row(name, label, found, *medians(arguments.repeats, partial(in_drawn_order, pipeline, market, 0)))
            for method in (
                ("round robin", "iterated maximum matching") if python and "rules" not in market.features else ()
            ):
                label, chosen, seconds = theirs(method, python, market, 1)
                bins, items = np.array(chosen).T
                assignment = pd.DataFrame({"bin": market.bins[bins], "item": market.items[items]})
                yield row(name, label, measures(market, assignment, best), seconds)

    header = ["Share of the best score", "Seats filled", "Bins with nothing", "First choices", "Mean rank", "Seconds"]
    print_table(["Market", "Method", *header], rows())


def beside_flow(repeats, shape):
    frames = choices(PEOPLE, *shape)
    jobs = [partial(by_flow, frames), *(partial(allocate, pipeline, frames) for pipeline in PIPELINES.values())]
    best, *scores = (job() for job in jobs)
    flow, *ours = medians(repeats, *jobs)
    return *map(str, shape), flow, *ours, *(seconds / flow for seconds in ours), *(score / best for score in scores)


def against_flow(arguments):
    """In a process of its own, since OR-Tools carries a HiGHS that cannot share one with highspy."""
    shapes = product((1, 3), (0.7, 1, 1.5), (0, 0.8))
    header = [
        "Items each",
        "Seats per demand",
        "Skew",
        "The flow's seconds",
        "Ours",
        "With `fill`",
        "Ratio",
        "With `fill`",
    ]
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        rows = process.map(partial(beside_flow, arguments.repeats), shapes)
        print_table([*header, "Share of its score", "With `fill`"], rows, 2)


def with_ties(repeats, ranks):
    """Log-normal popularity, as many seats as people, and so many different ranks among the ten choices."""
    rng, frames = np.random.default_rng(0), choices(PEOPLE, 1, 1, 0)
    popularity = rng.lognormal(0, 1, PEOPLE // 10)
    drawn = rng.choice(len(popularity), (PEOPLE, 6 * CHOICES), p=popularity / popularity.sum())
    chosen = [item for row in drawn.tolist() for item in [*dict.fromkeys(row)][:CHOICES]]
    frames["wishes"] = frames["wishes"].assign(
        item=chosen, rank=1 + np.arange(len(chosen)) % CHOICES * ranks // CHOICES
    )
    flow, ours = medians(repeats, partial(by_flow, frames), partial(allocate, Priority(spread=True), frames))
    return ranks, flow, ours, ours / flow


def ties(arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        rows = process.map(partial(with_ties, arguments.repeats), (1, 3, 7))
        print_table(["Different ranks", "The flow's seconds", "Ours", "Ratio"], rows, 2)


def growth(arguments):
    def rows():
        for shape in ((1, 0.7, 0.8), (1, 1, 0), (3, 1, 0.8)):
            markets = [choices(people, *shape) for people in (PEOPLE // 10, PEOPLE, PEOPLE * 10)]
            for label, pipeline in PIPELINES.items():
                seconds = medians(arguments.repeats, *(partial(allocate, pipeline, frames) for frames in markets))
                yield *map(str, shape), label, *seconds, seconds[1] / seconds[0], seconds[2] / seconds[1]

    sizes = ["Seconds for 2,000", "20,000", "200,000", "First ratio", "Second ratio"]
    print_table(["Items each", "Seats per demand", "Skew", "Mechanism", *sizes], rows(), 2)


def searches(arguments):
    """Longer runs of the tests' checks. Each raises an error if it finds a fault."""
    from tests.plugins import test_egalitarian_rules as egalitarian
    from tests.plugins import test_priority_flow as flow

    seeds = range(1000, 1000 + 100 * arguments.repeats)
    for seed in seeds:
        even = egalitarian.ORDERS[seed % 2]
        for mode in flow.MODES:
            flow.check_against_brute_force(mode, seed, new=seed % 2 == 1)
        flow.check_against_solver(flow.courses(seed), fill=seed % 3 == 0, cap=2 if seed % 3 == 1 else None)
        for teams in (False, True):
            egalitarian.check_against_brute_force(seed, even, teams, bins=4)
        assert egalitarian.best_gain(egalitarian.Nested.random(seed, bins=4, items=3), even) == 0, seed
    rows = [
        ("The flow equals brute force", len(seeds) * len(flow.MODES)),
        ("The flow equals the solver", len(seeds)),
        ("`egalitarian` under limits equals brute force", len(seeds) * 2),
        ("No report pays under `egalitarian` with limits", len(seeds)),
    ]
    print_table(["Check", "Markets"], rows)


if __name__ == "__main__":
    sections = {"real": real, "flow": against_flow, "ties": ties, "growth": growth, "searches": searches}
    run_sections(__doc__, sections, fairpyx="the Python of an environment that has fairpyx")
