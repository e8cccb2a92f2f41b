"""The arguments that say which saved run to open."""

import argparse

from gapbs_framework._cli.markets import add_pair_limit
from gapbs_framework._limits import MAX_FILE_SIZE


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """RUN, and the limits of `Run.load`."""
    parser.add_argument("run", metavar="RUN", help="a folder that `gapbs allocate --out` wrote")
    add_pair_limit(parser)
    parser.add_argument(
        "--max-file-size",
        type=int,
        default=MAX_FILE_SIZE,
        metavar="BYTES",
        help=f"of each file, and a twentieth of it for run.json; default {MAX_FILE_SIZE:,}",
    )
