"""One bin's part of the model."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gapbs_framework.plugin import Bools, Floats, Ints
from gapbs_plugins.priority._bundles import Bundles
from gapbs_plugins.priority._patterns import Patterns, no_patterns, patterns_of


@dataclass(eq=False)
class Part:
    """A bin has a column for each bundle if they are listed, and else one for each pair and each pattern.

    Attributes:
        bundles: What the bin may still get.
        rows: The shared rows in which it stands.
        weights: What each pair adds to them.
        steps: Only when loads are evened: each pair's size in whole steps. The last of `rows` then has no weights,
            and counts minus the square of the bin's load.
        held: The steps of its fixed pairs.
        patterns: Those that its bundle may have. With none, they set no limit.
        bundle: What it has in the assignment at hand.
        used: What that adds to the shared rows.
        columns: Where the solver has each of its columns, or -1.
        own_rows: Where the solver has its own rows. Empty until it has them.
    """

    bundles: Bundles
    rows: Ints
    weights: Floats
    steps: Ints | None = None
    held: int = 0
    patterns: Patterns = field(init=False)
    bundle: Ints = field(init=False)
    used: Floats = field(init=False)
    columns: Ints = field(init=False)
    own_rows: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.bundle, self.used = np.zeros_like(self.bundles.most), np.zeros(len(self.rows))
        self.patterns = no_patterns(self.bundles)
        self.forget_columns()

    def forget_columns(self) -> None:
        """The solver no longer has it."""
        self.columns, self.own_rows = np.full(len(self.bounds()[0]), -1), np.zeros(0, dtype=np.int64)

    @cached_property
    def table(self) -> Floats:
        """What each listed bundle adds to the shared rows."""
        assert self.bundles.listed is not None
        return self.usage(self.bundles.listed)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the most that a listed bundle adds to each shared row."""
        return self.table.min(axis=0), self.table.max(axis=0)

    @property
    def choices(self) -> Ints:
        """The columns of which it picks one: those of its listed bundles, or else of its patterns."""
        return self.columns if self.bundles.listed is not None else self.columns[len(self.bundle) :]

    def find_patterns(self) -> None:
        """Give it patterns. The solver must then get it afresh."""
        self.patterns = patterns_of(self.bundles, self.steps)

    def try_listing(self, most: int) -> bool:
        """List its bundles, unless there are more than `most`. If so, the solver must get it afresh."""
        bundles = self.bundles
        bundles.try_listing(most)
        if bundles.listed is not None and len(self.patterns.counts):
            bundles.listed = bundles.listed[self.patterns.allow(bundles.listed)]
        return bundles.listed is not None

    def keep(self, which: Bools) -> None:
        """Keep only some of the listed bundles, or else of the patterns."""
        if self.bundles.listed is None:
            kinds, counts, loads = self.patterns
            self.patterns = Patterns(kinds, counts[which], loads[which])
            self.columns = np.append(self.columns[: len(self.bundle)], self.choices[which])
            return
        self.table, self.bundles.listed = self.table[which], self.bundles.listed[which]
        self.columns = self.columns[which]
        vars(self).pop("extremes", None)

    def count_in(self, row: int, weights: Floats) -> None:
        """Let it stand in one more shared row."""
        self.rows, self.weights = np.append(self.rows, row), np.vstack([self.weights, weights])
        self.used = self.usage(self.bundle)
        for cached in ("table", "extremes"):
            vars(self).pop(cached, None)

    def count_square_in(self, row: int, steps: Ints, held: int) -> None:
        """Let minus the square of its load count in a last shared row."""
        self.steps, self.held = steps, held
        self.count_in(row, np.zeros(len(steps)))
        self.find_patterns()

    @property
    def settled(self) -> bool:
        """Whether it has the one bundle that is left to it."""
        listed = self.bundles.listed
        return listed is not None and len(listed) == 1 and bool((listed == self.bundle).all())

    def usage(self, bundles: Ints) -> Floats:
        """What one bundle, or each of many, adds to the shared rows."""
        usage = bundles @ self.weights.T
        if self.steps is not None:
            load = bundles @ self.steps
            usage[..., -1] = -load * (load + 2 * self.held)
        return np.asarray(usage)

    def shared_terms(self) -> Floats:
        """What each column adds to the shared rows."""
        if self.bundles.listed is not None:
            return self.table.T
        loads = self.patterns.loads
        squares = np.zeros((len(self.rows), len(loads)))
        squares[-1:] = -loads * (loads + 2 * self.held)
        return np.hstack([self.weights, squares])

    def own_terms(self) -> tuple[Floats, Floats, Floats]:
        """The rows that only its own columns stand in, with their lower and upper limits."""
        bundles = self.bundles
        if bundles.listed is not None:
            return np.ones((1, len(bundles.listed))), np.ones(1), np.ones(1)
        kinds, counts, _ = self.patterns
        if not len(counts):
            return bundles.weights, bundles.lower, bundles.upper
        one = np.append(np.zeros(len(self.bundle)), np.ones(len(counts)))
        terms = np.vstack([one, np.hstack([kinds, -counts.T]), np.pad(bundles.weights, ((0, 0), (0, len(counts))))])
        exactly = np.append(1, np.zeros(len(kinds)))
        return terms, np.append(exactly, bundles.lower), np.append(exactly, bundles.upper)

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each column."""
        if self.bundles.listed is not None:
            return np.zeros(len(self.bundles.listed)), np.ones(len(self.bundles.listed))
        ones = np.ones(len(self.patterns.counts))
        return np.append(self.bundles.least, 0 * ones), np.append(self.bundles.most, ones)

    def values(self) -> Floats:
        """The columns' values that stand for `bundle`."""
        if self.bundles.listed is not None:
            return np.asarray((self.bundles.listed == self.bundle).all(axis=1), dtype=np.float64)
        kinds, counts, _ = self.patterns
        return np.append(self.bundle, (counts == kinds @ self.bundle).all(axis=1)).astype(np.float64)

    def read(self, values: Floats) -> Ints:
        """The bundle that the columns' values stand for."""
        if self.bundles.listed is not None:
            return np.asarray(self.bundles.listed[values.argmax()])
        return values[: len(self.bundle)].astype(np.int64)
