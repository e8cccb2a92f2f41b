"""The ranks or scores that bins state."""

from dataclasses import replace
from typing import Literal

import numpy as np

from gapbs_framework._core.arrays import Bools, Floats, Ints
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Tables, Wishes
from gapbs_framework._core.text import counted, listed, quoted

Kind = Literal["rank", "score"]
_WORST_RANK = 1_000_000


def read_wishes(wishes: Sheet) -> tuple[Kind, Floats]:
    """The number on each row. NaN stands for an empty cell, which is no wish."""
    if ("rank" in wishes) == ("score" in wishes):
        wishes.faults.add(f"{wishes.name} needs one column rank (1 is best) or one column score (more is better)")
        return "score", np.full(len(wishes), np.nan)
    kind: Kind = "rank" if "rank" in wishes else "score"
    numbers = wishes.numbers(kind, blank=np.nan, signed=kind == "score")
    if kind == "rank":
        wishes.flag(bad_ranks(numbers), lambda at: f"rank {wishes.cell(at, 'rank')} {RANK_FAULT}")
    if empty := int(wishes.frame[kind].isna().sum()):
        wishes.faults.note(f"{wishes.name}: {counted(empty, 'row')} with no {kind} did not count as a wish.")
    return kind, numbers


RANK_FAULT = f"is not a whole number from 1 to {_WORST_RANK:,}"


def bad_ranks(numbers: Floats) -> Bools:
    """Where a number is given, and is no rank."""
    return (numbers < 1) | (numbers > np.floor(numbers)) | (numbers > _WORST_RANK)


def wishing(tables: Tables, kind: Kind, stated: Floats, *, duty: bool) -> Tables:
    """The tables in which these numbers, by row, take the place of the operator's values."""
    if duty:
        tables, stated = _allowed(tables, stated)
    sizes = {name: column for name, column in tables.item_columns.items() if name == "size"}
    tables = replace(tables, wishes=Wishes(kind, duty, stated), budgeted=False, item_columns=sizes)
    return tables.asking(~np.isnan(stated) if duty else stated >= 0)


def _allowed(tables: Tables, stated: Floats) -> tuple[Tables, Floats]:
    """Every pair that the operator allows. One that they gave the value 0 is not among them."""
    every = tables.with_every_pair() if tables.all_pairs else tables
    stated = np.append(stated, np.nan)[tables.scope.positions(every.rows.bin, every.rows.item)]
    allowed = every.rows.value > 0
    return replace(every, rows=every.rows[allowed], reported=allowed[allowed]), stated[allowed]


def wish_notices(tables: Tables, kind: Kind, stated: Floats, *, duty: bool) -> list[str]:
    """How odd wishes were read."""
    barred = int((~np.isnan(stated) & (tables.rows.value == 0)).sum()) if duty else 0
    notices = [f"Set aside {counted(barred, 'listed pair')} with value 0."] * bool(barred)
    if kind == "score":
        negative = 0 if duty else int((stated < 0).sum())
        return notices + [f"A negative score means no, so {counted(negative, 'pair')} cannot be given."] * bool(
            negative
        )
    gapped = _with_gaps(tables.rows.bin[~np.isnan(stated)], stated[~np.isnan(stated)])
    names = listed([quoted(label) for label in tables.bins[gapped[:5]]], len(gapped))
    return notices + [f"The ranks of {names} skip a number. They were kept as typed: a lower number is better."] * bool(
        len(gapped)
    )


def _with_gaps(bins: Ints, ranks: Floats) -> Ints:
    """Ties may be written 1, 1, 2 or 1, 1, 3. Neither is a gap."""
    order = np.lexsort((ranks, bins))
    bins, ranks = bins[order], ranks[order]
    place = np.arange(len(bins)) - bins.searchsorted(bins)
    before = np.where(place > 0, np.roll(ranks, 1), 0)
    return np.unique(bins[(ranks > before + 1) & (ranks != place + 1)])
