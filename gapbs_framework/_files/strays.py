"""Files and sheets that hold no table of the market. Each is named; one that looks like a missing table stops it."""

from gapbs_framework._files.finding import Found
from gapbs_framework._files.grids import Known
from gapbs_framework._files.headers import normal
from gapbs_framework._files.options import typed
from gapbs_framework._files.reading import Reading
from gapbs_framework._files.source import Column
from gapbs_framework._files.survey import Survey, survey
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
    absent = {"reports", "items", "sizes"} - reading.accounts.keys() - reading.options.tables.keys()
    absent -= {"reports"} if reading.has("reported") or reading.options.public else set()
    absent -= set() if "values" in reading.accounts else {"sizes"}
    for k, (title, open_it) in enumerate(found.others.items()):
        if reading.columns.ignores(title, title.rpartition(".")[0] or title):
            continue
        table = survey(open_it(), reading.answers) if absent and k < _MOST_EXAMINED else None
        role = None if table is None else _resembled(table, known, reading)
        if role in absent:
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
            # With numbers it is another table of pairs, or the result of an earlier run.
            return None if any(column not in (bins, items) for column in table.amounts) else "reports"
        return "sizes" if table.amounts and not table.entries else "reports"
    if isinstance(items, Column) and bins is None and (len(table.columns) == 1 or set(table.amounts) - {items}):
        return "items"
    return None
