"""Saving, verifying and publishing, beside the allocation alone: `python -m tests.benchmarks.saving`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.harness import medians, print_table, run_sections

CHOICES = 10


def write_market(folder, people, kind):
    """Each person names ten items, out of a tenth as many items as people. Some are five times as popular as others."""
    rng, count = np.random.default_rng(0), max(CHOICES, people // 10)
    weight = rng.uniform(1, 5, count)
    chosen = np.concatenate([rng.choice(count, CHOICES, replace=False, p=weight / weight.sum()) for _ in range(people)])
    bins = pd.DataFrame({"bin": [f"Person {k}" for k in range(people)]})
    items = pd.DataFrame({"item": [f"Shift {k}" for k in range(count)], "seats": 10 if kind == "ranks" else 15})
    answers = pd.DataFrame({"bin": bins["bin"].to_numpy().repeat(CHOICES), "item": items["item"].to_numpy()[chosen]})
    if kind == "ranks":
        tables = {"bins": bins.assign(max_items=1), "wishes": answers.assign(rank=answers.index % CHOICES + 1)}
    else:
        tables = {"bins": bins.assign(max_items=2), "reports": answers}
    folder.mkdir()
    for name, table in (tables | {"items": items}).items():
        table.to_csv(folder / f"{name}.csv", index=False)


def commands(kind, arguments):
    """Each is a whole command in a fresh process, as an operator runs it."""
    people = int(arguments.people or 20_000)
    with tempfile.TemporaryDirectory() as place:

        def gapbs(*words):
            subprocess.run(
                [sys.executable, "-m", "gapbs_framework", *words], cwd=place, capture_output=True, check=True
            )

        write_market(Path(place) / "market", people, kind)
        allocate = "allocate", "market", "--order", "drawn", "--seed", "1"
        folders = (f"pages-{k}" for k in range(arguments.repeats))
        jobs = {
            "`allocate`": partial(gapbs, *allocate),
            "`allocate --out`": partial(gapbs, *allocate, "--out", "run", "--force"),
            "`verify`": partial(gapbs, "verify", "run"),
            "`publish`": lambda: gapbs("publish", "run", "--out", next(folders)),
        }
        seconds = medians(arguments.repeats, *jobs.values())
    print(f"{people:,} people with {CHOICES} {kind} each\n")
    rows = [(name, taken, taken / seconds[0]) for name, taken in zip(jobs, seconds, strict=True)]
    print_table(["Command", "Seconds", "Times the allocation"], rows, digits=1)


if __name__ == "__main__":
    sections = {kind: partial(commands, kind) for kind in ("ticks", "ranks")}
    run_sections(__doc__, sections, people="how many take part; by default 20,000")
