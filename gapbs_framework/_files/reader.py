"""The one way from a path to a market's tables."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.locating import find_tables
from gapbs_framework._files.assembly.market import assemble
from gapbs_framework._files.assembly.orlib import orlib_problems
from gapbs_framework._files.assembly.survey import survey
from gapbs_framework._files.cells.delimited import Delimited
from gapbs_framework._files.options import Options, typed
from gapbs_framework._files.unclear import ColumnOutline, NotUnderstoodError, TableOutline
from gapbs_framework._tables.tables import Tables
from gapbs_framework._tables.words import Words, found_words, given_words
from gapbs_framework._text import listed, plain
from gapbs_framework.errors import InputError, InputWarning

Finish = Callable[[Tables], Tables] | None


def read_tables(path: Path, options: Options, finish: Finish = None) -> Tables:
    """The tables of one market."""
    return read_with_account(path, options, finish)[0]


def read_with_account(path: Path, options: Options, finish: Finish = None) -> tuple[Tables, Reading]:
    """The tables of one market, and how they were read."""
    problems, reading = _read(path, options, finish)
    if len(problems) > 1:
        warnings.warn(
            f"{plain(path.name)} holds {len(problems)} problems, and the first was read. "
            "Choose another with problem (--problem).",
            InputWarning,
            2,
        )
    return problems[0], reading


def read_problems(path: Path, options: Options, finish: Finish = None) -> list[Tables]:
    """The tables of each market at the path. Only an OR-Library file can hold several."""
    return _read(path, options, finish)[0]


def _read(path: Path, options: Options, finish: Finish = None) -> tuple[list[Tables], Reading]:
    reading = Reading(options)
    found = find_tables(path, reading)
    text = found.lone
    if (
        isinstance(text, Delimited)
        and path.suffix.lower() not in (".csv", ".tsv")
        and not options.no_header
        and text.is_orlib()
    ):
        problems = orlib_problems(text, found.tables, reading)
    elif options.problem is not None:
        raise InputError(f"problem (--problem) chooses within an OR-Library file, and {plain(path)} is not one")
    else:
        try:
            problems = [assemble(plain(path), found, reading)]
        except InputError as error:
            if not reading.faults.unmapped:
                raise
            raise NotUnderstoodError(str(error), "column", outlines(path, options)) from None
    problems = problems if finish is None else list(map(finish, problems))
    _note_idle_options(reading)
    reading.faults.warn()
    words = _words(reading)
    return [replace(tables, words=words) for tables in problems], reading


def _words(reading: Reading) -> Words:
    if reading.options.words is not None:
        return given_words(reading.options.words)
    names = []
    for role in ("bin", "item"):
        tables = [table for table in (f"{role}s", "pairs", "reports") if table in reading.accounts]
        columns = [
            reading.accounts[table].roles.get(role) for table in tables if reading.columns.is_mapped(table, role)
        ]
        own = reading.accounts.get(f"{role}s")
        title = own.source.title.partition(".")[0] if own and f"{role}s" in reading.options.tables else ""
        names.append((next((column.name for column in columns if column), ""), title))
    return found_words(*names)


def _note_idle_options(reading: Reading) -> None:
    options = reading.options
    idle = [typed(("ignore", name)) for name in reading.columns.never_seen()]
    idle += (
        ["--yes and --no"] if (options.yes or options.no) and not (reading.answers.seen or reading.has("ticks")) else []
    )
    idle += ["--separator"] if options.separator and not reading.has("ticks") else []
    idle += (
        ["--no-header"]
        if options.no_header and all(account.header_row for account in reading.accounts.values())
        else []
    )
    if idle and not options.public:
        reading.faults.note(f"These tables have nothing for {listed(idle)} to apply to.")


def outlines(path: Path, options: Options) -> list[TableOutline]:
    """What the files hold, whether or not they can be read as a market."""
    reading = Reading(options)
    found = find_tables(path, reading)
    others = [open_it() for title, open_it in found.others.items() if not reading.columns.ignores(title)]
    sources = [(None, found.lone), *found.tables.items(), *((None, source) for source in others)]
    return [
        TableOutline(
            one.source.title,
            one.source.name,
            role,
            one.header.number or None,
            len(one.columns[0].rows),
            [ColumnOutline.of(column, one.header.cells[column.place]) for column in one.columns],
        )
        for role, source in sources
        if (one := survey(source, reading.answers))
    ]
