"""`eating`, `deferred-acceptance` and `max_chance`. Run: python -m tests.benchmarks.chances"""

import tracemalloc
from functools import partial
from itertools import product

import numpy as np

from gapbs_framework import Market, Pipeline
from gapbs_framework.lp import lp_bound
from tests.benchmarks.harness import data_folder, medians, print_table, run_sections
from tests.benchmarks.wishes import CHOICES, PEOPLE, choices

DRAWS = 200


def allocate(text, frames):
    return Pipeline.parse(text).run(Market.from_frames(**frames), seed=0).assignment


def speed(arguments):
    def rows():
        for each, (supply, skew) in product((1, 3), ((0.7, 0), (1, 0), (1, 1), (1.5, 1))):
            frames = choices(PEOPLE, each, supply, skew)
            texts = ["priority", "eating/nested", *(["deferred-acceptance"] if each == 1 else [])]
            turns, eating, *proposing = medians(arguments.repeats, *(partial(allocate, t, frames) for t in texts))
            yield each, supply, skew, turns, eating, eating / turns, proposing[0] / turns if proposing else ""

    header = ["Items each", "Seats per demand", "Skew", "`priority`: s", "`eating/nested`: s", "Ratio"]
    print_table([*header, "`deferred-acceptance`: ratio"], rows(), digits=2)


def memory(_):
    def bytes_per_pair(people):
        frames = choices(people, 1, 1, 1)
        tracemalloc.start()
        allocate("eating/nested", frames)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak // (people * CHOICES)

    allocate("eating/nested", choices(1000, 1, 1, 1))  # so that imports do not count
    print_table(["People", "Peak bytes a pair"], ((people, bytes_per_pair(people)) for people in (2000, PEOPLE)))


def real(arguments):
    data = data_folder(arguments, "wishes")
    projects, courses = (Market.read(data / "wishes" / name) for name in ("projects", "ranked-courses"))
    found = Pipeline("eating").run(projects, seed=0).marginals.merge(projects.to_frames()["wishes"])
    chance, rank = found["expected"], found["rank"]
    row = chance.sum(), chance[rank == 1].sum(), chance @ rank / chance.sum()
    print_table(["`eating` on `projects`: placed", "First choices", "Mean rank"], [row])

    eaten, turns = Pipeline("eating", "nested").run(courses, seed=0), Pipeline("priority", order="drawn")
    draws = {
        "`eating/nested`": [eaten.sample(seed) for seed in range(DRAWS)],
        "`priority`": [turns.run(courses, seed).assignment for seed in range(DRAWS)],
    }
    rows = []
    for name, assignments in draws.items():
        pleased = [draw["bin"][draw["rank"] <= 2].nunique() for draw in assignments]
        rows.append((name, min(pleased), np.mean(pleased), np.mean([draw["value"].sum() for draw in assignments])))
    print_table(["On `ranked-courses`", "With a first or second choice: least", "Mean", "Score"], rows, digits=1)

    midl = Market.read(data / "seats" / "midl")
    texts, best = [f"{name}(max_chance=0.5)" for name in ("greedy", "leximin", "lp")], lp_bound(midl)
    rows = ((f"`{text}`", Pipeline.parse(text).run(midl, seed=0).expected_welfare / best) for text in texts)
    print_table(["On `midl`", "Share of the optimum with no cap"], rows)


if __name__ == "__main__":
    run_sections(__doc__, {"real": real, "speed": speed, "memory": memory})
