"""The operator's grids of values and of sizes."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means
from gapbs_framework._organiser.reading.cells.source import Column, Source, is_filled
from gapbs_framework._organiser.reading.header import grid_header
from gapbs_framework._organiser.reading.lists import columns_of
from gapbs_framework._organiser.reading.numbers import parse_numbers, readings
from gapbs_framework._organiser.reading.options import typed
from gapbs_framework._organiser.reading.people import Known, flag_repeats, is_turned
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
    name, header = f"{role}s", grid_header(source, lambda cell: bool(readings(cell)[0]))
    if header is None:
        raise InputError(f"{source.name} must be a grid, with bins down the side and items along the top")
    places = reading.columns.places(source, header, name)
    places = {key: own for key, own in places.items() if own == [0] or reading.columns.is_mapped(name, key)}
    table = columns_of(source, header, {"side": places.get("bin", places.get("item", [0]))})
    table.drop(reading.columns.ignored_rows(name, table.roles["side"]))
    side, others = table.roles["side"], table.spare
    spare = [column for column in others if reading.columns.ignores_column(name, column)]
    entries = [column for column in others if column not in spare]
    top = [header.cells[column.place] for column in entries]
    check_pair_count(len(side.rows) * len(top), source.options.max_pairs)
    named = "item" in places and "bin" not in places
    turned = is_turned(side, top, known, items_named=named, asked=named and reading.columns.is_mapped(name, "item"))
    down, across = ("item", "bin") if turned else ("bin", "item")
    layout = f"a grid with {down}s down the side and {across}s along the top"
    if (turned and not named) or (known == Known() and not places):
        other_way = f" If it is the other way round, give {typed(('column', f'{name}.item={side.name}'))}"
        reading.faults.note(f"{source.name} was read as {layout}.{'' if turned else other_way}")
    reading.record(name, Account(source, layout, header.number, len(side.rows), {down: side}, spare, top))
    source.check(header, [side, *entries])
    labels = side.labels().to_numpy(dtype=object)
    flag_repeats(source, down, labels.tolist())
    flag_repeats(source, across, top)
    cells = _stacked(role, side.rows, entries)
    filled = is_filled(cells.text)
    numbers = parse_numbers(source, [cells.only(filled)])[0]
    column_of, row_of = np.divmod(np.flatnonzero(filled), max(1, len(labels)))
    frame = pd.DataFrame({down: labels[row_of], across: np.array(top, dtype=object)[column_of]}).astype(str)
    frame = frame.assign(row=numbers.index, **{role: numbers.to_numpy()})
    amounts = pd.to_numeric(frame[role], errors="coerce")
    for kind, label in [(down, x) for x in labels[1:][-1:]] + [(across, x) for x in top[1:][-1:]]:
        if means("total", label):  # totals would become one more bin or item, and the most valuable one
            adds_up = np.isclose(2 * amounts[frame[kind] == label].sum(), amounts.sum())
            text = f"{source.name}: {quoted(label)} looks like totals. If it is, give {typed(('ignore', label))}"
            source.faults.add(f"{text}. If not, give it another name") if adds_up else source.faults.note(text)
    return frame


def _stacked(name: str, rows: pd.Index, columns: list[Column]) -> Column:
    numbers = [column.numbers for column in columns if column.numbers is not None]
    text = pa.concat_arrays([pa.array([], pa.string()), *(column.text for column in columns)])
    return Column(name, 0, pd.Index(np.tile(rows, len(columns))), text, np.concatenate(numbers) if numbers else None)
