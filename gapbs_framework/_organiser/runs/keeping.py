"""Chooses the pairs of an earlier run that stay, and fixes them."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any, cast

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Ints, fits
from gapbs_framework._core.facts import DrawnOrder, Earlier, Facts, Kept
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.needs import unmet_rules_named
from gapbs_framework._core.pipeline import Pipeline
from gapbs_framework._core.rows import over
from gapbs_framework._core.run import Result, Run, facts_of
from gapbs_framework._core.sheet import loosely, portable
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._core.words import errors_in
from gapbs_framework._organiser.explaining.changes import moved_items, next_second
from gapbs_framework._organiser.reading.times import timetable_code
from gapbs_framework.errors import InputError, InputWarning
from gapbs_framework.lp import build_model, solve


def earlier_run(keep: Run | Earlier | str | PathLike[str], market: Market, *, warn: bool = True) -> tuple[Earlier, str]:
    """What a later round needs to know of a run, which is given as itself or as its folder; and its title.

    `warn` is False where the run itself follows, and gives the warnings.
    """
    if isinstance(keep, Earlier):  # as a saved run holds it
        return keep, ""
    if not isinstance(keep, Run | str | PathLike):
        raise InputError(f"keep takes a run or the folder of a saved one, not {type(keep).__name__}")
    facts = facts_of(keep if isinstance(keep, Run) else Run.load(keep))
    earlier = _earlier_of(facts)
    if isinstance(market, Market):  # else the run says what is wrong
        _check_same_people(facts.tables, tables_of(market))
        if warn and (gone := [quoted(rule) for rule in facts.market.rules if rule not in market.rules]):
            rules, them = ("rule", "it") if len(gone) == 1 else ("rules", "them")
            text = f"The earlier run had the {rules} {listed(gone)}, and this one does not."
            warnings.warn(f"{text} To keep {them}, give {them} again.", InputWarning, 3)
        if moved := moved_items(facts.tables, tables_of(market)):
            earlier = earlier._replace(moved=moved, moved_at=next_second())
    return earlier, facts.title


def rerun(pipeline: Pipeline, facts: Facts) -> Result:
    """Run again on the market and with the seed of a run, and keep the pairs of the same earlier run."""
    return pipeline.run(before_keeping(facts), facts.seed, keep=cast("Run", facts.kept and facts.kept.earlier))


def _earlier_of(facts: Facts) -> Earlier:
    tables, before = facts.tables, facts.kept
    drawn = tables.pairs[np.sort(facts.drawn)]
    pairs = tuple(zip(portable(tables.bins[drawn.bin]), portable(tables.items[drawn.item]), strict=True))
    if before is None:
        return Earlier(pairs, timetable_code(tables.items, tables.times), 1)
    return Earlier(pairs, before.earlier.series, before.earlier.round + 1, moved_at=before.earlier.moved_at)


def before_keeping(facts: Facts) -> Market:
    """The market as the operator gave it."""
    if facts.kept is None:
        return facts.market
    return _fixing(facts.market, facts.tables.fixed_copies - facts.kept.copies)


def keep(market: Market, earlier: Earlier, order: DrawnOrder | None) -> tuple[Market, Kept]:
    """Each pair in turn stays if it is possible beside those before it.

    Earlier bins go first. A bin's own pairs go by its wishes, if there are any, and then by the order of items.
    """
    tables = tables_of(market)
    bins, items = (
        _places(labels, [pair[k] for pair in earlier.pairs]) for k, labels in enumerate((tables.bins, tables.items))
    )
    if len(bins) and min(bins.max(), items.max()) < 0:
        kind = "bins" if bins.max() < 0 else "items"
        raise InputError(f"the run to keep seems to be of another market: none of its {kind} is in this one")
    pairs = tables.scope.positions(bins, items)
    causes = np.select([bins < 0, items < 0], ["bin-gone", "item-gone"], "not-reported").astype(object)
    there = np.flatnonzero(pairs >= 0)
    bin_place, item_place = (
        (bins, items) if order is None else (np.argsort(order.bins)[bins], np.argsort(order.items)[items])
    )
    liking = tables.pairs.value[pairs[there]] if tables.wishes else np.zeros(len(there))
    turns = there[np.lexsort((item_place[there], -liking, bin_place[there]))]
    room = _Room(market, pairs[turns])
    for turn in turns.tolist():
        causes[turn] = room.take(int(pairs[turn]))
    return _fixing(market, tables.fixed_copies + room.kept), Kept(earlier, tuple(causes.tolist()), room.kept)


def _fixing(market: Market, fixed: Ints) -> Market:
    return Market(replace(tables_of(market), fixed=fixed if fixed.any() else None))


def _places(labels: pd.Index, wanted: list[Any]) -> Ints:
    """By their text, since a file gives '7' where a frame gave 7."""
    own = portable(labels)
    places = {str(label): at for at, label in enumerate(own)} | {label: at for at, label in enumerate(own)}
    return np.array([places.get(label, places.get(str(label), -1)) for label in wanted], dtype=np.int64)


class _Room:
    """What is still free while pairs are kept one by one."""

    def __init__(self, market: Market, wanted: Ints) -> None:
        self._tables = tables = tables_of(market)
        count = len(tables.pairs)
        self.kept, self._fixed = np.zeros(count, dtype=np.int64), tables.fixed_copies.copy()
        self._load, self._seats = tables.held.load.copy(), tables.left.supply.copy()
        self._open, self._usable = tables.allowed, tables.usable
        limits = tables.upper_limits()
        self._limits = limits = over(limits, np.arange(count), tables.fixed_copies.astype(np.float64))
        self._left, self._terms = limits.upper * (1 + TOLERANCE), np.argsort(limits.column, kind="stable")
        self._starts = limits.column[self._terms].searchsorted(np.arange(count + 1))
        self._completes = None if market.meets("upper-limits") else _completion(market, wanted)

    def take(self, pair: int) -> str:
        """Keep one copy, or give the cause why not."""
        tables, limits = self._tables, self._limits
        if self._fixed[pair]:  # the operator has fixed it anyway
            self._fixed[pair] -= 1
            return ""
        bin, item, size = tables.pairs.bin[pair], tables.pairs.item[pair], tables.pairs.size[pair]
        terms = self._terms[self._starts[pair] : self._starts[pair + 1]]
        obstacles = {
            "not-reported": not self._open[pair],
            "no-seat": self._seats[item] < 1 or self.kept[pair] + tables.fixed_copies[pair] >= tables.quantity[item],
            "no-room": not fits(self._load[bin] + size, tables.capacity[bin]),
            "not-usable": not self._usable[pair],
            "rule": (limits.coefficient[terms] > self._left[limits.row[terms]]).any(),
        }
        if cause := next((cause for cause, stands in obstacles.items() if stands), ""):
            return cause
        if self._completes is not None and not self._completes(pair):
            return "rule"
        self.kept[pair] += 1
        self._load[bin] += size
        self._seats[item] -= 1
        self._left[limits.row[terms]] -= limits.coefficient[terms]
        return ""


def _completion(market: Market, wanted: Ints) -> Callable[[int], bool]:
    """A test whether all rules can still be met with one more copy of a pair. If so, that copy counts from then on."""
    import pyomo.environ as pyo

    model, in_play = build_model(market, whole=True, merge_copies=True), tables_of(market).in_play
    x, copies = np.cumsum(in_play) - 1, np.bincount(wanted[in_play[wanted]])
    model.welfare.deactivate()
    model.stays = pyo.Var(np.flatnonzero(copies).tolist(), bounds=lambda _, pair: (0, int(copies[pair])))
    model.held = pyo.Constraint(list(model.stays), rule=lambda _, pair: model.stays[pair] <= model.x[int(x[pair])])
    model.most = pyo.Objective(expr=0, sense=pyo.maximize)

    def completes(pair: int) -> bool:
        stays = model.stays[pair]
        if stays.value is None or stays.value < stays.lb + 0.5:
            # The others are in the objective only to spare later solves. The answer depends on this pair alone.
            model.most.expr = len(wanted) * 2 * stays + sum(model.stays.values())
            with unmet_rules_named(market):
                solve(model)
        if found := stays.value > stays.lb + 0.5:
            stays.setlb(stays.lb + 1)
        return bool(found)

    return completes


def _check_same_people(earlier: Tables, now: Tables) -> None:
    """Rounds are matched by name. But namesakes are numbered by their rows, so a number moves when one of them goes."""
    before, after = _contacts(earlier), _contacts(now)
    owner = {loosely(contact): name for name, contact in before.items()}
    for name, contact in after.items():
        was = owner.get(loosely(contact))
        if was is None or name not in before or loosely(before[name]) == loosely(contact):
            continue
        if loosely(after.get(was, "")) != loosely(contact):  # otherwise the two merely share an address now
            with errors_in(now.details.words):
                raise InputError(
                    f"{quoted(name)} ({quoted(contact)}) was called {quoted(was)} in the earlier run, and would now "
                    f"get the items of the other {quoted(name)} ({quoted(before[name])}). In your file, change the "
                    f"name beside {quoted(contact)} to {quoted(was)}"
                )


def _contacts(tables: Tables) -> dict[str, str]:
    if tables.details.contacts is None:
        return {}
    return {str(name): contact for name, contact in zip(tables.bins, tables.details.contacts, strict=True) if contact}
