"""The commands that open a saved run: explain, publish and verify."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gapbs_framework._cli.markets import add_pair_limit, add_words_argument, label
from gapbs_framework._cli.output import FINDING, SUCCESS, notice, print_json, print_records, rare
from gapbs_framework._core.limits import MAX_FILE_SIZE
from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._core.tables import Tables

_PAGES = ("public", "private", "full")


def _add_run_arguments(parser: argparse.ArgumentParser) -> None:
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


def add_explain_arguments(parser: argparse.ArgumentParser) -> None:
    _add_run_arguments(parser)
    parser.add_argument(
        "--bin", metavar="NAME", help="who is asking; without --item, show all that they got and missed"
    )
    parser.add_argument(
        "--item", metavar="NAME", help="what they ask about; without --bin, show who got it and who missed it"
    )
    add_words_argument(parser)


def run_explain(arguments: argparse.Namespace, out: TextIO) -> int:
    """Say why someone did or did not get an item in a saved run, or who got an item."""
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


def add_publish_arguments(parser: argparse.ArgumentParser) -> None:
    _add_run_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="a new or empty folder; by default RUN-pages, beside the run")
    add("--only", action="append", choices=_PAGES, help="write just this kind of page; may be repeated")
    add("--changed-only", action="store_true", help="after --keep: write sheets only for those whose result changed")
    add("--title", help="the heading of the pages; by default the run's own title")
    add_words_argument(parser)


def run_publish(arguments: argparse.Namespace, out: TextIO) -> int:
    """Write pages of a saved run: one for everyone, a private sheet for each person, and the full page."""
    from gapbs_framework._core.run import Run, facts_of
    from gapbs_framework._organiser.explaining.wording import Wording, presented
    from gapbs_framework._organiser.pages.calendar import why_no_calendars
    from gapbs_framework._organiser.pages.summary import aligned
    from gapbs_framework._organiser.runs.publishing import publish

    facts = facts_of(Run.load(arguments.run, max_pairs=arguments.max_pairs, max_file_size=arguments.max_file_size))
    facts = presented(facts, arguments.title, arguments.words)
    saved = Path(arguments.run)
    saved = saved.resolve() if saved.name in ("", "..") else saved
    folder, say = arguments.out or saved.with_name(f"{saved.name}-pages"), Wording(facts.tables).say
    places = publish(facts, folder, arguments.only or _PAGES, changed_only=arguments.changed_only)
    reveals = {kind: say(_reveals(kind, facts.tables, changed_only=arguments.changed_only)) for kind in places}
    if "private" in places and (missing := why_no_calendars(facts.tables)):
        notice(say(missing))
    if arguments.json:
        print_json({kind: {"path": str(place), "reveals": reveals[kind]} for kind, place in places.items()}, out)
    else:
        for kind, place in places.items():
            print(plain(place), aligned([("", reveals[kind])]), sep="\n", file=out)
    return SUCCESS


def _reveals(kind: str, tables: "Tables", *, changed_only: bool) -> str:
    """Who may see this kind of page, and what they learn from it."""
    if kind == "public" and tables.wishes is not None and tables.wishes.duty:
        return "For everyone. It shows who got what, and no answers."
    if kind == "public":
        return (
            "For everyone. It shows who got what, so readers can tell that each asked for what they got. "
            "If a seat is empty, they can guess that the bins with room did not ask for it."
        )
    if kind == "private":
        whose = "each bin whose result changed" if changed_only else "each bin"
        return (
            f"One sheet for {whose}. index.csv says whose it is, for a mail merge. Send each sheet to its owner "
            "alone. Do not put them on a web site, because the file names are easy to guess. A sheet shows its owner's "
            "answers and names no other bin, but its reasons show that someone else asked for an item."
        )
    company = ", and who is kept apart or together" if any(form.kind == "private" for form in tables.rules) else ""
    return f"It shows every bin's answers{company}. Share it only if all have agreed to that."


def add_verify_arguments(parser: argparse.ArgumentParser) -> None:
    _add_run_arguments(parser)
    add = parser.add_argument_group("what was published").add_argument
    add("--commitment", metavar="CODE", help="the commitment's code, or the file with its statement")
    add("--seed", help="the seed, as you read it at its source")
    add("--pipeline", metavar="TEXT", help="the pipeline, such as 'default' or 'serial; order=drawn'")
    add("--digest", help="the market's digest")
    add("--pages", type=Path, metavar="PATH", help="the folder that `gapbs publish` wrote, or one page from it")
    parser.add_argument("--page", type=Path, metavar="FILE", help="write a true page of the run to this new file")


def run_verify(arguments: argparse.Namespace, out: TextIO) -> int:
    """Check a saved run, or its published pages, by computing it again."""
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
