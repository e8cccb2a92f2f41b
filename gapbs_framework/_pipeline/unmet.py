"""Says which rules cannot be met, and for whom."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, totals
from gapbs_framework._core.market import Market
from gapbs_framework._core.rows import Rows, plain
from gapbs_framework._core.text import number, quoted
from gapbs_framework.errors import SolverError, UnmetRulesError
from gapbs_framework.lp._model import rows_missed

_SHOWN = 8


@contextmanager
def unmet_rules_named(market: Market) -> Iterator[None]:
    """Refuse rules that plainly cannot be met. If the mechanism then finds no assignment, look for the cause."""
    if market.meets("upper-limits") and not (market.rules and (market.rows.upper < 0).any()):
        yield
        return
    _check_each_row(market)
    try:
        yield
    except (UnmetRulesError, SolverError) as error:
        if isinstance(error, SolverError) and "infeasible" not in str(error):
            raise
        rows, missed = rows_missed(market)
        lines = [f"{row_name(rows, row)}: it is missed by {number(amount)}" for row, amount in missed.items()]
        if not lines:
            raise
        lead = "the rules cannot all be met together. The assignment that comes closest still misses these:"
        raise UnmetRulesError(_message(market, lead, lines, len(lines))) from None


def row_name(rows: Rows, row: int) -> str:
    """The rule and the group, inside a sentence."""
    rule, _, group = rows.name(row)
    return f"the rule {quoted(rule)}" + f" for {quoted(group)}" * bool(group)


def _check_each_row(market: Market) -> None:
    rows = market.rows
    most, least = (totals(rows.row, side(rows.coefficient, 0), len(rows)) for side in (np.maximum, np.minimum))
    short = rows.lower > most * (1 + TOLERANCE)
    found = np.flatnonzero(plain(rows) & (short | (rows.upper < least * (1 + TOLERANCE))))
    possible = "the tables" if market.meets("duty") else "the bins' answers"

    def line(row: int) -> str:
        if not short[row]:
            return f"{row_name(rows, row)} is broken whatever is given"
        have = f"{possible} allow at most {number(most[row])}" if most[row] else f"{possible} allow none"
        return f"{row_name(rows, row)} needs {number(rows.lower[row])}, but {have}"

    if len(found):
        lines = [line(row) for row in found[:_SHOWN].tolist()]
        raise UnmetRulesError(_message(market, "the rules cannot all be met:", lines, len(found)))


def _message(market: Market, lead: str, lines: list[str], total: int) -> str:
    more = [f"... and {total - _SHOWN:,} more"] * (total > _SHOWN)
    advice = "Loosen a rule, or raise the bins' limits or the seats"
    if not market.meets("duty"):
        advice += ". Or ask bins for more answers, or let them get items that they did not list (--unlisted allowed)"
    return "\n  ".join([lead, *lines[:_SHOWN], *more]) + f"\n{advice}."
