"""CSV and its relatives."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gapbs_framework._files.options import Options
from gapbs_framework._files.source import TOP_ROWS, Header, Row, Source, trimmed
from gapbs_framework._market.faults import Faults
from gapbs_framework.errors import InputError

_LARGE = 200_000  # bytes, from which pandas' parser is tried first
# Each shows that its column has long numbers, and no decimal comma.
_PLAIN_NUMBER, _PLAIN_FRACTION = re.compile(r"[\d.]{5,}"), re.compile(r"\d+\.\d{4,}")


class Delimited(Source):
    """UTF-8 text whose delimiter a `sep=` line names, or else the header reveals."""

    def __init__(self, name: str, data: bytes, options: Options, faults: Faults) -> None:
        super().__init__(name, options, faults)
        self._lines = data.count(b"\n") + 1
        if self._lines > options.max_pairs + TOP_ROWS:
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
                f"{self.name}, after row {number}: a quote is misplaced, or the file is cut off ({error})"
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
        """Cells are read as raw bytes, so that each distinct text is made once. Only long, plain numbers are not."""
        head = islice(self.rows(header.delimiter), 2 * TOP_ROWS)
        sample = [cells for number, cells in head if number > header.number]
        sample += [line.split(header.delimiter) for line in self._data[-4000:].decode(errors="ignore").split("\n")[1:]]
        kinds = {}
        for k in range(len(header.cells)):
            cells = [row[k] for row in sample if k < len(row)]
            plain = _PLAIN_NUMBER if header.delimiter == "," else _PLAIN_FRACTION
            if k in numeric and self.options.decimal != "," and any(map(plain.fullmatch, cells)):
                kinds[k] = "f8"
            else:
                kinds[k] = f"S{max((len(cell.encode()) for cell in cells), default=0) // 8 * 8 + 8}"
        columns = self._parsed(header, kinds)
        while cut := [k for k, kind in kinds.items() if kind != "f8" and _bytes_of(columns[k])[:, -1].any()]:
            kinds |= {k: f"S{4 * columns[k].itemsize}" for k in cut}
            columns = self._parsed(header, kinds)
        body = pd.DataFrame({k: c if c.dtype.kind == "f" else _categorical(c) for k, c in columns.items()}, copy=False)
        body.index = pd.RangeIndex(header.number + 1, header.number + 1 + len(body))
        filled = np.full(len(body), "f8" in kinds.values())
        for k in kinds:
            if not filled.all():
                filled |= np.array([bool(text.strip()) for text in body[k].cat.categories.tolist()])[body[k].cat.codes]
        return body if filled.all() else body[filled]

    def _parsed(self, header: Header, kinds: dict[int, str]) -> dict[int, NDArray[Any]]:
        if sum(np.dtype(kind).itemsize for kind in kinds.values()) * self._lines > 20 * len(self._data):
            raise ValueError("a few long cells would make every row that wide")
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            body = pd.read_csv(
                io.BytesIO(self._data),
                sep=header.delimiter,
                skiprows=header.number,
                header=None,
                names=list(kinds),
                index_col=False,
                dtype=kinds,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        return {k: np.ascontiguousarray(body[k].to_numpy(), dtype=kind) for k, kind in kinds.items()}


def _bytes_of(cells: NDArray[np.bytes_]) -> NDArray[np.uint8]:
    return cells.view(np.uint8).reshape(len(cells), cells.itemsize)


def _categorical(cells: NDArray[np.bytes_]) -> "pd.Categorical[str]":
    """Cells are compared eight bytes at a time, as integers."""
    first, *others = _bytes_of(cells).view(np.uint64).T
    codes, distinct = pd.factorize(first)
    for word in others:
        more, distinct_words = pd.factorize(word)
        codes, distinct = pd.factorize(codes * len(distinct_words) + more)
    example = np.empty(len(distinct), dtype=np.int64)
    example[codes] = np.arange(len(codes))
    texts = b"\0".join(cells[example].tolist()).decode().split("\0")
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=str), validate=False)
