"""One bin's report or wishes, by label."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real

import numpy as np

from gapbs_framework._core.arrays import Ints
from gapbs_framework._core.content import Content
from gapbs_framework._core.tables import Wishes
from gapbs_framework._core.text import quoted
from gapbs_framework._tables.wishes import RANK_FAULT, bad_ranks
from gapbs_framework.errors import InputError


def wishes_of(content: Content, bin: Hashable) -> dict[Hashable, float]:
    """See `Market.wishes`."""
    tables, wishes = content.tables, _wishes(content)
    own = tables.rows.of_bin(content.position(bin))
    listed = ~np.isnan(wishes.stated[own])
    numbers = wishes.stated[own][listed].astype(np.int64 if wishes.kind == "rank" else np.float64)
    return dict(zip(tables.items[tables.rows.item[own][listed]].tolist(), numbers.tolist(), strict=True))


def with_report(content: Content, bin: Hashable, items: Iterable[Hashable]) -> Content:
    """See `Market.with_report`."""
    return content.with_items(content.position(bin), _places(content, bin, items))


def with_wishes(content: Content, bin: Hashable, stated: Mapping[Hashable, float]) -> Content:
    """See `Market.with_wishes`."""
    kind = _wishes(content).kind
    for item, number in stated.items():
        fault = "is not a number" if not (isinstance(number, Real) and abs(float(number)) <= 1e100) else ""
        if fault or (kind == "rank" and bad_ranks(np.array([number], dtype=np.float64)).any()):
            raise InputError(f"the {kind} {quoted(number)} for item {quoted(item)} {fault or RANK_FAULT}")
    numbers = np.array(list(stated.values()), dtype=np.float64) + 0.0
    return content.with_items(content.position(bin), _places(content, bin, stated), numbers)


def _wishes(content: Content) -> Wishes:
    if content.tables.wishes is None:
        raise InputError("this market has no wishes, only reports")
    return content.tables.wishes


def _places(content: Content, bin: Hashable, items: Iterable[Hashable]) -> Ints:
    own = content.options(content.position(bin))[0].item
    known = dict(zip(content.tables.items[own].tolist(), own.tolist(), strict=True))
    try:
        return np.array([known[item] for item in items], dtype=np.int64)
    except KeyError as unknown:
        raise InputError(
            f"bin {quoted(bin)} cannot report item {quoted(unknown.args[0])}: the market has no such pair"
        ) from None
