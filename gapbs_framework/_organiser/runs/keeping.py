"""Chooses the pairs of an earlier run that stay, and fixes them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Ints, fits
from gapbs_framework._core.facts import DrawnOrder, Earlier, Facts, Kept
from gapbs_framework._core.market import Market, content_of, market_of
from gapbs_framework._core.rows import over
from gapbs_framework._market.held import upper_limits
from gapbs_framework._organiser.reading.times import timetable_code
from gapbs_framework._pipeline.unmet import unmet_rules_named
from gapbs_framework._tables.labels import portable
from gapbs_framework.errors import InputError
from gapbs_framework.lp import build_model, solve


def earlier_of(facts: Facts) -> Earlier:
    """What a later round needs to know of a run."""
    tables, before = facts.tables, facts.kept
    rows = tables.rows[np.sort(facts.drawn)]
    pairs = tuple(zip(portable(tables.bins[rows.bin]), portable(tables.items[rows.item]), strict=True))
    if before is None:
        return Earlier(pairs, timetable_code(tables.items, tables.times), 1)
    return Earlier(pairs, before.earlier.series, before.earlier.round + 1)


def before_keeping(facts: Facts) -> Market:
    """The market as the operator gave it."""
    if facts.kept is None:
        return facts.market
    return _fixing(facts.market, facts.content.fixed - facts.kept.copies)


def keep(market: Market, earlier: Earlier, order: DrawnOrder | None) -> tuple[Market, Kept]:
    """Each pair in turn stays if it is possible beside those before it.

    Earlier bins go first. A bin's own pairs go by its wishes, if there are any, and then by the order of items.
    """
    content = content_of(market)
    tables = content.tables
    bins, items = (
        _places(labels, [pair[k] for pair in earlier.pairs]) for k, labels in enumerate((tables.bins, tables.items))
    )
    if len(bins) and min(bins.max(), items.max()) < 0:
        kind = "bins" if bins.max() < 0 else "items"
        raise InputError(f"the run to keep seems to be of another market: none of its {kind} is in this one")
    rows = tables.scope.positions(bins, items)
    causes = np.select([bins < 0, items < 0], ["bin-gone", "item-gone"], "not-reported").astype(object)
    there = np.flatnonzero(rows >= 0)
    bin_place, item_place = (
        (bins, items) if order is None else (np.argsort(order.bins)[bins], np.argsort(order.items)[items])
    )
    liking = tables.rows.value[rows[there]] * (tables.wishes is not None)
    turns = there[np.lexsort((item_place[there], -liking, bin_place[there]))]
    room = _Room(market, rows[turns])
    for pair in turns.tolist():
        causes[pair] = room.take(int(rows[pair]))
    return _fixing(market, content.fixed + room.kept), Kept(earlier, tuple(causes.tolist()), room.kept)


def _fixing(market: Market, fixed: Ints) -> Market:
    return market_of(replace(content_of(market).tables, fixed=fixed if fixed.any() else None))


def _places(labels: pd.Index, wanted: list[Any]) -> Ints:
    """By their text, since a file gives '7' where a frame gave 7."""
    own = portable(labels)
    places = {str(label): at for at, label in enumerate(own)} | {label: at for at, label in enumerate(own)}
    return np.array([places.get(label, places.get(str(label), -1)) for label in wanted], dtype=np.int64)


class _Room:
    """What is still free while pairs are kept one by one."""

    def __init__(self, market: Market, wanted: Ints) -> None:
        self._content = content = content_of(market)
        tables, count = content.tables, len(content.tables.rows)
        self.kept, self._fixed = np.zeros(count, dtype=np.int64), content.fixed.copy()
        self._load, self._seats = content.held.load.copy(), content.left.supply.copy()
        self._open, self._usable = content.open_rows, tables.usable()
        limits = upper_limits(tables, content.forms)
        self._limits = limits = over(limits, np.arange(count), content.fixed.astype(np.float64))
        self._left, self._terms = limits.upper * (1 + TOLERANCE), np.argsort(limits.column, kind="stable")
        self._starts = limits.column[self._terms].searchsorted(np.arange(count + 1))
        self._completes = None if market.meets("upper-limits") else _completion(market, wanted)

    def take(self, row: int) -> str:
        """Keep one copy, or give the cause why not."""
        tables, limits = self._content.tables, self._limits
        if self._fixed[row]:  # the operator has fixed it anyway
            self._fixed[row] -= 1
            return ""
        bin, item, size = tables.rows.bin[row], tables.rows.item[row], tables.rows.size[row]
        terms = self._terms[self._starts[row] : self._starts[row + 1]]
        obstacles = {
            "not-reported": not self._open[row],
            "no-seat": self._seats[item] < 1 or self.kept[row] + self._content.fixed[row] >= tables.quantity[item],
            "no-room": not fits(self._load[bin] + size, tables.capacity[bin]),
            "not-usable": not self._usable[row],
            "rule": (limits.coefficient[terms] > self._left[limits.row[terms]]).any(),
        }
        if cause := next((cause for cause, stands in obstacles.items() if stands), ""):
            return cause
        if self._completes is not None and not self._completes(row):
            return "rule"
        self.kept[row] += 1
        self._load[bin] += size
        self._seats[item] -= 1
        self._left[limits.row[terms]] -= limits.coefficient[terms]
        return ""


def _completion(market: Market, wanted: Ints) -> Callable[[int], bool]:
    """A test whether all rules can still be met with one more copy of a row. If so, that copy counts from then on."""
    import pyomo.environ as pyo

    model, in_play = build_model(market, whole=True, merge_copies=True), content_of(market).in_play
    x, copies = np.cumsum(in_play) - 1, np.bincount(wanted[in_play[wanted]])
    model.welfare.deactivate()
    model.stays = pyo.Var(np.flatnonzero(copies).tolist(), bounds=lambda _, row: (0, int(copies[row])))
    model.held = pyo.Constraint(list(model.stays), rule=lambda _, row: model.stays[row] <= model.x[int(x[row])])
    model.most = pyo.Objective(expr=0, sense=pyo.maximize)

    def completes(row: int) -> bool:
        stays = model.stays[row]
        if stays.value is None or stays.value < stays.lb + 0.5:
            # The others are in the objective only to spare later solves. The answer depends on this row alone.
            model.most.expr = len(wanted) * 2 * stays + sum(model.stays.values())
            with unmet_rules_named(market):
                solve(model)
        if found := stays.value > stays.lb + 0.5:
            stays.setlb(stays.lb + 1)
        return bool(found)

    return completes
