"""`priority` on rotas whose shifts overlap. Run: python -m tests.benchmarks.priority"""

from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

from gapbs_framework import Market, Pipeline, generators
from gapbs_framework.lp import build_model, solve
from gapbs_plugins.priority import Priority, _shares
from gapbs_plugins.priority._shares import Shares
from tests.benchmarks.harness import medians, print_table, run_sections
from tests.support.shifts import shift_frames, shift_rota
from tests.support.turns import GUARANTEES, Case, gains

MEASURES = ["Hours filled", "At worst", "People with nothing", "At worst", "Gini"]


def measures(pipeline, markets):
    """The hours are a share of the most that can be filled."""
    rows = []
    for market, best in markets:
        got = pipeline.run(market, seed=0).assignment
        hours = np.sort(np.bincount(got["bin"], got["size"], len(market.bins)))
        gini = (2 * np.arange(len(hours)) + 1 - len(hours)) @ hours / len(hours) / hours.sum()
        rows.append((hours.sum() / best, np.mean(hours == 0), gini))
    filled, nothing, gini = np.transpose(rows)
    return [filled.mean(), filled.min(), nothing.mean(), nothing.max(), gini.mean()]


def with_optima(seeds, **options):
    markets = [shift_rota(60, 30, seed=seed, **options) for seed in seeds]
    return [(market, solve(build_model(market, whole=True)).objective) for market in markets]


def rotas(_):
    """The default on 20 rotas of 60 people and 30 shifts, with work for 0.6 of the hours offered."""
    rows = ([ticks, *measures(Pipeline(), with_optima(range(20), ticks=ticks))] for ticks in (6, 10, 15))
    print_table(["Ticks a person", *MEASURES], rows)


def grades(_):
    """The default's share of the best total score, on 10 rotas of 60 people who grade 15 of 30 shifts from 1 to 3."""

    def row(per, work):
        shares = []
        for seed in range(10):
            frames = shift_frames(60, 30, work=work, ticks=15, seed=seed)
            wishes = frames.pop("reports")
            hours = frames["items"]["size"].to_numpy()[wishes["item"]] if per == "hour" else 1
            wishes["score"] = np.random.default_rng(seed).integers(1, 4, len(wishes)) * hours
            market = Market.from_frames(**frames, wishes=wishes, rules=["no-overlap"])
            best = solve(build_model(market, whole=True), gap=0.001, accept_unproven=True).bound
            shares.append(Pipeline().run(market, seed=0).welfare / best)
        return [per, str(work), np.mean(shares), min(shares)]

    rows = (row(*shape) for shape in product(("shift", "hour"), (0.4, 0.6, 0.9)))
    print_table(["A grade counts per", "Work, of the hours offered", "Share of the best score", "At worst"], rows)


def margin(_):
    """On other rotas than those of `rotas`."""
    shapes = product((0.5, 0.6, 0.7), (10, 15))
    markets = [one for work, ticks in shapes for one in with_optima(range(100, 104), work=work, ticks=ticks)]

    def row(margin):
        with patch.object(_shares, "Shares", partial(Shares, margin=margin)):
            return [str(margin), *measures(Pipeline(Priority()), markets)]

    print_table(["Margin", *MEASURES], map(row, (1.0, 1.05, 1.1, 1.2, 1.3)))


def speed(arguments):
    """Beside the plain optimum, whose model is built beforehand. Seconds are sums over three rotas."""

    def row(people, ticks):
        seconds = np.zeros(2)
        for seed in range(3):
            market = shift_rota(people, people // 2, ticks=ticks, seed=seed)
            jobs = partial(Pipeline(Priority()).run, market, 0), partial(solve, build_model(market, whole=True))
            seconds += medians(arguments.repeats, *jobs)
        return [people, ticks, *seconds, seconds[0] / seconds[1]]

    rows = (row(*shape) for shape in product((100, 200), (10, 30)))
    print_table(["People", "Ticks a person", "`priority`, s", "HiGHS's optimum, s", "Ratio"], rows, digits=2)


def on_duty(people, shifts, **options):
    """Anyone can be given any shift. Those that were ticked get scores of 1 to 3."""
    frames = shift_frames(people, shifts, **options)
    wishes = frames.pop("reports").assign(score=lambda ticks: 1 + np.arange(len(ticks)) % 3)
    return Market.from_frames(**frames, wishes=wishes, unlisted="allowed", rules=["no-overlap"])


def minimum(_):
    """Hours under a minimum, fill or duty, with 15 ticks a person. Seconds are means over three rotas."""
    needs = {
        "4 hours each": (shift_rota, ["limit(per='bin', of='size', min=4)"], False),
        "someone on each shift": (shift_rota, ["limit(per='item', min=1)"], False),
        "fill": (shift_rota, [], True),
        "duty": (on_duty, [], False),
    }

    def row(need, people):
        (rota, rules, fill), seconds = needs[need], []
        for seed in range(3):
            market = rota(people, people // 2, ticks=15, seed=seed).with_rules(*rules)
            optimum = partial(solve, build_model(market, whole=True))
            seconds.append(medians(1, partial(Pipeline(Priority(fill=fill)).run, market, 0), optimum))
        ours, plain = np.transpose(seconds)
        return [need, people, ours.mean(), ours.max(), plain.mean(), ours.sum() / plain.sum()]

    rows = (row(*shape) for shape in product(needs, (60, 100)))
    print_table(["Need", "People", "`priority`, s", "At worst", "HiGHS's optimum, s", "Ratio"], rows, digits=2)


def sizes(_):
    """How the time grows with the rota, when people tick a fifth of the shifts."""
    markets = {
        "overlaps": lambda people, shifts: shift_rota(people, shifts, ticks=shifts / 5),
        "no rules": lambda people, shifts: shift_rota(people, shifts, ticks=shifts / 5, overlaps=False),
        "values": lambda people, shifts: generators.rota(people, shifts, load=0.6, seats=6),
    }
    rows = (
        [name, *shape, *medians(1, partial(Pipeline(Priority()).run, markets[name](*shape), 0))]
        for shape, name in product([(100, 50), (200, 100), (300, 66), (400, 80)], markets)
    )
    print_table(["Rota", "People", "Shifts", "Seconds"], rows, digits=1)


def lies(_):
    """A longer search than the tests', on tiny markets with random rules."""

    def row(name, market, options, ticks):
        found = [gain for seed in range(150) for gain in gains(Case.random(seed, **market), seed, ticks, **options)]
        return [name, len(found), sum(gain > 0 for gain in found)]

    cases = {**GUARANTEES, "fill, with false ticks": ({"kind": "rank"}, {"fill": True}, True)}
    print_table(["Market", "Lies", "That paid"], (row(name, *case) for name, case in cases.items()))


if __name__ == "__main__":
    run_sections(__doc__, {one.__name__: one for one in (rotas, grades, margin, speed, minimum, sizes, lies)})
