"""What fixed pairs use up, and what they leave to the mechanism."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, frozen, totals
from gapbs_framework._core.forms import Form, is_upper_limit
from gapbs_framework._core.rows import Rows, broken, sums
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import number, quoted
from gapbs_framework._rules.writing import write_rows
from gapbs_framework.errors import InputError


class Held(NamedTuple):
    """For each bin, the number, the total size and the total value of its fixed pairs."""

    count: Ints  # type: ignore[assignment]
    load: Floats
    value: Floats


def held(tables: Tables) -> Held:
    """All 0 where nothing is fixed."""
    fixed = np.zeros(0, dtype=np.int64) if tables.fixed is None else tables.fixed
    which, bins = np.flatnonzero(fixed), len(tables.bins)
    rows, copies = tables.rows[which], fixed[which].astype(np.float64)
    count, load, value = (frozen(totals(rows.bin, copies * each, bins)) for each in (1, rows.size, rows.value))
    return Held(frozen(count.astype(np.int64)), load, value)


def what_is_left(tables: Tables, used: Held) -> Tables:
    """The tables with less room, and fewer seats or copies."""
    assert tables.fixed is not None
    room = tables.capacity - used.load
    room = np.where(room > TOLERANCE * tables.capacity, room, 0)
    supply = tables.supply - totals(tables.rows.item, tables.fixed.astype(np.float64), len(tables.items)).astype(
        np.int64
    )
    if (tables.quantity > 1).any():
        return replace(tables, capacity=room, quantity=supply)
    return replace(tables, capacity=room, seats=supply)


def upper_limits(tables: Tables, forms: Sequence[Form]) -> Rows:
    """The rows, over those of the tables, of the rules that taking items away can never break."""
    return write_rows([form for form in forms if is_upper_limit(form)], tables.scope)


def shut_out(tables: Tables, forms: Sequence[Form]) -> Bools:
    """The rows that are fixed in full, and those that would break an upper limit beside the fixed pairs."""
    assert tables.fixed is not None
    limits = upper_limits(tables, forms)
    return (tables.fixed >= tables.quantity[tables.rows.item]) | (limits.blocking(tables.fixed.astype(np.float64)) >= 0)


def check_fixed(tables: Tables, forms: Sequence[Form]) -> None:
    """Refuse fixed pairs that break an upper limit by themselves."""
    if tables.fixed is None:
        return
    limits, x = upper_limits(tables, forms), tables.fixed.astype(np.float64)
    for row in broken(limits, x)[:1].tolist():
        rule, _, group = limits.name(row)
        raise InputError(
            f"the fixed pairs break the rule {quoted(rule)}{f' for {quoted(group)}' * bool(group)}: they add up to "
            f"{number(sums(limits, x)[row])}, and it allows {number(limits.upper[row])}"
        )
