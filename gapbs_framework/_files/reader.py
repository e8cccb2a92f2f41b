"""The one way from a path to a market's tables."""

import warnings
from dataclasses import replace
from pathlib import Path

from gapbs_framework._files.assembly import assemble
from gapbs_framework._files.delimited import Delimited
from gapbs_framework._files.finding import Found, find_tables
from gapbs_framework._files.options import Options, typed
from gapbs_framework._files.orlib import orlib_problems
from gapbs_framework._files.proposal import propose
from gapbs_framework._files.reading import Reading
from gapbs_framework._files.survey import Survey, survey
from gapbs_framework._tables.faults import Flag
from gapbs_framework._tables.tables import Tables
from gapbs_framework._tables.words import Words, found_words, given_words
from gapbs_framework._text import listed, plain, quoted
from gapbs_framework.errors import InputError, InputWarning

_MOST_SURVEYED = 20
_ROUNDS = 5  # of mending a proposal with what its own errors propose


def read_tables(path: Path, options: Options) -> Tables:
    """The tables of one market."""
    return read_with_account(path, options)[0]


def read_with_account(path: Path, options: Options) -> tuple[Tables, Reading]:
    """The tables of one market, and how they were read."""
    problems, reading = _read(path, options)
    if len(problems) > 1:
        warnings.warn(
            f"{plain(path.name)} holds {len(problems)} problems, and the first was read. "
            "Choose another with problem (--problem).",
            InputWarning,
            2,
        )
    return problems[0], reading


def read_problems(path: Path, options: Options) -> list[Tables]:
    """The tables of each market at the path. Only an OR-Library file can hold several."""
    return _read(path, options)[0]


def _read(path: Path, options: Options) -> tuple[list[Tables], Reading]:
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
            raise InputError("\n".join([str(error), *_advice(path, found, reading)])) from None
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


def _advice(path: Path, found: Found, reading: Reading) -> list[str]:
    """What the path holds, and options that were tried on it."""
    placed = {table: looked for table, source in found.tables.items() if (looked := survey(source, reading.answers))}
    lone = survey(found.lone, reading.answers)
    wanted = [open_it for title, open_it in found.others.items() if not reading.columns.ignores(title)]
    others = [looked for open_it in wanted[:_MOST_SURVEYED] if (looked := survey(open_it(), reading.answers))]
    surveys = [*filter(None, [lone]), *placed.values(), *others]
    lines = ["Found:", *map(_outline, surveys)] if surveys else []
    flags, works, tried = _tried(path, reading.options, propose(placed, lone, others, reading))
    refusals = [quoted(text) for name, text in flags if name == "no"]
    if says_nothing := bool(refusals) and not any(yes for seen in tried.answers.seen.values() for yes in seen.values()):
        flags, works = [flag for flag in flags if flag[0] != "no"], False
    if flags:
        lines.append("It can be read if you add these options:" if works else "These options may be a start:")
        lines += [
            f"  {typed(*flags)}",
            "They are a guess, so check each role; `gapbs inspect` shows how they are read.",
        ]
    if says_nothing:
        lines.append(f"No known word means yes. Give --yes WORD or --no WORD for {listed(refusals)}.")
    elif refusals:
        lines.append(f"They count {listed(refusals)} as no. Write --yes for each word that means yes.")
    for name, text in flags:
        role, _, header = text.partition("=")
        if (name, role) == ("column", "clash"):
            lines.append(f"They give a bin at most one item of each {quoted(header)}. If it may get more, drop that.")
        elif (name, role) == ("table", "values"):
            lines.append("They take a larger number as better, so they do not suit ranks.")
    if ("max-items", "1") in flags:
        lines.append("They give each bin at most 1 item. Change that number as you need.")
    return lines


def _outline(table: Survey) -> str:
    names = [quoted(column.name) for column in table.columns[:15]]
    return f"  {quoted(table.source.title)}, with the columns {listed(names, len(table.columns))}"


def _tried(path: Path, options: Options, flags: list[Flag]) -> tuple[list[Flag], bool, Reading]:
    """The options with whatever else they turn out to need, whether the tables can then be read, and how."""
    for _ in range(_ROUNDS):
        reading = Reading(options.with_flags(flags))
        try:
            assemble("", find_tables(path, reading), reading)
        except InputError:
            if not (more := [flag for flag in dict.fromkeys(reading.faults.remedies) if flag not in flags]):
                break
            flags = flags + more
        else:
            return flags, True, reading
    return flags, False, reading
