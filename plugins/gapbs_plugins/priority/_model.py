"""The assignments that are still possible, and one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._bundles import Bundles

_NONE = np.zeros(0, dtype=np.int64)


class OwnRows(NamedTuple):
    """The rows that a part's bundles keep: `lower <= weights @ bundle <= upper`."""

    weights: Floats
    lower: Floats
    upper: Floats


@dataclass(eq=False)
class Part:
    """Some columns of the model, such as the pairs of a bin.

    Attributes:
        number: Its place among the model's parts.
        columns: Its columns.
        bundles: The counts that they may have together. With None, each is free within its bounds.
        own: The rows from which the bundles were made.
        rows: The shared rows in which it stands.
        terms: What it adds to them: a place among its `rows`, a place among its `columns`, and a weight.
        pool: The bundles that the LP has asked for so far.
        moves: The LP's columns for them, until the part's bundle or its rows change.
    """

    number: int
    columns: Ints
    bundles: Bundles | None
    own: OwnRows | None
    rows: Ints = field(default_factory=_NONE.copy)
    terms: tuple[Ints, Ints, Floats] = (_NONE, _NONE, np.zeros(0))
    pool: Any = None
    moves: Any = None

    def usage(self, counts: Floats | Ints) -> Floats:
        """What these counts add to its rows."""
        row, column, weight = self.terms
        return np.bincount(row, weight * counts[column], len(self.rows)).astype(np.float64, copy=False)

    def table(self, bundles: Floats | Ints) -> Floats:
        """A line for the usage of each of these."""
        (row, column, weight), shape = self.terms, (len(bundles), len(self.rows))
        cells = shape[1] * np.arange(len(bundles))[:, None] + row
        sums = np.bincount(cells.ravel(), (bundles[:, column] * weight).ravel(), shape[0] * shape[1])
        return sums.astype(np.float64, copy=False).reshape(shape)


class Model:
    """Columns in parts, and the rows that tie the parts together: `lower <= sums <= upper`.

    Attributes:
        x: The assignment at hand, as a number for each column.
        sums: What it adds to each row.
        least: The lower bound of each column.
        most: Its upper bound.
        whole: Whether it is a whole number.
        owner: The number of its part.
        terms: The row, the column and the weight of every term.
        of_row: For each row, the numbers of its terms.
        room: For each row, no assignment leaves more than this to the bins that are not in yet.
        narrowed: The parts that the present `trial` has narrowed, with the bundles that they had before.
    """

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.x, self.least, self.most, self.lower, self.upper, self.sums, self.room = np.zeros((7, 0))
        self.whole: Bools = np.zeros(0, dtype=bool)
        self.owner: Ints = _NONE
        self.terms: tuple[Ints, Ints, Floats] = _NONE, _NONE, np.zeros(0)
        self.of_row: list[Ints] = []
        self.narrowed: dict[Part, Bundles | None] = {}

    def add_part(self, bundles: Bundles | None = None, own: OwnRows | None = None) -> Part:
        """A part with no columns yet."""
        self.parts.append(Part(len(self.parts), _NONE, bundles, own))
        return self.parts[-1]

    def add_columns(self, part: Part, x: Any, least: Any, most: Any, whole: Any = True) -> Ints:
        """Give a part further columns, with their values in the assignment at hand. Returns their numbers."""
        columns = len(self.x) + np.arange(len(x))
        for name, new in {"x": x, "least": least, "most": most, "whole": whole, "owner": part.number}.items():
            setattr(self, name, np.concatenate([getattr(self, name), np.full(len(x), new)]))
        part.columns, part.moves = np.append(part.columns, columns), None
        part.pool = np.zeros((0, len(part.columns)), dtype=np.int64)
        return columns

    def add_rows(self, lower: Any, upper: Any) -> Ints:
        """Add rows with no terms yet. Returns their numbers."""
        rows = len(self.sums) + np.arange(len(lower))
        for name, new in {"lower": lower, "upper": upper, "sums": 0.0, "room": np.inf}.items():
            setattr(self, name, np.concatenate([getattr(self, name), np.full(len(rows), new)]))
        self.of_row += [rows[:0]] * len(rows)
        return rows

    def add_terms(self, row: Ints, column: Ints, weight: Floats) -> None:
        """Let columns count in rows."""
        row, column, weight = (each[weight != 0] for each in (row, column, weight))
        for one, which in groups(row):
            self.of_row[one] = np.concatenate([self.of_row[one], len(self.terms[0]) + which])
        self.terms = np.append(self.terms[0], row), np.append(self.terms[1], column), np.append(self.terms[2], weight)
        np.add.at(self.sums, row, weight * self.x[column])
        for number, which in groups(self.owner[column]):
            part = self.parts[number]
            part.rows, place = np.unique(np.append(part.rows[part.terms[0]], row[which]), return_inverse=True)
            own = np.append(part.terms[1], part.columns.searchsorted(column[which]))
            part.terms, part.moves = (place, own, np.append(part.terms[2], weight[which])), None

    def adopt(self, x: Floats) -> None:
        """Make this the assignment at hand."""
        for number in np.unique(self.owner[(x != self.x).nonzero()[0]]).tolist():
            part = self.parts[number]
            self.sums[part.rows] += part.usage(x[part.columns] - self.x[part.columns])
            part.moves = None
        self.x = x

    def alone(self) -> Bools:
        """The columns of the parts that have no bundles."""
        return np.array([part.bundles is None for part in self.parts], dtype=bool)[self.owner]

    def bundle(self, part: Part) -> Ints:
        """What a part has in the assignment at hand."""
        return self.x[part.columns].astype(np.int64)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Take back all narrowing afterwards. An assignment that was adopted stays."""
        before = self.least, self.most, self.lower, self.narrowed
        self.least, self.most, self.lower, self.narrowed = self.least.copy(), self.most.copy(), self.lower.copy(), {}
        try:
            yield
        finally:
            for part, bundles in self.narrowed.items():
                part.bundles = bundles
            self.least, self.most, self.lower, self.narrowed = before

    def narrow(self, bundles: dict[Part, Bundles | None], rows: Any = ()) -> bool:
        """Leave parts only these bundles, and tighten all bounds that follow. False if that leaves no assignment.

        It also looks at the given `rows`.
        """
        changed = [np.asarray(rows, dtype=np.int64)]
        while True:
            for part, left in bundles.items():
                if left is None:
                    return False
                self.narrowed.setdefault(part, part.bundles)
                part.bundles = left
                changed.append(self._set_bounds(part, left.least, left.most))
            least, most, columns = self._implied(set(np.concatenate(changed).tolist()))
            if columns is None or not len(columns):
                return columns is not None
            bundles, changed = self._within(least, most, columns)

    def bound(self, columns: Ints, least: Any, most: Any) -> bool:
        """Tighten the bounds of some columns, and go on as `narrow` does."""
        low, high = self.least.copy(), self.most.copy()
        low[columns], high[columns] = np.maximum(low[columns], least), np.minimum(high[columns], most)
        bundles, changed = self._within(low, high, columns)
        return self.narrow(bundles, np.concatenate(changed))

    def _within(self, least: Floats, most: Floats, columns: Ints) -> tuple[dict[Part, Bundles | None], list[Ints]]:
        """The bundles within new bounds on these columns, and the rows that change since free columns got them."""
        bundles: dict[Part, Bundles | None] = {}
        changed = [columns[:0]]
        for part in (self.parts[number] for number in dict.fromkeys(self.owner[columns].tolist())):
            low, high = least[part.columns], most[part.columns]
            if part.bundles is not None:
                bundles[part] = part.bundles.within(low, high)
            elif (low > high).any():
                bundles[part] = None
            else:
                self.narrowed.setdefault(part, None)
                changed.append(self._set_bounds(part, low, high))
        return bundles, changed

    def _set_bounds(self, part: Part, least: Floats | Ints, most: Floats | Ints) -> Ints:
        """Returns the rows in which that may leave less room."""
        row, column, weight = part.terms
        risen, fallen = (least > self.least[part.columns])[column], (most < self.most[part.columns])[column]
        self.least[part.columns], self.most[part.columns] = least, most
        rows = part.rows[row]
        return rows[np.where(weight > 0, risen, fallen) | ((risen | fallen) & (self.lower[rows] > -np.inf))]

    def _implied(self, rows: set[int]) -> tuple[Floats, Floats, Ints | None]:
        """The bounds that these rows imply, and the columns in which they are new. None if a row cannot be kept."""
        if not rows:
            return self.least, self.most, _NONE
        which, terms = np.array([*rows]), [self.of_row[row] for row in rows]
        place, every = np.arange(len(rows)).repeat([len(own) for own in terms]), np.concatenate(terms)
        column, weight = self.terms[1][every], self.terms[2][every]
        ends = weight * self.least[column], weight * self.most[column]
        low, high = np.minimum(*ends), np.maximum(*ends)
        above = self.upper[which] - np.bincount(place, low, len(rows))
        below = np.bincount(place, high, len(rows)) - self.lower[which]
        if min(above.min(), below.min()) < 0:
            return self.least, self.most, None
        tight = ((high - low > np.minimum(above, below)[place]) & self.whole[column]).nonzero()[0]
        if not len(tight):
            return self.least, self.most, tight
        column, weight, place = column[tight], weight[tight], place[tight]
        rise, fall = np.floor(
            np.where(weight > 0, [above[place], below[place]], [below[place], above[place]]) / abs(weight) + 1e-12
        )
        least, most = self.least.copy(), self.most.copy()
        with np.errstate(invalid="ignore"):  # an endless column in a row with endless room
            np.fmin.at(most, column, self.least[column] + rise)
            np.fmax.at(least, column, self.most[column] - fall)
        return least, most, column[(least[column] != self.least[column]) | (most[column] != self.most[column])]


def groups(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key, with the places at which it stands."""
    order = keys.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-np.inf)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=False):
        yield int(keys[order[start]]), order[start:stop]
