"""Searches tiny markets for a lie that pays: at random, and uphill from lies that nearly do.

A lie that wins something but loses more is a trade. Most trades are harmless, and a climb from them ends at a tie.
So trades are sorted by how the shares moved, and the climbs go to the patterns that have had the fewest.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gapbs_framework._arrays import TOLERANCE, Bools, Floats
from gapbs_framework._market.market import Market, content_of
from gapbs_framework._pipeline.pipeline import Pipeline
from gapbs_framework._studies.hunting.families import pick
from gapbs_framework._studies.hunting.mutations import mutated, revalued
from gapbs_framework._studies.hunting.quarry import FaultError, Find, Outcome, Quarry
from gapbs_framework._studies.hunting.sketch import Sketch
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError

# Measured on the liars of tests/support/liars.py, by tests/benchmarks/hunts.py.
_LIES_PER_MARKET = 6
_ENUMERATED = 0.01  # the share of markets in which one bin then tries every report
_MOST_ENUMERATED = 5  # items
_CLIMBING = 0.3  # the share of runs that go to climbs
_PATIENCE, _MOST_STEPS = 10, 60
_NOISE = 1e-7  # above that of an audit, which therefore confirms every find


class _Pattern(NamedTuple):
    """How a lie moved the shares. The first three are what a climb must keep."""

    taken: bool  # the bin won something from a rival
    had_room: bool  # for which it had room all along
    heavier: bool  # its load rose
    won: int
    lost: int
    bins: int
    earlier: bool  # the shares of an earlier bin moved
    clashes: bool


class _Trade(NamedTuple):
    sketch: Sketch
    pipeline: Pipeline
    bin: int
    flips: Bools  # the items that it hides or claims
    moved: Floats  # bins x items
    rate: float  # the value won over the value lost
    pays: bool
    pattern: _Pattern


@dataclass
class LieSearch:
    """`claims` says whether to try false claims. With None, they are tried where the pipeline says that none pays."""

    quarry: Quarry
    rng: np.random.Generator
    claims: bool | None
    promised: bool = False  # pass over the markets on which it declares no truthfulness
    _promising: dict[_Pattern, _Trade] = field(default_factory=dict)
    _climbs: Counter[_Pattern] = field(default_factory=Counter)

    def finds(self, first: Sequence[Sketch]) -> Iterator[Find]:
        """The first lie that pays, if there is one before the quarry is spent."""
        for trade in self._trades(first):
            if trade.pays:
                yield Find(_lying(trade.sketch, trade.bin, trade.flips), trade.pipeline)
                return
            self._promising[trade.pattern] = trade

    def holds(self, find: Find, sketch: Sketch) -> bool:
        """Whether the lie still pays in a simpler sketch."""
        assert sketch.lie is not None
        bin = int(sketch.lie.any(axis=1).argmax())
        honest = self.quarry.run(find.pipeline, sketch)
        trade = honest and self._trade(find.pipeline, sketch, honest, bin, sketch.lie[bin])
        return bool(trade and trade.pays)

    def _trades(self, first: Sequence[Sketch]) -> Iterator[_Trade]:
        tally, climbed = self.quarry.tally, 0
        for sketch, pipeline, honest in self.quarry.fresh(self.rng, first):
            for bin, flips in self._lies(sketch, honest, every=sketch in first):
                if trade := self._trade(pipeline, sketch, honest, bin, flips):
                    yield trade
            while self._promising and climbed < _CLIMBING * tally.runs:
                pattern, before = min(self._promising, key=self._climbs.__getitem__), tally.runs
                self._climbs[pattern] += 1
                yield from self._climb(self._promising.pop(pattern))
                climbed += tally.runs - before

    def _lies(self, sketch: Sketch, honest: Outcome, *, every: bool) -> Iterator[tuple[int, Bools]]:
        """A few lies, drawn by how likely they are to pay. Now and then, all those of a bin."""
        rng, truth = self.rng, sketch.reported
        claims = honest.guarantee.truthful == "any-report" if self.claims is None else self.claims
        unwanted = sketch.listed & ~truth & (claims and sketch.kind.form != "bids")
        shares = honest.shares / honest.scales[:, None]
        held = shares > 0
        lacks = (truth & (shares < 1 - TOLERANCE) & (sketch.size <= sketch.capacity[:, None])).any(axis=1)
        has_room = (shares * sketch.size).sum(axis=1) < sketch.capacity * (1 - TOLERANCE)
        hope = np.where(lacks, np.where(has_room, 1, 0.4), 0.05)
        # Giving up an item sets rivals moving. Other changes pay only where reports steer, so they go in bulk.
        single = held * np.where(truth.sum(axis=0) > 1, 1, 0.4) * hope[:, None]
        items = np.arange(truth.shape[1])
        lies = [(bin, items == item) for bin, item in np.argwhere(rng.random(truth.shape) < single).tolist()]
        for often, among in ((0.6, truth & ~held), (0.5, unwanted), (0.1, truth | unwanted)):
            flips = among & (rng.random(truth.shape) < pick(rng, (0.3, 0.5, 0.5, 1)))
            bins = np.flatnonzero(flips.any(axis=1) & (rng.random(len(hope)) < often * hope))
            lies += [(bin, flips[bin]) for bin in bins.tolist()]
        yield from (lies[k] for k in rng.permutation(len(lies))[:_LIES_PER_MARKET])
        for bin in range(len(hope)) if every else [pick(rng, range(len(hope)))] * (rng.random() < _ENUMERATED):
            options = np.flatnonzero((truth | unwanted)[bin])[:_MOST_ENUMERATED]
            for count in range(len(options)):
                yield from ((bin, np.isin(items, changes)) for changes in combinations(options, count + 1))

    def _climb(self, trade: _Trade) -> Iterator[_Trade]:
        """Change the market and keep the lie. Yield what pays, and trades of other patterns that turn up."""
        idle = 0
        for _ in range(_MOST_STEPS):
            if idle > _PATIENCE:
                return
            idle += 1
            sketch = self._changed(trade)
            if (sketch.reported != trade.sketch.reported)[trade.bin, trade.flips].any():
                continue
            honest = self.quarry.run(trade.pipeline, sketch)
            other = honest and self._trade(trade.pipeline, sketch, honest, trade.bin, trade.flips)
            if not other:
                continue
            if other.pays or other.pattern[:3] != trade.pattern[:3]:
                yield other
            elif other.rate >= trade.rate:
                idle, trade = 0 if other.rate > 1.02 * trade.rate else idle, other

    def _changed(self, trade: _Trade) -> Sketch:
        rng, sketch, moved = self.rng, trade.sketch, trade.moved
        if trade.rate < 0.98 and rng.random() < 0.6:  # about enough to make it pay, if nothing else changes
            item = pick(rng, np.flatnonzero((moved[trade.bin] != 0) & sketch.reported[trade.bin]).tolist())
            factor = (1.1 / max(trade.rate, 1e-3)) ** pick(rng, (0.5, 1, 1, 1.5))
            return revalued(rng, sketch, trade.bin, item, factor if moved[trade.bin, item] > 0 else 1 / factor)
        for _ in range(pick(rng, (1, 1, 2))):
            bin, item = pick(rng, np.argwhere((moved != 0) | (rng.random() < 0.5)).tolist())
            sketch = mutated(rng, sketch, bin, item)
        return sketch

    def _trade(self, pipeline: Pipeline, sketch: Sketch, honest: Outcome, bin: int, flips: Bools) -> _Trade | None:
        """What the lie does, if it wins anything."""
        if self.promised and honest.guarantee.truthful == "none":
            return None
        lied = self._lie(pipeline, sketch, bin, flips)
        if lied is None:
            return None
        moved, worth = lied.shares - honest.shares, sketch.worth[bin] * sketch.reported[bin]
        change, noise = moved[bin] * worth, _NOISE * (honest.shares[bin] @ worth) + TOLERANCE * worth.max()
        if (won := float(change[change > 0].sum())) <= noise:
            return None
        lost, pattern = won - float(change.sum()), _pattern(sketch, honest, bin, moved)
        return _Trade(sketch, pipeline, bin, flips, moved, won / max(lost, noise), won > lost + noise, pattern)

    def _lie(self, pipeline: Pipeline, sketch: Sketch, bin: int, flips: Bools) -> Outcome | None:
        report = sketch.reported[bin] ^ flips
        market = Market(content_of(sketch.market).with_items(bin, np.flatnonzero(report)))
        try:
            return self.quarry.run_on(pipeline, market)
        except PluginError as error:
            reported = sketch.reported.copy()
            reported[bin] = report
            raise FaultError(Find(replace(sketch, reported=reported), pipeline, fault=str(error))) from error
        except (UnfitMarketError, InputError) as error:
            other = f"if bin {bin} reports the items {np.flatnonzero(report).tolist()}: {error}"
            fault = f"it gives an answer for the truth, but raises an error for some other report, as {other}"
            raise FaultError(Find(_lying(sketch, bin, flips), pipeline, fault=fault)) from error


def _lying(sketch: Sketch, bin: int, flips: Bools) -> Sketch:
    lie = np.zeros_like(sketch.reported)
    lie[bin] = flips
    return replace(sketch, lie=lie)


def _pattern(sketch: Sketch, honest: Outcome, bin: int, moved: Floats) -> _Pattern:
    up, down = moved > TOLERANCE, moved < -TOLERANCE
    size, capacity = sketch.size[bin % len(sketch.size)], sketch.capacity[bin] * honest.scales[bin]
    loads, touched = moved[bin] * size, np.flatnonzero((up | down).any(axis=1))
    return _Pattern(
        taken=bool((up[bin] & down.any(axis=0)).any()),
        had_room=bool(honest.shares[bin] @ size + loads[up[bin]].min(initial=np.inf) <= capacity * (1 + 1e-6)),
        heavier=bool(loads.sum() > 1e-6 * capacity),
        won=min(2, int(up[bin].sum())),
        lost=min(2, int(down[bin].sum())),
        bins=min(3, len(touched)),
        earlier=bool((touched < bin).any()),
        clashes=sketch.kind.clashes,
    )
