"""Write pages of a saved run: one for everyone, a private sheet for each person, and the full page."""

import argparse
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_words_argument
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._cli.runs import add_run_arguments
from gapbs_framework._core.text import plain

_REVEALS = {
    "public": "For everyone. It shows who got what, so readers can tell that each asked for what they got. "
    "If a seat is empty, they can guess that the bins with room did not ask for it.",
    "private": "One sheet for each bin. index.csv says whose it is, for a mail merge. Send each sheet to its owner "
    "alone. Do not put them on a web site, because the file names are easy to guess. A sheet shows its owner's "
    "answers and names no other bin, but its reasons show that someone else asked for an item.",
    "full": "It shows every bin's answers. Share it only if all have agreed to that.",
}
_PUBLIC_UNDER_DUTY = "For everyone. It shows who got what, and no answers."
_OTHER_TIMES = (
    "the timetable is not that of the first round. --changed-only writes no sheet for a bin whose item only has a new "
    "time. If you moved an item, publish again without --changed-only."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="a new or empty folder; by default RUN-pages, beside the run")
    add("--only", action="append", choices=tuple(_REVEALS), help="write just this kind of page; may be repeated")
    add("--changed-only", action="store_true", help="after --keep: write sheets only for those whose result changed")
    add("--title", help="the heading of the pages; by default the run's own title")
    add_words_argument(parser)


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._core.run import Run, facts_of
    from gapbs_framework._organiser.explaining.wording import Wording, presented
    from gapbs_framework._organiser.pages.calendar import why_no_calendars
    from gapbs_framework._organiser.pages.summary import aligned
    from gapbs_framework._organiser.reading.times import timetable_code
    from gapbs_framework._organiser.runs.publishing import publish

    facts = facts_of(Run.load(arguments.run, max_pairs=arguments.max_pairs, max_file_size=arguments.max_file_size))
    facts = presented(facts, arguments.title, arguments.words)
    saved = Path(arguments.run)
    saved = saved.resolve() if saved.name in ("", "..") else saved
    folder, say = arguments.out or saved.with_name(f"{saved.name}-pages"), Wording(facts.tables).say
    places = publish(facts, folder, arguments.only or _REVEALS, changed_only=arguments.changed_only)
    reveals = {kind: say(_REVEALS[kind]) for kind in places}
    if "public" in places and facts.tables.wishes is not None and facts.tables.wishes.duty:
        reveals["public"] = _PUBLIC_UNDER_DUTY
    if arguments.changed_only:
        reveals["private"] = say(_REVEALS["private"].replace("each bin", "each bin whose result changed", 1))
        if facts.kept and facts.kept.earlier.series != timetable_code(facts.tables.items, facts.tables.times):
            notice(say(_OTHER_TIMES))
    if "private" in places and (missing := why_no_calendars(facts.tables)):
        notice(say(missing))
    if arguments.json:
        print_json({kind: {"path": str(place), "reveals": reveals[kind]} for kind, place in places.items()}, out)
    else:
        for kind, place in places.items():
            print(plain(place), aligned([("", reveals[kind])]), sep="\n", file=out)
    return SUCCESS
