"""The model of all assignments that are still possible, and one such assignment."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from gapbs_framework.errors import SolverError
from gapbs_framework.lp import Optimum, WarmModel
from gapbs_framework.plugin import TOLERANCE, Bools, Floats, Ints
from gapbs_plugins.priority._part import Part

_DEAD_WEIGHT = 300  # so many unused columns cost less than a fresh start
_FEW = 40  # a bin with no more bundles than this shows them all to the solver


class Model:
    """The solver gets a column only when it is needed, since most bundles drop out before that.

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
        x: The assignment at hand by its columns, after `load`.
        whole: Which columns are whole numbers.
    """

    def __init__(self, lower: Floats, upper: Floats, terms: Any, variables: Any, solver: str) -> None:
        self.lower, self.upper, self.sums = lower, upper, np.zeros(len(lower))
        self._terms, self._variables, self.solver = terms, variables, solver
        self.parts: list[Part] = []
        self.members: list[list[tuple[Part, int]]] = [[] for _ in lower]
        self.room = np.full(len(lower), np.inf)
        self.own_variables: int = terms.shape[1]
        self.x: Floats = np.zeros(self.own_variables)
        self.start_afresh()

    @property
    def loaded(self) -> list[Part]:
        """The parts that the solver has. A bin with one bundle left may only have moved the limits."""
        return [part for part in self.parts if len(part.own_rows)]

    @property
    def complete(self) -> bool:
        """Whether the solver has every column, so that what it cannot find does not exist."""
        return all(part.columns.min(initial=0) >= 0 for part in self.parts if len(part.own_rows))

    def add(self, part: Part) -> None:
        """Let a bin in, with nothing."""
        self.parts.append(part)
        self._changed[part] = None
        for place, row in enumerate(part.rows.tolist()):
            self.members[row].append((part, place))

    def start_afresh(self) -> None:
        """Drop the solver's copy."""
        count = self.own_variables
        self.warm = WarmModel(None, solver=self.solver)
        self.warm.add_rows(self.lower, self.upper)
        self.x, self.whole = self.x[:count], self._variables.whole
        if count:
            self.warm.add_columns(self._terms, self._variables.lower, self._variables.upper, whole=self.whole)
        self._owners: list[Part | None] = [None] * count
        self._settled, self._dead, self._changed = np.zeros(len(self.lower)), 0, dict.fromkeys(self.parts)
        for part in self.parts:
            part.forget_columns()

    def load(self, *, everything: bool = False) -> None:
        """Bring the solver's copy up to date. It holds the assignment at hand, but maybe not every bundle."""
        if self._dead > _DEAD_WEIGHT + len(self.x) / 3:
            self.start_afresh()
        changed, self._changed, shown = self._changed, {}, {}
        for part in dict.fromkeys([*changed, *self.loaded]) if everything else changed:
            if part.settled and not len(part.own_rows):
                self._settled[part.rows] += part.used
            else:
                whole_list = everything or part.bundles.listed is None or len(part.columns) <= _FEW
                shown[part] = np.flatnonzero((whole_list | (part.values() > 0)) & (part.columns < 0))
        self.show(shown)
        self.warm.set_limits(np.arange(len(self.lower)), self.lower - self._settled, self.upper - self._settled)

    def show(self, wanted: dict[Part, Ints]) -> None:
        """Give the solver these columns of these parts."""
        if new := {part: part.own_terms() for part in wanted if not len(part.own_rows)}:
            rows = self.warm.add_rows(*(np.concatenate([own[side] for own in new.values()]) for side in (1, 2)))
            for part, own in new.items():
                part.own_rows, rows = rows[: len(own[0])], rows[len(own[0]) :]
        entries, known = [], len(self.x)
        for part, which in wanted.items():
            if len(which):
                terms = np.vstack([part.shared_terms()[:, which], part.own_terms()[0][:, which]])
                row, column = np.nonzero(terms)
                part.columns[which] = len(self._owners) + np.arange(len(which))
                places = np.append(part.rows, part.own_rows)[row], part.columns[which][column] - known
                entries.append((terms[row, column], *places, *(bound[which] for bound in part.bounds())))
                self._owners += [part] * len(which)
        if entries:
            weight, row, column, lower, upper = map(np.concatenate, zip(*entries, strict=True))
            shape = self.warm.limits.shape[1], len(lower)
            self.warm.add_columns(coo_array((weight, (row, column)), shape=shape), lower, upper)
            self.x, self.whole = np.append(self.x, 0 * lower), np.append(self.whole, np.ones(len(lower), dtype=bool))
        for part in wanted:
            self.x[part.columns[part.columns >= 0]] = part.values()[part.columns >= 0]

    def hold(self, row: int) -> None:
        """Never let a shared row fall below its sum in the assignment at hand."""
        self.lower[row] = self.sums[row]

    def keep(self, part: Part, which: Bools) -> None:
        """Keep only some of a part's listed bundles, or else of its patterns."""
        if not which.all():
            self._drop(part.choices[~which])
            part.keep(which)

    def reduced(self, part: Part, lp: Optimum) -> Floats:
        """What each listed bundle would add to an LP's objective. One that the solver lacks earns nothing itself."""
        reduced = -(part.table @ lp.duals[part.rows]) - lp.duals[part.own_rows[0]]
        reduced[part.columns >= 0] = lp.reduced[part.columns[part.columns >= 0]]
        return np.asarray(reduced)

    def prune(self, lp: Optimum, spare: float) -> None:
        """Learn from an LP's prices, given that no assignment lies more than `spare` below the bound they prove."""
        for part in self.loaded:
            bundles = part.bundles
            if bundles.listed is not None:
                reduced = self.reduced(part, lp)
                self.keep(part, reduced >= reduced.max() - spare)
                continue
            self.keep(part, lp.reduced[part.choices] >= lp.reduced[part.choices].max(initial=0) - spare)
            if len(dear := np.flatnonzero(lp.reduced[part.columns[: len(part.bundle)]] < -spare)):
                bundles.most[dear] = bundles.least[dear]
                self.warm.set_bounds(part.columns[dear], upper=bundles.most[dear])
        priced = np.flatnonzero(lp.duals[: len(self.room)] > 0)
        self.room[priced] = np.minimum(self.room[priced], spare / lp.duals[priced])

    def unload(self, part: Part) -> None:
        """Take out the columns of a part whose rows or form have changed. The next `load` gives it new ones."""
        self._drop(part.columns)
        self.warm.set_limits(part.own_rows, -np.inf, np.inf)
        part.forget_columns()
        self._changed[part] = None

    def room_for(self, part: Part, usage: Floats) -> Bools:
        """Whether the bin could change to a bundle with this usage, while all others stay as they are."""
        sums = self.sums[part.rows] - part.used + usage
        return np.asarray(((self.lower[part.rows] <= sums) & (sums <= self.upper[part.rows])).all(axis=-1))

    def give(self, part: Part, bundle: Ints) -> None:
        """Change a bin's bundle in the assignment at hand."""
        if (bundle != part.bundle).any():
            used = part.usage(bundle)
            self.sums[part.rows] += used - part.used
            part.bundle, part.used = bundle.copy(), used
            self._changed[part] = None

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
        return [(part, part.read(x[part.columns] * (part.columns >= 0))) for part in moved if part]

    def _drop(self, columns: Ints) -> None:
        if len(columns := columns[columns >= 0]):
            self.warm.set_bounds(columns, 0, 0)
            self.x[columns] = 0
            self._dead += len(columns)
