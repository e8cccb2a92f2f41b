"""CSV and its relatives."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from gapbs_framework._files.options import Options
from gapbs_framework._files.source import TOP_ROWS, Header, Row, Source, trimmed
from gapbs_framework._market.faults import Faults
from gapbs_framework.errors import InputError

_LARGE = 200_000  # bytes, from which pandas' parser is tried first
_PLAIN_FRACTION = re.compile(r"\d*\.\d{4,}|\d{5,}\.?\d*|0\.\d+")  # can only mean a decimal point


class Delimited(Source):
    """UTF-8 text whose delimiter a `sep=` line names, or else the header reveals."""

    def __init__(self, name: str, data: bytes, options: Options, faults: Faults) -> None:
        super().__init__(name, options, faults)
        if len(data) > options.max_pairs and data.count(b"\n") > options.max_pairs + TOP_ROWS:
            raise InputError(
                f"{name} has more rows than the limit of {options.max_pairs:,}; max_pairs (--max-pairs) raises it"
            )
        declared = re.match(rb'"?sep=([^\w\n"\x80-\xff])"?[,;\t ]*(?=\n)', data, re.IGNORECASE)
        self._data = data[declared.end() :] if declared else data
        self._delimiters = declared.group(1).decode() if declared else "\t;|,"

    def tops(self) -> list[list[Header]]:
        tops: list[list[Header]] = []
        for delimiter in self._delimiters:
            tops.append([])
            with suppress(csv.Error):  # under a wrong delimiter, quotes make no sense
                for number, cells in islice(self._records(delimiter, strict=False), TOP_ROWS):
                    tops[-1].append(Header(number, [cell.strip() for cell in cells], delimiter))
        return tops

    def rows(self, delimiter: str) -> Iterator[Row]:
        number = 0
        try:
            for number, cells in self._records(delimiter, strict=True):
                yield number, cells
        except csv.Error as error:
            raise InputError(
                f"{self.name}, after row {number}: a quote is misplaced or never closed, or the file is cut off ({error})"
            ) from None

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._data.decode().split("\n"), start=1):
            line = line.strip()
            if len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', ""):
                line = line[1:-1].replace('""', '"').strip()
            if line.strip(",;"):
                yield number, line

    def body(self, header: Header, numeric: Collection[int]) -> pd.DataFrame:
        if len(self._data) > _LARGE and len(header.cells) < 100:
            with suppress(ValueError, pd.errors.ParserWarning):  # the careful way will say what is wrong, and where
                return self._quick_body(header, numeric)
        return super().body(header, numeric)

    def _records(self, delimiter: str, *, strict: bool) -> Iterator[Row]:
        text = io.TextIOWrapper(io.BytesIO(self._data), encoding="utf-8", newline="")
        for number, cells in enumerate(csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict), 1):
            if kept := trimmed(cells):
                yield number, kept

    def _quick_body(self, header: Header, numeric: Collection[int]) -> pd.DataFrame:
        """Each distinct text is made once. Only columns of long, plain numbers are converted by pandas itself."""
        width = len(header.cells)
        sample = [
            cells for number, cells in islice(self.rows(header.delimiter), 2 * TOP_ROWS) if number > header.number
        ]
        floats = [
            k
            for k in numeric
            if self.options.decimal != "," and any(k < len(row) and _PLAIN_FRACTION.fullmatch(row[k]) for row in sample)
            if header.delimiter == "," or any(k < len(row) and re.fullmatch(r"\d+\.\d{4,}", row[k]) for row in sample)
        ]
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            body = pd.read_csv(
                io.BytesIO(self._data),
                sep=header.delimiter,
                skiprows=header.number,
                header=None,
                names=list(range(width)),
                index_col=False,
                dtype={k: np.float64 if k in floats else "category" for k in range(width)},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                float_precision="round_trip",
                low_memory=False,
            )
        body.index = pd.RangeIndex(header.number + 1, header.number + 1 + len(body))
        filled = np.full(len(body), bool(floats))
        for k in range(width):
            if not filled.all():
                blank = [not text.strip() for text in body[k].cat.categories.tolist()]
                filled |= ~np.array(blank)[body[k].cat.codes] if any(blank) else True
        return body if filled.all() else body[filled]
