"""The default beside other tools, on real reviewer and course markets. Run: python -m tests.benchmarks.peers"""

import json
import statistics
import subprocess
import sys

import numpy as np
import pandas as pd

from gapbs_framework import Market, Pipeline
from gapbs_framework.lp import build_model, solve
from tests.benchmarks import peer_methods
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections

MARKETS = ("conference-1", "conference-2", "courses", "midl")


def peer_interpreters(arguments):
    """The Python that has each peer's package. A peer that none has is skipped, with the reason."""
    wanted = {
        "fairpyx": (arguments.fairpyx, "Install it in an environment of its own, and give that Python with --fairpyx."),
        "ortools": (sys.executable, 'Install it with pip install ".[benchmarks]".'),
    }
    found = {}
    for package, (python, advice) in wanted.items():
        if python and can_import(python, package):
            found[package] = python
        else:
            print(f"Skipped: {package} is absent{f' from {python}' if python else ''}. {advice}\n", file=sys.stderr)
    return found


def can_import(python, package):
    try:
        return subprocess.run([python, "-c", f"import {package}"], capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def ours(name, market, repeats):
    frames = market.to_frames()

    def assign():
        return Pipeline(name).run(Market.from_frames(**frames), seed=0).assignment

    assignment = assign()
    chosen = zip(market.bins.get_indexer(assignment["bin"]), market.items.get_indexer(assignment["item"]), strict=True)
    return f"`{name}`", list(chosen), medians(repeats, assign)[0]


def theirs(name, python, market, repeats):
    pairs = market.pairs
    # Flow solvers need whole costs. The data's values have six decimals at most.
    values = np.round(pairs.value * (1 if market.meets("sign-up") else 1e6)).astype(np.int64)
    plain = {
        "limits": market.capacity.astype(int).tolist(),
        "seats": market.seats.tolist(),
        "clash": market.clash.tolist(),
        "pairs": np.column_stack([pairs.bin, pairs.item, values]).tolist(),
    }
    command = [python, "-I", peer_methods.__file__, name, str(repeats)]
    answer = json.loads(subprocess.check_output(command, input=json.dumps(plain), text=True))
    label = f"{peer_methods.METHODS[name][0]} {answer['version']}: {name}"
    return label, answer["chosen"], statistics.median(answer["seconds"])


def bin_values(market, chosen):
    """What each bin gets, once the assignment is seen to keep every rule of the market."""
    pairs = market.pairs
    reported = pd.DataFrame({"bin": pairs.bin, "item": pairs.item, "value": pairs.value})
    got = pd.DataFrame(chosen, columns=["bin", "item"]).merge(reported, validate="one_to_one")
    got["clash"] = market.clash[got["item"]]
    assert len(got) == len(chosen), "a pair was not reported"
    assert (np.bincount(got["bin"], minlength=len(market.bins)) <= market.capacity).all(), "a bin is overfull"
    assert (np.bincount(got["item"], minlength=len(market.items)) <= market.seats).all(), "an item lacks seats"
    assert not got[got["clash"] >= 0].duplicated(["bin", "clash"]).any(), "two items clash"
    return np.bincount(got["bin"], got["value"], len(market.bins))


def gini(values):
    return float(np.abs(values[:, None] - values).mean() / (2 * values.mean()))


def seats(arguments):
    folder, pythons = data_folder(arguments, "seats") / "seats", peer_interpreters(arguments)

    def rows():
        for name in MARKETS:
            market = Market.read(folder / name)
            optimum = solve(build_model(market, whole=True)).objective
            results = [ours(pipeline, market, arguments.repeats) for pipeline in ("default", "serial")]
            for method, (package, _) in peer_methods.METHODS.items():
                if package in pythons:
                    results.append(theirs(method, pythons[package], market, arguments.repeats))
            for label, chosen, seconds in results:
                values = bin_values(market, chosen)
                yield name, label, values.sum() / optimum, np.count_nonzero(values == 0), gini(values), f"{seconds:.2g}"

    print_table(["Market", "Method", "Share of the optimum", "Bins with nothing", "Gini", "Seconds"], rows())


if __name__ == "__main__":
    run_sections(__doc__, {"seats": seats}, fairpyx="the Python of an environment that has fairpyx")
