"""The model of all assignments that are still possible, and one such assignment."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import Optimum, WarmModel
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints
from gapbs_plugins.priority._part import Part

_DEAD_WEIGHT = 300  # so many unused columns cost less than a fresh start


class Model:
    """Parts reach the solver only when it is next needed, since most lose all but a few bundles before that.

    Args:
        lower: The lower limit of each shared row.
        upper: Its upper limit.
        terms: What the rules' own variables add to those rows.
        variables: Their `lower` and `upper` bounds, and whether they are `whole`.
        solver: The solver's name.

    Attributes:
        sums: What the assignment at hand adds to each shared row.
        members: For each shared row, the parts that stand in it, with its place among their `rows`.
        room: For each shared row, no assignment leaves more than this to bins that are not in yet.
        own_variables: How many variables the rules have. They are the first columns.
        warm: The solver's copy, after `load`.
        x: The assignment at hand, by its columns.
        whole: Which columns are whole numbers.
    """

    def __init__(self, lower: Floats, upper: Floats, terms: Any, variables: Any, solver: str) -> None:
        self.lower, self.upper, self.sums = lower, upper, np.zeros(len(lower))
        self._terms, self._variables, self._solver = terms, variables, solver
        self.parts: list[Part] = []
        self.members: list[list[tuple[Part, int]]] = [[] for _ in lower]
        self.room = np.full(len(lower), np.inf)
        self.own_variables: int = terms.shape[1]
        self.x: Floats = np.zeros(self.own_variables)
        self.start_afresh()

    def add(self, part: Part) -> None:
        """Let a bin in, with nothing."""
        self.parts.append(part)
        self._waiting.append(part)
        for place, row in enumerate(part.rows.tolist()):
            self.members[row].append((part, place))

    def start_afresh(self) -> None:
        """Drop the solver's copy."""
        count = self.own_variables
        self.warm = WarmModel(None, solver=self._solver)
        self.warm.add_rows(self.lower, self.upper)
        self.x, self.whole = self.x[:count], self._variables.whole
        if count:
            self.warm.add_columns(self._terms, self._variables.lower, self._variables.upper, whole=self.whole)
        self._owners: list[Part | None] = [None] * count
        self._settled, self._dead, self._waiting = np.zeros(len(self.lower)), 0, list(self.parts)
        for part in self.parts:
            part.columns = None

    def load(self) -> None:
        """Bring the solver's copy up to date. A bin with one bundle left only moves the limits."""
        if self._dead > _DEAD_WEIGHT + len(self.x) / 3:
            self.start_afresh()
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        for part in waiting:
            if part.settled:
                self._settled[part.rows] += part.used
        if parts := [part for part in waiting if not part.settled]:
            self._load(parts)
        self.warm.set_limits(np.arange(len(self.lower)), self.lower - self._settled, self.upper - self._settled)

    def hold(self, row: int) -> None:
        """Never let a shared row fall below its sum in the assignment at hand."""
        self.lower[row] = self.sums[row]
        self.warm.set_limits(row, self.lower[row] - self._settled[row])

    def keep(self, part: Part, which: Bools) -> None:
        """Keep only some of a part's listed bundles."""
        if which.all():
            return
        part.keep(which)
        if part.columns is not None:
            self._drop(part.columns[~which])
            part.columns = part.columns[which]

    def prune(self, lp: Optimum, spare: float) -> None:
        """Learn from an LP's prices, given that no assignment lies more than `spare` below its optimum."""
        for part in self.parts:
            if part.columns is None:
                continue
            reduced, bundles = lp.reduced[part.columns], part.bundles
            if bundles.listed is not None:
                self.keep(part, reduced >= reduced.max() - spare)
            elif len(dear := np.flatnonzero(reduced[: len(part.bundle)] < -spare)):
                bundles.most[dear] = bundles.least[dear]
                self.warm.set_bounds(part.columns[dear], upper=bundles.most[dear])
        priced = np.flatnonzero(lp.duals[: len(self.room)] > 0)
        self.room[priced] = np.minimum(self.room[priced], spare / lp.duals[priced])

    def unload(self, part: Part) -> None:
        """Take out the columns of a part whose rows or form have changed. The next `load` gives it new ones."""
        if part.columns is not None:
            self._drop(part.columns)
            self.warm.set_limits(part.own_rows, -np.inf, np.inf)
            part.columns = None
            self._waiting.append(part)

    def room_for(self, part: Part) -> Bools:
        """Which listed bundles the bin could change to, while all others stay as they are."""
        sums = self.sums[part.rows] - part.used + part.table
        return np.asarray(((self.lower[part.rows] <= sums) & (sums <= self.upper[part.rows])).all(axis=-1))

    def give(self, part: Part, bundle: Ints) -> None:
        """Change a bin's bundle in the assignment at hand."""
        used = part.usage(bundle)
        self.sums[part.rows] += used - part.used
        part.bundle, part.used = bundle, used
        if part.columns is not None:
            self.x[part.columns] = part.values()

    def keeps_all(self, x: Floats) -> bool:
        """Whether a solution of the LP still keeps every row, now that it has been rounded."""
        sums, own = self.sums.copy(), slice(self.own_variables)
        sums += self._terms @ (x - self.x)[own]
        for part, bundle in self._moves(x):
            if not part.bundles.allow(bundle[None])[0]:
                return False
            sums[part.rows] += part.usage(bundle) - part.used
        slack = TOLERANCE * (abs(self._terms) @ np.abs(x * ~self.whole)[own]) if own.stop else 0
        return bool(((self.lower - slack <= sums) & (sums <= self.upper + slack)).all())

    def adopt(self, x: Floats) -> None:
        """Make a solution the assignment at hand."""
        own = slice(self.own_variables)
        for part, bundle in self._moves(x):
            if part.bundles.listed is None and not part.bundles.allow(bundle[None])[0]:
                raise SolverError(
                    "some scores or sizes differ so little that the solver cannot tell them apart; "
                    "round them to fewer digits"
                )
            self.give(part, bundle)
        self.sums += self._terms @ (x - self.x)[own]
        self.x = x.copy()

    def _moves(self, x: Floats) -> list[tuple[Part, Ints]]:
        moved = dict.fromkeys(self._owners[column] for column in np.flatnonzero(x != self.x).tolist())
        return [(part, part.read(x[part.columns])) for part in moved if part and part.columns is not None]

    def _drop(self, columns: Ints) -> None:
        self.warm.set_bounds(columns, 0, 0)
        self.x[columns] = 0
        self._dead += len(columns)

    def _load(self, parts: list[Part]) -> None:
        owns = [part.own_terms() for part in parts]
        new_rows = self.warm.add_rows(*(np.concatenate([own[side] for own in owns]) for side in (1, 2)))
        rows_done, columns_done, entries = 0, 0, []
        for part, (own, _, _) in zip(parts, owns, strict=True):
            height, width = own.shape
            part.own_rows = new_rows[rows_done : rows_done + height]
            part.columns = len(self.x) + columns_done + np.arange(width)
            terms = np.vstack([part.shared_terms(), own])
            row, column = np.nonzero(terms)
            entries.append((terms[row, column], np.append(part.rows, part.own_rows)[row], columns_done + column))
            rows_done, columns_done = rows_done + height, columns_done + width
            self._owners += [part] * width
        weight, row, column = map(np.concatenate, zip(*entries, strict=True))
        lower, upper = map(np.concatenate, zip(*(part.bounds() for part in parts), strict=True))
        self.warm.add_columns(coo_array((weight, (row, column)), shape=(new_rows[-1] + 1, columns_done)), lower, upper)
        self.x = np.concatenate([self.x, *(part.values() for part in parts)])
        self.whole = np.append(self.whole, np.ones(columns_done, dtype=bool))
