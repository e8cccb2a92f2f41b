"""Deferred acceptance, for markets in which the items rank the bins too."""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
import pandas as pd

from gapbs_framework import Guarantee, Market, WholeMechanism
from gapbs_framework.errors import InputError, UnfitMarketError
from gapbs_framework.plugin import TOLERANCE, Bools, Branch, Floats, Ints, Reason, Sums, Terms
from gapbs_plugins._common.limits import Limits, wish_lists
from gapbs_plugins._common.options import ALL_FEATURES, require, some_of


@dataclass(frozen=True)
class DeferredAcceptance(WholeMechanism):
    """Each bin proposes to its best item that has not refused it. Items hold the best proposals, and refuse the rest.

    Each bin takes one item. An item holds what its seats allow, and any upper limits on the items' side, which must
    nest. It is truthful for lists, ranks and scores. It is stable: if a bin prefers another item, then that item, or a
    limit that covers the pair, is full of pairs that come before it. It has no worst-case ratio. This is Gale
    and Shapley's algorithm. The manual has the proof.

    Args:
        priority: A column of the pairs or of the bins, with a number in every row. The highest comes first, and ties
            go to the earlier bin. It must be one of the market's `public_columns`. With none, the order alone decides.
    """

    priority: str | None = None

    needs = ("counted", "upper-limits", "nested-limits")
    handles = ALL_FEATURES
    exact_on_any_version = True
    gives_way = True

    def __post_init__(self) -> None:
        named = isinstance(self.priority, str) and bool(self.priority.strip())
        require(self.priority is None or named, "priority", self.priority, "the name of a column of the pairs or bins")

    @property
    def columns(self) -> tuple[str, ...]:
        """The further columns that it reads."""
        return () if self.priority is None else (self.priority,)

    def guarantee(self, market: Market) -> Guarantee:
        _check_fits(market)
        return Guarantee("any-report", wishes="wishes" in market.features).on(market)

    def assign(self, market: Market) -> Bools:
        _check_fits(market)
        limits = Limits.of(market)
        holding, lists = _Holding(limits, self._merits(market)), wish_lists(market, limits.barred)
        free, bin_of = list(range(len(market.bins))), market.pairs.bin.tolist()
        while free:
            wishes = lists[free.pop()]
            if wishes and (refused := holding.propose(wishes.pop())) is not None:
                free.append(bin_of[refused])
        return np.array(holding.held, dtype=bool)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, got, merit = market.pairs, branch.x > 0, self._merits(market)
        own = np.full(len(market.bins), -np.inf)
        own[pairs.bin[got]] = pairs.value[got]
        weakest = np.full(len(market.seats), len(pairs))
        np.minimum.at(weakest, pairs.item[got], merit[got])
        full = np.bincount(pairs.item[got], minlength=len(market.seats)) >= market.seats
        outranked = full[pairs.item] & (merit < weakest[pairs.item])
        ahead = "a higher priority, or the same priority and an earlier place in the order"
        return [
            Reason("bin-full", "{they} got {an item} that {they} put at least as high", pairs.value <= own[pairs.bin]),
            Reason("taken", "{it} went to {bins} with " + ahead, outranked),
            Reason("rule", "", ~got, "rule"),
        ]

    def _merits(self, market: Market) -> Ints:
        """A different number for each pair, of which the items prefer the higher. Ties go to the earlier pair."""
        best_first = np.argsort(-self._priorities(market), kind="stable")
        return np.argsort(best_first[::-1])

    def _priorities(self, market: Market) -> Floats:
        """The priority of each of `market.pairs`."""
        if self.priority is None:
            return np.zeros(len(market.pairs))
        column = market.column(self.priority, numbers=True)
        if "bin" not in column.index.names:
            raise InputError(
                f"the column {self.priority!r} belongs to the items, so it cannot say which bin an item prefers. "
                "Name a column of the pairs or of the bins"
            )
        if len(empty := column.index[column.isna()]):
            raise InputError(
                f"the column {self.priority!r} needs a number in every row, but has none for {some_of(empty)}"
            )
        if column.index.nlevels == 1:
            return np.asarray(column.to_numpy(dtype=np.float64)[market.pairs.bin])
        labels = pd.MultiIndex.from_arrays([market.bins[market.pairs.bin], market.items[market.pairs.item]])
        return np.asarray(column.reindex(labels).to_numpy(dtype=np.float64))


class _Holding:
    """The proposals that the items hold.

    Attributes:
        held: For each pair, whether it is among them.
    """

    def __init__(self, limits: Limits, merits: Ints) -> None:
        self.held, self._merit = [False] * len(merits), merits.tolist()
        inside_out = np.argsort(np.bincount(limits.limit)[limits.limit], kind="stable")
        self._first, self._limit, self._weight = limits.by_pair(inside_out)
        self._most, self._used = (limits.most * (1 + TOLERANCE)).tolist(), [0.0] * len(limits.most)
        self._worst_first: list[list[tuple[int, int]]] = [[] for _ in self._most]  # a heap for each limit

    def propose(self, pair: int) -> int | None:
        """Hold the pair. If that overfills limits, the innermost of them refuses its worst pair, which is returned."""
        around = self._limit[self._first[pair] : self._first[pair + 1]]
        self._set(pair, held=True)
        for limit in around:
            heappush(self._worst_first[limit], (self._merit[pair], pair))
        for limit in around:
            while self._used[limit] > self._most[limit]:
                _, worst = heappop(self._worst_first[limit])
                if self.held[worst]:  # else another limit has refused it already
                    self._set(worst, held=False)
                    return worst
        return None

    def _set(self, pair: int, *, held: bool) -> None:
        self.held[pair] = held
        for term in range(self._first[pair], self._first[pair + 1]):
            self._used[self._limit[term]] += self._weight[term] if held else -self._weight[term]


def _check_fits(market: Market) -> None:
    if len(several := market.bins[market.capacity > 1]):
        raise UnfitMarketError(
            f"'deferred-acceptance' needs bins that take one item each, since others can gain by false ranks. These "
            f"take more: {some_of(several)}. Use 'priority', which is truthful for any number of items"
        )
    for form in market.forms:
        if _limits_a_team(form, len(market.bins)):
            raise UnfitMarketError(
                "'deferred-acceptance' keeps limits on the items' side, but the rule "
                f"{form.name!r} limits a group of bins over all items. Use 'priority', which keeps any rule"
            )


def _limits_a_team(form: Sums | Terms, bins: int) -> bool:
    """Whether it has a row about several bins, though not all, with several items."""
    if isinstance(form, Sums):
        with_several_items = np.bincount(form.items.group).max(initial=0) > 1
        members = np.bincount(form.bins.group) if with_several_items else np.zeros(0)
    else:
        terms = pd.DataFrame({"row": form.row, "bin": form.bin, "item": form.item})[(form.bin >= 0) & (form.item >= 0)]
        counts = terms.groupby("row").nunique()
        members = counts["bin"][counts["item"] > 1].to_numpy()
    return bool(((members > 1) & (members < bins)).any())
