"""Long hunts on every built-in, the hunt's power against known liars, and audits on a time limit.

Options beside those below: --jobs N hunts that many at once, --seconds S is the length of each (default 300), and
--only TEXT keeps the pipelines and liars whose name holds that text. The exit status is 1 if a built-in fails.
"""

import argparse
import statistics
import sys
import time
from functools import partial

from gapbs_framework import Market, Pipeline, audit, generators, hunt
from gapbs_framework._core.interfaces import ROUNDERS
from gapbs_framework._studies.workers import Failure, Workers
from gapbs_framework.testing import ConformanceError, check_rounder
from gapbs_plugins import Optimal
from tests.benchmarks.harness import data_folder, print_table, run_sections
from tests.support.liars import LIARS

BUILT_INS = [
    "default",
    "egalitarian",
    "priority",
    "leximin",
    "greedy",
    "serial",
    "priced-menu",
    "equal-density",
    "multiple-knapsack",
    "bucketed",
    "stable",
    "deferred-acceptance",
    "nested",
    "slots",
    "meta",
    "headroom",
]
VARIANTS = [
    "egalitarian(even='shares')",
    "priority(fill=True)",
    "priority(share=False)",
    "leximin(even='shares')/headroom",
    "leximin/nested",
    "leximin(even='shares')/meta",
    "greedy(max_chance=0.5)",
    "greedy/headroom",
    "equal-density/headroom",
    "multiple-knapsack/headroom",
    "bucketed/headroom",
    "bucketed(bounds='catalogue')/meta",
    "bucketed(bounds=(0.5, 8))/headroom",
    "stable(g=2, offsets=1)/headroom",
    "serial(order_seed=1, grid=0.5)",
    "priced-menu(report_rate=0.5)",
    "priced-menu(closing_round=False, order_seed=1)",
]
SEEDS = range(5)


def long_hunt(name, seconds):
    """What was tried, the worst ratio, and the failure if there is one."""
    if name in ROUNDERS.names():  # only its scales matter to a lie, so its own promises are what is hunted
        try:
            outcomes = check_rounder(name, markets=10**7, time_limit=seconds / 4)
        except ConformanceError as error:
            return "", "", str(error)
        return "; ".join(f"{check} {outcome.split()[2]}" for check, outcome in outcomes.items()), "", ""
    pipeline = Pipeline.parse(name)
    lies, ratios = hunt(pipeline, time_limit=seconds), hunt(pipeline, goal="ratio", time_limit=seconds / 10)
    failure = lies if lies.market else ratios if ratios.fault else ""
    return f"{lies.markets:,} markets, {lies.runs:,} runs", f"{ratios.ratio or 0:.4g}", str(failure)


def long_hunts(names, options, failed, _):
    names = [name for name in names if options.only in name]

    def rows():
        with Workers(options.jobs, None) as workers:
            for k, answer in workers.finished([partial(long_hunt, name, options.seconds) for name in names]):
                tried, ratio, failure = ("", "", str(answer)) if isinstance(answer, Failure) else answer
                if failure:
                    failed.append(names[k])
                    print(f"\n{names[k]}: {failure}\n", file=sys.stderr, flush=True)
                yield f"`{names[k]}`", "FAILED" if failure else "passed", tried, ratio

    print_table(["Plugin", "Outcome", "Tried", "Worst ratio found"], rows())


def runs_to_catch(liar):
    pipeline = Pipeline(liar())
    kinds = {"hiding": False, "claims": False} if "wishes" in liar.handles else {}  # only false ranks and scores
    return [found.runs if (found := hunt(pipeline, seed=seed, **kinds)).manipulation else None for seed in SEEDS]


def liars(options, _):
    chosen = [liar for liar in [*LIARS, Optimal] if options.only in liar.__name__]

    def rows():
        with Workers(options.jobs, None) as workers:
            for k, runs in workers.finished([partial(runs_to_catch, liar) for liar in chosen]):
                caught = [count for count in runs if count] or [0]
                yield chosen[k].__name__, len(runs) - runs.count(None), round(statistics.median(caught)), max(caught)

    print_table(["Liar", f"Caught, of {len(SEEDS)} seeds", "Median runs", "Most runs"], rows())


def audits(arguments):
    def row(pipeline, name, market):
        start = time.perf_counter()
        found = audit(pipeline, market, time_limit=30)
        seconds, tried = time.perf_counter() - start, found.verdicts["tried"]
        return f"`{pipeline}`", name, seconds, tried.sum(), tried.min(), len(found.manipulations)

    def rows():
        yield row("default", "`uneven(25, 60)`", generators.uneven(25, 60))
        yield row("optimal", "`gap1-0`", Market.read(data_folder(arguments) / "orlib" / "gap1-0"))

    print_table(["Pipeline", "Market", "Seconds", "Reports", "Fewest for a bin", "Bins with a lie"], rows(), digits=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--only", default="")
    options, sys.argv[1:] = parser.parse_known_args()
    failed = []
    sections = {
        "built-ins": partial(long_hunts, BUILT_INS, options, failed),
        "variants": partial(long_hunts, VARIANTS, options, failed),
        "liars": partial(liars, options),
        "audits": audits,
    }
    run_sections(__doc__, sections)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")
