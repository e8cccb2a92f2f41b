"""The one model of a market: its checked tables, and all that follows from them. `Market` is its public face."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import TOLERANCE, Bools, Copies, Floats, Ints, Pairs, fits, frozen, totals
from gapbs_framework._core.forms import Form, Groups, Sums, is_upper_limit
from gapbs_framework._core.limits import MAX_PAIRS
from gapbs_framework._core.rows import Rows, Scope, over, write_rows
from gapbs_framework._core.structure import Structure, public_structure
from gapbs_framework._core.text import quoted
from gapbs_framework._core.words import Words
from gapbs_framework.errors import InputError

COLUMNS = {
    "pairs": ("bin", "item", "value", "size", "capacity", "max_size", "max_items"),
    "bins": ("bin", "capacity", "max_size", "max_items"),
    "reports": ("bin", "item"),
    "wishes": ("bin", "item", "rank", "score"),
    "fixed": ("bin", "item"),
    "items": ("item", "quantity", "value", "size", "density", "seats", "clash"),
    "limits": ("name", "per", "where", "of", "min", "max", "or_none"),
}


class Wishes(NamedTuple):
    """What bins state. Each pair's value is then the bin's score, and 0 where the bin lists nothing."""

    kind: Literal["rank", "score"]
    duty: bool  # a bin may get a pair that it did not list
    stated: Floats  # by pair; NaN where the pair is not listed


class Times(NamedTuple):
    """The items' times in seconds, as a clock on the wall shows them. NaN stands for none, and `end` > `start`.

    They count from 1970-01-01 ("date"), from Monday 00:00 ("weekday") or from midnight ("clock"). In an event that
    runs from a Sunday into a Monday, that Monday is day 7.
    """

    start: Floats
    end: Floats
    kind: Literal["date", "weekday", "clock"]


class Held(NamedTuple):
    """For each bin, the number, the total size and the total value of its fixed pairs."""

    count: Ints  # type: ignore[assignment]
    load: Floats
    value: Floats


class FromAnswers(NamedTuple):
    """What the answers decide, where the operator gave no table for it. None of this is public."""

    bins: bool = False  # a bin exists only through its rows of answers
    items: bool = False  # an item exists only because a bin named it
    limit_on: Sequence[int] | None = None  # bin * len(items) + item of the bids with their bin's limit, unless all
    limits: bool = False  # participants typed the bins' limits
    names: bool = False  # participants typed the bins' labels, which set their order
    headers: bool = False  # any bin may report any item, but the answers decided which headers or labels are items
    rules: bool = False  # a rule saw such a list of items, and may have counted it


class ExtraColumns(NamedTuple):
    """The columns of one table that have no role of their own, in the market's order. Its index names the rows."""

    title: str
    frame: pd.DataFrame
    bin: Ints | None = None  # for the pairs: the positions of each row's bin and item
    item: Ints | None = None


class Request(NamedTuple):
    """A rule that the tables ask for."""

    rule: str
    options: dict[str, Any]
    place: str
    implied: bool = False  # nobody asked for it in words, so the user's own rule of this name takes its place


@dataclass(frozen=True, eq=False)
class Details:
    """What came with the tables, but is in no digest, and which no mechanism sees."""

    words: Words = field(default_factory=Words)
    notices: tuple[str, ...] = ()  # about reading
    contacts: tuple[str, ...] | None = None  # by bin
    shown: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)  # for pages: "bins", "items"
    extra: Mapping[str, ExtraColumns] = field(default_factory=dict)  # for rules. They may be private, so are not saved.
    used: frozenset[tuple[str, str]] = frozenset()  # the table and the name of each extra column that was read
    loose_labels: bool = False  # to a rule, cells that differ only in letter case or spaces are the same
    requests: tuple[Request, ...] = ()  # rules that are still to be compiled
    max_pairs: int = MAX_PAIRS  # the limit on building the catalogue of all pairs


@dataclass(frozen=True, eq=False)
class Tables:
    """What the operator gave, in canonical order. An item stands once here, whatever its quantity or seats.

    `pairs` are the pairs as they were given, and all masks here are over them. Plugins see `market_pairs`, from which
    those that cannot be given are gone, and in which each copy of an item stands alone.
    """

    bins: pd.Index
    capacity: Floats
    max_size: Floats  # infinite where none is declared
    items: pd.Index
    quantity: Ints
    pairs: Pairs
    reported: Bools | None  # None where the pairs are the reports
    budgeted: bool = False
    item_columns: dict[str, Floats] = field(default_factory=dict)  # declared: value, size, both, or density
    seats: Ints | None = None
    clash: tuple[int | float | str | None, ...] | None = None  # each item's label
    counted: bool = False  # the capacities are `max_items`, and every item's size is declared as 1
    all_pairs: bool = False  # any bin may report any item, so `pairs` is the reported part of an unbuilt catalogue
    wishes: Wishes | None = None
    fixed: Ints | None = None  # by pair: the copies that are given beforehand
    unasked: Bools | None = None  # where the pairs are the reports: those that stand only because they are fixed
    rules: tuple[Form, ...] = ()
    times: Times | None = None
    public_columns: Mapping[str, Mapping[str, tuple[Any, ...]]] = field(default_factory=dict)  # by table and name
    from_answers: FromAnswers = field(default_factory=FromAnswers)
    details: Details = field(default_factory=Details)

    # Public data

    @property
    def is_catalogue(self) -> bool:
        """Whether the pairs that could be reported are public."""
        return self.all_pairs or self.reported is not None

    @property
    def supply(self) -> Ints:
        """How often each item can be given out: its seats or its quantity."""
        return self.quantity if self.seats is None else self.seats

    @cached_property
    def structure(self) -> Structure:
        """What public data says."""
        return public_structure(self.left, self.capacity, self._clash_numbers, self.forms)

    def own_columns(self) -> dict[str, dict[str, Any]]:
        """The columns of the bins and of the items that have a role, by name."""
        items = {"item": self.items, "seats": self.supply, "quantity": self.quantity, **self.item_columns}
        if self.clash is not None:
            items["clash"] = pd.Series(self.clash, dtype=object)
        return {"bins": {"bin": self.bins, "max_items" if self.counted else "capacity": self.capacity}, "items": items}

    def position(self, bin: Hashable) -> int:
        """Where a bin stands."""
        position = self.bins.get_loc(bin) if bin in self.bins else None
        if not isinstance(position, int | np.integer):
            raise InputError(f"the market has no bin {quoted(bin)}")
        return int(position)

    # Which pairs can be given

    @property
    def asked(self) -> Bools:
        """The pairs that their bins report."""
        if self.reported is not None:
            return self.reported
        return np.ones(len(self.pairs), dtype=bool) if self.unasked is None else ~self.unasked

    @property
    def allowed(self) -> Bools:
        """The pairs that their bins may be given: under duty all, and else those that are reported."""
        return np.ones(len(self.pairs), dtype=bool) if self.wishes and self.wishes.duty else self.asked

    def unusable(self) -> dict[str, Bools]:
        """For each reason to set a pair aside, the pairs that it is the first reason for."""
        pairs, worthless = self.pairs, ~self._exists()
        too_large = ~worthless & ~fits(pairs.size, self.capacity[pairs.bin])
        over_max = ~worthless & ~too_large & ~fits(pairs.size, self.max_size[pairs.bin])
        return {"value 0": worthless, "size above the capacity": too_large, "size above max_size": over_max}

    @cached_property
    def usable(self) -> Bools:
        """The pairs that can be part of an assignment."""
        pairs = self.pairs
        usable = self._exists() & fits(pairs.size, np.minimum(self.capacity, self.max_size)[pairs.bin])
        return frozen(usable if self.supply.all() else usable & (self.supply[pairs.item] > 0))

    @cached_property
    def available(self) -> Bools:
        """The usable pairs that the fixed ones leave possible."""
        if self.fixed is None:
            return self.usable
        blocked = self.upper_limits().blocking(self.fixed.astype(np.float64)) >= 0
        return self.left.usable & ~blocked & (self.fixed < self.quantity[self.pairs.item])

    @property
    def in_play(self) -> Bools:
        """The pairs that a mechanism could give."""
        return self.available & self.allowed

    def _exists(self) -> Bools:
        """A value of 0 is how an operator says that there is no such pair. A score of 0 is still a wish."""
        return (self.pairs.size if self.wishes else self.pairs.value) > 0

    # Fixed pairs

    @cached_property
    def fixed_copies(self) -> Ints:
        """Like `fixed`, but never None."""
        return np.zeros(len(self.pairs), dtype=np.int64) if self.fixed is None else self.fixed

    @cached_property
    def held(self) -> Held:
        """See `Market.held`."""
        which = np.flatnonzero(self.fixed_copies)
        pairs, copies = self.pairs[which], self.fixed_copies[which].astype(np.float64)
        count, load, value = (totals(pairs.bin, copies * each, len(self.bins)) for each in (1, pairs.size, pairs.value))
        return Held(frozen(count.astype(np.int64)), frozen(load), frozen(value))

    @property
    def left(self) -> "Tables":
        """The tables with the room, and the seats or copies, that the fixed pairs leave."""
        return self if self.fixed is None else self._left

    @cached_property
    def _left(self) -> "Tables":
        room = self.capacity - self.held.load
        room = np.where(room > TOLERANCE * self.capacity, room, 0)
        given = totals(self.pairs.item, self.fixed_copies.astype(np.float64), len(self.items)).astype(np.int64)
        if (self.quantity > 1).any():
            return replace(self, capacity=room, quantity=self.supply - given)
        return replace(self, capacity=room, seats=self.supply - given)

    # Rules

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        """The public form of every rule. The column `clash` is a rule like any other: one item of each label."""
        items = np.flatnonzero(self._clash_numbers >= 0)
        if not len(items):
            return self.rules
        names = [str(label) for label in pd.factorize(pd.Series(self.clash, dtype=object))[1]]
        groups = Groups(self._clash_numbers[items], items, names)
        return (Sums(Groups.each(len(self.bins)), groups, upper=1, name="clash", kind="clash"), *self.rules)

    @cached_property
    def _clash_numbers(self) -> Ints:
        """A number for each label that more than one item, or copy, carries; and -1 for the other items."""
        if self.clash is None:
            return np.full(len(self.items), -1)
        codes = pd.factorize(pd.Series(self.clash, dtype=object))[0].astype(np.int64)
        return np.where(np.bincount(codes + 1, self.quantity)[codes + 1] > 1, codes, -1)

    @property
    def scope(self) -> Scope:
        """What rows are written over."""
        pairs = self.pairs
        return Scope(self.bins, self.items, self.quantity, pairs.bin, pairs.item, pairs.value, pairs.size)

    @cached_property
    def given_rows(self) -> Rows:
        """The rules' rows over `pairs`. Fixed pairs stand in them like any others."""
        return write_rows(self.forms, self.scope)

    def upper_limits(self) -> Rows:
        """Those of `given_rows` that taking items away can never break."""
        return write_rows([form for form in self.forms if is_upper_limit(form)], self.scope)

    def rows_over(self, pairs: Ints) -> Rows:
        """What the fixed pairs leave of the rules, with these positions in `pairs` as columns."""
        return over(self.given_rows, pairs, None if self.fixed is None else self.fixed.astype(np.float64))

    # What plugins see

    @cached_property
    def copies(self) -> Copies:
        """The items, with each copy by itself."""
        return Copies(self.left.quantity)

    @cached_property
    def expanded(self) -> tuple[Pairs, Ints | slice]:
        """The available pairs with each copy by itself, and which available pair each comes from."""
        return self.copies.expand(self.pairs[self.available])

    @cached_property
    def expanded_allowed(self) -> Bools | None:
        """Which of `expanded` are allowed. None where there can be no others."""
        if self.reported is None and self.unasked is None:
            return None
        return frozen(self.allowed[self.available][self.expanded[1]])

    @cached_property
    def market_pairs(self) -> Pairs:
        """See `Market.pairs`."""
        return self.expanded[0] if self.expanded_allowed is None else self.expanded[0][self.expanded_allowed]

    @cached_property
    def source_pair(self) -> Ints:
        """The position in `pairs` that each of `market_pairs` comes from."""
        sources = np.flatnonzero(self.available)[self.expanded[1]]
        return sources if self.expanded_allowed is None else sources[self.expanded_allowed]

    # Other forms of the same market

    def implied(self, bins: Ints, items: Ints) -> Pairs:
        """These pairs of an unbuilt catalogue. With wishes, their values are 0."""
        value = np.zeros(len(items)) if self.wishes else self.item_columns["value"][items]
        return Pairs(bins, items, value, self.item_columns["size"][items])

    def frame(self, pairs: Pairs) -> pd.DataFrame:
        """Some of the pairs, with labels."""
        labels = {"bin": self.bins[pairs.bin], "item": self.items[pairs.item]}
        return pd.DataFrame(labels | {"value": pairs.value, "size": pairs.size})

    def with_details(self, **details: Any) -> "Tables":
        """The same market with these fields of `details` replaced."""
        return replace(self, details=replace(self.details, **details))

    def with_capacities(self, capacity: Floats) -> "Tables":
        """Less room, but none below its bin's largest usable size. So the pairs stay the same."""
        smaller = replace(self, capacity=capacity + self.held.load)
        lost = set() if (capacity % 1 == 0).all() else {"counted", "nested-limits"}
        vars(smaller).update(
            _left=replace(self.left, capacity=capacity),
            structure=replace(self.structure, traits=self.structure.traits - lost),
        )
        return self.sharing(smaller, ["copies", "available", "expanded", "expanded_allowed", "market_pairs"])

    def sharing(self, other: "Tables", names: Sequence[str]) -> "Tables":
        """The other tables, which need not work out these cached properties again."""
        vars(other).update({name: getattr(self, name) for name in names})
        return other
