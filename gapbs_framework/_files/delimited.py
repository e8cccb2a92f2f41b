"""CSV and its relatives."""

import csv
import io
import os
import re
import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gapbs_framework._files.decoding import as_utf8
from gapbs_framework._files.options import Options
from gapbs_framework._files.source import TOP_ROWS, Header, Row, Source, as_text, trimmed
from gapbs_framework._market.faults import Faults
from gapbs_framework.errors import InputError

_LARGE = 200_000  # bytes, from which pandas' parser is tried first
# Each shows that its column has long numbers, and no decimal comma.
_PLAIN_NUMBER, _PLAIN_FRACTION = re.compile(r"[\d.]{5,}"), re.compile(r"\d+\.\d{4,}")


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
        self._path = path if self.data is raw and path.is_file() else None  # pandas reads a path on several threads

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
            with suppress(ValueError, pd.errors.ParserWarning):  # the careful way will say what is wrong, and where
                return self._quick_body(header, numeric)
        return super().body(header, numeric)

    def _records(self, delimiter: str, *, strict: bool) -> Iterator[Row]:
        text = io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline="")
        for number, cells in enumerate(csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict), 1):
            if kept := trimmed(cells):
                yield number, kept

    def _quick_body(self, header: Header, numeric: Collection[int]) -> pd.DataFrame:
        """Cells are read as raw bytes, so that each distinct text is made once. Only long, plain numbers are not."""
        head = islice(self.rows(header.delimiter), 2 * TOP_ROWS)
        sample = [cells for number, cells in head if number > header.number]
        sample += [line.split(header.delimiter) for line in self.data[-4000:].decode(errors="ignore").split("\n")[1:]]
        kinds = {}
        for k in range(len(header.cells)):
            cells = [row[k] for row in sample if k < len(row)]
            plain = _PLAIN_NUMBER if header.delimiter == "," else _PLAIN_FRACTION
            if k in numeric and self.options.decimal != "," and any(map(plain.fullmatch, cells)):
                kinds[k] = "f8"
            else:
                kinds[k] = f"S{max((len(cell.encode()) for cell in cells), default=0) // 8 * 8 + 8}"
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:  # hashing runs outside the interpreter's lock
            while True:
                columns = dict(enumerate(pool.map(_as_column, self._parsed(header, kinds))))
                if not (cut := [k for k, column in columns.items() if column is None]):
                    break
                kinds |= {k: f"S{4 * np.dtype(kinds[k]).itemsize}" for k in cut}
        body = pd.DataFrame(columns, copy=False)
        body.index = pd.RangeIndex(header.number + 1, header.number + 1 + len(body))
        filled = np.full(len(body), "f8" in kinds.values())
        for k in kinds:
            if not filled.all():
                filled |= np.array([bool(text.strip()) for text in body[k].cat.categories.tolist()])[body[k].cat.codes]
        return body if filled.all() else body[filled]

    def _parsed(self, header: Header, kinds: dict[int, str]) -> list[NDArray[Any]]:
        width = sum(np.dtype(kind).itemsize for kind in kinds.values())
        if width > 64 and width * self.data.count(b"\n") > 20 * len(self.data):
            raise ValueError("a few long cells would make every row that wide")
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            body = pd.read_csv(
                self._path or io.BytesIO(self.data),
                compression=None,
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
        return [np.ascontiguousarray(body[k].to_numpy(), dtype=kind) for k, kind in kinds.items()]


def _as_column(cells: NDArray[Any]) -> "NDArray[Any] | pd.Categorical[str] | None":
    """Numbers as they are, and text as categories. None if a text fills its width, and so may have been cut."""
    if cells.dtype.kind == "f":
        return cells
    # Cells are compared eight bytes at a time, as integers.
    first, *others = cells.view(np.uint64).reshape(len(cells), cells.itemsize // 8).T
    factorize = partial(pd.factorize, size_hint=1 << 14)  # by default the table is as long as the column, and slow
    codes, words = factorize(first)
    distinct = words.view("S8")
    for word in others:
        more, words = factorize(word)
        codes, words = factorize(codes * len(words) + more)
        example = np.empty(len(words), dtype=np.int64)
        example[codes] = np.arange(len(codes))
        distinct = cells[example]
    if (np.strings.str_len(distinct) == cells.itemsize).any():
        return None
    texts = b"\0".join(distinct.tolist()).decode().split("\0")
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=str), validate=False)
