"""Recompute a saved run, and confirm or refute it."""

import argparse
from typing import TextIO

from gapbs_framework._cli.markets import add_pair_limit
from gapbs_framework._cli.output import FINDING, SUCCESS, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a folder that `gapbs allocate --out` wrote")
    parser.add_argument("--digest", help="the digest that was published before the draw")
    add_pair_limit(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._studies.verification import verify

    found = verify(arguments.run, digest=arguments.digest, max_pairs=arguments.max_pairs)
    if arguments.json:
        saved = found.run
        facts = {"digest": saved.market.digest, "pipeline": saved.pipeline, "seed": saved.seed} if saved else {}
        print_json({"status": found.status, "findings": found.findings, "notices": found.notices, **facts}, out)
    else:
        print(found, file=out)
    return SUCCESS if found else FINDING
