"""A run's tables, as DataFrames, JSON records, CSV and workbooks. In a spreadsheet, users' text must stay text."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.facts import Facts, assignment_table, by_bin_table, marginals_table
from gapbs_framework._core.sheet import portable
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.explaining.causes import Shortfall, shortfalls, why_short
from gapbs_framework._organiser.explaining.changes import changes
from gapbs_framework._organiser.explaining.outcomes import CODES, Outcomes, Spread, filled, spread, tallies
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework.errors import InputError

TABLE_NAMES = "assignment", "marginals", "summary", "shortfall", "evenness", "choices", "changes"


def assignment(facts: Facts) -> pd.DataFrame:
    """The drawn pairs, with the columns that are to be shown."""
    pairs = facts.tables.pairs[np.sort(facts.drawn)]
    return with_shown(assignment_table(facts.tables, facts.drawn), facts.tables, bins=pairs.bin, items=pairs.item)


def by_bin(facts: Facts) -> pd.DataFrame:
    """Each bin's totals, with its columns that are to be shown."""
    return with_shown(by_bin_table(facts), facts.tables, bins=np.arange(len(facts.tables.bins)))


def with_shown(table: pd.DataFrame, tables: Tables, **positions: Ints) -> pd.DataFrame:
    """Add the columns of --show, for the `bins` or `items` in each row. A name that is taken gets its table's."""
    for kind, at in positions.items():
        for name, texts in tables.details.shown.get(kind, {}).items():
            table[f"{kind}.{name}" if name in table else name] = np.array(texts, dtype=object)[at]
    return table


def unassigned(facts: Facts) -> pd.DataFrame:
    """The copies or seats that are left."""
    tables = facts.tables
    left = tables.supply - filled(facts)
    return pd.DataFrame({"item": tables.items[left > 0], "copies": left[left > 0]})


def shortfall(facts: Facts) -> pd.DataFrame:
    """The items that are short, and why."""
    short, wording = shortfalls(facts), Wording(facts.tables)
    table = short.reset_index(drop=True).assign(cause=np.array(short["cause"], dtype=str))
    # Most items are short in the same few ways, so each sentence is made once.
    kinds = table.groupby(list(table), sort=False).ngroup().to_numpy()
    texts = [why_short(Shortfall(*row), wording) for row in table.drop_duplicates().itertuples(index=False)]
    table.insert(0, "item", facts.tables.items[short.index.to_numpy()])
    return table.drop(columns=["rule", "at_share", "rule_name"]).assign(
        text=np.array(texts, dtype=object)[kinds], rule=table["rule"]
    )


def choices(facts: Facts) -> pd.DataFrame:
    """How many got which choice. It has no rows without wishes."""
    rows = [(CODES.get(level, level), bins, seats) for level, bins, seats in tallies(facts)]
    return pd.DataFrame(rows, columns=["choice", "bins", "seats"]).astype({"choice": object, "bins": int, "seats": int})


def evenness(facts: Facts) -> pd.DataFrame:
    """How each measure of an outcome is spread over the bins."""
    got = Outcomes(facts)
    rows = [(measure, *spread(getattr(got, measure))) for measure in ("items", "value", "share_of_capacity")]
    return pd.DataFrame(rows, columns=["measure", *Spread._fields])


def saved_tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The tables that people open, by the name of their file or sheet."""
    tables = {
        "assignment": assignment(facts),
        "marginals": marginals_table(facts),
        "summary": by_bin(facts),
        "shortfall": shortfall(facts),
        "evenness": evenness(facts),
    }
    if facts.tables.wishes is not None:
        tables["choices"] = choices(facts)
    if facts.kept is not None:
        tables["changes"] = changes(facts)
    return tables


_FORMULA = re.compile(r"[\t\r\n']|\s*[-=+@\uff0b\uff0d\uff1d\uff20]")
_MOST_ROWS, _ROWS_AT_ONCE = (1 << 20) - 1, 50_000


def rows_of(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """The header and then each row, as text and plain numbers. A missing value is None."""
    yield tuple(table.columns)
    yield from zip(*(_cells(column) for _, column in table.items()), strict=True)


def _cells(column: "pd.Series[Any]") -> list[Any]:
    is_plain = column.dtype.kind in "iuf" or isinstance(column.dtype, pd.StringDtype)
    cells: list[Any] = column.tolist() if is_plain else portable(column)
    if not column.hasnans:
        return cells
    return [None if gap else cell for cell, gap in zip(cells, column.isna().tolist(), strict=True)]


def _as_text(cells: list[Any]) -> list[Any]:
    safe = {cell: f"'{cell}" for cell in set(cells) if isinstance(cell, str) and _FORMULA.match(cell)}
    return [safe.get(cell, cell) for cell in cells] if safe else cells


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as JSON holds them."""
    header, *rows = rows_of(table)
    return [dict(zip(header, row, strict=True)) for row in rows]


def csv_text(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, as does text that has one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(_as_text(list(table.columns)))
    # All text is quoted, or a spreadsheet that splits at semicolons could find a formula inside a label.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for first in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[first : first + _ROWS_AT_ONCE]
        writer.writerows(zip(*(_as_text(_cells(column)) for _, column in part.items()), strict=True))
    return text.getvalue()


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs if there is more than ASCII."""
    text = csv_text(table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def sheet_rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The rows as a sheet can hold them: no control characters, and long integers as text, to keep their digits."""
    for row in rows_of(table):
        as_text = [isinstance(cell, str) or (isinstance(cell, int) and abs(cell) >= 10**15) for cell in row]
        yield [plain(cell)[:32767] if text else cell for cell, text in zip(row, as_text, strict=True)]


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    for name, table in tables.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"the table {name} has {len(table):,} rows, more than a sheet holds; write CSV instead")
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in sheet_rows(table):
            cells = [WriteOnlyCell(sheet, cell) if isinstance(cell, str) else cell for cell in row]
            for cell, given in zip(cells, row, strict=True):
                if isinstance(given, str):
                    cell.data_type = "s"  # or openpyxl makes a formula of "=1+1"
            sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
