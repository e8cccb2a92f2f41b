"""The arguments that say which saved run to open."""

import argparse

from gapbs_framework._cli.help import rare
from gapbs_framework._cli.markets import add_pair_limit
from gapbs_framework._core.limits import MAX_FILE_SIZE


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """RUN, and the limits of `Run.load`."""
    parser.add_argument("run", metavar="RUN", help="a folder that `gapbs allocate --out` wrote")
    add_pair_limit(parser)
    rare(parser, "large files")(
        "--max-file-size",
        type=int,
        default=MAX_FILE_SIZE,
        metavar="BYTES",
        help=f"the largest file to open (run.json may be a twentieth of it); default {MAX_FILE_SIZE:,}",
    )
