"""The one CSV parser: pyarrow's, with rows of uneven length allowed and misplaced quotes refused."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gapbs_framework._core.arrays import Ints
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework.errors import InputError

_QUOTED = rb'"[^"]*+(?:""[^"]*+)*+"'
_BLOCK = 1 << 28  # no row can be longer
_COLUMN_COST = 500  # in cells, since the parser keeps that much state for a column


class Records(NamedTuple):
    """Some rows of a file, padded to one width."""

    rows: Ints
    columns: list[pa.Array]


def split_records(name: str, data: bytes, delimiter: str, width: int, options: Options) -> list[Records]:
    """The rows that have `width` cells and, if there are any, the others."""
    options.check_cells(name, width * max(_COLUMN_COST, data.count(b"\n") if width > 100 else 0))
    odd: list[csv.InvalidRow] = []
    columns = _parse(name, data, delimiter, width, odd)
    if not odd:
        return [Records(np.arange(1, len(columns[0]) + 1), columns)]
    numbers, widest = np.array([row.number for row in odd]), max(row.actual_columns for row in odd)
    options.check_cells(name, widest * max(_COLUMN_COST, len(odd)))
    padded = "".join(f"{row.text}{delimiter * (widest - row.actual_columns)}\n" for row in odd)
    others = _parse(name, f"\n{padded}".encode(), delimiter, widest, [])  # the blank line shields a byte-order mark
    even = np.delete(np.arange(1, len(columns[0]) + len(odd) + 1), numbers - 1)
    return [Records(even, columns), Records(numbers[: len(others[0]) - 1], [column[1:] for column in others])]


def _parse(name: str, data: bytes, delimiter: str, width: int, odd: list[csv.InvalidRow]) -> list[pa.Array]:
    def keep(row: csv.InvalidRow) -> str:
        odd.append(row)
        return "skip"

    names = [str(k) for k in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(data or b"\n"),
            # With threads, pyarrow does not number the rows that it hands back.
            csv.ReadOptions(use_threads=False, column_names=names, block_size=min(len(data) + 2, _BLOCK)),
            csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"{name} cannot be split into rows: {str(error)[:200]}") from None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def without_padding(data: bytes, delimiter: str) -> bytes:
    """The text with no spaces before an opening quote, which pyarrow would take for part of the cell."""
    if b' "' not in data:
        return data
    return re.sub(rb"(?<![^%s\n]) *+(%s)" % (re.escape(delimiter.encode()), _QUOTED), lambda cell: cell[1], data)


def with_sound_quotes(name: str, data: bytes, delimiter: str) -> bytes:
    """The text, if each quoted cell ends at its closing quote. pyarrow would read on, and might swallow whole rows."""
    if b'"' not in data or _quotes_pair_up(data, delimiter):
        return data
    mark = re.escape(delimiter.encode())
    cell = rb'(?: *+%s *+| *+(?!")[^%s\n]*+)' % (_QUOTED, mark)
    sound = 0
    for number, row in enumerate(re.finditer(rb"%s(?:%s%s)*+(?:\n|\Z)|" % (cell, mark, cell), data)):
        if row.end() == sound < len(data):
            raise InputError(f"{name}, after row {number}: a quote is misplaced, or the file is cut off")
        sound = row.end()
    return without_padding(data, delimiter)


def _quotes_pair_up(data: bytes, delimiter: str) -> bool:
    """Whether every quote opens or closes a cell or is doubled, as programs write them."""
    text = np.frombuffer(b"\n%s\n" % data, dtype=np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    edge = np.zeros(256, dtype=bool)
    edge[list(f'{delimiter}\n"'.encode())] = True
    return bool(len(quotes) % 2 == 0 and edge[text[quotes[::2] - 1]].all() and edge[text[quotes[1::2] + 1]].all())


def check_cell_sizes(name: str, records: Records, options: Options) -> None:
    """Refuse the first cell that is over the limit."""
    for column in records.columns:
        if column.nbytes > options.max_cell_size and len(column):
            sizes = pc.binary_length(column).to_numpy()
            options.check_cell_size(f"{name}, row {records.rows[sizes.argmax()]}", int(sizes.max()))
