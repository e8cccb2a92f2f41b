"""Reads each way in which a table may be laid out: long, as a grid of bins x items, or as a plain list."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._files.headers import Columns
from gapbs_framework._files.numbers import distinct_cells, parse_numbers, readings
from gapbs_framework._files.source import Header, Source, as_text
from gapbs_framework._tables.frames import check_pair_count
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

_TEXT_ROLES = ("bin", "item", "reported", "clash")
_YES = {"yes", "y", "x", "1", "1.0", "true", "t", "✓", "✔", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"no", "n", "", "0", "0.0", "false", "f", "-", "nein", "non", "falsch", "faux"}


def long_table(source: Source, table: str, columns: Columns) -> Sheet:
    """A table with a header of roles, and one row for each pair, bin or item."""
    header = columns.header(source, table)
    if header is None:
        raise InputError(f"{source.name} is empty; it needs at least a header")
    places = columns.places(source, header, table)
    numeric = {role: place for role, place in places.items() if role not in _TEXT_ROLES}
    if not columns.named(header, table) and any(readings(header.cells[place])[0] for place in numeric.values()):
        source.faults.add(f"{source.name}, row {header.number}: this is data, but a table must begin with a header")
    body = source.body(header, numeric.values()) if places else pd.DataFrame()
    cells: dict[str, Any] = {role: _labels(body[place]) for role, place in places.items() if role not in numeric}
    numbers = parse_numbers(source, [body[place].rename(role) for role, place in numeric.items()], header.delimiter)
    frame = pd.DataFrame(cells | dict(zip(numeric, numbers, strict=True)), index=body.index, copy=False)
    present = listed([quoted(cell) for cell in header.cells[:12]], len(header.cells))
    hint = f"its header, row {header.number}, has {present}; columns (--column ROLE=HEADER) maps other names"
    return Sheet(source.name, frame, source.faults, hint)


def items_table(source: Source, columns: Columns, known: Collection[str]) -> Sheet:
    """A table of items, or a plain list in which repeats are copies. `known` are the items of the pairs."""
    header = columns.header(source, "items")
    if header is not None and "item" in columns.places(source, header, "items"):
        if len(header.cells) > 1:
            sheet = long_table(source, "items", columns)
            described = sum(bool(cell) and not cell.startswith("Unnamed") for cell in header.cells) > 1
            if described and "quantity" not in sheet:  # this is no list, so a repeat is a slip
                sheet.frame["described"] = True
            return sheet
        # What stands above a lone "item" is a title, unless items stand there too.
        if any(line in known for number, line in source.lines() if number <= header.number):
            header = None
    elif header is not None and len(header.cells) > 1 and columns.named(header, "items"):
        return long_table(source, "items", columns)
    else:
        header = None
    lines = {number: line for number, line in source.lines() if header is None or number > header.number}
    return Sheet(source.name, pd.DataFrame({"item": pd.Series(lines, dtype=str)}), source.faults)


def reports_table(source: Source, columns: Columns) -> Sheet:
    """A list of pairs, with an optional yes/no column `reported`; or a yes/no grid."""
    header = columns.header(source, "reports")
    if header is not None and len(header.cells) > 1 and _is_grid(source, header, columns):
        sheet = _grid(source, "reported")
    else:
        sheet = long_table(source, "reports", columns)
    if "reported" in sheet:
        answers = sheet.frame["reported"].astype(object).map(lambda cell: as_text(cell).casefold())
        sheet.flag(
            ~answers.isin(_YES | _NO).to_numpy(),
            lambda at: f"{sheet.cell(at, 'reported')} is neither yes nor no (yes, x, 1, true; no, 0, false, or empty)",
        )
        sheet.frame = sheet.frame[answers.isin(_YES).to_numpy()]
    return sheet


def _is_grid(source: Source, header: Header, columns: Columns) -> bool:
    places = columns.places(source, header, "reports")
    if "bin" in places and "item" in places:
        return False
    # With two columns and no yes or no below, it is a list whose header is wrong.
    below = [
        row for top in source.tops() for row in top if row.delimiter == header.delimiter and row.number > header.number
    ]
    return len(header.cells) > 2 or any(cell.casefold() in _YES | _NO for row in below for cell in row.cells[1:])


def matrix_pairs(values: Source, sizes: Source | None) -> Sheet:
    """Pairs from a grid of values and one of sizes, matched by their labels. An empty cell is no pair."""
    sheets = [_grid(source, role) for role, source in {"value": values, "size": sizes}.items() if source]
    values.faults.raise_if_any()
    frames = [sheet.frame.dropna().astype({"bin": str, "item": str}).reset_index(names="row") for sheet in sheets]
    if sizes is None:
        return Sheet(values.name, frames[0].set_index("row"), values.faults)
    both = frames[0].merge(frames[1], on=["bin", "item"], how="outer", suffixes=("", " of size"))
    rows = [
        f"{row} (item {quoted(item)})"
        for row, item in zip(both["row"].fillna(both["row of size"]).astype(int), both["item"], strict=True)
    ]
    frame = both[["bin", "item", "value", "size"]].set_axis([_Place(row) for row in rows])
    return Sheet(f"{values.name} and {sizes.name}", frame, values.faults)


class _Place:
    """A row's name that messages show without quotes."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _grid(source: Source, role: str) -> Sheet:
    """One row for each cell of a grid with bins down the side and items along the top."""
    top = next((top for top in source.tops() if 2 * sum(len(row.cells) > 1 for row in top) > len(top)), None)
    top = top or max(source.tops(), key=lambda top: sum(len(row.cells) > 1 for row in top))
    width = max((len(row.cells) for row in top), default=0)
    if width < 2:
        raise InputError(f"{source.name} must be a grid, with bins down the side and items along the top")
    header = next(row for row in top if len(row.cells) > max(1, width / 2))
    body, items = source.body(header, ()), header.cells[1:]
    check_pair_count(len(body) * len(items), source.options.max_pairs)
    bins = _labels(body[0])
    for kind, labels in {"bin": pd.Index(bins.astype(str)), "item": pd.Index(items)}.items():
        for label in labels[labels.duplicated() & (labels != "")].unique()[:10]:
            source.faults.add(f"{source.name}: the {kind} {quoted(label)} stands twice")
    cells = pd.Series(body.iloc[:, 1:].to_numpy(dtype=object).ravel(), index=body.index.repeat(len(items)), name=role)
    if role != "reported":
        cells = parse_numbers(source, [cells], header.delimiter)[0]
    columns = {"bin": bins.array.repeat(len(items)), "item": np.tile(np.array(items, dtype=object), len(body))}
    return Sheet(source.name, pd.DataFrame(columns | {role: cells.to_numpy()}, index=cells.index), source.faults)


def _labels(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The cells as trimmed text."""
    codes, cells = distinct_cells(column)
    joined = "".join(cells) if isinstance(column.dtype, pd.CategoricalDtype) else ""
    if joined.isascii() and joined.split() == [joined]:  # with no spaces and no accents, there is nothing to change
        return column
    merged, labels = pd.factorize(pd.Index(list(map(as_text, cells)), dtype=str))
    return pd.Series(pd.Categorical.from_codes(merged[codes], labels), index=column.index)
