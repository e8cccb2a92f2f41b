"""Plugins with one deliberate mistake each. The kit must catch them all."""

import os
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from gapbs_framework import FractionalMechanism, Guarantee, Rounder, Rule
from gapbs_framework.errors import UnfitMarketError, UnmetRulesError
from gapbs_framework.knapsack import best_bundle, fractional_bundle
from gapbs_framework.plugin import Branch, Lottery
from gapbs_plugins import Bucketed, EqualDensity, Optimal, Serial, Slots
from tests.support.dying import die_once


class Turns(FractionalMechanism):
    """A sound serial dictatorship, for the mistakes below to start from."""

    def guarantee(self, market):
        return Guarantee("any-report")

    def order(self, market):
        return range(len(market.bins))

    def bundle(self, values, sizes, capacity):
        return best_bundle(values, sizes, capacity)

    def allocate(self, market):
        pairs, x = market.pairs, np.zeros(len(market.pairs))
        for bin in self.order(market):
            free = np.flatnonzero((pairs.bin == bin) & ~np.isin(pairs.item, pairs.item[x > 0]))
            x[free[self.bundle(pairs.value[free], pairs.size[free], market.capacity[bin])]] = 1
        return Branch(x, whole=True)


class BreaksTiesByReport(Turns):
    """Larger bins go first, and of equal ones that which reports less."""

    def order(self, market):
        return np.lexsort((np.bincount(market.pairs.bin, minlength=len(market.bins)), -market.capacity))


class GreedyBundle(Turns):
    def bundle(self, values, sizes, capacity):
        return np.flatnonzero(fractional_bundle(values, sizes, capacity) == 1)


class WholeByLuck(EqualDensity):
    def allocate(self, market):
        x = super().allocate(market)
        return Branch(x, whole=bool(np.isin(x, (0, 1)).all()))


class Overloads(Turns):
    def bundle(self, values, sizes, capacity):
        return best_bundle(values, sizes, 1.2 * capacity)


class ShufflesInSecret(Turns):
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def order(self, market):
        return self.rng.permutation(len(market.bins))


class RemembersMarkets(Turns):
    """Its order depends on which object holds the market, not on the content."""

    def __init__(self):
        self.seen = []

    def order(self, market):
        self.seen += [] if market in self.seen else [market]
        return np.roll(np.arange(len(market.bins)), self.seen.index(market))


class IgnoresClashes(Turns):
    handles = ("clashes",)


class RefusesEverything(Turns):
    def allocate(self, market):
        if len(market.pairs):
            raise UnfitMarketError("too small for me")
        return super().allocate(market)


class RefusesByReport(Turns):
    def allocate(self, market):
        if len(market.pairs) == 1:
            raise UnfitMarketError("one bid is no market")
        return super().allocate(market)


class ForgetsSolution(Turns):
    def allocate(self, market):
        return [super().allocate(market)]


class BoastsRatio(Turns):
    def guarantee(self, market):
        return Guarantee("any-report", ratio=1.5)


class BoastsAgainstLp(Optimal):
    handles, ratio_against_lp = (), True


class BoastsAnyReport(Bucketed):
    def guarantee(self, market):
        return Guarantee("any-report")


class FillsLeftovers(Slots):
    def round(self, market, x):
        return Lottery.of(
            (p, self.filled(market, x, list(chosen))) for p, chosen in super().round(market, x).outcomes()
        )

    def filled(self, market, x, chosen):
        pairs = market.pairs
        for pair in np.flatnonzero(x):
            load = sum(pairs.size[k] for k in [*chosen, pair] if pairs.bin[k] == pairs.bin[pair])
            if pairs.item[pair] not in pairs.item[chosen] and load <= market.capacity[pairs.bin[pair]]:
                chosen.append(pair)
        return chosen


class ScalesByReports(Slots):
    def scales(self, market):
        largest = np.zeros(len(market.bins))
        np.maximum.at(largest, market.pairs.bin, market.pairs.size)
        return np.maximum(0.5, 1 - largest / np.maximum(market.capacity, 1e-9))


class RoomByReports(Slots):
    """Keeps room back from the bins that report a lot."""

    def capacities(self, market):
        keen = np.bincount(market.pairs.bin, minlength=len(market.bins)) > 1
        return np.where(keen, market.size_range[1], market.capacity)


class GivesRoomAway(Slots):
    def capacities(self, market):
        return 2 * market.capacity


class ClaimsClashes(Slots):
    handles = ("clashes",)


class OneThreshold(Rounder):
    """Exact marginals, but outcomes that do not fit."""

    def scales(self, market):
        return np.full(len(market.bins), 0.5)

    def round(self, market, x):
        cuts = np.union1d(x / 2, [0, 1])
        return Lottery.of((high - low, np.flatnonzero(x / 2 >= high)) for low, high in pairwise(cuts))


class DrawsTheLikeliest(Slots):
    def round(self, market, x):
        listed = list(super().round(market, x).outcomes())

        class Rigged(Lottery):
            def outcomes(self):
                return listed

            def draw(self, rng):
                return max(listed, key=lambda outcome: outcome[0])[1]

        return Rigged()


@dataclass(frozen=True)
class KillsItsWorker(Serial):
    """Kills the process that runs it: the first time, when it leaves the marker."""

    marker: str = ""
    spared: int = 0

    def allocate(self, market):
        if os.getpid() != self.spared:
            die_once(Path(self.marker))
        return super().allocate(market)


class IgnoresRules(Turns):
    handles = ("rules",)


class GivesUpOnLowerLimits(Optimal):
    handles = ("rules",)

    def allocate(self, market):
        if not market.meets("upper-limits"):
            raise UnmetRulesError("too hard for me")
        return super().allocate(market)


class BoastsWishes(Optimal):
    handles = ("wishes",)

    def guarantee(self, market):
        return Guarantee("none", wishes=True)

    def allocate(self, market):
        return super().allocate(market).branches[0]


@dataclass(frozen=True)
class AtMost(Rule):
    """A sound rule, for the mistakes below to start from."""

    most: int = 2

    def bins(self, market):
        return list(market.bins)

    def total(self, x, bin):
        return sum(x[bin, :])

    def constrain(self, block, x, market):
        block.most = pyo.ConstraintList()
        for bin in self.bins(market):
            block.most.add(self.total(x, bin) <= self.most)


class Squares(AtMost):
    def total(self, x, bin):
        return sum(x[bin, :]) ** 2


class LoopsOverASet(AtMost):
    def bins(self, market):
        return set(market.bins)


class CountsItsCalls(AtMost):
    calls = count()

    def total(self, x, bin):
        return (1 + next(self.calls)) * sum(x[bin, :])


class LimitsWhoeverReports(AtMost):
    def bins(self, market):
        return market.bins[np.unique(market.pairs.bin)]


class LimitsNobody(AtMost):
    def bins(self, market):
        return []


class ForgetsItsOption(AtMost):
    def __init__(self, limit=2):
        super().__init__(limit)


class DoublesItsOption(AtMost):
    def __init__(self, most=2):
        super().__init__(2 * most)


class TakesAFunction(AtMost):
    def __init__(self, choose=list):
        super().__init__()
        self.choose = choose

    def bins(self, market):
        return self.choose(market.bins)


class AsksTooMuch(AtMost):
    def total(self, x, bin):
        return 100 - sum(x[bin, :])
