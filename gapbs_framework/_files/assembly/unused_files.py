"""Files and sheets that hold no table of the market. Each is named; one that looks like a missing table stops it."""

from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.locating import UNREADABLE, Found, usual_table
from gapbs_framework._files.assembly.survey import Survey, survey
from gapbs_framework._files.cells.source import Column
from gapbs_framework._files.layouts.grids import Known
from gapbs_framework._files.meanings.kinds import kind_of
from gapbs_framework._files.options import typed
from gapbs_framework._files.roles import normal
from gapbs_framework._text import listed, quoted

_MOST_EXAMINED = 30


def check_strays(place: str, found: Found, known: Known, reading: Reading) -> None:
    """`known` has the labels of the market as it was read."""
    read = {
        (account.source.name.rpartition(", sheet ")[0], account.source.title) for account in reading.accounts.values()
    }
    sheets = {title: f"{quoted(title)} of {book}" for book, title in reading.unread if (book, title) not in read}
    reading.ignored = [*found.others, *sheets]
    harmless = [name for title, name in sheets.items() if not reading.columns.ignores(title)]
    absent = {"reports", "items", "sizes", "bins"} - reading.accounts.keys() - reading.options.tables.keys()
    absent -= {"reports"} if reading.has("reported") or reading.options.public else set()
    absent -= set() if "values" in reading.accounts else {"sizes"}
    absent -= {"bins"} if reading.has("capacity") or reading.has("max_items") else set()
    for k, (title, open_it) in enumerate(found.others.items()):
        if reading.columns.ignores(title, title.rpartition(".")[0] or title):
            continue
        table = survey(open_it(), reading.answers) if absent and k < _MOST_EXAMINED else None
        role = None if table is None else _resembled(table, known, reading)
        if title.lower().endswith(UNREADABLE) and usual_table(title) in absent:
            reading.faults.add(
                f"{place}: {quoted(title)} is in a format that is not read. Save it as CSV, .xlsx or .ods. To go "
                f"without it, give {typed(('ignore', title))}"
            )
        elif role in absent:
            use = ("table", f"{role}={title}")
            reading.faults.add(
                f"{place} has no table of {role}, but {quoted(title)} looks like one, and ignoring it would probably "
                f"change the answer. To use it, give {typed(use)}. To go without it, give {typed(('ignore', title))}",
                use,
            )
        else:
            harmless.append(quoted(title))
    if harmless:
        reading.faults.note(
            f"{place}: ignored {listed(harmless[:100], len(harmless))}; --table ROLE=NAME would read one."
        )


def _resembled(table: Survey, known: Known, reading: Reading) -> str | None:
    bins, items = table.link(known.bins), table.link(known.items)
    headers = set(map(normal, table.header.cells))
    if (bins is not None and items is not None and bins is not items) or headers == {"bin", "item"}:
        if isinstance(bins, Column) and isinstance(items, Column):
            return None if any(_is_worth(c, reading) for c in table.amounts if c not in (bins, items)) else "reports"
        return "sizes" if table.amounts and not table.entries else "reports"
    if isinstance(items, Column) and bins is None and (len(table.columns) == 1 or set(table.amounts) - {items}):
        return "items"
    if isinstance(bins, Column) and bins in table.keys and items is None and set(table.amounts) - {bins}:
        return "bins"
    return None


def _is_worth(column: Column, reading: Reading) -> bool:
    """Such numbers mark another table of pairs, or the result of an earlier run. Ranks and 0 or 1 do not."""
    own = [account.roles.get(role) for account in reading.accounts.values() for role in ("value", "size")]
    names = {"value", "size", "expected", *(normal(other.name) for other in own if other)}
    return kind_of(column) == "number" or normal(column.name) in names
