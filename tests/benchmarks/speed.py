"""Time and memory, as ratios of medians taken in one run. Run: python -m tests.benchmarks.speed"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.sparse import csc_array

from gapbs_framework import Market, Pipeline
from gapbs_framework.lp import build_model
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections
from tests.benchmarks.large import large_frames
from tests.support.data import ADWORDS_COLUMNS, ROOT

SCALING = [
    ("equal-density", "budgeted", 10**6, 6),
    ("equal-density", "budgeted", 10**7, 6),
    ("multiple-knapsack", "multiple-knapsack", 10**6, 6),
    ("multiple-knapsack", "multiple-knapsack", 10**7, 6),
    ("bucketed", "general", 10**6, 20),
    ("serial", "general", 10**6, 20),
    ("priced-menu", "catalogue", 10**6, 60),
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
        for mechanism, kind, pairs, target in SCALING:
            full, tenth = large_frames(pairs, kind), large_frames(pairs // 10, kind)
            jobs = [job for frames in (full, tenth) for job in (partial(allocate, mechanism, frames), sort_of(frames))]
            run, sort, small_run, small_sort = medians(arguments.repeats, *jobs)
            yield f"`{mechanism}`", f"{pairs:,}", f"{run:.2f}", run / sort, target, run / small_run, sort / small_sort

    print_table(
        ["Mechanism", "Pairs", "Seconds", "Sorts", "Target", "Growth from a tenth", "The sort's growth"], rows(), 1
    )


def peak_bytes(program):
    """The peak resident memory of a fresh process that runs the program. Linux only."""
    program += "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return 1024 * int(
        subprocess.run([sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    )


def memory(_):
    def rows():
        for mechanism, kind in (("equal-density", "budgeted"), ("multiple-knapsack", "multiple-knapsack")):
            program = f"from tests.benchmarks.speed import *; allocate({mechanism!r}, large_frames(10**7, {kind!r}))"
            yield f"`{mechanism}`", peak_bytes(program) / 10**7, 250

    print_table(["Mechanism", "Peak bytes per pair, input included", "Target"], rows(), 0)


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
    print(f"At 100,000 pairs, HiGHS on the LP alone takes {lp / run:.0f} times as long as equal-density (target 20).\n")
    frames = Market.read(data_folder(arguments) / "orlib" / "d801600").to_frames()
    targets = {"bucketed/meta": 1, "priced-menu": 1, "stable/meta": 10}

    def run(text, seed):
        return Pipeline.parse(text).run(Market.from_frames(**frames), seed)

    def through_pyomo():
        SolverFactory("highs").solve(build_model(Market.from_frames(**frames)))

    # Only the drawn branch is rounded, so the time depends on the seed. This is the slowest of eight.
    seeds = {text: max(range(8), key=lambda seed, text=text: medians(1, partial(run, text, seed))) for text in targets}
    lp, *runs = medians(arguments.repeats, through_pyomo, *(partial(run, *entry) for entry in seeds.items()))
    rows = [(f"`{text}`", run, run / lp, target) for (text, target), run in zip(targets.items(), runs, strict=True)]
    print_table(["Pipeline on d801600", "Seconds", "Share of the LP's time", "Target"], rows, 2)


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


def reading(arguments):
    def rows(folder):
        for labels, prefix in (("numbers", ""), ("text", "label-")):
            for name, frame in large_frames(10**6, "general").items():
                for column in {"bin", "item"} & set(frame):
                    frame[column] = prefix + frame[column].astype(str)
                frame.to_csv(folder / f"{name}.csv", index=False)
            ours, theirs = medians(
                3 * arguments.repeats, partial(Market.read, folder), partial(pd.read_csv, folder / "pairs.csv")
            )
            yield (
                f"`Market.read` of a million rows, with {labels} as labels",
                "`pandas.read_csv`",
                ours,
                ours / theirs,
                3,
            )
        commands = [["-m", "gapbs_framework", "--help"], ["-c", "import pandas"]]
        jobs = [
            partial(subprocess.run, [sys.executable, *command], capture_output=True, check=True) for command in commands
        ]
        ours, theirs = medians(arguments.repeats, *jobs)
        yield "`gapbs --help`", "`import pandas`", ours, ours / theirs, 1

    with tempfile.TemporaryDirectory() as folder:
        print_table(["Job", "Against", "Seconds", "Ratio", "Target"], rows(Path(folder)), 2)


if __name__ == "__main__":
    sections = {
        "scaling": scaling,
        "memory": memory,
        "against-lp": against_lp,
        "main-job": main_job,
        "reading": reading,
    }
    run_sections(__doc__, sections)
