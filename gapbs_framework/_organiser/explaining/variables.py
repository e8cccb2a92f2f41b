"""Finds the rule that one more pair would break, among rules that have variables of their own."""

import math
from collections import defaultdict

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework._core.rows import Rows, plain, sums

_SLACK = 1e-6
_MOST_STEPS = 2_000  # the bounds of continuous variables can narrow for ever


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
