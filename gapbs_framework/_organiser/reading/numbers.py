"""Numbers as people write them: with either decimal mark, thousands separators and currency signs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.cells.source import Column, Source, as_text

_CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢-¥\u20a0-\u20bf元円]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL|kr\.?|zł|Kč|Fr\.)"
)
_AMOUNT = re.compile(
    rf"([-+]?)\s*({_CURRENCY}?)\s*([-+]?)([0-9.,](?:[0-9.,'\u2019\s]*[0-9.,])?)([eE][-+]?[0-9]+)?\s*({_CURRENCY}?)"
)
_DIGITS = {
    mark: re.compile(
        rf"(?=.*[0-9])(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}'\u2019\s])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = r"^[0-9]+([.,][0-9]+)?([eE][-+]?[0-9][0-9]?)?$"  # as programs write numbers
_OR_THOUSANDS = r"^[1-9][0-9]{0,2}[.,][0-9]{3}($|[eE])"
_TO_ASCII = {0x2212: "-"} | {0xFEE0 + ord(char): char for char in "0123456789.,-"}  # the minus sign, and full widths


def readings(text: str) -> tuple[dict[str, float], str]:
    """The number under each decimal mark that makes sense of the text, and its currency sign."""
    text = text.strip().translate(_TO_ASCII)
    if text.isascii() and text.isdigit():
        return dict.fromkeys(".,", float(text)), ""
    amount = _AMOUNT.fullmatch(f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text) if len(text) < 400 else None
    if amount is None:
        return {}, ""
    sign, before, inner_sign, digits, exponent, after = amount.groups("")
    found = {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(digits) and not (sign and inner_sign):
            plain = re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
            found[mark] = float(sign + inner_sign + plain + exponent)
    return found, before + after


def parse_numbers(source: Source, columns: Sequence[Column], *, alone: bool = False) -> list["pd.Series[Any]"]:
    """Convert the columns of one table. Text that is no number stays, for the market's own checks to name.

    A number such as 1,234 is read by the decimal mark that the table's other numbers use. Deleting rows can make
    it ambiguous but never gives it the other reading, or a bin could change a rival's value by hiding a bid.
    Where participants type the numbers, each is read `alone`.
    """
    texts = [_Texts(column) for column in columns]
    used = set() if alone else {mark for text in texts for mark in text.marks()}
    given = source.options.decimal
    mark = given or (next(iter(used)) if len(used) == 1 else None)
    # Programs that separate cells by commas write a decimal point.
    by_custom = source.delimiter in ("", ",") and not given
    for_points = (None if "," in used else ".") if by_custom else mark
    settled = [cell for text in texts for cell in text.ambiguous() if not (by_custom and "." in cell)]
    if settled and mark and not given:
        source.note(
            f"{quoted(settled[0])} was read as {readings(settled[0])[0][mark]:.12g}, by the decimal "
            f"mark of other rows. Deleting those would stop the run, unless you give --decimal {mark}"
        )
    return [text.converted(source, mark, for_points) for text in texts]


class _Texts:
    """The distinct cells of a column. The plain ones are converted all at once, and the others one by one."""

    def __init__(self, column: Column) -> None:
        self._column = column
        text = column.text if column.numbers is None else pc.if_else(np.isnan(column.numbers), column.text, "")
        self._codes, self._cells = np.arange(len(text)), text
        head = text[:20_000]
        if 10 * len(head.unique()) < 9 * len(head):  # else looking for repeats costs more than it saves
            encoded = text.dictionary_encode()
            self._codes, self._cells = encoded.indices.to_numpy(), encoded.dictionary
        content = _content(self._cells)
        self._numbers = _all_at_once(self._cells, content)
        self._bare = self._cells if self._numbers is not None else pc.ascii_trim_whitespace(self._cells)
        lengths = pc.binary_length(self._bare).to_numpy()
        self._plain = lengths < 100
        if self._numbers is None:
            self._plain &= _matches(self._bare, _PLAIN)
        self._doubtful = self._plain & (lengths <= len("123.456e+78"))
        self._doubtful[self._doubtful] = _matches(self._bare.filter(self._doubtful), _OR_THOUSANDS)
        marks = [mark for mark in ".," if mark.encode() in content]
        self._with = {mark: self._plain & np.asarray(pc.match_substring(self._bare, mark), bool) for mark in marks}
        self._others = self._read(~self._plain & (lengths > 0))

    def marks(self) -> set[str]:
        """The decimal marks that cells leave no doubt about."""
        marks = {next(iter(found)) for _, found, _ in self._others.values() if len(found) == 1}
        return marks | {mark for mark, cells in self._with.items() if (cells & ~self._doubtful).any()}

    def ambiguous(self) -> list[str]:
        """Examples of the cells that depend on the mark."""
        others = [cell for cell, found, _ in self._others.values() if len(set(found.values())) > 1]
        firsts = [k for cells in self._with.values() for k in np.flatnonzero(cells & self._doubtful)[:1].tolist()]
        return others + [self._cells[k].as_py() for k in firsts]

    def converted(self, source: Source, mark: str | None, for_points: str | None) -> "pd.Series[Any]":
        """`for_points` is the mark for a cell such as 1.234, and `mark` for one such as 1,234."""
        column, others = self._column, dict(self._others)
        for own, cells in self._with.items():
            others |= {} if own == (for_points if own == "." else mark) else self._read(cells & self._doubtful)
        plain = self._numbers
        if plain is None or not self._plain.all():
            plain = self._bare if self._plain.all() else pc.if_else(self._plain, self._bare, "nan")
            plain = pc.cast(pc.replace_substring(plain, ",", ".") if "," in self._with else plain, pa.float64())
        numbers = plain.to_numpy().copy()
        words, ambiguous = {}, []
        for k, (cell, found, _) in others.items():
            if len(set(found.values())) == 1:
                numbers[k] = next(iter(found.values()))
            elif found and (chosen := for_points if "." in cell else mark):
                numbers[k] = found[chosen]
            elif found:
                numbers[k] = 1.0
                ambiguous.append(k)
            elif cell.strip():
                words[k] = cell

        def describe(at: int) -> str:
            cell, found, _ = others[self._codes[at]]
            return (
                f"{source.name}, row {column.rows[at]}: {quoted(cell)} is ambiguous: {found['.']:.12g} with a decimal "
                f"point, {found[',']:.12g} with a decimal comma. Give decimal (--decimal . or --decimal ,)"
            )

        if ambiguous:
            source.faults.add_each(np.flatnonzero(np.isin(self._codes, ambiguous)), describe)
        if len(signs := sorted({sign for _, _, sign in others.values()} - {""})) > 1:
            cells = {sign: as_text(cell) for cell, _, sign in reversed(others.values())}
            examples = [f"{quoted(cells[sign])} in row {column.rows[column.position(cells[sign])]}" for sign in signs]
            source.flag(f"the column {quoted(column.name)} mixes the currencies: {listed(examples)}")
        if words:
            numbers = numbers.astype(object)
            numbers[list(words)] = list(words.values())
        by_row = numbers.take(self._codes)
        if column.numbers is not None:
            by_row = np.where(np.isnan(column.numbers), by_row, column.numbers)
        return pd.Series(by_row, index=column.rows, dtype=by_row.dtype, copy=False)

    def _read(self, which: Bools) -> dict[int, tuple[str, dict[str, float], str]]:
        cells = self._cells.filter(which).to_pylist()
        return {k: (cell, *readings(cell)) for k, cell in zip(np.flatnonzero(which).tolist(), cells, strict=True)}


def _content(cells: pa.Array) -> bytes:
    """The cells' bytes, with nothing between them."""
    _, offsets, data = cells.buffers()
    if not len(cells) or data is None:
        return b""
    start, end = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]].tolist()
    return bytes(memoryview(data)[start:end])


def _all_at_once(cells: pa.Array, content: bytes) -> pa.Array | None:
    """The numbers, if all are written as programs do. That spares a pattern for each cell, which costs more."""
    with suppress(pa.ArrowInvalid):
        if not content.translate(None, b"0123456789.e-"):
            return pc.cast(cells, pa.float64())
    return None


def _matches(cells: pa.Array, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(cells, pattern), bool)
