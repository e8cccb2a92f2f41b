"""Numbers as people write them: with either decimal mark, thousands separators and currency signs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._files.source import Source
from gapbs_framework._text import quoted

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


def parse_numbers(source: Source, columns: Sequence["pd.Series[Any]"], delimiter: str) -> list["pd.Series[Any]"]:
    """Convert the columns of one table. Text that is no number stays, for the market's own checks to name.

    A number such as 1,234 is read by the decimal mark that the table's other numbers use. Deleting rows can make
    it ambiguous but never gives it the other reading, or a bin could change a rival's value by hiding a bid.
    """
    distinct = [None if column.dtype.kind == "f" else distinct_cells(column) for column in columns]
    texts = {cell: readings(cell) for _, cells in filter(None, distinct) for cell in cells if isinstance(cell, str)}
    used = {next(iter(found)) for found, _ in texts.values() if len(found) == 1}
    used |= {"." for column in columns if column.dtype.kind == "f" and (column.to_numpy() % 1).any()}
    mark = source.options.decimal or (used.copy().pop() if len(used) == 1 else None)

    def convert(cell: Any) -> Any:
        found = texts[cell][0] if isinstance(cell, str) else {".": cell}
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if not found:
            return cell if cell.strip() else np.nan
        if "." in cell and delimiter in ("", ",") and not source.options.decimal:
            return None if "," in used else found["."]  # programs that separate cells by commas write a decimal point
        return found[mark] if mark else None

    parsed = []
    for column, factors in zip(columns, distinct, strict=True):
        if factors is None:
            parsed.append(column)
            continue
        codes, cells = factors
        numbers = [convert(cell) for cell in cells]
        _flag_ambiguous(source, column, codes, [k for k, number in enumerate(numbers) if number is None])
        signs = sorted({texts[cell][1] for cell in cells if isinstance(cell, str)} - {""})
        if len(signs) > 1:
            source.faults.add(
                f"{source.name}: the column {quoted(column.name)} mixes the currencies {' and '.join(signs)}"
            )
        values = pd.Series([1.0 if number is None else number for number in numbers], dtype=None if numbers else float)
        parsed.append(pd.Series(values.to_numpy().take(codes), index=column.index, copy=False))
    return parsed


def distinct_cells(column: "pd.Series[Any]") -> tuple[Any, list[Any]]:
    """Each row's position among the distinct cells, and those cells."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), column.cat.categories.tolist()
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return codes, cells.tolist()


def _flag_ambiguous(source: Source, column: "pd.Series[Any]", codes: Any, ambiguous: list[int]) -> None:
    def describe(at: int) -> str:
        found = readings(column.iloc[at])[0]
        return (
            f"{source.name}, row {column.index[at]}: {quoted(column.iloc[at])} is ambiguous: {found['.']:.12g} with a "
            f"decimal point, {found[',']:.12g} with a decimal comma. Give decimal (--decimal . or --decimal ,)"
        )

    if ambiguous:
        source.faults.add_each(np.flatnonzero(np.isin(codes, ambiguous)), describe)
