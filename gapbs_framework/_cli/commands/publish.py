"""Write pages of a saved run: the assignment alone, a private sheet for each bin, and the full page."""

import argparse
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_words_argument
from gapbs_framework._cli.output import SUCCESS, print_json
from gapbs_framework._cli.runs import add_run_arguments
from gapbs_framework._text import plain

_REVEALS = {
    "public": "For everyone. It shows all names and who got what, and so that each asked for what they got. "
    "An item that is left also hints that the bins with room did not ask for it.",
    "private": "One sheet for each bin; index.csv says whose. Send each to its owner alone, and put none on a web "
    "site, as the names can be guessed. A sheet shows its owner's report and names no other bin, but its reasons "
    "tell that someone else asked for an item.",
    "full": "It shows every bin's report and total value. Share it only if all have agreed to that.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="a new or empty folder; by default RUN-pages, beside the run")
    add("--only", action="append", choices=tuple(_REVEALS), help="write just this kind of page; may be repeated")
    add("--title", help="what the pages are headed with; by default the run's own title")
    add_words_argument(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._run import Run, facts_of
    from gapbs_framework._storage.publishing import publish
    from gapbs_framework._views.summary import aligned
    from gapbs_framework._views.wording import Wording, presented

    facts = facts_of(Run.load(arguments.run, max_pairs=arguments.max_pairs, max_file_size=arguments.max_file_size))
    facts = presented(facts, arguments.title, arguments.words)
    saved = Path(arguments.run)
    saved = saved.resolve() if saved.name in ("", "..") else saved
    places = publish(facts, arguments.out or saved.with_name(f"{saved.name}-pages"), arguments.only or _REVEALS)
    reveals = {kind: Wording(facts.tables).say(_REVEALS[kind]) for kind in places}
    if arguments.json:
        print_json({kind: {"path": str(place), "reveals": reveals[kind]} for kind, place in places.items()}, out)
    else:
        for kind, place in places.items():
            print(plain(place), aligned([("", reveals[kind])]), sep="\n", file=out)
    return SUCCESS
