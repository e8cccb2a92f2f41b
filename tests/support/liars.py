"""Mechanisms that look truthful and are not. Against most, a lie pays in very few markets. The hunt must find one."""

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Pipeline
from gapbs_framework.knapsack import best_bundle, fractional_bundle
from gapbs_framework.plugin import Branch, Solution
from tests.support.broken import Turns


class DensityGreedy(FractionalMechanism):
    """Takes pairs by falling value per size, and gives each as much as fits. It needs sizes by item to be truthful."""

    def guarantee(self, market):
        return Guarantee("hiding")

    def order(self, market):
        return np.argsort(-market.pairs.value / market.pairs.size, kind="stable")

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        room, left, free = market.capacity.tolist(), market.seats.tolist(), {}
        bins, items, sizes, clashes = (a.tolist() for a in (pairs.bin, pairs.item, pairs.size, market.clash))
        for pair in self.order(market).tolist():
            bin, item = bins[pair], items[pair]
            group = (bin, clashes[item]) if clashes[item] >= 0 else pair
            x[pair] = share = max(0, min(free.get(group, 1), left[item], room[bin] / sizes[pair]))
            room[bin] -= share * sizes[pair]
            left[item] -= share
            free[group] = free.get(group, 1) - share
        return x


class GreedyOnClashes(DensityGreedy):
    needs, handles = ("counted",), ("seats", "clashes")

    def allocate(self, market):
        return Branch(super().allocate(market), whole=True)


class FractionalOnClashes(DensityGreedy):
    """No built-in rounder takes its markets with clashes, so the kit must look before rounding."""

    needs, handles = ("item-sizes",), ("seats", "clashes")


class MostlySerial(DensityGreedy):
    """A lie must win more in the small branch than it loses in the large one."""

    def allocate(self, market):
        turns = Turns().allocate(market).x
        return Solution([Branch(turns, chance=0.5, whole=True), Branch(super().allocate(market), chance=0.5)])


class GreedyOnSimilarSizes(DensityGreedy):
    """Greedy where each item's sizes are within a factor of 2 in the catalogue, and else bin by bin."""

    needs = ("catalogue",)

    def order(self, market):
        catalogue, pairs = market.catalogue, market.pairs
        largest = np.zeros(len(market.items))
        np.maximum.at(largest, catalogue.item, catalogue.size)
        similar = (2 * catalogue.size >= largest[catalogue.item]).all()
        return super().order(market) if similar else np.lexsort((-pairs.value / pairs.size, pairs.bin))


class NearTiesToThePicky(DensityGreedy):
    """Where no two densities are equal, those that agree to four digits tie, and the bin that reports least wins."""

    needs = ("item-sizes",)

    def order(self, market):
        pairs = market.pairs
        density = pairs.value / pairs.size
        picky = np.bincount(pairs.bin)[pairs.bin] * (len(set(density.tolist())) == len(pairs))
        return np.lexsort((-density, picky, -np.round(np.log(density) * 1e4)))


class RoundRobin(GreedyOnClashes):
    """Bins pick their best free item, in turn, until they are full."""

    handles = ()

    def allocate(self, market):
        pairs, x, taken = market.pairs, np.zeros(len(market.pairs)), set()
        wishes = [[] for _ in market.capacity]
        for pair in self.order(market).tolist():
            wishes[pairs.bin[pair]].append(pair)
        for turn in range(min(len(pairs), int(market.capacity.max()))):
            for bin in np.flatnonzero(market.capacity > turn):
                for pair in [pair for pair in wishes[bin] if pairs.item[pair] not in taken][:1]:
                    x[pair] = 1
                    taken.add(pairs.item[pair])
        return Branch(x, whole=True)


class DeferredAcceptance(DensityGreedy):
    """Items propose by falling value, and bins hold their densest offers."""

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        limit, by_value = np.ones(len(pairs)), np.argsort(-pairs.value, kind="stable").tolist()
        for _ in range(30):
            left, offered = np.ones(len(market.items)), np.zeros(len(pairs))
            for pair in by_value:
                offered[pair] = min(limit[pair], left[pairs.item[pair]])
                left[pairs.item[pair]] -= offered[pair]
            for bin, capacity in enumerate(market.capacity):
                own = pairs.of_bin(bin)
                x[own] = fractional_bundle(pairs.value[own], pairs.size[own], capacity, offered[own])
            if np.allclose(x, offered, rtol=0, atol=1e-13):
                break
            limit = np.where(x < offered - 1e-13, x, limit)
        return x


class RoundsValues(Turns):
    """The textbook approximation scheme, whose unit is a thousandth of the largest value on the menu."""

    def bundle(self, values, sizes, capacity):
        return best_bundle(np.ceil(values / values.max(initial=1e-300) * 1000), sizes, capacity)


class RoundsSizes(Turns):
    """Its grid comes from the largest size on the menu."""

    def bundle(self, values, sizes, capacity):
        unit = sizes.max(initial=1e-300) / 1000
        return best_bundle(values, np.where(sizes > capacity / 2, sizes, np.ceil(sizes / unit - 1e-9) * unit), capacity)


class GreedyOnLongMenus(Turns):
    def bundle(self, values, sizes, capacity):
        if len(values) <= 8:
            return super().bundle(values, sizes, capacity)
        return np.flatnonzero(fractional_bundle(values, sizes, capacity) == 1)


class DropsCrumbs(Turns):
    """Ignores what is worth under 1/100,000 of the bin's best report, even if that item is gone."""

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        for bin, capacity in enumerate(market.capacity):
            own = pairs.bin == bin
            worthy = pairs.value >= 1e-5 * pairs.value[own].max(initial=0)
            free = np.flatnonzero(own & worthy & ~np.isin(pairs.item, pairs.item[x > 0]))
            x[free[self.bundle(pairs.value[free], pairs.size[free], capacity)]] = 1
        return Branch(x, whole=True)


class CrowdsByReport(Turns):
    """From six bins on, the last two go by how little they report."""

    def order(self, market):
        order, counts = list(range(len(market.bins))), np.bincount(market.pairs.bin, minlength=len(market.bins))
        return order if len(order) < 6 else order[:-2] + sorted(order[-2:], key=counts.__getitem__)


class LeavesWhatOthersWant(Turns):
    """Of its equally good bundles, a bin takes one that later bins report less. So their reports shape their menus."""

    def guarantee(self, market):
        return Guarantee("hiding")

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        for bin, capacity in enumerate(market.capacity):
            free = np.flatnonzero((pairs.bin == bin) & ~np.isin(pairs.item, pairs.item[x > 0]))
            wanted = np.bincount(pairs.item[pairs.bin > bin], minlength=len(market.items))[pairs.item[free]]
            x[free[self.bundle(pairs.value[free] * (1 - 1e-11 * wanted), pairs.size[free], capacity)]] = 1
        return Branch(x, whole=True)


class RewardsKeenness(DensityGreedy):
    """Bin by bin, but the last goes first if it reports three items more than any other."""

    def guarantee(self, market):
        return Guarantee("any-report")

    def order(self, market):
        pairs, last = market.pairs, len(market.bins) - 1
        counts = np.bincount(pairs.bin, minlength=last + 1)
        keen = counts[last] >= counts[:last].max(initial=0) + 3
        return np.lexsort((-pairs.value / pairs.size, np.where(keen & (pairs.bin == last), -1, pairs.bin)))


class FirstChoicesFirst(FractionalMechanism):
    """The Boston mechanism: all first choices are served, then all second choices. Aiming high can lose a safe one."""

    needs, handles = ("counted",), ("seats", "wishes")

    def guarantee(self, market):
        return Guarantee("none", wishes=True)

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        room, left = market.capacity.copy(), market.seats.copy()
        better = (pairs.bin == pairs.bin[:, None]) & (pairs.value > pairs.value[:, None])
        for pair in np.argsort(better.sum(axis=1), kind="stable"):
            if room[pairs.bin[pair]] >= 1 and left[pairs.item[pair]] >= 1:
                x[pair] = 1
                room[pairs.bin[pair]] -= 1
                left[pairs.item[pair]] -= 1
        return Branch(x, whole=True)


class RoundRobinOnWishes(RoundRobin):
    """It pays to pick a contested item before a better one that nobody else wants."""

    handles = ("wishes",)

    def guarantee(self, market):
        return Guarantee("none", wishes=True)


class HighestScoresFirst(Turns):
    """Bins go by their highest score, so exaggerating pays, and so does ranking more items."""

    handles = ("wishes",)

    def guarantee(self, market):
        return Guarantee("none", wishes=True)

    def order(self, market):
        top = np.zeros(len(market.bins))
        np.maximum.at(top, market.pairs.bin, market.pairs.value)
        return np.argsort(-top, kind="stable")


class GreedyUnderLimits(DensityGreedy):
    """The best pairs first, as far as the rows allow. It is truthful on counted markets with no rules."""

    needs, handles = ("counted", "upper-limits"), ("seats", "rules")

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        room, left = market.capacity.copy(), market.seats.copy()
        for pair in self.order(market):
            if room[pairs.bin[pair]] >= 1 and left[pairs.item[pair]] >= 1 and market.rows.blocking(x)[pair] < 0:
                x[pair] = 1
                room[pairs.bin[pair]] -= 1
                left[pairs.item[pair]] -= 1
        return Branch(x, whole=True)


def true_value(mechanism, market, bin, stated):
    """What a bin gets by its true wishes if it states these. It follows the definition, and no code of the searches."""
    truth, ranked = market.wishes(bin), "rank" in market.to_frames()["wishes"]
    got = Pipeline(mechanism).run(market.with_wishes(bin, stated), seed=0).assignment
    own = got.loc[(got["bin"] == bin) & got["item"].isin(list(truth)), ["item", "size"]].itertuples(index=False)
    return sum((max(truth.values()) + 1 - truth[item]) * size if ranked else truth[item] for item, size in own)


LIARS = [
    DensityGreedy,
    GreedyOnClashes,
    FractionalOnClashes,
    MostlySerial,
    GreedyOnSimilarSizes,
    NearTiesToThePicky,
    RoundRobin,
    DeferredAcceptance,
    RoundsValues,
    RoundsSizes,
    GreedyOnLongMenus,
    DropsCrumbs,
    CrowdsByReport,
    LeavesWhatOthersWant,
    RewardsKeenness,
    FirstChoicesFirst,
    RoundRobinOnWishes,
    HighestScoresFirst,
    GreedyUnderLimits,
]
