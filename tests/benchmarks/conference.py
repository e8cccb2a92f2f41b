"""A large conference, beside OR-Tools' min-cost flow. Run: python -m tests.benchmarks.conference"""

import pickle
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gapbs_framework import Market, Pipeline, generators
from tests.benchmarks.harness import medians, peak_bytes, print_table, run_sections

SIZE, SEATS, LIMIT, TICKS = 10_000, 3, 4, 100
MECHANISMS = ("greedy", "egalitarian")


def conference(mechanism, size, fields=1):
    """The arguments of `Market.from_frames`. A bin ticks in its own field only. For `greedy`, ticks have scores."""
    own = size // fields
    ticks = [generators.sign_ups(own, own, ticks=TICKS, seed=k).to_frames()["reports"] + k * own for k in range(fields)]
    rng = np.random.default_rng(0)
    ticks = pd.concat(ticks).sample(frac=1, random_state=rng, ignore_index=True)
    frames = {
        "bins": pd.DataFrame({"bin": range(size), "max_items": LIMIT}),
        "items": pd.DataFrame({"item": range(size), "seats": SEATS}),
    }
    if mechanism == "egalitarian":
        return frames | {"reports": ticks}
    return frames | {"pairs": ticks.assign(value=rng.integers(1, 101, len(ticks)))}


def allocate(mechanism, frames):
    """The welfare, by way of the assignment."""
    return Pipeline(mechanism).run(Market.from_frames(**frames), seed=0).assignment["value"].sum()


def by_flow(frames):
    """The optimum. Without scores, a bin's k-th item has a unit arc that costs k, which evens out the counts."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    scored, size = "pairs" in frames, len(frames["bins"])
    ticks, bins, flow = frames["pairs" if scored else "reports"], np.arange(size), SimpleMinCostFlow()
    source, sink, value = 2 * size, 2 * size + 1, ticks["value"].to_numpy() if scored else np.ones(len(ticks), int)

    def arcs(*columns):
        return flow.add_arcs_with_capacity_and_unit_cost(*np.broadcast_arrays(*columns))

    offered = arcs(ticks["bin"].to_numpy(), size + ticks["item"].to_numpy(), 1, -value if scored else 0)
    arcs(size + bins, sink, SEATS, 0)
    if scored:
        arcs(source, bins, LIMIT, 0)
    else:
        arcs(source, bins.repeat(LIMIT), 1, np.tile(np.arange(LIMIT), size))
    flow.set_nodes_supplies([source, sink], [LIMIT * size, -LIMIT * size])
    assert flow.solve_max_flow_with_min_cost() == flow.OPTIMAL
    return flow.flows(offered) @ value


def against_flow(arguments):
    def rows():
        for mechanism in MECHANISMS:
            for fields in (1, 20):
                frames = conference(mechanism, SIZE, fields)
                jobs = partial(allocate, mechanism, frames), partial(by_flow, frames)
                kept = jobs[0]() / jobs[1]()
                ours, theirs = medians(arguments.repeats, *jobs)
                yield f"`{mechanism}`", fields, ours, theirs, ours / theirs, f"{kept:.3f}"

    print_table(["Mechanism", "Fields", "Seconds", "The flow's", "Ratio", "Share of the optimum"], rows(), 2)


def growth(arguments):
    def rows(file):
        for mechanism in MECHANISMS:
            large, small = conference(mechanism, 10 * SIZE), conference(mechanism, SIZE)
            slow, quick = medians(arguments.repeats, *(partial(allocate, mechanism, f) for f in (large, small)))
            file.write_bytes(pickle.dumps(large))
            program = f"allocate({mechanism!r}, pickle.load(open({str(file)!r}, 'rb')))"
            peak = peak_bytes(f"from tests.benchmarks.conference import *; {program}")
            yield f"`{mechanism}`", slow, slow / quick, f"{peak / (10 * SIZE * TICKS):.0f}"

    with tempfile.TemporaryDirectory() as folder:
        header = ["Mechanism", "Seconds at ten times the size", "Growth", "Peak bytes per report, input included"]
        print_table(header, rows(Path(folder, "frames")), 1)


if __name__ == "__main__":
    run_sections(__doc__, {"against-flow": against_flow, "growth": growth})
