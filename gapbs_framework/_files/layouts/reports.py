"""What participants said, in whichever layout. The header and the options say which, and never an answer."""

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Header, Source
from gapbs_framework._files.layouts.forms import Reports, form_table
from gapbs_framework._files.layouts.grids import grid_table
from gapbs_framework._files.layouts.header import grid_header, header_of
from gapbs_framework._files.layouts.lists import long_table
from gapbs_framework._files.layouts.sides import Known
from gapbs_framework._files.roles import LIMITS


def reports_table(source: Source, known: Known, reading: Reading) -> Reports:
    """A row for each pair, a form whose cells name items, or a grid."""
    header = header_of(source, "reports", reading)
    found = reading.columns.find(header, "reports")
    turned = has_people_on_top(source, header, reading)
    is_list = ({"bin", "item"} <= found.keys() and not turned) or len(header.cells) < 2 or not header.number
    cannot = "cannot" in found and not is_list and not reading.answers.kind and reading.options.cells is None
    if reading.options.choices or (not turned and ("ticks" in found or cannot)):
        return form_table(source, header, known, reading)
    if is_list:
        return Reports(long_table(source, "reports", reading, without=_not_read(reading)))
    grid = grid_header(source, reading.answers.is_answer, known.items)
    header = header if grid is None or (found and grid.number < header.number) else grid
    return grid_table(source, header, known, reading, items_first=turned)


def has_people_on_top(source: Source, header: Header, reading: Reading) -> bool:
    """Whether the items are in a named column beside answers. A header such as 'Bin' is then somebody's name."""
    found = reading.columns.find(header, "reports")
    if 0 not in found.get("item", ()) or reading.columns.given("reports", "bin"):
        return False
    rows = [row.cells for row in source.top if row.number > header.number]
    numbers = {k for role in ("value", "size") for k in reading.columns.find(header, "pairs").get(role, ())}
    roles = {k for role in found.keys() - {"bin", "ticks"} for k in found[role]}
    others = [k for k in range(len(header.cells)) if k not in roles]
    odd = {
        k: sum(k < len(row) and bool(row[k]) and not reading.answers.is_answer(row[k]) for row in rows) for k in others
    }
    is_grid = bool(rows) and len(others) > 1 and 2 * sum(not odd[k] for k in others if k not in numbers) > len(others)
    return is_grid and all(2 * odd[k] <= len(rows) for k in found.get("bin", ()) if k in odd)


def _not_read(reading: Reading) -> list[str]:
    """Beside the operator's own numbers, a column counts as a rank or a score only if the user or its file says so."""
    has_pairs = bool(reading.accounts.keys() & {"pairs", "values"})
    unread = list(LIMITS) if has_pairs else []
    if (has_pairs or reading.has("value")) and not reading.wishes_named:
        unread += [role for role in ("rank", "score") if not reading.columns.given("reports", role)]
    return unread
