"""The operator's grids of values and of sizes."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._files.account import Account, Reading
from gapbs_framework._files.cells.source import Column, Source, is_filled
from gapbs_framework._files.layouts.columns import columns_of, ignored_rows, without_rows
from gapbs_framework._files.layouts.header import grid_header
from gapbs_framework._files.layouts.sides import Known, flag_repeats, is_turned
from gapbs_framework._files.meanings.numbers import parse_numbers, readings
from gapbs_framework._files.meanings.vocabulary import means
from gapbs_framework._files.options import typed
from gapbs_framework._tables.basic import check_pair_count
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError


def matrix_pairs(values: Source, sizes: Source | None, known: Known, reading: Reading) -> Sheet:
    """Pairs from a grid of values and one of sizes, matched by their labels. An empty cell is no pair."""
    frames = [_numbers(source, role, known, reading) for role, source in (("value", values), ("size", sizes)) if source]
    values.faults.raise_if_any()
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


def _numbers(source: Source, role: str, known: Known, reading: Reading) -> pd.DataFrame:
    """One row for each filled cell."""
    table, header = f"{role}s", grid_header(source, lambda cell: bool(readings(cell)[0]))
    if header is None:
        raise InputError(f"{source.name} must be a grid, with bins down the side and items along the top")
    places = reading.columns.places(source, header, table)
    places = {name: own for name, own in places.items() if own == [0] or reading.columns.is_mapped(table, name)}
    roles, others = columns_of(source, header, {"side": places.get("bin", places.get("item", [0]))})
    roles, others = without_rows(roles, others, ignored_rows(roles["side"], reading))
    side = roles["side"]
    spare = [column for column in others if reading.columns.ignores(column.name, f"#{column.place + 1}")]
    entries = [column for column in others if column not in spare]
    top = [header.cells[column.place] for column in entries]
    check_pair_count(len(side.rows) * len(top), source.options.max_pairs)
    named = "item" in places and "bin" not in places
    turned = is_turned(side, top, known, items_named=named, asked=named and reading.columns.is_mapped(table, "item"))
    down, across = ("item", "bin") if turned else ("bin", "item")
    layout = f"a grid with {down}s down the side and {across}s along the top"
    if (turned and not named) or (known == Known() and not places):
        other_way = f" If it is the other way round, give {typed(('column', f'{table}.item={side.name}'))}"
        reading.faults.note(f"{source.name} was read as {layout}.{'' if turned else other_way}")
    reading.record(table, Account(source, layout, header.number, len(side.rows), {down: side}, top, spare))
    source.check(header, [side, *entries])
    labels = side.labels().to_numpy(dtype=object)
    flag_repeats(source, down, labels.tolist())
    flag_repeats(source, across, top)
    cells = _stacked(role, side.rows, entries)
    filled = is_filled(cells.text)
    numbers = parse_numbers(source, [cells.only(filled)], header.delimiter)[0]
    column_of, row_of = np.divmod(np.flatnonzero(filled), max(1, len(labels)))
    frame = pd.DataFrame({down: labels[row_of], across: np.array(top, dtype=object)[column_of]}).astype(str)
    frame = frame.assign(row=numbers.index, **{role: numbers.to_numpy()})
    for kind, other, own in ((down, across, labels.tolist()), (across, down, top)):
        if len(own) > 1 and means("total", own[-1]):
            _check_total(source, frame, own[-1], kind, other, role)
    return frame


def _check_total(source: Source, frame: pd.DataFrame, label: str, kind: str, other: str, role: str) -> None:
    """Totals would become one more bin or item, and the most valuable one."""
    numbers, ignore = pd.to_numeric(frame[role], errors="coerce"), typed(("ignore", label))
    own = frame[kind] == label
    rest = numbers[~own].groupby(frame[other][~own]).sum().reindex(frame[other][own], fill_value=0)
    if own.any() and np.allclose(rest, numbers[own]):
        source.faults.add(f"{source.name}: {quoted(label)} adds up the others. Give {ignore}, or give it another name")
    else:
        source.faults.note(
            f"{source.name}: {quoted(label)} was read as one of the {kind}s. If it is not, give {ignore}"
        )


def _stacked(name: str, rows: pd.Index, columns: list[Column]) -> Column:
    numbers = [column.numbers for column in columns if column.numbers is not None]
    text = pa.concat_arrays([pa.array([], pa.string()), *(column.text for column in columns)])
    return Column(name, 0, pd.Index(np.tile(rows, len(columns))), text, np.concatenate(numbers) if numbers else None)
