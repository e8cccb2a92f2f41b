"""The natural order of labels, and their form in stored data."""

import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Ints

_DIGITS = re.compile("[0-9]+")


def natural_order(labels: pd.Index) -> Ints:
    """Positions that sort distinct labels: numbers first, then text with runs of digits read as numbers.

    Two labels compare alike whatever other labels exist, or a bin could reorder items by deleting a bid.
    """
    if labels.dtype.kind in "iuf":
        return np.argsort(labels.to_numpy())
    listed = labels.tolist()
    if len(listed) > 1000 and labels.dtype == "str" and (numbers := _serial_numbers(listed)) is not None:
        return np.argsort(numbers)
    keys = [_key(label) for label in listed]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def _serial_numbers(labels: list[str]) -> Ints | None:
    """The numbers of labels such as item1, item2, ..., which sort much faster than text. None for other labels."""
    stem = labels[0].rstrip("0123456789")
    joined = "\n" + "\n".join(labels)
    digits = joined.replace(f"\n{stem}", " ")
    rest = digits.encode(errors="replace").translate(None, b"0123456789")
    if joined.count("\n") != len(labels) or rest != b" " * len(labels):
        return None
    numbers = np.fromstring(digits, dtype=np.int64, sep=" ")
    plain = len(numbers) == len(labels) and numbers.max() < 10**18 and np.diff(np.sort(numbers)).all()
    return numbers if plain else None


def _key(label: object) -> tuple[object, ...]:
    if not isinstance(label, str) and isinstance(label, Real):
        return 0, label
    text = str(label)
    return 1, _DIGITS.sub(_by_length, text), text, type(label).__name__


def _by_length(run: re.Match[str]) -> str:
    digits = run.group().lstrip("0")
    return f"\0{chr(len(digits))}{digits}"


def loosely(label: object) -> str:
    """The label without letter case, spaces, and the several ways to encode one letter."""
    return "".join(unicodedata.normalize("NFKC", str(label)).casefold().split())


def portable(labels: pd.Index | pd.Series) -> list[int | float | str]:
    """The labels as JSON holds them: numbers stay numbers, and anything else becomes text."""
    return [_portable(label) for label in labels.tolist()]


def _portable(label: Any) -> int | float | str:
    if isinstance(label, int | np.integer) and not isinstance(label, bool):
        return int(label)
    if isinstance(label, float | np.floating) and np.isfinite(label):
        return int(label) if label.is_integer() else float(label)
    return str(label)
