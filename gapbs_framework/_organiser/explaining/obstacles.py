"""What stands in the way of giving a bin one more item."""

from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, fits, totals
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.rows import Origin, Rows, origin, plain
from gapbs_framework._organiser.explaining.variables import blocking_through_variables

# The kinds of rule that keep two items apart. Results count both as a clash.
_APART = "clash", "overlap"


def keep_apart(rules: Rows, which: Ints) -> Bools:
    """Whether each of these rows of the rules keeps two items apart. It is False for -1."""
    distinct, at = np.unique(which, return_inverse=True)
    return np.array([rule >= 0 and rules.name(rule).kind in _APART for rule in distinct.tolist()], dtype=bool)[at]


class Obstacles:
    """For each row of the tables, beside what the bins got; or with `fixed_only`, beside the fixed pairs alone."""

    def __init__(self, facts: Facts, *, fixed_only: bool = False) -> None:
        self._facts, self._tables, self._fixed_only = facts, facts.tables, fixed_only
        self._held: Floats = facts.tables.fixed_copies.astype(np.float64) if fixed_only else facts.received
        self.rules = facts.tables.given_rows

    @cached_property
    def no_seat(self) -> Bools:
        """Nothing is left of its item."""
        tables = self._tables
        return np.asarray(totals(tables.pairs.item, self._held, len(tables.items)) >= tables.supply)[tables.pairs.item]

    @cached_property
    def no_room(self) -> Bools:
        """It would take its bin over the capacity."""
        rows = self._tables.pairs
        load = self._facts.by_bin(self._held * rows.size)
        return ~fits(load[rows.bin] + rows.size, self._tables.capacity[rows.bin])

    @cached_property
    def rule(self) -> Ints:
        """The row of the rules that it would break, or -1."""
        found = self.rules.blocking(self._held)
        # Fixed pairs are only a part of an assignment, so they need not meet a rule with variables.
        if len(self.rules.variables.lower) and not self._fixed_only:
            spare = self._facts.tables.allowed & (self._held < self._tables.quantity[self._tables.pairs.item])
            rest = np.flatnonzero(spare & (found < 0) & ~self.no_seat & ~self.no_room)
            found[rest] = blocking_through_variables(self.rules, self._held, rest)
        return found

    def is_below_minimum(self, row: int) -> bool:
        """Whether the rule that this row would break is a limit that allows only 0 or its minimum."""
        return not plain(self.rules)[self.rule[row]] and self.origin(row).name.kind == "limit"

    def origin(self, row: int) -> Origin:
        """What the rule is about, for a row that would break one."""
        return origin(self.rules, int(self.rule[row]))

    def counted_by_rule(self, row: int) -> Ints:
        """The rows that are held and that count towards the rule that this row would break."""
        rule = int(self.rule[row])
        rule_of, rows = self._held_terms
        return rows[rule_of.searchsorted(rule) : rule_of.searchsorted(rule + 1)]

    @cached_property
    def _held_terms(self) -> tuple[Ints, Ints]:
        rules = self.rules
        held = np.append(self._held, np.zeros(len(rules.variables.lower)))[rules.column] > 0
        return rules.row[held], rules.column[held]
