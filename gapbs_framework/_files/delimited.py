"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from gapbs_framework._files.decoding import as_utf8
from gapbs_framework._files.options import Options
from gapbs_framework._files.quick import quick_body
from gapbs_framework._files.source import TOP_ROWS, Header, Row, Source, as_text, trimmed
from gapbs_framework._tables.faults import Faults
from gapbs_framework.errors import InputError

_LARGE = 200_000  # bytes, from which pandas' parser is tried first


class Delimited(Source):
    """UTF-8 text whose delimiter a `sep=` line names, or else the header reveals."""

    def __init__(self, name: str, path: Path, raw: bytes, options: Options, faults: Faults) -> None:
        super().__init__(name, options, faults)
        data = as_utf8(raw, name, options.encoding)
        if len(data) > options.max_pairs and data.count(b"\n") > options.max_pairs + TOP_ROWS:
            raise InputError(
                f"{name} has more rows than the limit of {options.max_pairs:,}; max_pairs (--max-pairs) raises it"
            )
        declared = re.match(rb'"?sep=([^\w\n"\x80-\xff])"?[,;\t ]*(?=\n)', data, re.IGNORECASE)
        self.data = data[declared.end() :] if declared else data
        self._delimiters = declared.group(1).decode() if declared else "\t;|,"
        self._path = path.resolve() if self.data is raw and path.is_file() else None  # pandas reads it on threads

    def is_orlib(self) -> bool:
        """Whether the text begins with a line of nothing but numbers and spaces."""
        return re.match(rb"\s*[-+]?\d[-+.\deE \t]*(\n|$)", self.data[:10_000]) is not None

    def tops(self) -> list[list[Header]]:
        tops: list[list[Header]] = []
        for delimiter in self._delimiters:
            tops.append([])
            with suppress(csv.Error):  # under a wrong delimiter, quotes make no sense
                for number, cells in islice(self._records(delimiter, strict=False), TOP_ROWS):
                    tops[-1].append(Header(number, [as_text(cell) for cell in cells], delimiter))
        return tops

    def rows(self, delimiter: str) -> Iterator[Row]:
        number = 0
        try:
            for number, cells in self._records(delimiter, strict=True):
                yield number, cells
        except csv.Error as error:
            raise InputError(
                f"{self.name}, after row {number}: a quote is misplaced, or the file is cut off ({error})"
            ) from None

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self.data.decode().split("\n"), start=1):
            line = as_text(line)
            if len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', ""):
                line = line[1:-1].replace('""', '"').strip()
            if line.strip(",;"):
                yield number, line

    def body(self, header: Header, numeric: Collection[int]) -> pd.DataFrame:
        if len(self.data) > _LARGE and len(header.cells) < 100:
            head = islice(self.rows(header.delimiter), 2 * TOP_ROWS)
            sample = [cells for number, cells in head if number > header.number]
            with suppress(ValueError, pd.errors.ParserWarning):  # the careful way will say what is wrong, and where
                return quick_body(self.data, self._path, header, sample, () if self.options.decimal == "," else numeric)
        return super().body(header, numeric)

    def _records(self, delimiter: str, *, strict: bool) -> Iterator[Row]:
        text = io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="")
        for number, cells in enumerate(csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict), 1):
            if kept := trimmed(cells):
                yield number, kept
