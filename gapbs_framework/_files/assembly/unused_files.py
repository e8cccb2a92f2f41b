"""Files and sheets that hold no table of the market. Each is named."""

from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.locating import UNREADABLE, Found, usual_table
from gapbs_framework._files.options import TABLES, typed
from gapbs_framework._files.roles import normal
from gapbs_framework._files.unclear import Doubt
from gapbs_framework._text import listed, quoted


def check_unused_files(place: str, found: Found, reading: Reading) -> None:
    """One whose name sounds like a missing table gets a notice of its own."""
    read = {(one.source.name.rpartition(", sheet ")[0], one.source.title) for one in reading.accounts.values()}
    sheets = {title: f"{quoted(title)} of {book}" for book, title in reading.unread if (book, title) not in read}
    reading.ignored = [*found.others, *sheets]
    harmless = [name for title, name in sheets.items() if not reading.columns.ignores(title)]
    there = {*reading.accounts, *reading.options.tables, "pairs", "values"}
    there |= {"reports", "wishes"} if "reports" in there or reading.has("reported") or reading.options.public else set()
    there |= set() if "values" in reading.accounts else {"sizes"}
    there |= {"bins"} if reading.has("capacity") or reading.has("max_items") else set()
    for title in found.others:
        ignore = ("ignore", title)
        if reading.columns.ignores(title, title.rpartition(".")[0] or title):
            continue
        tables = [table for table in TABLES if table not in there and table[:-1] in normal(title)]
        if title.lower().endswith(UNREADABLE) and usual_table(title) in {"reports", "items", "sizes", "bins"} - there:
            reading.faults.add(
                f"{place}: {quoted(title)} is in a format that is not read. Save it as CSV, .xlsx or .ods. To leave "
                f"it out, give {typed(ignore)}"
            )
        elif tables and not title.lower().endswith(UNREADABLE):
            use = ("table", f"{tables[0]}={title}")
            ways = {f"It is the table {quoted(tables[0])}": [use], "Leave it out": [ignore]}
            text = f"{place}: ignored {quoted(title)}, and there is no table {quoted(tables[0])}."
            reading.doubt(Doubt(text, title, None, ways), f"If it is that table, give {typed(use)}")
        else:
            harmless.append(quoted(title))
    if harmless:
        reading.faults.note(
            f"{place}: ignored {listed(harmless[:100], len(harmless))}. To read one, give --table ROLE=NAME."
        )
