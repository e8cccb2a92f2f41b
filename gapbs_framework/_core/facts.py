"""What a run decided."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core import above
from gapbs_framework._core.arrays import Floats, Ints, totals
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import counted
from gapbs_framework._core.words import Words

LOST_IN_DRAW, BIN_FULL = "lost-in-draw", "bin-full"


class BranchRow(NamedTuple):
    """One branch of a run's lottery."""

    label: str
    chance: float
    expected_welfare: float
    drawn: bool


@dataclass(frozen=True, eq=False)
class Causes:
    """For the reported, usable pairs: how many undrawn copies each reason accounts for. Sorted by pair."""

    reasons: Sequence[tuple[str, str, str]]  # cause, text, code
    pair: Ints
    reason: Ints
    copies: Ints


@dataclass(frozen=True, eq=False)
class DrawnOrder:
    """The order in which mechanisms saw the market: positions in its tables, from first to last."""

    bins: Ints
    items: Ints


class Earlier(NamedTuple):
    """A run whose pairs are to be kept, as plain data."""

    pairs: tuple[tuple[int | float | str, int | float | str], ...]  # the labels of bin and item, once for each copy
    series: str  # the same in all rounds, so that a calendar's events keep their identity
    round: int  # 1 if that run kept nothing itself
    moved: tuple[str, ...] = ()  # the items whose time or shown columns have changed since
    moved_at: int = 0  # when an item last moved, in Unix seconds, so that calendars can tell which version is newer


@dataclass(frozen=True, eq=False)
class Kept:
    """What became of an earlier run. The pairs that stayed are among the market's fixed ones."""

    earlier: Earlier
    causes: tuple[str, ...]  # for each of its pairs, why it had to go; empty if it stayed
    copies: Ints  # by pair: the fixed copies that come from it, and not from the operator


@dataclass(frozen=True, eq=False)
class Facts:
    """Pairs are those of the market's own tables, whatever order was drawn. See `Run` for the other fields.

    The reason, the notices and the branches' labels have placeholders for the operator's nouns.
    """

    market: Market
    seed: int | str
    request: str  # the pipeline as it was asked for, with every option
    pipeline: str
    reason: str
    guarantee: Guarantee
    notices: tuple[str, ...]
    packages: Mapping[str, str]
    branches: tuple[BranchRow, ...]
    expected: Floats  # copies, by pair
    drawn: Ints  # pairs, once for each copy
    find_causes: Callable[[], Causes]
    is_rounded: bool = False  # a rounder took part, though it may have found nothing to draw
    cut_short: tuple[str, ...] = ()
    order: DrawnOrder | None = None  # None where the tables' order stood
    own_order: bool = False  # a mechanism's `order_seed` shuffled the bins
    commitment: str = ""  # the code that was published before the seed was known
    seed_source: str = ""  # the commitment's sentence on where the seed would come from
    title: str = ""
    resolved: str = ""  # the request with the default's choices filled in, which is what `verify` replays
    copies_by_lot: bool = False  # a pair can get just the copies that it expects, and yet have got them by chance
    kept: Kept | None = None
    format: int = 0  # that it was loaded from; 0 for a fresh run

    @property
    def tables(self) -> Tables:
        """The market's tables."""
        return tables_of(self.market)

    @property
    def words(self) -> Words:
        """What the operator calls bins and items."""
        return self.tables.details.words

    @cached_property
    def causes(self) -> Causes:
        """Found on first use, since most runs are never explained."""
        return self.find_causes()

    @cached_property
    def received(self) -> Floats:
        """The copies drawn, by pair."""
        return np.bincount(self.drawn, minlength=len(self.expected)).astype(np.float64)

    @cached_property
    def has_lottery(self) -> bool:
        """Whether, given the order, another seed could have given another assignment."""
        return self.copies_by_lot or not np.allclose(self.expected, self.received, rtol=0, atol=1e-12)

    @property
    def promises_averages(self) -> bool:
        """Whether the guarantee is one in expectation. Other reports may lead to a lottery where these did not."""
        return self.has_lottery or self.is_rounded or len(self.branches) > 1

    @cached_property
    def expected_values(self) -> Floats:
        """By bin."""
        return self.by_bin(self.expected * self.tables.pairs.value)

    @property
    def expected_welfare(self) -> float:
        """The sum of the expected values."""
        return float(self.expected_values.sum())

    @property
    def welfare(self) -> float:
        """The value of the draw."""
        return float(self.tables.pairs.value[np.sort(self.drawn)].sum())  # in the order of a loaded run

    @cached_property
    def lp_bound(self) -> float:
        """The LP's optimum, solved on first use."""
        return above.lp.lp_bound(self.market)

    def by_bin(self, amounts: Floats) -> Floats:
        """Each bin's total of amounts that are given by pair."""
        return totals(self.tables.pairs.bin, amounts, len(self.tables.bins))


def set_aside_notices(market: Market) -> list[str]:
    """How many reported pairs cannot be used, by reason."""
    tables = tables_of(market)
    if tables.available.all():
        return []
    reported = tables.asked & (tables.fixed_copies == 0)
    counts = {reason: int((pairs & reported).sum()) for reason, pairs in tables.unusable().items()}
    return [f"Set aside {counted(count, 'pair')} with {reason}." for reason, count in counts.items() if count]


def assignment_table(tables: Tables, drawn: Ints) -> pd.DataFrame:
    """The drawn pairs, with labels, and with the rank or score that each was given."""
    drawn = np.sort(drawn)
    table = tables.frame(tables.pairs[drawn])
    return table if tables.wishes is None else table.assign(**{tables.wishes.kind: tables.wishes.stated[drawn]})


def marginals_table(facts: Facts) -> pd.DataFrame:
    """What each reported, usable pair and each fixed one can expect."""
    tables, which = facts.tables, facts.tables.in_play | (facts.tables.fixed_copies > 0)
    return tables.frame(tables.pairs[which])[["bin", "item"]].assign(expected=facts.expected[which])


def by_bin_table(facts: Facts) -> pd.DataFrame:
    """Each bin's totals, drawn and expected."""
    pairs = facts.tables.pairs
    table: dict[str, Any] = {"bin": facts.market.bins, "capacity": facts.tables.capacity}
    for name, amount in {"items": np.ones(len(pairs)), "load": pairs.size, "value": pairs.value}.items():
        table[name] = facts.by_bin(facts.received * amount)
        table[f"expected_{name}"] = facts.by_bin(facts.expected * amount)
    return pd.DataFrame(table).astype({"items": np.int64})


def order_positions(facts: Facts) -> tuple[Ints, Ints]:
    """The positions of the bins and of the items, as the mechanism saw them."""
    if facts.order is None:
        return np.arange(len(facts.tables.bins)), np.arange(len(facts.tables.items))
    return facts.order.bins, facts.order.items
