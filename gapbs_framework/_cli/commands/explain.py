"""Say why a bin did or did not get an item in a saved run, or who got an item."""

import argparse
from typing import TextIO

from gapbs_framework._cli.markets import add_pair_limit, label
from gapbs_framework._cli.output import SUCCESS, print_records
from gapbs_framework._text import plain
from gapbs_framework.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a folder that `gapbs allocate --out` wrote")
    parser.add_argument("--bin", metavar="B", help="the bin that asks; alone, all that it got and missed")
    parser.add_argument("--item", metavar="J", help="the item in question; alone, who got it and who missed it")
    add_pair_limit(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._run import Run, facts_of
    from gapbs_framework._views.explanation import explain, explanation_text

    if arguments.bin is None and arguments.item is None:
        raise InputError("give --bin, --item, or both")
    facts = facts_of(Run.load(arguments.run, max_pairs=arguments.max_pairs))
    bin = None if arguments.bin is None else label(arguments.bin, facts.tables.bins)
    item = None if arguments.item is None else label(arguments.item, facts.tables.items)
    if arguments.json:
        print_records(explain(facts, bin, item), out)
    else:
        print(*map(plain, explanation_text(facts, bin, item)), sep="\n", file=out)
    return SUCCESS
