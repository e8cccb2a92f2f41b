"""What the benchmarks share: arguments, timing and Markdown tables."""

import argparse
import gc
import statistics
import subprocess
import sys
import time
from pathlib import Path

from tests.support.data import DEFAULT_DATA, ROOT


def run_sections(description, sections, **options):
    """Run the sections that the command line names, or all. Each takes the parsed arguments.

    `options` gives the help of each further option.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}; by default all")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA, help="the folder with orlib/, adwords/ and seats/")
    parser.add_argument("--repeats", type=int, default=5, help="timings behind each median")
    for name, text in options.items():
        parser.add_argument(f"--{name}", help=text)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - sections.keys():
        parser.error(f"unknown section {', '.join(sorted(unknown))}")
    for name in arguments.sections or sections:
        print(f"## {name}\n", flush=True)
        try:
            sections[name](arguments)
        except NoDataError:
            print("Skipped: the public benchmark data is absent. Give its folder with --data.\n", file=sys.stderr)


class NoDataError(Exception):
    pass


def data_folder(arguments, needed="orlib"):
    if not (arguments.data / needed).is_dir():
        raise NoDataError
    return arguments.data


def medians(repeats, *jobs):
    """The median seconds of each job. The jobs take turns, so that a slow moment of the machine hits all alike."""
    seconds = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, seconds, strict=True):
            gc.collect()
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in seconds]


def peak_bytes(program):
    """The peak resident memory of a fresh process that runs the program. Linux only."""
    program += "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return 1024 * int(
        subprocess.run([sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    )


def print_table(header, rows, digits=3):
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print(
            "| " + " | ".join(f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
    print()
