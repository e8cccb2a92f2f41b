"""What a run decided."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints, totals
from gapbs_framework._core.content import Content
from gapbs_framework._core.market import Market, content_of
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.words import Words
from gapbs_framework._organiser.explaining.bounds import Bound, shown_bound
from gapbs_framework.lp import lp_bound
from gapbs_framework.plugin import Guarantee

LOST_IN_DRAW, BIN_FULL = "lost-in-draw", "bin-full"


class BranchRow(NamedTuple):
    """One branch of a run's lottery."""

    label: str
    chance: float
    expected_welfare: float
    drawn: bool


@dataclass(frozen=True, eq=False)
class Causes:
    """For the reported, usable rows: how many undrawn copies each reason accounts for. Sorted by row."""

    reasons: Sequence[tuple[str, str, str]]  # cause, text, code
    row: Ints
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


@dataclass(frozen=True, eq=False)
class Kept:
    """What became of an earlier run. The pairs that stayed are among the market's fixed ones."""

    earlier: Earlier
    causes: tuple[str, ...]  # for each of its pairs, why it had to go; empty if it stayed
    copies: Ints  # by row: the fixed copies that come from it, and not from the operator


@dataclass(frozen=True, eq=False)
class Facts:
    """Rows are those of the market's own tables, whatever order was drawn. See `Run` for the other fields."""

    market: Market
    seed: int | str
    request: str  # the pipeline as it was asked for, with every option
    pipeline: str
    reason: str
    guarantee: Guarantee
    notices: tuple[str, ...]
    packages: Mapping[str, str]
    branches: tuple[BranchRow, ...]
    expected: Floats  # copies, by row
    drawn: Ints  # rows, once for each copy
    find_causes: Callable[[], Causes]
    order: DrawnOrder | None = None  # None where the tables' order stood
    commitment: str = ""  # the code that was published before the seed was known
    seed_source: str = ""  # the commitment's sentence on where the seed would come from
    title: str = ""
    resolved: str = ""  # the request with the default's choices filled in, which is what `verify` replays
    copies_by_lot: bool = False  # a row can get just the copies that it expects, and yet have got them by chance
    kept: Kept | None = None
    format: int = 0  # that it was loaded from; 0 for a fresh run

    @property
    def content(self) -> Content:
        """The market's content."""
        return content_of(self.market)

    @property
    def tables(self) -> Tables:
        """The market's tables."""
        return self.content.tables

    @property
    def words(self) -> Words:
        """What the operator calls bins and items."""
        return self.tables.words

    @cached_property
    def causes(self) -> Causes:
        """Found on first use, since most runs are never explained."""
        return self.find_causes()

    @cached_property
    def received(self) -> Floats:
        """The copies drawn, by row."""
        return np.bincount(self.drawn, minlength=len(self.expected)).astype(np.float64)

    @cached_property
    def has_lottery(self) -> bool:
        """Whether, given the order, another seed could have given another assignment."""
        return self.copies_by_lot or not np.allclose(self.expected, self.received, rtol=0, atol=1e-12)

    @property
    def is_rounded(self) -> bool:
        """Whether a rounder took part, though it may have found nothing to draw. Only then does the text name one."""
        return "/" in self.pipeline

    @property
    def promises_averages(self) -> bool:
        """Whether the guarantee is one in expectation. Other reports may lead to a lottery where these did not."""
        return self.has_lottery or self.is_rounded or len(self.branches) > 1

    @cached_property
    def expected_values(self) -> Floats:
        """By bin."""
        return self.by_bin(self.expected * self.tables.rows.value)

    @property
    def expected_welfare(self) -> float:
        """The sum of the expected values."""
        return float(self.expected_values.sum())

    @property
    def welfare(self) -> float:
        """The value of the draw."""
        return float(self.tables.rows.value[np.sort(self.drawn)].sum())  # in the order of a loaded run

    @cached_property
    def lp_bound(self) -> float:
        """The LP's optimum, solved on first use."""
        return lp_bound(self.market)

    @property
    def shown_bound(self) -> Bound:
        """The bound on welfare that a page shows: the LP's, unless the market is too large for that."""
        return shown_bound(self.market, self.expected_welfare, self.guarantee.ratio, lambda: self.lp_bound)

    def by_bin(self, amounts: Floats) -> Floats:
        """Each bin's total of amounts that are given by row."""
        return totals(self.tables.rows.bin, amounts, len(self.tables.bins))
