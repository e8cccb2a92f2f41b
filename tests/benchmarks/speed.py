"""Time and memory, as ratios of medians taken in one run. Run: python -m tests.benchmarks.speed"""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import highspy
import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.sparse import csc_array

from gapbs_framework import Market, Pipeline
from gapbs_framework.lp import build_model
from gapbs_plugins import PricedMenu
from tests.benchmarks.harness import data_folder, medians, peak_bytes, print_table, run_sections
from tests.benchmarks.large import large_frames, many_bins_frames
from tests.support.data import ADWORDS_COLUMNS, ROOT

RELEASE_0_1 = "db9e9be"
SCALING = [
    ("equal-density", "budgeted", 10**6),
    ("equal-density", "budgeted", 10**7),
    ("multiple-knapsack", "multiple-knapsack", 10**6),
    ("multiple-knapsack", "multiple-knapsack", 10**7),
    ("bucketed", "general", 10**6),
    ("serial", "general", 10**6),
    ("priced-menu", "catalogue", 10**6),
]


def allocate(mechanism, frames):
    """From DataFrames to the drawn assignment. Under `bucketed`, this seed draws a level, which needs rounding."""
    return Pipeline(mechanism, "slots").run(Market.from_frames(**frames), seed=2).assignment


def sort_of(frames):
    pairs = frames["pairs"]
    value = pairs["value"] if "value" in pairs else frames["items"]["value"].to_numpy()[pairs["item"]]
    return partial(np.lexsort, [np.asarray(key) for key in (pairs["bin"], value, pairs["item"])])


def scaling(arguments):
    def rows():
        for mechanism, kind, pairs in SCALING:
            full, tenth = large_frames(pairs, kind), large_frames(pairs // 10, kind)
            jobs = [job for frames in (full, tenth) for job in (partial(allocate, mechanism, frames), sort_of(frames))]
            run, sort, small_run, small_sort = medians(arguments.repeats, *jobs)
            yield f"`{mechanism}`", f"{pairs:,}", f"{run:.2f}", run / sort, run / small_run, sort / small_sort

    print_table(["Mechanism", "Pairs", "Seconds", "Sorts", "Growth from a tenth", "The sort's growth"], rows(), 1)


def many_bins(arguments):
    def rows():
        for mechanism in (PricedMenu(), PricedMenu(closing_round=False)):
            for bins in (500, 5000, 20_000):
                frames = many_bins_frames(bins)
                run, sort = medians(arguments.repeats, partial(allocate, mechanism, frames), sort_of(frames))
                yield (
                    "yes" if mechanism.closing_round else "no",
                    f"{bins:,}",
                    run,
                    f"{run / sort:.0f}",
                    1000 * run / bins,
                )

    print_table(["Closing round", "Bins", "Seconds", "Sorts", "Milliseconds per bin"], rows(), 2)


# It runs under both versions. For each capacity that it reads, it prints the processor time and the welfare.
SMALL_MARKETS = """
import sys, time
import numpy as np
from gapbs_framework import Market, Pipeline
from gapbs_plugins import PricedMenu

for line in sys.stdin:
    start, welfare = time.process_time(), 0
    for rng in map(np.random.default_rng, range(3)):
        values, sizes = rng.integers(1, 100, (2, 25, 60))
        market = Market.from_matrices(values, sizes, [int(line)] * 25, rng.random((25, 60)) < 0.5)
        welfare += Pipeline(PricedMenu(), "slots").run(market, seed=2).assignment["value"].sum()
    print((time.process_time() - start) / 3, welfare, flush=True)
"""


def small_market(arguments):
    """`priced-menu` on 25 bins and 60 items, here and in release 0.1, which comes from the repository's history."""

    def start(root):
        path = {"PYTHONPATH": os.pathsep.join([str(root), str(Path(root, "plugins"))])}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", SMALL_MARKETS], cwd=root, env=os.environ | path, **pipes)

    def ask(process, capacity):
        print(capacity, file=process.stdin, flush=True)
        return [float(number) for number in process.stdout.readline().split()]

    def rows(*processes):
        for capacity in (100, 200, 400):
            answers = np.array([[ask(p, capacity) for p in processes] for _ in range(1 + arguments.repeats)])
            (then, old_welfare), (now, welfare) = np.median(answers[1:], axis=0).tolist()  # the first warms up
            assert welfare == old_welfare
            yield capacity, then, now, f"{then / now:.1f}"

    archive = subprocess.run(
        ["git", "archive", "--format=zip", RELEASE_0_1], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        print(f"Skipped: this checkout's history lacks the commit {RELEASE_0_1}.\n", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        with start(folder) as old, start(ROOT) as new:
            print_table(["Capacity", "Seconds in 0.1", "Seconds", "Times as fast"], rows(old, new))


def memory(_):
    def rows():
        for mechanism, kind in (("equal-density", "budgeted"), ("multiple-knapsack", "multiple-knapsack")):
            program = f"from tests.benchmarks.speed import *; allocate({mechanism!r}, large_frames(10**7, {kind!r}))"
            yield f"`{mechanism}`", peak_bytes(program) / 10**7

    print_table(["Mechanism", "Peak bytes per pair, input included"], rows(), 0)


def highs_alone(market):
    """A job that solves the market's LP, with the matrix made beforehand."""
    pairs, bins = market.pairs, len(market.bins)
    cells = np.append(pairs.bin, bins + pairs.item), np.tile(np.arange(len(pairs)), 2)
    matrix = csc_array((np.append(pairs.size, np.ones(len(pairs))), cells))
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = -pairs.value, np.zeros(len(pairs)), np.ones(len(pairs))
    lp.row_lower_, lp.row_upper_ = np.full(lp.num_row_, -np.inf), np.append(market.capacity, np.ones(len(market.items)))
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data

    def job():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.passModel(lp)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    return job


def against_lp(arguments):
    frames = large_frames(10**5)
    lp, run = medians(
        arguments.repeats, highs_alone(Market.from_frames(**frames)), partial(allocate, "equal-density", frames)
    )
    print(f"At 100,000 pairs, HiGHS on the LP alone takes {lp / run:.0f} times as long as equal-density.\n")
    frames = Market.read(data_folder(arguments) / "orlib" / "d801600").to_frames()
    texts = ["bucketed/meta", "priced-menu", "stable/meta"]

    def run(text, seed):
        return Pipeline.parse(text).run(Market.from_frames(**frames), seed)

    def through_pyomo():
        SolverFactory("highs").solve(build_model(Market.from_frames(**frames)))

    # Only the drawn branch is rounded, so the time depends on the seed. This is the slowest of eight.
    seeds = {text: max(range(8), key=lambda seed, text=text: medians(1, partial(run, text, seed))) for text in texts}
    lp, *runs = medians(arguments.repeats, through_pyomo, *(partial(run, *entry) for entry in seeds.items()))
    rows = [(f"`{text}`", run, run / lp) for text, run in zip(texts, runs, strict=True)]
    print_table(["Pipeline on d801600", "Seconds", "Share of the LP's time"], rows, 2)


def main_job(arguments):
    folder = data_folder(arguments)
    files = f"{str(folder / 'adwords' / 'bidder_dataset.csv')!r}, items={str(folder / 'adwords' / 'queries.txt')!r}"
    jobs = {
        "`bucketed/meta` on d801600": ("bucketed", repr(str(folder / "orlib" / "d801600"))),
        "`equal-density/meta` on adwords": ("equal-density", f"{files}, columns={ADWORDS_COLUMNS}"),
    }
    rows = []
    for name, (mechanism, source) in jobs.items():
        program = f"from gapbs_framework import *; Pipeline({mechanism!r}, 'meta').run(Market.read({source}), 2)"
        rows.append((name, *medians(arguments.repeats, partial(peak_bytes, program)), peak_bytes(program) / 1e9))
    print_table(["In a fresh process", "Seconds", "Peak GB"], rows, 2)


def start_up(arguments):
    commands = [["-m", "gapbs_framework", "--help"], ["-c", "import pandas"]]
    jobs = [partial(subprocess.run, [sys.executable, *words], capture_output=True, check=True) for words in commands]
    print_table(["`gapbs --help`", "`import pandas`"], [medians(arguments.repeats, *jobs)], 2)


if __name__ == "__main__":
    sections = {
        "scaling": scaling,
        "many-bins": many_bins,
        "small-market": small_market,
        "memory": memory,
        "against-lp": against_lp,
        "main-job": main_job,
        "start-up": start_up,
    }
    run_sections(__doc__, sections)
