"""The one way from a path to a market's tables."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from gapbs_framework._core.compiling import Rules
from gapbs_framework._core.interfaces import Rule
from gapbs_framework._core.market import with_rules
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, plain
from gapbs_framework._core.words import _IRREGULAR, Words, _plural, given_words
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.assembling import assemble
from gapbs_framework._organiser.reading.cells.delimited import Delimited
from gapbs_framework._organiser.reading.header import likely_header
from gapbs_framework._organiser.reading.leftovers import check_columns, check_files, with_shown
from gapbs_framework._organiser.reading.locating import Sources, find_tables, with_roles
from gapbs_framework._organiser.reading.mapping import with_mapping
from gapbs_framework._organiser.reading.options import EMPTY_ANSWERS, GROUPS, NAMELESS_ROWS, Options, typed
from gapbs_framework._organiser.reading.orlib import orlib_problems
from gapbs_framework._organiser.reading.preflib import is_preflib
from gapbs_framework._organiser.reading.unclear import ColumnOutline, Lacking, NotUnderstoodError, TableOutline
from gapbs_framework.errors import GapbsError, InputError, InputWarning


class Finish(NamedTuple):
    """What the last step adds to each market in a file. Only then is it known which columns nothing reads."""

    rules: Sequence[Rule | str] = ()
    public_columns: Sequence[str] = ()


_MOST_OUTLINED = 20


def read_market(path: str | PathLike[str], mapping: Any, rules: Rules, public_columns: Any, **given: Any) -> Tables:
    """The tables for the arguments of `Market.read`."""
    files = {table: given.pop(table) for table in ("bins", "reports", "items", "wishes", "limits", "fixed", *GROUPS)}
    given |= {name: given[name] or {} for name in ("columns", "tables", "grades")}
    for name in ("ignore", "yes", "no", "choices", "show"):
        given[name] = [given[name]] if isinstance(given[name], str) else list(map(str, given[name]))
    options = Options(files={table: Path(file) for table, file in files.items() if file is not None}, **given)
    options = with_mapping(options, None if mapping is None else Path(mapping))
    rules = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    columns = [public_columns] if isinstance(public_columns, str) else list(public_columns)
    return read_tables(Path(path), options, Finish(rules, columns))


def read_tables(path: Path, options: Options, finish: Finish | None = None) -> Tables:
    """The tables of one market."""
    return read_with_account(path, options, finish)[0]


def read_with_account(path: Path, options: Options, finish: Finish | None = None) -> tuple[Tables, Reading]:
    """The tables of one market, and how they were read."""
    problems, reading = _read(path, options, finish)
    if len(problems) == 1:
        return problems[0], reading
    notice = f"{plain(path.name)} holds {len(problems)} problems, and the first was read. --problem chooses another."
    warnings.warn(notice, InputWarning, 2)
    return problems[0].with_details(notices=(*problems[0].details.notices, notice)), reading


def read_problems(path: Path, options: Options, finish: Finish | None = None) -> list[Tables]:
    """The tables of each market at the path. Only an OR-Library file can hold several."""
    return _read(path, options, finish)[0]


def outlines(path: Path, options: Options) -> list[TableOutline]:
    """What the files hold, whether or not they can be read as a market."""
    reading, outlined = Reading(options), []
    found = find_tables(path, reading)
    others = [open_it for title, open_it in found.others.items() if not reading.columns.ignores(title)]
    for role, source in [(None, found.lone), *found.tables.items(), *((None, o()) for o in others[:_MOST_OUTLINED])]:
        with suppress(GapbsError):  # it need not be sound, unless it is used
            if source is not None and (header := likely_header(source, role, reading)):
                body = source.body(header)
                columns = list(map(ColumnOutline.of, body))
                row, rows = header.number or None, len(body[0].rows)
                outlined.append(TableOutline(source.title, source.name, role, row, rows, columns))
    return outlined


def _read(path: Path, options: Options, finish: Finish | None) -> tuple[list[Tables], Reading]:
    reading = Reading(options)
    try:
        problems = _problems(path, find_tables(path, reading), reading, finish)
    except InputError as error:
        unknown = list(dict.fromkeys(reading.answers.unknown))
        lacking: Lacking | None = "answer" if unknown else "column" if reading.faults.unmapped else None
        if lacking := "doubt" if reading.obstacles else reading.lacking or lacking:
            raise NotUnderstoodError(str(error), lacking, outlines(path, options), unknown, reading.obstacles) from None
        raise
    _note_idle_options(reading)
    reading.faults.warn()
    words, notices = _words(reading), reading.faults.notices
    if problems[0].wishes and "reports" in reading.accounts:
        reading.accounts["wishes"] = reading.accounts.pop("reports")
    problems = [tables.with_details(words=words, notices=(*notices, *tables.details.notices)) for tables in problems]
    return problems, reading


def _problems(path: Path, found: Sources, reading: Reading, finish: Finish | None) -> list[Tables]:
    options, text = reading.options, found.lone
    is_table = path.suffix.lower() in (".csv", ".tsv") or options.no_header
    if isinstance(text, Delimited) and not is_table and text.is_orlib() and not is_preflib(text):
        problems = orlib_problems(text, found.tables, reading)
    elif options.problem is not None:
        raise InputError(f"problem (--problem) chooses within an OR-Library file, and {plain(path)} is not one")
    else:
        problems = [assemble(plain(path), with_roles(plain(path), found, reading), reading)]
    if finish is not None:
        problems = [with_rules(tables, [*options.rules, *finish.rules], finish.public_columns) for tables in problems]
    check_files(plain(path.resolve().name), found, reading)
    problems = [with_shown(tables, reading) for tables in problems]
    check_columns(problems[0], reading, compiled=finish is not None)
    return problems


def _words(reading: Reading) -> Words:
    options, accounts, names = reading.options, reading.accounts, []
    for role in ("bin", "item"):
        tables = [table for table in (f"{role}s", "pairs", "reports") if table in accounts]
        columns = [accounts[table].roles.get(role) for table in tables if reading.columns.is_mapped(table, role)]
        title = accounts[f"{role}s"].source.title if f"{role}s" in accounts.keys() & options.tables else ""
        names.append((next((one.name for one in columns if one and not one.parts), ""), title.partition(".")[0]))
    words = found_words(*names) if options.words is None else given_words(options.words)
    headers = [c.name for one in accounts.values() for role, c in one.roles.items() if role in ("size", "capacity")]
    in_hours = options.size_from_times or "hour" in "".join(headers).lower()
    return replace(words, unit="hours") if in_hours and not words.unit else words


def _note_idle_options(reading: Reading) -> None:
    options, has_lists = reading.options, reading.answers.has_lists
    unseen = reading.columns.never_seen.values()
    idle = [typed(("ignore", name)) for name in unseen if name not in (EMPTY_ANSWERS, NAMELESS_ROWS)]
    if (options.yes or options.no) and not (reading.answers.seen or has_lists or "no" in reading.applied):
        idle.append("--yes and --no")
    if options.separator and not has_lists:
        idle.append("--separator")
    if options.no_header and all(one.header_row for one in reading.accounts.values()):
        idle.append("--no-header")
    if idle and not options.public:
        reading.faults.note(f"These tables have nothing for {listed(idle)} to apply to.")


# Headers and titles that say how a thing is labelled or stored, and not what it is.
_NO_NOUN = re.compile(
    r"(?:sur|user|nick|vor|nach)?names?|ids?|no|nr|num|number|code|key|label|title|titel|titre|e?mail|address|full|"
    r"first|last|your|the|who|what|when|which|where|noms?|prénom|nombre|nome|naam|navn|namn|nimi|név|imię|nazwa|jméno|"
    r"unnamed|sheet|table|tabelle|blatt|feuille|hoja|data|list|liste|index|export|capacity|capacities|bins?|items?"
)


def found_words(bin_names: tuple[str, str], item_names: tuple[str, str]) -> Words:
    """From the header of each kind's labels and the title of its table, where those are plain nouns."""
    (bin, bins), (item, items) = _forms(*bin_names) or ("bin", "bins"), _forms(*item_names) or ("item", "items")
    return Words() if bin == item else Words(bin, item, bins, items)


def _forms(header: str, title: str) -> tuple[str, str] | None:
    one, many = _noun(header), _noun(title)
    if one and many and one != many and (many.startswith(one[:-1]) or _IRREGULAR.get(one) == many):
        return one, many
    if one:
        return _singular(one) or one, one if _singular(one) else _plural(one)
    return (singular, many) if many and (singular := _singular(many)) else None


def _noun(name: str) -> str | None:
    """'paper' from 'Paper ID'. None for 'Name', for a question, and for a script whose plurals take no s."""
    words = re.split(r"[\s_]+", name.strip().lower().replace("-", ""))
    words = [word for word in words if not _NO_NOUN.fullmatch(word)]
    return words[0] if len(words) == 1 and re.fullmatch(r"[a-zß-öø-ž]{3,16}", words[0]) else None


def _singular(noun: str) -> str | None:
    """None unless the noun looks like an English plural."""
    if irregular := [one for one, many in _IRREGULAR.items() if many == noun]:
        return irregular[0]
    if not re.search("[^sui]s$", noun):
        return None
    if noun.endswith("ies"):
        return re.sub("(?<=[^aeiou])ies$", "y", noun)
    return re.sub("((?<=ss|ch|sh)e|(?<=x)e)?s$", "", noun)
