"""Which file or sheet holds which table."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.decoding import read_bytes
from gapbs_framework._files.cells.delimited import Delimited
from gapbs_framework._files.cells.source import Source
from gapbs_framework._files.cells.workbook import FOREIGN, WORKBOOKS, is_workbook, open_workbook
from gapbs_framework._files.layouts.header import find_header, header_of
from gapbs_framework._files.layouts.reports import has_people_on_top
from gapbs_framework._files.options import TABLES, typed
from gapbs_framework._files.roles import LIMITS, normal
from gapbs_framework._text import listed, plain, quoted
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
    if _is_folder(path):
        found = _in_folder(path, reading)
    elif is_workbook(name, data := read_bytes(path, options.max_file_size)):
        found = _in_workbook(name, open_workbook(name, data, options, reading.faults), reading)
    else:
        text = Delimited(name, data, options, reading.faults)
        tables: dict[str, Source] = dict.fromkeys(_chosen(name, [name], reading, by_name=False), text)
        found = Found(tables, None if tables else text, {})
    found.tables.update({table: _in_file(file, table, reading) for table, file in options.files.items()})
    for table in ("wishes", "limits", "fixed"):  # these are common words, which may name something else
        source = found.tables.get(table)
        if source and table not in {*options.files, *options.tables} and not _is_meant(table, found.tables, reading):
            found.others[source.title] = partial({source.title: found.tables.pop(table)}.get, source.title)
    if options.public and any(file.resolve() == path.resolve() for file in options.files.values()):
        return found._replace(lone=None)
    return found


def with_roles(found: Found, reading: Reading) -> dict[str, Source]:
    """The source of each table. Wishes go by the name of reports, and headers place the tables that names do not."""
    tables, lone, columns = dict(found.tables), found.lone, reading.columns
    if "wishes" in tables:
        if "reports" in tables:
            raise InputError(f"{tables['wishes'].name} stands in place of {tables['reports'].name}; keep one of them")
        tables["reports"], reading.wishes_named = tables.pop("wishes"), True
    unanswered = "items" in tables and (reading.options.public or ("bins" in tables and reading.options.catalogue))
    if lone is None and not tables.keys() & {"pairs", "values", "reports"} and not (unanswered and "bins" in tables):
        rest = {
            title: source for title, peek in found.others.items() if not columns.ignores(title) and (source := peek())
        }
        for table in ("items", "bins"):
            own = [title for title, source in rest.items() if _own_table(source, reading) == table]
            if table not in tables and len(own) == 1 and len(rest) > 1:
                tables[table] = _taken(own[0], rest, found, reading)
        if len(rest) == 1 and not (unanswered and not _is_foreseen(*rest.values(), reading)):
            lone = _taken(*rest, rest, found, reading)
    if lone is not None:
        tables["pairs" if "reports" in tables else _lone_table(lone, reading)] = lone
    for source in tables.values():
        if source.is_hidden and reading.options.hidden != "read":
            reading.faults.note(f"{source.name} is hidden, and was read. To confirm that, give --hidden read.")
    return tables


def _taken(title: str, rest: dict[str, Source], found: Found, reading: Reading) -> Source:
    """A file that was only looked at becomes a part of the market."""
    source = rest.pop(title)
    del found.others[title]
    reading.faults.note(f"{source.name} was read by its headers, since no table has its name.")
    for notice in source.faults.notices:
        reading.faults.note(notice)
    source.faults = reading.faults
    return source


def _named(source: Source, table: str, reading: Reading) -> set[str]:
    """The roles that its header names."""
    with suppress(GapbsError):
        if header := find_header(source, table, reading):
            return set(reading.columns.find(header, table))
    return set()


def _is_meant(table: str, tables: dict[str, Source], reading: Reading) -> bool:
    roles = _named(tables[table], "reports" if table == "wishes" else table, reading)
    if table != "wishes":
        return bool(roles - {"name"}) if table == "limits" else len(roles) == 2
    if "reports" in tables:
        return bool(roles & {"rank", "score"}) and {"bin", "item"} <= roles
    said = reading.answers.kind or roles & {"choice", "ticks"} or {"bin", "item"} <= roles
    return bool(said) or not tables.keys() & {"pairs", "values"}


def _is_foreseen(source: Source, reading: Reading) -> bool:
    return any(reading.columns.is_foreseen(row, "reports") for row in source.top)


def _own_table(source: Source, reading: Reading) -> str | None:
    """Whether its headers are all those of a table of items, or of bins."""
    header = find_header(source, "reports", reading)
    roles = _named(source, "reports", reading) - {*LIMITS, "contact"}
    if header is None or roles not in ({"item"}, {"bin"}) or has_people_on_top(source, header, reading):
        return None
    alone = len(header.cells) == len(_named(source, "bins", reading))
    return "items" if roles == {"item"} else "bins" if alone else None


def _lone_table(source: Source, reading: Reading) -> str:
    """A list holds the pairs, unless participants' own words are in it."""
    columns, options = reading.columns, reading.options
    columns.main = ("pairs", "reports")
    header = header_of(source, "reports", reading)
    said = columns.find(header, "reports").keys()
    if options.public and _own_table(source, reading) == "items":
        return "items"
    if "ticks" in said or options.choices or has_people_on_top(source, header, reading):
        return "reports"
    header = header_of(source, "pairs", reading)
    roles = columns.find(header, "pairs").keys()
    is_list, measured = (
        {"bin", "item"} <= roles or len(header.cells) < 2 or not header.number,
        roles & {"value", "size"},
    )
    if any(columns.given("reports", role) for role in ("rank", "score")) or (said & {"rank", "score"} and not measured):
        return "reports"
    if not is_list and (options.cells or options.grades or columns.given("reports", "cannot")):
        return "reports"
    return "pairs" if (is_list and not (options.unlisted == "allowed" and not measured)) or measured else "reports"


def usual_table(file: str) -> str | None:
    """The table that a file of this name holds."""
    return _USUAL.get(_stem(file))


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # reading it will say why
        return False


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
    rest = [title for title, sheet in sheets.items() if title not in chosen.values() and not _is_empty(sheet, reading)]
    wanted = [title for title in rest if not reading.columns.ignores(title)]
    if len(wanted) > 1 and not chosen:  # a sheet of notes has one column
        wanted = [title for title in wanted if _is_wide(sheets[title])]
        wanted = [title for title in wanted if not sheets[title].is_hidden] or wanted
    lone = sheets[wanted[0]] if not chosen and len(wanted) == 1 else None
    others: dict[str, Callable[[], Source | None]] = {
        title: partial(sheets.get, title) for title in rest if sheets[title] is not lone
    }
    return Found({table: sheets[title] for table, title in chosen.items()}, lone, others)


def _is_empty(sheet: Source, reading: Reading) -> bool:
    try:
        return not reading.columns.ignores(sheet.title) and not sheet.top
    except GapbsError:  # it need not be sound, unless it is used
        return False


def _is_wide(sheet: Source) -> bool:
    try:
        return any(len(row.cells) > 1 for row in sheet.top)
    except GapbsError:
        return True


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
                f"{place} has no {quoted(wanted)} for the table of {table}; it has {_titles(titles) or 'no tables'}"
            )
    taken = set(chosen.values())
    if len(taken) < len(chosen):
        flags = typed(*(("table", f"{table}={title}") for table, title in chosen.items()))
        raise InputError(f"{place}: one sheet or file cannot hold two tables, as in {flags}")
    for title in sorted(filter(usual, titles)) if by_name else ():
        named = _USUAL.get(_stem(title) if usual is not bool else normal(title))
        if (
            named is None
            or named in options.tables
            or named in options.files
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


def _titles(titles: list[str]) -> str:
    return listed([quoted(title) for title in titles[:30]], len(titles))


def _in_file(file: Path, table: str, reading: Reading) -> Source:
    name, options = plain(file.name), reading.options
    if not is_workbook(name, data := read_bytes(file, options.max_file_size)):
        return Delimited(name, data, options, reading.faults)
    sheets = open_workbook(name, data, options, reading.faults)
    filled = [title for title, sheet in sheets.items() if len(sheets) == 1 or not _is_empty(sheet, reading)]
    if table in options.files and (wanted := options.tables.get(table)):
        title = _matching(wanted, filled)
    else:
        title = filled[0] if len(filled) == 1 else next((t for t in filled if _USUAL.get(normal(t)) == table), None)
    if title is None:
        raise InputError(
            f"{name} has no sheet for the table of {table}; it has {_titles(filled) or 'none that is filled'}. "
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
