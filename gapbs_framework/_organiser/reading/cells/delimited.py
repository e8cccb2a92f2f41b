"""CSV and its relatives."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.cells.csv_rows import (
    Records,
    check_cell_sizes,
    split_records,
    with_sound_quotes,
    without_padding,
)
from gapbs_framework._organiser.reading.cells.decoding import as_utf8
from gapbs_framework._organiser.reading.cells.source import (
    TOP_ROWS,
    Column,
    Header,
    Source,
    as_text,
    is_filled,
    trimmed,
)
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework.errors import InputError

_HEAD = re.compile(rb'(?:[\s,;|"]*+[^\n]*+\n?){0,%d}' % (4 * TOP_ROWS))  # a cell may hold line breaks
_LONGEST_HEADER = 10_000
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!", "#NV", "#BEZUG!"}


class Delimited(Source):
    """UTF-8 text whose delimiter a `sep=` line names, or else the header reveals."""

    def __init__(self, name: str, raw: bytes, options: Options, faults: Faults) -> None:
        super().__init__(name, name, options, faults)
        data = as_utf8(raw, name, options.encoding, faults)
        if len(data) > options.max_pairs and data.count(b"\n") > options.max_pairs + TOP_ROWS:
            raise InputError(
                f"{name} has more rows than the limit of {options.max_pairs:,}; max_pairs (--max-pairs) raises it"
            )
        declared = re.match(rb'"?sep=([^\w\n"\x80-\xff])"?[,;\t ]*(?=\n)', data, re.IGNORECASE)
        self.data = data[declared.end() :] if declared else data
        self._delimiters = declared.group(1).decode() if declared else "\t;|,"

    def is_orlib(self) -> bool:
        """Whether the text begins with a line of nothing but numbers and spaces."""
        return re.match(rb"\s*[-+]?\d[-+.\deE \t]*(\n|$)", self.data[:10_000]) is not None

    @cached_property
    def tops(self) -> list[list[Header]]:
        head = _HEAD.match(self.data)
        assert head is not None
        self._check_runs(head[0])
        present = [delimiter for delimiter in self._delimiters if delimiter.encode() in head[0]]
        absent = [delimiter for delimiter in self._delimiters if delimiter not in present][:1]  # all would read alike
        return [self._top(head[0], delimiter) for delimiter in self._delimiters if delimiter in present + absent]

    def body(self, header: Header) -> list[Column]:
        self.delimiter = header.delimiter
        data, width = with_sound_quotes(self.name, self.data, header.delimiter), len(header.cells)
        # Any width gives the same cells, but rows of another take longer. The last row shows the usual one.
        last = data[data.rfind(b"\n", 0, -1) + 1 :].count(header.delimiter.encode()) + 1
        usual = last if b'"' not in data[-1000:] and last <= 2 * width else width
        parts = [
            self._fitted(part, header) for part in split_records(self.name, data, header.delimiter, usual, self.options)
        ]
        rows, columns = parts[0]
        if len(parts) > 1 and len(parts[1].rows):
            order = np.argsort(rows := np.append(rows, parts[1].rows), kind="stable")
            rows = rows[order]
            columns = [pa.concat_arrays(both).take(order) for both in zip(columns, parts[1].columns, strict=True)]
        blank = np.arange(len(rows))
        for column in columns:
            blank = blank[~is_filled(column if len(blank) == len(rows) else column.take(blank))]
        if len(blank):
            kept = np.delete(np.arange(len(rows)), blank)
            rows, columns = rows[kept], [column.take(kept) for column in columns]
        index = pd.Index(rows)
        return [Column(header.name(k), k, index, column, None, header.cells[k]) for k, column in enumerate(columns)]

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, raw in enumerate(self.data.split(b"\n"), start=1):
            if len(raw) > self.options.max_cell_size:
                self.options.check_cell_size(f"{self.name}, row {number}", len(raw))
            line = as_text(raw.decode())
            if len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', ""):
                line = line[1:-1].replace('""', '"').strip()
            if line.strip(",;"):
                yield number, line

    def check(self, header: Header | None, used: Collection[Column]) -> None:
        for column in used if b"#" in self.data else ():
            for cell in sorted(_ERRORS.intersection(column.distinct[1])):
                self.faults.note(f"{self.name}, {column.where(cell)}: {quoted(cell)} looks like a failed formula.")

    def _check_runs(self, head: bytes) -> None:
        """Before the delimiter is known, a cell is at least as long as a run without any."""
        if len(head) > self.options.max_cell_size:
            marks = self._delimiters.encode()
            text = (b"\n%s\n" % head).translate(bytes.maketrans(marks, b"\n" * len(marks)))
            ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
            longest = np.diff(ends).argmax()
            row = head.count(b"\n", 0, ends[longest]) + 1
            self.options.check_cell_size(f"{self.name}, row {row}", int(ends[longest + 1] - ends[longest] - 1))

    def _top(self, head: bytes, delimiter: str) -> list[Header]:
        rows: list[tuple[int, tuple[str, ...]]] = []
        for numbers, columns in split_records(self.name, without_padding(head, delimiter), delimiter, 1, self.options):
            filled = np.flatnonzero(np.any([is_filled(column) for column in columns], axis=0))[:TOP_ROWS]
            cells = zip(*(column.take(filled).to_pylist() for column in columns), strict=True)
            rows += zip(numbers[filled].tolist(), cells, strict=True)
        return [
            Header(number, [as_text(cell[:_LONGEST_HEADER]) for cell in trimmed(cells)], delimiter)
            for number, cells in sorted(rows)[:TOP_ROWS]
        ]

    def _fitted(self, part: Records, header: Header) -> Records:
        """Its rows below the header, at the header's width."""
        check_cell_sizes(self.name, part, self.options)
        first, width = int(part.rows.searchsorted(header.number + 1)), len(header.cells)
        rows, columns = part.rows[first:], [column[first:] for column in part.columns]
        self.options.check_cells(self.name, len(rows) * width)
        widths = np.zeros(len(rows), dtype=np.int64)
        for k, column in enumerate(columns[width:], start=width + 1):
            widths[is_filled(column)] = k
        self.flag_long_rows(header, rows[widths > 0], widths[widths > 0])
        return Records(rows, columns[:width] + [pa.repeat("", len(rows))] * (width - len(columns)))
