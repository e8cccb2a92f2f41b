"""`leximin`: its welfare, evenness, speed and exactness. Run: python -m tests.benchmarks.leximin"""

import time
from itertools import product

import numpy as np

from gapbs_framework import GapbsError, Market, Pipeline, generators
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Headroom
from gapbs_plugins.default import share_left
from gapbs_plugins.leximin import Leximin
from tests.benchmarks import default_rule
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections
from tests.benchmarks.suite import REPORTS, VALUES, share
from tests.support.data import adwords
from tests.support.leximin import far_apart, leximin, values_of

EVEN = {even: Pipeline(Leximin(even), "headroom") for even in ("values", "shares")}


def with_max_size(market):
    frames = market.to_frames()
    frames["bins"]["max_size"] = frames["pairs"]["size"].max()
    return Market.from_frames(**frames)


def values(pipeline, market):
    return np.bincount(market.pairs.bin, pipeline.marginals(market) * market.pairs.value, len(market.bins))


def gini(amounts):
    return float(np.abs(amounts[:, None] - amounts).mean() / (2 * amounts.mean()))


def bounded(markets):
    return [(market, lp_bound(market)) for market in markets]


def speed(arguments):
    data = data_folder(arguments, "seats")
    ads, midl = adwords(data, max_size=1), Market.read(data / "seats" / "midl")

    def rows():
        for name, market, other, job in (
            ("The ad market", ads, "`equal-density/headroom`", lambda: Pipeline("equal-density", "headroom").run(ads)),
            ("`midl`", midl, "one solve of its LP", lambda: lp_bound(midl)),
        ):
            for even, pipeline in EVEN.items():
                own, base = medians(arguments.repeats, lambda p=pipeline, m=market: p.run(m), job)
                yield name, even, share(pipeline, bounded([market])), own, other, base, own / base

    print_table(["Market", "`even`", "Share of the LP", "Seconds", "Beside", "Seconds", "Times as long"], rows())


def bids(arguments):
    """Bids alone, with a declared `max_size`."""
    mix = Pipeline.parse("0.9*leximin(even='shares')/headroom + 0.1*stable/headroom")

    def row(name, markets):
        markets, cells = bounded(markets), []
        for pipeline in (Pipeline("serial"), *EVEN.values()):
            evenness = np.mean([gini(values(pipeline, market)) for market, _ in markets])
            cells.append(f"{share(pipeline, markets):.3f}; {evenness:.2f}")
        return name, *cells, share(mix, markets[:1])

    def rows():
        for kind in "acde":
            markets = (generators.classic(kind, 10, 400, seed=seed, catalogue=False) for seed in range(3))
            yield row(f"Type {kind}, 10 x 400", map(with_max_size, markets))
        for kind in VALUES:
            markets = (generators.uneven(15, 1500, values=kind, seed=seed, catalogue=False) for seed in range(3))
            yield row(f"`uneven`, 15 x 1,500, {kind}", map(with_max_size, markets))

    print("The share of the LP bound, and the Gini coefficient of the bins' values. The mix has one market a row.\n")
    print_table(["Markets", "`serial`", "`leximin`", "With shares", f"`{mix}`"], rows())
    midl = Market.read(data_folder(arguments, "seats") / "seats" / "midl")
    pipelines = Pipeline("greedy"), EVEN["values"]
    print_table(
        ["`midl`", "Share", "Gini"], [(f"`{p}`", share(p, bounded([midl])), gini(values(p, midl))) for p in pipelines]
    )


def catalogues(arguments):
    pipelines = Pipeline("priced-menu"), EVEN["shares"], Pipeline(Leximin("catalogue"), "headroom")
    items = int(arguments.items or 1200)

    def families():
        for kind, rate in product("acde", (0.9, 0.5, 0.2)):
            markets = (generators.classic(kind, 10, items, seed=seed, report_rate=rate) for seed in range(2))
            yield f"Type {kind}, 10 x {items:,}, {rate:.0%} reported", markets
        more = 5 * items // 2  # its largest sizes are far above the mean
        for kind in VALUES:
            markets = (generators.uneven(10, more, values=kind, reports=r, seed=k) for k, r in enumerate(REPORTS))
            yield f"`uneven`, 10 x {more:,}, {kind}", markets

    def rows():
        shares = []
        for name, given in families():
            markets = bounded(given)
            shares.append([share(pipeline, markets) for pipeline in pipelines])
            yield name, *shares[-1]
        yield "Mean", *np.mean(shares, axis=0).tolist()

    print_table(["Catalogues", "`priced-menu`", "`leximin` with shares", "With the LP's weights"], rows())


def as_default(_):
    """Where each item is worth its size."""

    def rows():
        for kind, catalogue, capacity in product(("hours", "budgets"), (False, True), default_rule.CAPACITIES):
            cases = product(default_rule.LOADS, default_rule.SEEDS[:2])
            markets = bounded(default_rule.market(kind, capacity, load, seed, catalogue) for load, seed in cases)
            left = np.mean([share_left(market.public, Headroom()) for market, _ in markets])
            shares, evenness, seconds = [], [], []
            for pipeline in (Pipeline(), EVEN["shares"]):
                start = time.process_time()
                got = [(values(pipeline, market), market, bound) for market, bound in markets]
                seconds.append((time.process_time() - start) / len(got))
                shares.append(np.array([own.sum() / bound for own, _, bound in got]))
                evenness.append(float(np.mean([gini(own / market.capacity) for own, market, _ in got])))
            worst = float((shares[1] - shares[0]).min())
            name = f"{kind}, {'catalogue' if catalogue else 'bids'}"
            yield name, capacity, f"{left:.0%}", *(float(s.mean()) for s in shares), worst, *evenness, *seconds

    header = ["Market", "Capacity", "Left", "Default", "`leximin`", "Least gain"]
    print_table([*header, "Gini: default", "`leximin`", "Seconds: default", "`leximin`"], rows())


def exact(arguments):
    errors = []
    for seed in range(int(arguments.markets or 1000)):
        case, shares = far_apart(seed), seed // 6 % 2
        expected = np.array(leximin(case, case.capacity if shares else None)[0], dtype=float)
        found = values_of(Leximin("shares" if shares else "values"), case.market())
        errors.append(float((np.abs(found - expected) / np.where(expected, expected, 1)).max()))
    worst = int(np.argmax(errors))
    rows = [(len(errors), sum(error > 1e-6 for error in errors), f"{errors[worst]:.1e}", worst)]
    print_table(["Markets", "Off by more than 1e-6", "Largest relative error of a bin's value", "Its seed"], rows)


def generated(seed):
    rng = np.random.default_rng(seed)
    shape, given = (int(rng.integers(2, 30)), int(rng.integers(2, 120))), {"seed": seed, "catalogue": seed % 3 == 0}
    rate = {"report_rate": float(rng.uniform(0.1, 1))}
    makers = [
        lambda: generators.classic(str(rng.choice(list("abcde"))), *shape, **rate, **given),
        lambda: generators.uneven(*shape, values=str(rng.choice(VALUES)), reports=str(rng.choice(REPORTS)), **given),
        lambda: generators.budgeted(*shape, **rate, **given),
        lambda: generators.multiple_knapsack(*shape, **rate, **given),
        lambda: generators.equal_density(*shape, **rate, **given),
        lambda: generators.rota(*shape, seats=3, values=seed % 2 == 0, load=float(rng.uniform(0.3, 2)), **given),
        lambda: generators.reviewers(*shape, **given),
        lambda: generators.sign_ups(*shape, ticks=min(5, shape[1]), seed=seed),
    ]
    return makers[rng.integers(len(makers))]()


def robust(arguments):
    count, failures = int(arguments.markets or 1000), []
    for seed in range(count):
        try:
            even = "catalogue" if seed % 6 == 0 else "shares" if seed % 4 < 2 else "values"
            Pipeline(Leximin(even), "headroom").run(generated(seed), seed)
        except GapbsError as error:
            failures.append(f"{seed}: {error}")
    print_table(["Generated markets", "Errors", "The first"], [(count, len(failures), "; ".join(failures[:3]))])


if __name__ == "__main__":
    sections = {"speed": speed, "bids": bids, "catalogues": catalogues, "default": as_default}
    sections |= {"exact": exact, "robust": robust}
    run_sections(__doc__, sections, markets="how many, for exact and robust", items="how many, for catalogues")
