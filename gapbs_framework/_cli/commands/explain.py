"""Say why a bin did or did not get an item in a saved run."""

import argparse
from typing import TextIO

from gapbs_framework._cli.markets import add_pair_limit, label
from gapbs_framework._cli.output import SUCCESS, notice, print_records
from gapbs_framework._text import plain, quoted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a folder that `gapbs allocate --out` wrote")
    parser.add_argument("--bin", required=True, metavar="B", help="the bin that asks")
    parser.add_argument("--item", metavar="J", help="by default, every item that the bin has a pair with")
    add_pair_limit(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._run import Run, facts_of

    saved = Run.load(arguments.run, max_pairs=arguments.max_pairs)
    item = None if arguments.item is None else label(arguments.item, facts_of(saved).tables.items)
    lines = saved.explain(label(arguments.bin, saved.market.bins), item)
    if arguments.json:
        print_records(lines, out)
    elif lines.empty:
        notice(f"bin {quoted(arguments.bin)} reported no items, so it got none")
    else:
        print(*map(plain, lines["text"]), sep="\n", file=out)
    return SUCCESS
