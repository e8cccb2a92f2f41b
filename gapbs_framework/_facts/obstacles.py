"""What stands in the way of giving a bin one more item."""

from functools import cached_property

import numpy as np

from gapbs_framework._arrays import Bools, Floats, Ints, fits, totals
from gapbs_framework._facts.draw import Facts
from gapbs_framework._rules.rows import Origin, Rows, origin

# The kinds of rule that keep two items apart. Results count both as a clash.
_APART = "clash", "overlap"


def keep_apart(rules: Rows, which: Ints) -> Bools:
    """Whether each of these rows of the rules keeps two items apart. It is False for -1."""
    distinct, at = np.unique(which, return_inverse=True)
    return np.array([rule >= 0 and rules.name(rule).kind in _APART for rule in distinct.tolist()], dtype=bool)[at]


class Obstacles:
    """For each row of the tables, if the bins hold `held` copies of each."""

    def __init__(self, facts: Facts, held: Floats) -> None:
        self._facts, self._tables, self._held = facts, facts.tables, held
        self.rules = facts.content.rows_as_given

    @cached_property
    def no_seat(self) -> Bools:
        """Nothing is left of its item."""
        tables = self._tables
        return np.asarray(totals(tables.rows.item, self._held, len(tables.items)) >= tables.supply)[tables.rows.item]

    @cached_property
    def no_room(self) -> Bools:
        """It would take its bin over the capacity."""
        rows = self._tables.rows
        load = self._facts.by_bin(self._held * rows.size)
        return ~fits(load[rows.bin] + rows.size, self._tables.capacity[rows.bin])

    @cached_property
    def rule(self) -> Ints:
        """The row of the rules that it would break, or -1."""
        return self.rules.blocking(self._held)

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
