"""How fast tables are read, and how soon oversize ones are refused."""

import csv
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gapbs_framework import Market
from tests.benchmarks.harness import medians, print_table, run_sections

CAP = 4_000_000_000


def rows(arguments):
    """A million rows, in the forms that programs write."""
    random = np.random.default_rng(0)
    keys = random.choice(10_000 * 10_000, 1_000_000, replace=False)
    whole = pd.DataFrame({"bin": keys // 10_000, "item": keys % 10_000})
    whole = whole.assign(value=random.integers(1, 100, len(keys)), size=random.integers(1, 30, len(keys)))
    named = whole.assign(bin="team " + whole["bin"].astype(str), item="job " + whole["item"].astype(str))
    floats = named.assign(value=random.random(len(keys)) * 100, size=random.random(len(keys)) + 1)
    forms = {
        "whole numbers, also as labels": (whole, {}),
        "text as labels": (named, {}),
        "every cell in quotes": (named, {"quoting": csv.QUOTE_ALL}),
        "numbers of 17 digits": (floats, {}),
        "semicolons and decimal commas": (floats.round(2), {"sep": ";", "decimal": ","}),
        "a column of notes": (named.assign(note=[f"seen by {k}, twice" for k in keys]), {}),
    }

    def measured(form, frame, style):
        with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
            folder = Path(name)
            frame.to_csv(folder / "pairs.csv", index=False, **style)
            pd.DataFrame({"bin": frame["bin"].unique(), "capacity": 100}).to_csv(folder / "bins.csv", index=False)
            peer = partial(pd.read_csv, folder / "pairs.csv", **style)
            ours, theirs = medians(arguments.repeats, partial(Market.read, folder), peer)
        return form, ours, theirs, ours / theirs

    table = (measured(form, *given) for form, given in forms.items())
    print_table(["Form", "`Market.read` (s)", "`pandas.read_csv` (s)", "Ratio"], table, 2)


def _allocate(files):
    """The last line that the command writes under the cap, and its seconds."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    program = f"import sys; from gapbs_framework._cli import main; main(sys.argv[1:]); {report}"
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_text(text)
        start, cap = time.perf_counter(), partial(resource.setrlimit, resource.RLIMIT_AS, (CAP, CAP))
        command = [sys.executable, "-c", program, "allocate", folder]
        done = subprocess.run(command, capture_output=True, text=True, check=True, preexec_fn=cap)
    return done.stderr.strip(), time.perf_counter() - start, 1024 * int(done.stdout.split()[-1])


def _copies(quantity, bins):
    pairs = "".join(f"{bin},x,1,5\n" for bin in range(bins))
    return {"pairs.csv": f"bin,item,value,capacity\n{pairs}", "items.csv": f"item,quantity\nx,{quantity}\n"}


def refusals(arguments):
    """Under a cap of 4 GB, with start-up."""
    table = "bin,item,value,capacity\n" + "".join(f"a,{k},1,5\n" for k in range(20_000))
    inputs = {
        "A 50 MB cell after 20,000 rows": {"pairs.csv": f"{table}a,{'x' * 50_000_000},1,5\n"},
        "The same in quotes, with commas": {"pairs.csv": f'{table}a,"{"x," * 25_000_000}",1,5\n'},
        "A 50 MB header": {"pairs.csv": "x" * 50_000_000 + table},
        "A row of 50 million cells": {"pairs.csv": table + "," * 50_000_000 + "x\n"},
        "A quantity of 40 million": _copies(40_000_000, 1),
    }
    print_table(["Input", "Message", "Seconds"], ((name, *_allocate(files)[:2]) for name, files in inputs.items()), 1)


def memory(arguments):
    """The bytes behind the estimate that refuses too many copies."""
    count = 2_000_000
    least, one, three = (_allocate(_copies(*shape))[2] for shape in ((2, 1), (count, 1), (count, 3)))
    pair = (three - one) / (2 * count)
    print_table(["Bytes a copy", "Bytes a pair"], [((one - least) / count - pair, pair)], 0)


if __name__ == "__main__":
    run_sections(__doc__, {"rows": rows, "refusals": refusals, "memory": memory})
