"""Saves the runs that later releases must confirm: `python -m tests.support.release_runs`.

They go to tests/fixtures/release-MAJOR.MINOR. Run it again whenever the page or a sentence changes before that release
is out, and never afterwards: raise the version instead, and the earlier runs are confirmed by their facts.
"""

import shutil
import tempfile
import warnings
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from gapbs_framework import Market, Pipeline, Rule, commit, verify
from tests.support.data import ROOT

SOURCE, SEED = "A made-up lottery's numbers, rising, with single spaces", "4 11 19 23 38 42"
PUBLISHED = ("committed-rules", "committed-keep")  # their pages lie beside them, in NAME-pages

BINS = pd.DataFrame({"bin": ["Ash", "Birch", "Cedar", "Elm"], "max_items": [2, 1, 2, 2]})
ITEMS = pd.DataFrame(
    {
        "item": ["Gate", "Bar", "Till", "Stage"],
        "seats": [2, 1, 1, 2],
        "start": ["2027-03-27 09:00", "2027-03-27 11:00", "2027-03-27 22:00", "2027-03-28 10:00"],
        "end": ["2027-03-27 12:00", "2027-03-27 15:00", "2027-03-28 04:00", "2027-03-28 12:00"],
        "area": ["out", "in", "in", "out"],
    }
)
RANKS = pd.DataFrame(
    [
        (bin, item, rank)
        for bin, items in zip(
            BINS["bin"], ["Gate Bar Till", "Bar Gate", "Bar Till Stage", "Till Bar Stage"], strict=True
        )
        for rank, item in enumerate(items.split(), start=1)
    ],
    columns=["bin", "item", "rank"],
)
TICKS = RANKS[["bin", "item"]]


@dataclass(frozen=True)
class OpenOnlyIfFull(Rule):
    """No package registers it, so a saved run must do without it. It has a variable of its own."""

    item: str

    def constrain(self, block, x, market):
        import pyomo.environ as pyo

        block.open = pyo.Var(domain=pyo.Binary)
        block.full = pyo.Constraint(expr=sum(x[bin, self.item] for bin in market.bins) == 2 * block.open)


def shifts(bins=BINS, **tables):
    """Made up. One shift runs past midnight, and through a change of the clocks."""
    for name in tables.keys() & {"reports", "wishes"}:
        tables[name] = tables[name][tables[name]["bin"].isin(bins["bin"])]
    with warnings.catch_warnings(action="ignore"):  # about the columns that no rule of this market reads
        return Market.from_frames(bins=bins, items=ITEMS, **tables)


def sign_ups():
    """Made up. Its labels are floats, and it has no table of pairs."""
    ticks = [(float(bin), item) for bin in range(1, 7) for k, item in enumerate("wxyz") if (bin + k) % 3]
    return Market.from_frames(
        bins=pd.DataFrame({"bin": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "max_items": [1, 2, 2, 1, 3, 2]}),
        reports=pd.DataFrame(ticks, columns=["bin", "item"]),
        items=pd.DataFrame({"item": list("wxyz"), "seats": [2, 1, 5, 2], "clash": ["am", "am", None, None]}),
    )


def form():
    """Made up. People typed their own names and limits, and left an address."""
    rows = ["bin,contact,max_items,Team,Gate,Bar", "Zed,zed@example.org,1,Red,x,x", "A Zed,a.zed@example.org,2,Blue,x,"]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder) / "form.csv").write_text("\n".join(rows))
        return Market.read(path, show="Team")


def schools():
    """Made up. The points are a public column of the pairs."""
    pairs = TICKS.assign(points=[(7 * row) % 11 for row in range(len(TICKS))])
    bins, items = BINS.assign(max_items=1), ITEMS[["item", "seats"]]
    return Market.from_frames(pairs, bins, items=items, wishes=RANKS, public_columns="points")


def runs():
    ruled = shifts(reports=TICKS, rules=["no-overlap(rest='8h')", "limit(per='area', max=3)"])
    yield "committed-rules", (first := commit("default", ruled, SOURCE).run(ruled, SEED))
    fewer = shifts(BINS[1:], reports=TICKS, rules=["no-overlap(rest='8h')", "limit(per='area', max=3)"])
    yield "committed-keep", commit("default", fewer, SOURCE, keep=first).run(fewer, SEED, keep=first)
    yield "keep-named", Pipeline("priority").run(fewer, 1, keep=first)
    minimum = pd.DataFrame({"name": ["someone on each"], "per": "item", "min": 1})
    scores = RANKS.assign(score=5 - 2 * RANKS["rank"]).drop(columns="rank")
    for name, text, market in [
        ("festival", "default; order=drawn", Market.example("festival")),
        ("pyomo-rule", "default", shifts(reports=TICKS, rules=[OpenOnlyIfFull("Stage")])),
        ("minimum", "default", shifts(wishes=RANKS, limits=minimum)),
        ("ranks-workbook", "default; order=drawn", shifts(wishes=RANKS)),
        ("ranks-fill", "priority(fill=True)", shifts(wishes=RANKS)),
        ("duty", "default", shifts(wishes=scores, unlisted="allowed")),
        ("fixed", "default", shifts(reports=TICKS, fixed=pd.DataFrame({"bin": ["Birch"], "item": "Stage"}))),
        ("leximin", "leximin(even='shares')/headroom", Market.example("food-banks")),
        ("form-with-contacts", "default", form()),
        ("order-seed-float-labels", "serial(order_seed=5)", sign_ups()),
        ("eating-alone", "eating", shifts(wishes=RANKS, rules=["keep-apart(groups=[['Ash', 'Elm']])"])),
        ("meta-under-rules", "leximin/meta(scale=0.5)", Market.example("festival")),
        ("two-sided", "deferred-acceptance(priority='points')", schools()),
        ("capped", "greedy(max_chance=0.5)", Market.example("reviewers")),
        ("cut-short", "default(effort=0)", Market.example("festival")),
        ("listed-first", "default(listed_first=True)", shifts(wishes=scores, unlisted="allowed")),
        ("idle-rounder", "serial/meta", Market.example("teams")),
        ("mix", "1/3*default + 2/3*stable; order=drawn", Market.example("teams")),
    ]:
        yield name, Pipeline.parse(text).run(market, 1)


def save_all(release):
    results = dict(runs())
    shutil.rmtree(release, ignore_errors=True)
    for name, result in results.items():
        result.save(release / name, workbook=name.endswith("workbook"), title=f"Made-up data: {name}")
        if name in PUBLISHED:
            result.publish(release / f"{name}-pages", title="Made up", changed_only=name.endswith("keep"))
    return [release / name for name in results]


def main():
    release = ROOT / "tests" / "fixtures" / f"release-{'.'.join(version('gapbs-framework').split('.')[:2])}"
    for folder in save_all(release):
        found = verify(folder)
        print(folder.name, found.run.pipeline, found.status, sep=" | ")


if __name__ == "__main__":
    main()
