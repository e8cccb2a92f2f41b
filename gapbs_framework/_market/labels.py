"""The natural order of labels, and their form in stored data."""

import re
import unicodedata
from numbers import Integral, Real

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Ints

_DIGITS = re.compile("[0-9]+")


def natural_order(labels: pd.Index) -> Ints:
    """Positions that sort distinct labels: numbers first, then text with runs of digits read as numbers.

    Two labels compare alike whatever other labels exist, or a bin could reorder items by deleting a bid.
    """
    if labels.dtype.kind in "iuf":
        return np.argsort(labels.to_numpy())
    keys = [_key(label) for label in labels.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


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


def _portable(label: object) -> int | float | str:
    if isinstance(label, str | bool) or not isinstance(label, Real) or label in (np.inf, -np.inf):
        return str(label)
    return int(label) if isinstance(label, Integral) or float(label).is_integer() else float(label)  # type: ignore[arg-type]
