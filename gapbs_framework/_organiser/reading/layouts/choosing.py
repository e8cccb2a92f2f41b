"""Which layout a participants' table has. Its header and the options say so, and never an answer."""

from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.cells.source import Header, Source
from gapbs_framework._organiser.reading.layouts.forms import Reports, form_table
from gapbs_framework._organiser.reading.layouts.grids import grid_table
from gapbs_framework._organiser.reading.layouts.header import grid_header, header_of
from gapbs_framework._organiser.reading.layouts.lists import long_table
from gapbs_framework._organiser.reading.layouts.sides import Known
from gapbs_framework._organiser.reading.roles import LIMITS


def reports_table(source: Source, known: Known, reading: Reading) -> Reports:
    """A row for each pair, a form whose cells name items, or a grid."""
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
    grid = grid_header(source, reading.answers.is_answer, known.items)
    if grid is not None and not (found and grid.number < header.number):
        names = [k for k in reading.columns.find(header, "reports").get("bin", ()) if k and not turned]
        header = header if any(grid.cells[k : k + 1] != [header.cells[k]] for k in names) else grid  # a row has a name
    return grid_table(source, header, known, reading, "item" if turned or "bin" not in found else "bin")


def role_of(source: Source, reading: Reading, *, listing: bool = False) -> str:
    """Which table a file holds, if no name says so. With `listing`, another file may hold the answers."""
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
    odd = {
        k: sum(not reading.answers.is_answer(cell or "-") for row in rows for cell in row.cells[k : k + 1])
        for k in others
    }
    named = {
        k
        for table in ("pairs", "items")
        for role, own in reading.columns.find(header, table).items()
        for k in own
        if role != "bin"
    }
    answered = sum(not odd[k] and k not in named for k in others)
    is_given = bool(reading.columns.given("reports", "item")) and header.normal.keys().isdisjoint(["item"])
    return 2 * answered > len(others) > 1 and (
        is_given or all(2 * odd.get(k, 0) <= len(rows) for k in found.get("bin", ()))
    )
