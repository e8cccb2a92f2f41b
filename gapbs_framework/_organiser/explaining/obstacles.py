"""What stands in the way of giving a bin one more item."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints, fits, totals
from gapbs_framework._core.facts import Facts
from gapbs_framework._core.rows import Origin, Rows, origin, plain, sums, write_rows

PRIVATE = "private"  # the kind of rule whose groups are confidential, such as those who are kept apart
_SLACK = 1e-6
_MOST_STEPS = 2_000  # the bounds of continuous variables can narrow for ever


class Obstacles:
    """For each pair, beside what the bins got; or with `fixed_only`, beside the fixed pairs alone."""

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
        pairs = self._tables.pairs
        load = self._facts.by_bin(self._held * pairs.size)
        return ~fits(load[pairs.bin] + pairs.size, self._tables.capacity[pairs.bin])

    @cached_property
    def barred(self) -> Ints:
        """The upper limit that it breaks all by itself, or -1. No other assignment could have given such a pair."""
        rules = self.rules
        can_fall = totals(rules.row, (rules.coefficient < 0).astype(np.float64), len(rules)) > 0
        terms = (plain(rules) & ~can_fall)[rules.row] & ~fits(rules.coefficient, rules.upper[rules.row])
        found = np.full(len(self._held), -1)
        found[rules.column[terms][::-1]] = rules.row[terms][::-1]
        return found

    @cached_property
    def rule(self) -> Ints:
        """The constraint of the rules that it would break, or -1. One that bars it comes first."""
        found = np.where(self.barred >= 0, self.barred, self.rules.blocking(self._held))
        # Fixed pairs are only a part of an assignment, so they need not meet a rule with variables.
        if len(self.rules.variables.lower) and not self._fixed_only:
            spare = self._facts.tables.allowed & (self._held < self._tables.quantity[self._tables.pairs.item])
            rest = np.flatnonzero(spare & (found < 0) & ~self.no_seat & ~self.no_room)
            found[rest] = blocking_through_variables(self.rules, self._held, rest)
        return found

    @cached_property
    def in_private_rule(self) -> Bools:
        """A confidential rule counts it."""
        tables = self._tables
        rows = write_rows([form for form in tables.forms if form.kind == PRIVATE], tables.scope)
        return np.isin(np.arange(len(self._held)), rows.column)

    def is_below_minimum(self, pair: int) -> bool:
        """Whether the rule that this pair would break is a limit that allows only 0 or its minimum."""
        return not plain(self.rules)[self.rule[pair]] and self.origin(pair).name.kind == "limit"

    def origin(self, pair: int) -> Origin:
        """What the rule is about, for a pair that would break one."""
        return origin(self.rules, int(self.rule[pair]))

    def counted_by_rule(self, pair: int) -> Ints:
        """The pairs that are held and that count towards the rule that this pair would break."""
        rule = int(self.rule[pair])
        rule_of, pairs = self._held_terms
        return pairs[rule_of.searchsorted(rule) : rule_of.searchsorted(rule + 1)]

    @cached_property
    def _held_terms(self) -> tuple[Ints, Ints]:
        rules = self.rules
        held = np.append(self._held, np.zeros(len(rules.variables.lower)))[rules.column] > 0
        return rules.row[held], rules.column[held]


def blocking_through_variables(rules: Rows, held: Floats, pairs: Ints) -> Ints:
    """For each of these pairs, a row that no values of the variables can meet if it is added to `held`, or -1.

    Each row narrows its variables' bounds, until one cannot be met. A rule may be missed, never wrongly named.
    """
    terms = np.flatnonzero(~plain(rules)[rules.row] & np.isin(rules.column, pairs))
    additions = defaultdict[int, list[tuple[int, float]]](list)
    for row, pair, amount in _terms(rules, terms):
        additions[pair].append((row, amount))
    narrowing = _Narrowing(rules, held)
    found = {added: narrowing.unmet(dict(added)) for added in set(map(tuple, additions.values()))}
    return np.array([found.get(tuple(additions.get(pair, ())), -1) for pair in pairs.tolist()], dtype=np.int64)


def _terms(rules: Rows, which: Ints) -> "zip[tuple[int, int, float]]":
    return zip(rules.row[which].tolist(), rules.column[which].tolist(), rules.coefficient[which].tolist(), strict=True)


class _Narrowing:
    """The rows as limits on the variables alone, given the pairs that are held."""

    def __init__(self, rules: Rows, held: Floats) -> None:
        given, own = sums(rules, held), rules.variables
        self._lower, self._upper, self._whole = rules.lower - given, rules.upper - given, own.whole
        self._bounds: list[tuple[float, float]] = list(zip(own.lower.tolist(), own.upper.tolist(), strict=True))
        self._in_row = defaultdict[int, list[tuple[int, float]]](list)
        self._rows_of = defaultdict[int, list[int]](list)
        for row, column, coefficient in _terms(rules, np.flatnonzero(rules.column >= len(held))):
            self._in_row[row].append((column - len(held), coefficient))
            self._rows_of[column - len(held)].append(row)

    def unmet(self, added: dict[int, float]) -> int:
        """A row that cannot be met once these amounts are added to their rows, or -1."""
        waiting: dict[int, None] = dict.fromkeys(added)
        narrowed, steps = dict[int, tuple[float, float]](), 0
        while waiting and steps < _MOST_STEPS:
            row = next(iter(waiting))
            del waiting[row]
            terms, extra = self._in_row[row], added.get(row, 0.0)
            bounds = [narrowed.get(variable, self._bounds[variable]) for variable, _ in terms]
            spans = [
                sorted((factor * low, factor * high)) for (_, factor), (low, high) in zip(terms, bounds, strict=True)
            ]
            for k, (variable, factor) in enumerate(terms):
                least, most = (sum(span[end] for span in spans[:k] + spans[k + 1 :]) + extra for end in (0, 1))
                low, high = sorted(((self._lower[row] - most) / factor, (self._upper[row] - least) / factor))
                if self._whole[variable]:
                    low, high = np.ceil(low - _SLACK), np.floor(high + _SLACK)
                low, high = max(low, bounds[k][0]), min(high, bounds[k][1])
                if low > high and not math.isclose(low, high, rel_tol=_SLACK, abs_tol=_SLACK):
                    return row
                if low > bounds[k][0] + _SLACK or high < bounds[k][1] - _SLACK:
                    narrowed[variable] = low, high
                    waiting |= dict.fromkeys(self._rows_of[variable])
                steps += 1
        return -1
