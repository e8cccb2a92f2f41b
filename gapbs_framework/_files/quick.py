"""The quick way through a large CSV file. It raises `ValueError` on anything irregular, for the careful way to handle.

Cells are parsed as raw bytes, so that labels stay text and each distinct text becomes a Python string only once.
"""

import io
import os
import re
import warnings
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gapbs_framework._files.numbers import readings
from gapbs_framework._files.source import Header

_FLOAT = "f8"
# Each shows that its column has long numbers and no decimal comma, so that pandas can convert it itself.
_BETWEEN_COMMAS, _ELSEWHERE = re.compile(r"[\d.]{5,}"), re.compile(r"\d+\.\d{4,}")


def quick_body(
    data: bytes, path: Path | None, header: Header, sample: list[Sequence[str]], numeric: Collection[int]
) -> pd.DataFrame:
    """Like `Source.body`. `path` holds the same data, if it is given, and `sample` has the first rows."""
    sample = sample + [line.split(header.delimiter) for line in data[-4000:].decode(errors="ignore").split("\n")[1:]]
    plain = _BETWEEN_COMMAS if header.delimiter == "," else _ELSEWHERE
    kinds = {}
    for k in range(len(header.cells)):
        cells = [row[k] for row in sample if k < len(row)]
        longest = max((len(cell.encode()) for cell in cells), default=0)
        kinds[k] = _FLOAT if k in numeric and any(map(plain.fullmatch, cells)) else f"S{longest // 8 * 8 + 8}"
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:  # hashing runs outside the interpreter's lock
        while True:
            columns = dict(enumerate(pool.map(_as_column, _parsed(data, path, header, kinds))))
            if not (cut := [k for k, column in columns.items() if column is None]):
                break
            kinds |= {k: f"S{4 * np.dtype(kinds[k]).itemsize}" for k in cut}
    body = pd.DataFrame(columns, copy=False)
    if _FLOAT in kinds.values() and any(_implies_decimal_comma(body[k]) for k in numeric if kinds[k] != _FLOAT):
        return quick_body(data, path, header, sample, ())  # with both marks in use, pandas must not decide on 1.234
    body.index = pd.RangeIndex(header.number + 1, header.number + 1 + len(body))
    filled = np.full(len(body), _FLOAT in kinds.values())
    for k in kinds:
        if not filled.all():
            filled |= np.array([bool(text.strip()) for text in body[k].cat.categories.tolist()])[body[k].cat.codes]
    return body if filled.all() else body[filled]


def _implies_decimal_comma(column: "pd.Series[Any]") -> bool:
    return any(list(readings(text)[0]) == [","] for text in column.cat.categories.tolist())


def _parsed(data: bytes, path: Path | None, header: Header, kinds: dict[int, str]) -> list[NDArray[Any]]:
    width = sum(np.dtype(kind).itemsize for kind in kinds.values())
    if width > 64 and width * data.count(b"\n") > 20 * len(data):
        raise ValueError("a few long cells would make every row that wide")
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        body = pd.read_csv(
            path or io.BytesIO(data),
            compression=None,
            sep=header.delimiter,
            skiprows=header.number,
            header=None,
            names=list(kinds),
            index_col=False,
            dtype=kinds,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=b'"' in data,  # it is slow, and matters only before a quote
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
    letters = distinct.view(np.uint8).reshape(len(distinct), cells.itemsize).copy()
    if letters[:, -1].any():
        return None
    if (letters == ord("\n")).any():
        raise ValueError("two stray quotes may have swallowed the rows between them")
    letters[:, -1] = ord("\n")
    texts = letters.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=str), validate=False)
