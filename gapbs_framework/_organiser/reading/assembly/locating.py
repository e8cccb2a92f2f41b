"""Which file or sheet holds which table."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gapbs_framework._core.text import plain, quoted
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.cells.decoding import read_bytes
from gapbs_framework._organiser.reading.cells.delimited import Delimited
from gapbs_framework._organiser.reading.cells.source import Source, some
from gapbs_framework._organiser.reading.cells.workbook import FOREIGN, WORKBOOKS, is_workbook, open_workbook
from gapbs_framework._organiser.reading.layouts.choosing import role_of
from gapbs_framework._organiser.reading.layouts.header import find_header
from gapbs_framework._organiser.reading.options import TABLES, typed
from gapbs_framework._organiser.reading.roles import normal
from gapbs_framework.errors import GapbsError, InputError

_USUAL = {name: name for name in TABLES} | {name[:-1]: name for name in TABLES[:6]} | {"capacities": "bins"}
_TEXT = (".csv", ".tsv", ".txt")
UNREADABLE = (*FOREIGN, ".json", ".jsonl", ".parquet", ".feather", ".fods", ".tab", ".psv", ".dat", ".gz", ".zip")
_NO_TABLES = ("readme", "license", "licence")
_LARGEST_PEEK = 20_000_000


class Found(NamedTuple):
    """The sources of a market."""

    tables: dict[str, Source]
    lone: Source | None  # all that the path holds, where no name says what it is
    others: dict[str, Callable[[], Source | None]]  # by title: what opens it, if that can be done quickly


def find_tables(path: Path, reading: Reading) -> Found:
    """Open the path, and the files that options add."""
    name, options = plain(path.name), reading.options
    if os.path.isdir(path):
        found = _in_folder(path, reading)
    elif is_workbook(name, data := read_bytes(path, options.max_file_size)):
        found = _in_workbook(name, open_workbook(name, data, options, reading.faults), reading)
    else:
        text = Delimited(name, data, options, reading.faults)
        tables: dict[str, Source] = dict.fromkeys(_chosen(name, [name], reading, by_name=False), text)
        found = Found(tables, None if tables else text, {})
    found.tables.update({table: _in_file(file, table, reading) for table, file in options.files.items()})
    for table in found.tables.keys() & {"wishes", "limits", "fixed"} - {*options.files, *options.tables}:
        if not _is_meant(table, found.tables, reading):  # these are common words, which may name something else
            source = found.tables.pop(table)
            found.others[source.title] = partial({table: source}.get, table)
    is_added = options.public and any(file.resolve() == path.resolve() for file in options.files.values())
    return found._replace(lone=None) if is_added else found


def with_roles(place: str, found: Found, reading: Reading) -> dict[str, Source]:
    """The source of each table. Wishes go by the name of reports, and headers place the tables that names do not."""
    tables, options, main = dict(found.tables), reading.options, {"pairs", "values", "reports"}
    for one, other in (("pairs", "values"), ("reports", "wishes")):
        if {one, other} <= tables.keys():
            raise InputError(f"{place} has both {one} and {other}, and one stands in place of the other; keep one")
    if "sizes" in tables and "values" not in tables:
        raise InputError(f"{place} has sizes but no values; a grid of sizes goes with a grid named values")
    if "wishes" in tables:
        tables["reports"] = tables.pop("wishes")
        reading.applied.add("wishes")
    unanswered = "items" in tables and (options.public or ("bins" in tables and options.catalogue))
    if found.lone is not None:
        tables["pairs" if "reports" in tables else role_of(found.lone, reading)] = found.lone
    elif not tables.keys() & main and not (unanswered and "bins" in tables):
        tables |= _by_headers(found, tables, reading)
    if not tables.keys() & main and not (unanswered or (options.public and "items" in tables)):
        raise reading.lost(f"{place} has no table of pairs, reports or wishes. Give --table reports=NAME", "table")
    for source in (source for source in tables.values() if source.is_hidden and options.hidden != "read"):
        reading.faults.note(f"{source.name} is hidden, and was read. To confirm that, give --hidden read.")
    return tables


def _by_headers(found: Found, tables: dict[str, Source], reading: Reading) -> dict[str, Source]:
    """A form with the headers that the user named, and a list of items, if those are all that is left."""
    rest = {title: peek() for title, peek in found.others.items() if not reading.columns.ignores(title)}
    with suppress(GapbsError):
        placed = {role_of(source, reading, listing=len(rest) > 1): source for source in rest.values() if source}
        named = any(reading.columns.is_foreseen(row, "reports") for source in placed.values() for row in source.top)
        if named and len(placed) == len(rest) and not placed.keys() & tables and len(placed.keys() - {"items"}) == 1:
            for source in placed.values():
                reading.faults.notices += [*source.faults.notices, f"{source.name} was recognised by its headers."]
                source.faults = reading.faults
                del found.others[source.title]
            return placed
    return {}


def _is_meant(table: str, tables: dict[str, Source], reading: Reading) -> bool:
    own = "reports" if table == "wishes" else table
    header = find_header(tables[table], own, reading)
    roles = reading.columns.find(header, own).keys() - {"name"} if header else set()
    if table != "wishes":
        return len(roles) > (table == "fixed")
    if "reports" in tables:
        return bool(roles & {"rank", "score"}) and {"bin", "item"} <= roles
    said = reading.answers.kind or roles & {"choice", "ticks"} or {"bin", "item"} <= roles
    return bool(said) or not tables.keys() & {"pairs", "values"}


def usual_table(file: str) -> str | None:
    """The table that a file of this name holds."""
    return _USUAL.get(_stem(file))


def _in_folder(folder: Path, reading: Reading) -> Found:
    try:
        given = [file.resolve() for file in reading.options.files.values()]
        files = {
            file.name: file
            for file in sorted(folder.iterdir())
            if file.suffix.strip().lower() in _TEXT + WORKBOOKS + UNREADABLE
            and not file.name.startswith((".", "~$"))  # what editors and file managers leave behind
            and _stem(file.name) not in _NO_TABLES
            and file.resolve() not in given
        }
    except OSError as error:
        raise InputError(f"cannot read {plain(folder)}: {error.strerror}") from None
    chosen = _chosen(plain(folder), list(files), reading, usual=lambda name: not name.lower().endswith(UNREADABLE))
    others: dict[str, Callable[[], Source | None]] = {
        name: cache(partial(_peek, file, reading)) for name, file in files.items() if name not in chosen.values()
    }
    return Found({table: _in_file(files[name], table, reading) for table, name in chosen.items()}, None, others)


def _in_workbook(name: str, sheets: dict[str, Source], reading: Reading) -> Found:
    chosen = _chosen(name, list(sheets), reading)
    rest = [title for title, sheet in sheets.items() if title not in chosen.values() and _width(sheet, reading)]
    wanted = [title for title in rest if not reading.columns.ignores(title)]
    if len(wanted) > 1 and not chosen:  # a sheet of notes has one column
        wanted = [title for title in wanted if _width(sheets[title], reading) > 1]
        wanted = [title for title in wanted if not sheets[title].is_hidden] or wanted
    lone = sheets[wanted[0]] if not chosen and len(wanted) == 1 else None
    others: dict[str, Callable[[], Source | None]] = {
        title: partial(sheets.get, title) for title in rest if sheets[title] is not lone
    }
    return Found({table: sheets[title] for table, title in chosen.items()}, lone, others)


def _width(sheet: Source, reading: Reading) -> int:
    """Of its first rows. A sheet need not be sound, unless it is used."""
    with suppress(GapbsError):
        return 2 if reading.columns.ignores(sheet.title) else max((len(row.cells) for row in sheet.top), default=0)
    return 2


def _chosen(
    place: str, titles: list[str], reading: Reading, *, by_name: bool = True, usual: Callable[[str], bool] = bool
) -> dict[str, str]:
    """The title of each table: the one that the user gave, or else the one that has its name."""
    options, chosen = reading.options, {}
    for table, wanted in options.tables.items():
        if wanted is None or table in options.files:
            continue
        if (title := _matching(wanted, titles)) is not None:
            chosen[table] = title
        elif not (options.public and table in ("reports", "wishes")):
            raise InputError(
                f"{place} has no {quoted(wanted)} for the table of {table}; it has {some(titles, 30) or 'no tables'}"
            )
    taken = set(chosen.values())
    if len(taken) < len(chosen):
        flags = typed(*(("table", f"{table}={title}") for table, title in chosen.items()))
        raise InputError(f"{place}: one sheet or file cannot hold two tables, as in {flags}")
    for title in sorted(filter(usual, titles)) if by_name else ():
        named = _USUAL.get(_stem(title) if usual is not bool else normal(title))
        if (
            named is None
            or named in {*options.tables, *options.files}
            or title in taken
            or reading.columns.ignores(title)
        ):
            continue
        if chosen.setdefault(named, title) != title:
            raise InputError(
                f"{place} has both {quoted(chosen[named])} and {quoted(title)}; keep one table of {named}, or choose "
                f"with {typed(('table', f'{named}={title}'))}"
            )
    return chosen


def _matching(wanted: str, titles: list[str]) -> str | None:
    alike = (title for form in (str, normal, _stem) for title in titles if form(title) in (wanted, normal(wanted)))
    return next(alike, None)


def _stem(name: str) -> str:
    return normal(name.partition(".")[0])


def _in_file(file: Path, table: str, reading: Reading) -> Source:
    name, options = plain(file.name), reading.options
    if not is_workbook(name, data := read_bytes(file, options.max_file_size)):
        return Delimited(name, data, options, reading.faults)
    sheets = open_workbook(name, data, options, reading.faults)
    filled = [title for title, sheet in sheets.items() if len(sheets) == 1 or _width(sheet, reading)]
    if table in options.files and (wanted := options.tables.get(table)):
        title = _matching(wanted, filled)
    else:
        title = filled[0] if len(filled) == 1 else next((t for t in filled if _USUAL.get(normal(t)) == table), None)
    if title is None:
        raise InputError(
            f"{name} has no sheet for the table of {table}; it has {some(filled, 30) or 'none that is filled'}. "
            f"Choose one with --{table} FILE --table {table}=SHEET"
        )
    reading.unread |= {(name, other): None for other in filled}
    return sheets[title]


def _peek(file: Path, reading: Reading) -> Source | None:
    """A file that is not part of the market, and so must not stop the reading or add notices to it."""
    try:
        if file.name.lower().endswith(UNREADABLE) or not file.is_file() or file.stat().st_size > _LARGEST_PEEK:
            return None
        source = _in_file(file, "reports", Reading(reading.options))
    except (GapbsError, OSError):
        return None
    source.title = file.name
    return source
