"""CSV and its relatives: from a file to UTF-8, and from there to rows and cells."""

import codecs
import re
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.sheet import Faults
from gapbs_framework._core.text import plain, quoted
from gapbs_framework._organiser.reading.cells.source import (
    TOP_ROWS,
    Column,
    Header,
    Source,
    as_text,
    is_filled,
    trimmed,
)
from gapbs_framework._organiser.reading.options import Options, over_limit
from gapbs_framework.errors import InputError

_HEAD = re.compile(rb'(?:[\s,;|"]*+[^\n]*+\n?){0,%d}' % (4 * TOP_ROWS))  # a cell may hold line breaks
_FENCED = re.compile(rb"```\w*(\n.*\n)```", re.DOTALL)
_MARKDOWN = re.compile(rb"(?:[^|\n]*+\n)*+[^\n]*+\n(?=.*--)(?=.*\|)( *+\|?(?: *+:?-++:? *+\|?)++ *+)(?:\n|$)")
_LONGEST_HEADER = 10_000
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!", "#NV", "#BEZUG!"}


class Records(NamedTuple):
    """Some rows of a file, padded to one width."""

    rows: Ints
    columns: list[pa.Array]


class Delimited(Source):
    """UTF-8 text whose delimiter a `sep=` line names, or else the header reveals."""

    def __init__(self, name: str, raw: bytes, options: Options, faults: Faults) -> None:
        super().__init__(name, name, options, faults)
        data = as_utf8(raw, name, options.encoding, faults)
        if len(data) > options.max_pairs and data.count(b"\n") > options.max_pairs + TOP_ROWS:
            raise over_limit(f"{name} has more rows than", options.max_pairs, "max_pairs")
        if data.startswith(b"```") and (fenced := _FENCED.fullmatch(data.rstrip())):  # as copied from a chat
            data = fenced[1]
        declared = re.match(rb'"?sep=([^\w\n"\x80-\xff])"?[,;\t ]*(?=\n)', data, re.IGNORECASE)
        self.data = data[declared.end() :] if declared else data
        self._delimiters = declared.group(1).decode() if declared else "\t;|,"
        if ruled := _MARKDOWN.match(self.data[:100_000]):  # its row of dashes and its outer bars hold no cells
            data = self.data[: ruled.start(1)] + self.data[ruled.end(1) :]
            self.data, self._delimiters = re.sub(rb"(?m)^ *\||\| *$", b"", data), "|"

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
        records = split_records(self.name, data, header.delimiter, usual, self.options)
        parts = [self._fitted(part, header) for part in records]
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
        return [header.column(k, index, column) for k, column in enumerate(columns)]

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, raw in enumerate(self.data.split(b"\n"), start=1):
            if len(raw) > self.options.max_cell_size:  # spares a long list the text of each place
                self.options.check_cell_size(f"{self.name}, row {number}", len(raw))
            line = as_text(raw.decode())
            if len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', ""):
                line = line[1:-1].replace('""', '"').strip()
            if line.strip(",;"):
                yield number, line

    def check(self, header: Header | None, used: Collection[Column]) -> None:
        for column in used if b"#" in self.data else ():
            for cell in sorted(_ERRORS.intersection(column.distinct[1])):
                self.note(f"{quoted(cell)} looks like a failed formula.", column.where(cell))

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
        head, width = without_padding(head, delimiter), min(head.partition(b"\n")[0].count(delimiter.encode()) + 1, 100)
        for numbers, columns in split_records(self.name, head, delimiter, width, self.options):
            filled = np.flatnonzero(np.any([is_filled(column) for column in columns], axis=0))[:TOP_ROWS]
            cells = zip(*(column.take(filled).to_pylist() for column in columns), strict=True)
            rows += zip(numbers[filled].tolist(), cells, strict=True)
        return [
            Header(number, [as_text(cell[:_LONGEST_HEADER]) for cell in trimmed(cells)], delimiter)
            for number, cells in sorted(rows)[:TOP_ROWS]
        ]

    def _fitted(self, part: Records, header: Header) -> Records:
        """Its rows below the header, at the header's width."""
        for column in part.columns:
            if column.nbytes > self.options.max_cell_size and len(column):
                sizes = pc.binary_length(column).to_numpy()
                self.options.check_cell_size(f"{self.name}, row {part.rows[sizes.argmax()]}", int(sizes.max()))
        first, width = int(part.rows.searchsorted(header.number + 1)), len(header.cells)
        rows, columns = part.rows[first:], [column[first:] for column in part.columns]
        self.options.check_cells(self.name, len(rows) * width)
        widths = np.zeros(len(rows), dtype=np.int64)
        for k, column in enumerate(columns[width:], start=width + 1):
            widths[is_filled(column)] = k
        self.flag_long_rows(header, rows[widths > 0], widths[widths > 0])
        return Records(rows, columns[:width] + [pa.repeat("", len(rows))] * (width - len(columns)))


_QUOTED = rb'"[^"]*+(?:""[^"]*+)*+"'
_BLOCK = 1 << 28  # no row can be longer
_COLUMN_COST = 500  # in cells, since the parser keeps that much state for a column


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


_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Read as cp1252, other code pages give runs of accented letters, symbols inside words, or capitals after small letters.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿœ€£¥°§®™\xa0\u2013\u2014\u2018\u2019“”«»…]|[À-ÿ]{3}|[£¥][^\W\d]|[^\W\d][£¥]|[a-z][À-Þ]|[a-z][“][a-z]"
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file that is within the limit."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else _read_stream(file, limit)
            if len(data) <= limit:
                return data
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {plain(path)}: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{plain(path)} is over the limit of {limit:,} bytes; max_file_size (--max-file-size) raises it")


def _read_stream(stream: BinaryIO, limit: int) -> bytes:
    """A pipe has no size to check beforehand."""
    data = bytearray()
    while len(data) <= limit and (chunk := stream.read(1 << 20)):
        data += chunk
    return bytes(data)


def as_utf8(data: bytes, name: str, encoding: str | None, faults: Faults) -> bytes:
    """The text in UTF-8, with no byte-order mark and with plain line ends."""
    if not data.isascii() or b"\0" in data:
        data = _decoded(data, name, encoding, faults).lstrip("\ufeff").encode("utf-8", "replace")
        if b"\0" in data:
            raise InputError(f"{name} is not text: it has a zero byte on line {_line(data, data.index(0))}")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # old Windows programs end a file with Ctrl-Z


def _decoded(data: bytes, name: str, encoding: str | None, faults: Faults) -> str:
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if marked is None and max(even, odd) > min(len(data), 4000) / 8 > min(even, odd):
        marked = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            fault = f"{name} is marked as {marked}, but is damaged or cut off at byte {error.start:,}"
            raise InputError(fault) from None
        place = error.start
    if encoding is None:
        return _as_western(data, name, place, faults)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{name} is not in the encoding {encoding}: {error}") from None


def _as_western(data: bytes, name: str, place: int, faults: Faults) -> str:
    text = data.decode("cp1252", "replace")
    line = text[text.rfind("\n", 0, place) + 1 :][:200].splitlines()[0]
    seen = f"{name} is not UTF-8. In the Windows code page cp1252, line {_line(data, place)} reads {quoted(line)}"
    if b"\0" in data:
        raise InputError(f"{name} is not text, nor an .xlsx or .ods workbook")
    if _NOT_WESTERN.search(text) or re.search(rb"[\xc2\xc3][\x80-\xbf]", data):
        raise InputError(
            f"{seen}. Save it as UTF-8, or name its code page with encoding (--encoding): cp1252 for Western, "
            "cp1250 for Central European, cp1251 for Cyrillic, cp932 for Japanese"
        )
    faults.note(f"{seen}, and so it was read. If that is wrong, give encoding (--encoding).")
    return text


def _line(data: bytes, place: int) -> int:
    return data.count(b"\n", 0, place) + 1
