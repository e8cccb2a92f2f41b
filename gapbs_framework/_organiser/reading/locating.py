"""Which file or sheet holds which table, and which layout the answers have."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gapbs_framework._core.text import plain, quoted, some
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.cells.delimited import Delimited, read_bytes
from gapbs_framework._organiser.reading.cells.source import Header, Source, normal
from gapbs_framework._organiser.reading.cells.workbook import FOREIGN, WORKBOOKS, is_workbook, open_workbook
from gapbs_framework._organiser.reading.forms import Reports, form_table
from gapbs_framework._organiser.reading.grids import grid_table
from gapbs_framework._organiser.reading.header import find_header, grid_header, header_of
from gapbs_framework._organiser.reading.lists import long_table
from gapbs_framework._organiser.reading.options import NAMELESS_ROWS, TABLES, typed
from gapbs_framework._organiser.reading.people import Known
from gapbs_framework._organiser.reading.preflib import is_preflib, preflib_table
from gapbs_framework._organiser.reading.roles import LIMITS
from gapbs_framework.errors import GapbsError, InputError

_USUAL = {name: name for name in TABLES} | {name[:-1]: name for name in TABLES[:6]} | {"capacities": "bins"}
_TEXT = (".csv", ".tsv", ".txt")
UNREADABLE = (*FOREIGN, ".json", ".jsonl", ".parquet", ".feather", ".fods", ".tab", ".psv", ".dat", ".gz", ".zip")
_NO_TABLES = ("readme", "license", "licence")
_LARGEST_PEEK = 20_000_000
_Openers = dict[str, Callable[[], Source | None]]  # by title: what opens it, if that can be done quickly


class Sources(NamedTuple):
    """The sources of a market."""

    tables: dict[str, Source]
    lone: Source | None  # all that the path holds, where no name says what it is
    others: _Openers


def find_tables(path: Path, reading: Reading) -> Sources:
    """Open the path, and the files that options add."""
    name, options = plain(path.name), reading.options
    if os.path.isdir(path):
        found = _in_folder(path, reading)
    elif is_workbook(name, data := read_bytes(path, options.max_file_size)):
        found = _in_workbook(name, open_workbook(name, data, options, reading.faults), reading)
    else:
        text = Delimited(name, data, options, reading.faults)
        tables: dict[str, Source] = dict.fromkeys(_chosen(name, [name], reading, by_name=False), text)
        found = Sources(tables, None if tables else text, {})
    found.tables.update({table: _in_file(file, table, reading) for table, file in options.files.items()})
    for table in found.tables.keys() & {"wishes", "limits", "fixed"} - {*options.files, *options.tables}:
        if not _is_meant(table, found.tables, reading):  # these are common words, which may name something else
            source = found.tables.pop(table)
            found.others[source.title] = partial({table: source}.get, table)
    is_added = options.public and any(file.resolve() == path.resolve() for file in options.files.values())
    return found._replace(lone=None) if is_added else found


def with_roles(place: str, found: Sources, reading: Reading) -> dict[str, Source]:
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


def _by_headers(found: Sources, tables: dict[str, Source], reading: Reading) -> dict[str, Source]:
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


def _in_folder(folder: Path, reading: Reading) -> Sources:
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
    others: _Openers = {x: cache(partial(_peek, files[x], reading)) for x in files if x not in chosen.values()}
    return Sources({table: _in_file(files[name], table, reading) for table, name in chosen.items()}, None, others)


def _in_workbook(name: str, sheets: dict[str, Source], reading: Reading) -> Sources:
    chosen = _chosen(name, list(sheets), reading)
    rest = [title for title, sheet in sheets.items() if title not in chosen.values() and _width(sheet, reading)]
    wanted = [title for title in rest if not reading.columns.ignores(title)]
    if len(wanted) > 1 and not chosen:  # a sheet of notes has one column
        wanted = [title for title in wanted if _width(sheets[title], reading) > 1]
        wanted = [title for title in wanted if not sheets[title].is_hidden] or wanted
    lone = sheets[wanted[0]] if not chosen and len(wanted) == 1 else None
    others: _Openers = {title: partial(sheets.get, title) for title in rest if sheets[title] is not lone}
    return Sources({table: sheets[title] for table, title in chosen.items()}, lone, others)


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
            there = some(titles, 30) or "no tables"
            raise InputError(f"{place} has no {quoted(wanted)} for the table of {table}; it has {there}")
    taken, given = set(chosen.values()), {*options.tables, *options.files}
    if len(taken) < len(chosen):
        flags = typed(*(("table", f"{table}={title}") for table, title in chosen.items()))
        raise InputError(f"{place}: one sheet or file cannot hold two tables, as in {flags}")
    for title in sorted(filter(usual, titles)) if by_name else ():
        named = _USUAL.get(_stem(title) if usual is not bool else normal(title))
        if not named or named in given or title in taken or reading.columns.ignores(title):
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


def reports_table(source: Source, known: Known, reading: Reading) -> Reports:
    """A row for each pair, a form whose cells name items, or a grid. The header and the options say which."""
    if is_preflib(source):
        return preflib_table(source, reading)
    header, options = header_of(source, "reports", reading), reading.options
    found, turned = reading.columns.find(header, "reports").keys(), _has_people_on_top(source, header, reading)
    is_list = ({"bin", "item"} <= found and not turned) or len(header.cells) < 2 or not header.number
    cannot = "cannot" in found and not (is_list or options.cells or options.grades)
    if options.choices or (not turned and ("ticks" in found or cannot)):
        return form_table(source, header, known, reading)
    if is_list:
        unread = list(LIMITS) if reading.accounts.keys() & {"pairs", "values"} else []
        if (unread or reading.has("value")) and "wishes" not in reading.applied:  # the operator's own numbers stand
            unread += [role for role in ("rank", "score") if not reading.columns.given("reports", role)]
        unread += [] if reading.columns.given("reports", "contact") else ["contact"]  # it may be the item's
        return Reports(long_table(source, "reports", reading, without=unread))
    grid = _grid_header(source, known, reading)
    if grid is not None and not (found and grid.number < header.number):
        names = [k for k in reading.columns.find(header, "reports").get("bin", ()) if k and not turned]
        header = header if any(grid.cells[k : k + 1] != [header.cells[k]] for k in names) else grid  # a row has a name
    return grid_table(source, header, known, reading, "item" if turned or "bin" not in found else "bin")


def _grid_header(source: Source, known: Known, reading: Reading) -> Header | None:
    """Below a header that names its first column, a row with no name may be a form's answer."""
    needed = grid_header(source, reading.answers.is_answer, known.items, only_needed=True)
    joined = grid_header(source, reading.answers.is_answer, known.items)
    if joined is None or needed is None or joined.number == needed.number or not needed.cells[0]:
        return joined
    if reading.columns.ignores(NAMELESS_ROWS):
        return needed
    text = f"{source.name}: row {joined.number} has no name, and was read as part of the header."
    reading.doubt(text, {"It is an answer": [("ignore", NAMELESS_ROWS)], "It is part of the header": []})
    return joined


def role_of(source: Source, reading: Reading, *, listing: bool = False) -> str:
    """Which table a file holds, if no name says so. With `listing`, another file may hold the answers."""
    if is_preflib(source):
        return "reports"
    columns, options = reading.columns, reading.options
    columns.main = ("pairs", "reports")
    header = header_of(source, "reports", reading)
    said = columns.find(header, "reports").keys()
    wishes = said & {"rank", "score"}
    if "ticks" in said or _has_people_on_top(source, header, reading):
        return "reports"
    if said - {*LIMITS, "contact"} == {"item"} and (options.public or listing):
        return "items"
    if options.choices:
        return "reports"
    header = header_of(source, "pairs", reading)
    roles = columns.find(header, "pairs").keys()
    is_list = {"bin", "item"} <= roles or len(header.cells) < 2 or not header.number
    if any(columns.given("reports", role) for role in wishes) or (not is_list and (options.cells or options.grades)):
        return "reports"
    is_bare = is_list and not wishes and "cannot" not in said and options.unlisted != "allowed"
    return "pairs" if is_bare or (roles & {"value", "size"} and (is_list or "cannot" not in said)) else "reports"


def _has_people_on_top(source: Source, header: Header, reading: Reading) -> bool:
    """Whether the items come first, and beside them answers. A header such as 'Bin' is then somebody's name."""
    found, rows = reading.columns.find(header, "reports"), [row for row in source.top if row.number > header.number]
    if 0 not in found.get("item", ()) or reading.columns.given("reports", "bin") or not rows:
        return False
    others = [k for k in range(len(header.cells)) if k not in found["item"]]
    cells = {k: [cell or "-" for row in rows for cell in row.cells[k : k + 1]] for k in others}
    odd = {k: sum(not reading.answers.is_answer(cell) for cell in cells[k]) for k in others}
    roles = [reading.columns.find(header, table) for table in ("pairs", "items")]
    named = {k for places in roles for role, own in places.items() if role != "bin" for k in own}
    answered = sum(not odd[k] and k not in named for k in others)
    is_given = bool(reading.columns.given("reports", "item")) and "item" not in header.normal
    bin_has_answers = all(2 * odd.get(k, 0) <= len(rows) for k in found.get("bin", ()))
    return 2 * answered > len(others) > 1 and (is_given or bin_has_answers)
