"""Reads checked labels and numbers out of one table, and collects each fault with its row."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, stable_sort
from gapbs_framework._core.tables import COLUMNS
from gapbs_framework._core.text import counted, quoted, some
from gapbs_framework.errors import InputError, InputWarning

_SHOWN_PER_KIND = 10

Flag = tuple[str, str]
"""An option of the command and its text, such as ("column", "size=Hours")."""


class Faults:
    """The faults and notices found so far.

    Attributes:
        unmapped: Whether a table or a column that every market needs was not found.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._count = 0
        self.notices: list[str] = []
        self.unmapped = False

    def __bool__(self) -> bool:
        return self._count > 0

    def add(self, fault: str) -> None:
        """Record one fault, given with its place."""
        if fault not in self._lines:  # a header or a column may be looked at more than once
            self._lines.append(fault)
            self._count += 1

    def add_each(self, places: Ints | Sequence[int], describe: Callable[[int], str]) -> None:
        """Record a fault of one kind at many places. The first few are spelt out."""
        lines = [describe(int(place)) for place in places[:_SHOWN_PER_KIND]]
        repeats = len(lines) - len(lines := list(dict.fromkeys(lines)))  # a row of a grid holds many pairs
        if all(line in self._lines for line in lines):
            return
        self._lines += lines
        if len(places) > _SHOWN_PER_KIND:
            self._lines.append(f"... and {len(places) - _SHOWN_PER_KIND:,} more like the last")
        self._count += len(places) - repeats

    def note(self, notice: str) -> None:
        """Record an assumption. It is shown only if the input is accepted, so that an error stands alone."""
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self) -> None:
        """Show the notices."""
        for notice in self.notices:
            warnings.warn(notice, InputWarning, 3)

    def raise_if_any(self) -> None:
        """Raise one `InputError` that lists them all."""
        if self._count == 1:
            raise InputError(self._lines[0])
        if self._count:
            raise InputError("\n  ".join([f"the input has {counted(self._count, 'fault')}:", *self._lines]))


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


# Within this range no product, quotient or sum that a mechanism forms can overflow.
_SMALLEST, _LARGEST = 1e-100, 1e100
_ROLES = {name for names in COLUMNS.values() for name in names} - {"name"}


def number_faults(numbers: Floats) -> dict[str, Bools]:
    """For each way in which a number can be wrong, where it is."""
    finite = np.isfinite(numbers)
    return {
        "is infinite": np.isinf(numbers),
        "is negative": finite & (numbers < 0),
        f"is outside {_SMALLEST:g} to {_LARGEST:g}": finite
        & (numbers > 0)
        & ((numbers < _SMALLEST) | (numbers > _LARGEST)),
    }


class Sheet:
    """One table under the name that messages call it by. Its index names the rows."""

    def __init__(self, name: str, frame: pd.DataFrame, faults: Faults, columns_hint: str = "") -> None:
        self.name = name
        self._columns_hint = columns_hint
        self.faults = faults
        for column in frame.columns[frame.columns.duplicated()].unique():
            if column in _ROLES:
                faults.add(f"{name}: the column {quoted(column)} stands twice")
        self.frame = frame if frame.columns.is_unique else frame.loc[:, ~frame.columns.duplicated()]

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def only(self, kept: Bools) -> "Sheet":
        """Some of its rows."""
        return Sheet(self.name, self.frame[kept], self.faults, self._columns_hint)

    def row(self, position: int) -> str:
        """The name of a row."""
        return f"row {quoted(self.frame.index[position])}"

    def cell(self, position: int, column: str) -> str:
        """The content of a cell, for a message."""
        return quoted(self.frame[column].iloc[position])

    def flag(self, wrong: Bools, describe: Callable[[int], str]) -> None:
        """Record a fault for each row where `wrong` holds."""
        self.faults.add_each(np.flatnonzero(wrong), lambda at: f"{self.name}, {self.row(at)}: {describe(at)}")

    def column(self, name: str) -> "pd.Series[Any] | None":
        """The column; or None, with a fault, if the table lacks it."""
        if name in self:
            return self.frame[name]
        present = some(self.frame.columns, 12)
        hint = self._columns_hint or f"it has {present or 'no columns'}"
        self.faults.unmapped = True
        self.faults.add(f"{self.name}: the column {name!r} is missing: {hint}")
        return None

    def numbers(self, name: str, *, blank: float | None = None, copy: bool = True, signed: bool = False) -> Floats:
        """The column as numbers, with NaN at each fault. An empty cell gives `blank`, if that is set."""
        column = self.column(name)
        if column is None:
            return np.full(len(self), np.nan)
        numbers = _as_floats(column)
        if len(numbers) and numbers.min() >= _SMALLEST and numbers.max() <= _LARGEST:
            return numbers.copy() if copy else numbers
        numbers, empty = numbers.copy(), column.isna().to_numpy()
        problems = {
            "is not a number": np.isnan(numbers) & ~empty,
            **number_faults(np.abs(numbers) if signed else numbers),
        }
        for problem, wrong in problems.items():
            self.flag(wrong, lambda at, problem=problem: f"{name} {self.cell(at, name)} {problem}")  # type: ignore[misc]
            numbers[wrong] = np.nan
        if blank is None:
            filler = (
                f"; {name} (--{name.replace('_', '-')} N) fills such cells" if name in ("seats", "max_items") else ""
            )
            self.flag(empty, lambda _: f"{name} is empty or NaN{filler}")
        else:
            numbers[empty] = blank
        return numbers + 0.0  # -0.0 becomes 0.0, so that equal markets have equal digests

    def counts(self, name: str, option: int | None, *, blank: float | None = None) -> Floats:
        """The column as whole numbers. `option` is what the user gave for all rows, and `blank` stands in for it."""
        if option is not None and name not in self:
            return np.full(len(self), blank, dtype=np.float64)
        if option is not None and len(self) and self.frame[name].notna().all():
            self.faults.add(
                f"{self.name}: every row has its own {name}, so the option {name} (--{name.replace('_', '-')}) "
                "would be ignored; keep one of the two"
            )
        numbers = self.numbers(name, blank=blank)
        self.flag(numbers > np.floor(numbers), lambda at: f"{name} {self.cell(at, name)} is not a whole number")
        return numbers

    def flag_contradictions(self, name: str, given: Floats, declared: Floats, owner: str) -> None:
        """Record a fault for each row whose number is not the one in the table of its `owner`, a bin or an item."""
        self.flag(
            np.abs(given - declared) > TOLERANCE * declared,
            lambda at: (
                f"{name} {given[at]:.12g} differs from the {declared[at]:.12g} declared for "
                f"{owner} {self.cell(at, owner)}"
            ),
        )

    def own_labels(self, name: str) -> pd.Index | None:
        """The labels that this table lists, each once. None if it lacks the column."""
        codes, labels = self.labels(name)
        if len(labels) < len(codes):
            self.sorted_distinct(codes.astype(np.int64), lambda at: f"{name} {self.cell(at, name)}")
        return labels if name in self else None

    def labels(self, name: str, *, in_order: bool = True) -> tuple[Ints, pd.Index]:
        """Each row's position among the distinct labels, or -1 at a fault; and the labels, in order of appearance."""
        column = self.column(name)
        if column is None:
            return np.full(len(self), -1), pd.Index([])
        try:
            codes, labels = _factorize(column, in_order)
        except TypeError:
            self.faults.add(f"{self.name}: the column {name!r} holds lists or the like; labels are text or numbers")
            return np.full(len(self), -1), pd.Index([])
        if labels.dtype.kind == "O" and "" in labels:
            codes = np.where(codes == labels.get_loc(""), -1, codes)
        self.flag(codes < 0, lambda _: f"{name} is empty")
        return codes, labels.rename(None)

    def sorted_labels(self, name: str) -> tuple[Ints, pd.Index]:
        """Like `labels`, in natural order."""
        codes, labels = self.labels(name, in_order=False)
        order = natural_order(labels)
        rank = np.full(len(labels) + 1, -1)
        rank[order] = np.arange(len(labels))
        return rank.take(codes), labels[order]

    def positions(self, name: str, known: pd.Index | None, source: str) -> Ints:
        """Each row's position among the labels that the table `source` lists, or -1 at a fault."""
        codes, labels = self.labels(name, in_order=False)
        if known is None:  # the other table is at fault, and every row here would be blamed for it
            return np.full(len(self), -1)
        positions: Ints = np.append(known.get_indexer(labels), -1).take(codes)
        unknown = (positions < 0) & (codes >= 0)
        if unknown.any():
            alike = {loosely(label): label for label in known.tolist()}

            def describe(at: int) -> str:
                twin = alike.get(loosely(labels[codes[at]]))
                hint = "" if twin is None else f", which has {quoted(twin)}"
                if isinstance(twin, str) and isinstance(labels[codes[at]], str):
                    hint += "; when reading files, loose_labels (--loose-labels) ignores case and spaces"
                return f"unknown {name} {self.cell(at, name)}: it is not in {source}{hint}"

            self.flag(unknown, describe)
        return positions

    def sorted_distinct(self, keys: Ints, describe: Callable[[int], str]) -> tuple[Ints, Ints]:
        """The rows by rising key, and those keys, less any of -1. A key that stands twice is a fault."""
        order, ordered = stable_sort(keys)
        first = int(ordered.searchsorted(0))
        order, ordered = order[first:], ordered[first:]
        self.faults.add_each(
            np.flatnonzero(ordered[1:] == ordered[:-1]),
            lambda k: (
                f"{self.name}, {self.row(order[k + 1])}: duplicate {describe(order[k])}, as in {self.row(order[k])}"
            ),
        )
        return order, ordered


def _factorize(column: "pd.Series[Any]", in_order: bool) -> tuple[Ints, pd.Index]:
    if isinstance(column.dtype, pd.CategoricalDtype) and not in_order:
        known, used = column.cat.codes.to_numpy(), np.zeros(len(column.cat.categories) + 1, dtype=bool)
        used[known] = True
        if used[:-1].all():  # the work is done already
            return cast("Ints", known), column.cat.categories
    codes, labels = pd.factorize(column, size_hint=1 << 14)
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.categories.take(labels.codes)
    return codes.astype(np.int64, copy=False), labels


def _as_floats(column: "pd.Series[Any]") -> Floats:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.array([_as_float(cell) for cell in column.tolist()], dtype=np.float64)


def _as_float(cell: Any) -> float:
    if isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell):
        return np.nan
    try:
        return float(cell)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        return np.nan
