"""Say why someone did or did not get an item in a saved run, or who got an item."""

import argparse
from typing import TextIO

from gapbs_framework._cli.markets import add_words_argument, label
from gapbs_framework._cli.output import SUCCESS, print_records
from gapbs_framework._cli.runs import add_run_arguments
from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument(
        "--bin", metavar="NAME", help="who is asking; without --item, show all that they got and missed"
    )
    parser.add_argument(
        "--item", metavar="NAME", help="what they ask about; without --bin, show who got it and who missed it"
    )
    add_words_argument(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._core.run import Run, facts_of
    from gapbs_framework._organiser.explaining.explanation import explain, explanation_text
    from gapbs_framework._organiser.explaining.wording import presented

    if arguments.bin is None and arguments.item is None:
        raise InputError("say who is asking with --bin, or what about with --item, or both")
    saved = Run.load(arguments.run, max_pairs=arguments.max_pairs, max_file_size=arguments.max_file_size)
    facts = presented(facts_of(saved), None, arguments.words)
    bin = None if arguments.bin is None else label(arguments.bin, facts.tables.bins)
    item = None if arguments.item is None else label(arguments.item, facts.tables.items)
    if arguments.json:
        print_records(explain(facts, bin, item), out)
    else:
        print(*map(plain, explanation_text(facts, bin, item)), sep="\n", file=out)
    return SUCCESS
