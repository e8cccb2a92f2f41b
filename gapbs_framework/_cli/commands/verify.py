"""Check a saved run, or its published pages, by computing it again."""

import argparse
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.output import FINDING, SUCCESS, notice, print_json
from gapbs_framework._cli.runs import add_run_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    add = parser.add_argument_group("what was published").add_argument
    add("--commitment", metavar="CODE", help="the commitment's code, or the file with its statement")
    add("--seed", help="the seed, as you read it at its source")
    add("--pipeline", metavar="TEXT", help="the pipeline, such as 'default' or 'serial; order=drawn'")
    add("--digest", help="the market's digest")
    add("--pages", type=Path, metavar="PATH", help="the folder that `gapbs publish` wrote, or one page from it")
    parser.add_argument("--page", type=Path, metavar="FILE", help="write a true page of the run to this new file")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._organiser.pages.spreadsheet import records
    from gapbs_framework._organiser.runs.verification import verify
    from gapbs_framework._organiser.runs.verification.verdict import true_assignment

    names = ("digest", "pipeline", "max_pairs", "commitment", "seed", "max_file_size", "pages")
    found = verify(arguments.run, **{name: getattr(arguments, name) for name in names})
    if arguments.page is not None and found.reproduced:
        found.write_page(arguments.page)
        notice(f"wrote a true page; open {arguments.page}")
    elif arguments.page is not None:
        notice("wrote no page, since the allocation was not reproduced as published")
    if arguments.json:
        verdict = ("status", "findings", "notices", "recomputed", "not_recomputed", "reproduced", "caveats")
        content, saved = {name: getattr(found, name) for name in verdict}, found.run
        if saved is not None:
            content |= {"digest": saved.market.digest, "pipeline": saved.pipeline, "seed": saved.seed}
            content |= {"order": saved.order, "commitment": saved.commitment}
        if (assignment := true_assignment(found)) is not None:
            content["assignment"] = records(assignment)
        print_json(content, out)
    else:
        print(found, file=out)
    return SUCCESS if found else FINDING
