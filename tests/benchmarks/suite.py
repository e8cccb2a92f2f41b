"""The markets of the welfare benchmarks, each with an upper bound."""

from functools import cache
from itertools import product

import numpy as np

from gapbs_framework import Market, generators
from gapbs_framework.lp import build_model, solve

FAMILIES = {
    "gap": ["gap1-0", "gap3-0", "gap5-0", "gap8-0", "gap9-0", "gap12-0"],
    "a": ["a05100", "a20200"],
    "c": ["c05100", "c10200", "c20100"],
    "d": ["d05100", "d20200"],
    "e": ["e05100", "e20200"],
}
RATES = (1, 0.5, 0.2)
REPORTS = ("keen-and-picky", "popular", "specialists", "mixed")
VALUES = ("independent", "skewed", "by-size", "by-bin")


def upper_bound(market, time_limit=60):
    return solve(build_model(market, whole=True), gap=0.002, time_limit=time_limit, accept_unproven=True).bound


def with_rate(catalogue, rate):
    frames = catalogue.to_frames()
    reported = np.random.default_rng(0).random((len(catalogue.bins), len(catalogue.items))) < rate
    return Market.from_frames(**frames | {"reports": frames["pairs"][reported.ravel()]})


@cache
def welfare_suite(data):
    """For each (family, rate), its markets with their bounds."""
    cells = {}
    for rate, (family, names) in product(RATES, FAMILIES.items()):
        markets = [with_rate(Market.read(data / "orlib" / name), rate) for name in names]
        cells[family, rate] = [(market, upper_bound(market)) for market in markets]
    return cells


@cache
def uneven_suite():
    """For each kind of reports and values, markets of four shapes with their bounds."""
    cells = {}
    for k, (reports, values, shape) in enumerate(product(REPORTS, VALUES, [(5, 60), (10, 200), (20, 100), (30, 400)])):
        market = generators.uneven(*shape, reports=reports, values=values, seed=k)
        cells.setdefault((reports, values), []).append((market, upper_bound(market, time_limit=3)))
    return cells


def share(pipeline, markets):
    """The mean of expected welfare over the bound."""
    return float(np.mean([pipeline.marginals(market) @ market.pairs.value / bound for market, bound in markets]))
