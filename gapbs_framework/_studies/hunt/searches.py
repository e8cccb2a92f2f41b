"""The two things that a hunt can search for: a lie that pays, and the worst ratio."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.pipeline import Pipeline, plan_of
from gapbs_framework._core.text import number, quoted
from gapbs_framework._studies.hunt.cases import Case, Lie, pick
from gapbs_framework._studies.hunt.edits import mutated, revalued
from gapbs_framework._studies.hunt.runner import FaultError, Find, Outcome, Runner
from gapbs_framework._studies.liar import Liar, Manipulation, reporting
from gapbs_framework._studies.limit import ratio_of
from gapbs_framework._studies.reports import UNLISTED, Lies, as_stated
from gapbs_framework.errors import InputError, PluginError, UnfitMarketError, UnmetRulesError

# Measured on the liars of tests/support/liars.py, by tests/benchmarks/hunts.py.
_LIES_PER_MARKET = 6
_ENUMERATED = 0.01  # the share of markets in which one bin then tries every report
_MOST_ENUMERATED = 5  # items
_LIKELY_WISHES, _RANDOM_WISHES = 3, 2  # for one bin
_CLIMBING = 0.3  # the share of runs that go to climbs
_PATIENCE, _MOST_STEPS = 10, 60
_LEAST_CHANCE = 1e-6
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
    has_rows: bool
    false_wishes: bool


class _Trade(NamedTuple):
    case: Case
    pipeline: Pipeline
    lie: Lie
    moved: Floats  # bins x items
    rate: float  # the value won over the value lost
    pays: bool
    pattern: _Pattern


@dataclass
class LieSearch:
    """`claims` and `hiding` say whether to try such lies. With None, the guarantee on each market decides."""

    runner: Runner
    rng: np.random.Generator
    claims: bool | None
    hiding: bool | None = None
    promised: bool = False  # try only the lies that the guarantee rules out
    _promising: dict[_Pattern, _Trade] = field(default_factory=dict)
    _climbs: Counter[_Pattern] = field(default_factory=Counter)

    def finds(self, first: Sequence[Case]) -> Iterator[Find]:
        """The first lie that pays, if there is one before the effort is used up."""
        for trade in self._trades(first):
            if trade.pays:
                yield Find(replace(trade.case, lie=trade.lie), trade.pipeline)
                return
            if trade.case.generated is None:
                self._promising[trade.pattern] = trade

    def again(self, find: Find, case: Case) -> Find | None:
        """The find in a simpler case, if the lie still pays there."""
        assert case.lie is not None
        honest = self.runner.run(find.pipeline, case)
        trade = honest and self._trade(find.pipeline, case, honest, case.lie)
        return Find(case, find.pipeline) if trade and trade.pays else None

    def _trades(self, first: Sequence[Case]) -> Iterator[_Trade]:
        tally, climbed = self.runner.tally, 0
        for case, pipeline, honest in self.runner.fresh(self.rng, first):
            tried = self._kinds_to_try(case, honest)
            tally.unpromised += bool(self.hiding is None and not tried.hiding and honest.guarantee.lost_by)
            lists = self._other_lists(case, honest, tried, every=case in first) if tried.hiding or tried.claims else ()
            wishes = self._false_wishes(case, honest, tried) if case.kind.wishes and tried.wishes else ()
            for lie in chain(lists, wishes):
                if trade := self._trade(pipeline, case, honest, lie):
                    yield trade
            while self._promising and climbed < _CLIMBING * tally.runs:
                pattern, before = min(self._promising, key=self._climbs.__getitem__), tally.runs
                self._climbs[pattern] += 1
                yield from self._climb(self._promising.pop(pattern))
                climbed += tally.runs - before

    def _kinds_to_try(self, case: Case, honest: Outcome) -> Lies:
        promised = Lies.ruled_out(honest.guarantee, duty=case.kind.duty)
        if self.promised:
            return promised
        hiding = promised.hiding or not honest.guarantee.lost_by if self.hiding is None else self.hiding
        return Lies(hiding, promised.claims if self.claims is None else self.claims, wishes=True)

    def _false_wishes(self, case: Case, honest: Outcome, tried: Lies) -> Iterator[Lie]:
        """A few for one or two bins that could do better. Some go with another list."""
        rng, worth = self.rng, case.worth
        could_gain = np.where(worth < 0, honest.shares > 0, (worth > 0) & (honest.shares < 1 - TOLERANCE))
        for bin in rng.permutation(np.flatnonzero(could_gain.any(axis=1) & case.reported.any(axis=1)))[:2].tolist():
            reports = case.reports(bin)
            free = np.where(reports.listed, tried.hiding, tried.claims & case.listed[bin])
            likely = list(islice(reports.likely_wishes(honest.shares[bin]), 4 * _LIKELY_WISHES))
            told = [likely[k] for k in rng.permutation(len(likely))[:_LIKELY_WISHES]]
            told.append(reports.padded(free & ~reports.listed))
            for _ in range(_RANDOM_WISHES):
                flips = free & (rng.random(len(free)) < pick(rng, (0, 0, 0.3)))
                told.append(reports.false_numbers(rng, reports.listing(reports.listed ^ flips)))
            distinct = {report.tobytes(): report for report in told if reports.distance(report)}
            yield from (Lie.telling(bin, reports, report) for report in distinct.values())

    def _other_lists(self, case: Case, honest: Outcome, tried: Lies, *, every: bool) -> Iterator[Lie]:
        """A few lies, drawn by how likely they are to pay. Now and then, all those of a bin."""
        rng, truth, claims = self.rng, case.reported, tried.claims
        unwanted = case.listed & ~truth & (claims and case.kind.form != "bids")
        shares = honest.shares / honest.scales[:, None]
        held = truth & (shares > 0)
        lacks = (truth & (shares < 1 - TOLERANCE) & (case.size <= case.capacity[:, None])).any(axis=1)
        has_room = (shares * case.size).sum(axis=1) < case.capacity * (1 - TOLERANCE)
        hope = np.where(lacks, np.where(has_room, 1, 0.4), 0.05)
        # Giving up an item sets rivals moving. Other changes pay only where reports steer, so they go in bulk.
        single = np.where(held, np.where(truth.sum(axis=0) > 1, 1, 0.4) * hope[:, None], 0)
        items = np.arange(truth.shape[1])
        lies = [(bin, items == item) for bin, item in np.argwhere(rng.random(truth.shape) < single).tolist()]
        for often, among in ((0.6, truth & ~held), (0.5, unwanted), (0.1, truth | unwanted)):
            flips = among & (rng.random(truth.shape) < pick(rng, (0.3, 0.5, 0.5, 1)))
            bins = np.flatnonzero(flips.any(axis=1) & (rng.random(len(hope)) < often * hope))
            lies += [(bin, flips[bin]) for bin in bins.tolist()]
        yield from (Lie.flipping(*lies[k]) for k in rng.permutation(len(lies))[:_LIES_PER_MARKET])
        if not every and rng.random() >= _ENUMERATED:
            return
        for bin in range(len(hope)) if every else [pick(rng, range(len(hope)))]:
            options = np.flatnonzero((truth | unwanted)[bin])[:_MOST_ENUMERATED]
            for count in range(len(options)):
                yield from (Lie.flipping(bin, np.isin(items, flips)) for flips in combinations(options, count + 1))

    def _climb(self, trade: _Trade) -> Iterator[_Trade]:
        """Change the market and keep the lie. Yield what pays, and trades of other patterns that turn up."""
        idle = 0
        for _ in range(_MOST_STEPS):
            if idle > _PATIENCE:
                return
            idle += 1
            case = self._changed(trade)
            if (case.reported != trade.case.reported)[trade.lie.bin, trade.lie.flips].any():
                continue
            honest = self.runner.run(trade.pipeline, case)
            other = honest and self._trade(trade.pipeline, case, honest, trade.lie)
            if not other:
                continue
            if other.pays or other.pattern[:3] != trade.pattern[:3]:
                yield other
            elif other.rate >= trade.rate:
                idle, trade = 0 if other.rate > 1.02 * trade.rate else idle, other

    def _changed(self, trade: _Trade) -> Case:
        rng, case, moved, liar = self.rng, trade.case, trade.moved, trade.lie.bin
        if trade.rate < 0.98 and rng.random() < 0.6:  # about enough to make it pay, if nothing else changes
            item = pick(rng, np.flatnonzero((moved[liar] != 0) & case.reported[liar]).tolist())
            factor = (1.1 / max(trade.rate, 1e-3)) ** pick(rng, (0.5, 1, 1, 1.5))
            is_gain = (moved[liar, item] > 0) == (case.worth[liar, item] >= 0)
            return revalued(rng, case, liar, item, factor if is_gain else 1 / factor)
        for _ in range(pick(rng, (1, 1, 2))):
            bin, item = pick(rng, np.argwhere((moved != 0) | (rng.random() < 0.5)).tolist())
            case = mutated(rng, case, bin, item)
        return case

    def _trade(self, pipeline: Pipeline, case: Case, honest: Outcome, lie: Lie) -> _Trade | None:
        """What the lie does, if it is of a kind to try and wins anything."""
        bin, reports = lie.bin, case.reports(lie.bin)
        report = lie.report(reports)
        told = reports.lies_in(report)
        if not any(told) or not self._kinds_to_try(case, honest).include(told):
            return None
        lied = self._outcome(pipeline, case, lie, report)
        if lied is None:
            return None
        self.runner.tally.lies += 1
        moved, worth = lied.shares - honest.shares, np.where(case.reported[bin], case.worth[bin], 0)
        change, noise = moved[bin] * worth, _NOISE * (honest.shares[bin] @ abs(worth)) + TOLERANCE * abs(worth).max()
        if (won := float(change[change > 0].sum())) <= noise:
            return None
        lost, pattern = won - float(change.sum()), _pattern(case, honest, bin, moved, told)
        pays, promise = won > lost + noise, honest.guarantee
        if promise.max_gain and Lies.ruled_out(promise, duty=case.kind.duty).include(told):
            lost += promise.max_gain
            self.runner.tally.bounded += pays and won <= lost + noise
            pays = won > lost + noise
        else:
            pays = pays or bool((reports.top_sets(case.market, bin) @ moved[bin] > _LEAST_CHANCE).any())
        return _Trade(case, pipeline, lie, moved, won / max(lost, noise), pays, pattern)

    def _outcome(self, pipeline: Pipeline, case: Case, lie: Lie, report: Floats) -> Outcome | None:
        """None also if the lie makes the rules impossible to meet, since nothing is handed out then."""
        try:
            lied = reporting(case.market, lie.bin, np.arange(len(report)), report)
            return self.runner.run_on(pipeline, lied, case.market)
        except PluginError as error:
            raise FaultError(Find(case.reporting(lie.bin, report), pipeline, fault=str(error))) from error
        except (UnfitMarketError, InputError) as error:
            if isinstance(error, UnmetRulesError) and not case.market.meets("upper-limits"):
                return None
            other = f"if bin {quoted(case.market.bins[lie.bin])} reports {_as_text(case, report)}: {error}"
            fault = f"it gives an answer for the truth, but raises an error for some other report, as {other}"
            raise FaultError(Find(replace(case, lie=lie), pipeline, fault=fault)) from error


def manipulation_of(find: Find) -> Manipulation:
    """The lie of a find, run once more as an audit would."""
    case, lie = find.case, find.case.lie
    assert lie is not None
    liar = Liar(find.pipeline, case.market, lie.bin, claims=bool((lie.flips & ~case.reported[lie.bin]).any()))
    report, promise = (
        lie.report(case.reports(lie.bin))[liar.options.item],
        plan_of(find.pipeline, case.market).guarantee,
    )
    return liar.manipulation(report, liar.outcome(liar.reports.truth), liar.outcome(report), promise)


def _as_text(case: Case, report: Floats) -> str:
    items, scale = np.flatnonzero(report > UNLISTED), case.kind.scale
    numbers = f" with the {scale}s {as_stated(report[items], scale).tolist()}" if case.kind.wishes else ""
    return f"the items {tables_of(case.market).items[items].tolist()}{numbers}"


def _pattern(case: Case, honest: Outcome, bin: int, moved: Floats, told: Lies) -> _Pattern:
    up, down = moved > TOLERANCE, moved < -TOLERANCE
    size, capacity = case.size[bin % len(case.size)], case.capacity[bin] * honest.scales[bin]
    loads, touched = moved[bin] * size, np.flatnonzero((up | down).any(axis=1))
    return _Pattern(
        taken=bool((up[bin] & down.any(axis=0)).any()),
        had_room=bool(honest.shares[bin] @ size + loads[up[bin]].min(initial=np.inf) <= capacity * (1 + 1e-6)),
        heavier=bool(loads.sum() > 1e-6 * capacity),
        won=min(2, int(up[bin].sum())),
        lost=min(2, int(down[bin].sum())),
        bins=min(3, len(touched)),
        earlier=bool((touched < bin).any()),
        has_rows=len(case.market.rows) > 0,
        false_wishes=told.wishes,
    )


_MOST_PAIRS = 12  # the optimum comes from listing all assignments
_STARTS, _RATIO_PATIENCE = 30, 60
_BROKEN = 1 + 10 * TOLERANCE  # times the declared ratio


@dataclass
class RatioSearch:
    """With `declared`, a score is the ratio over the declared one, and the first broken promise is the only find."""

    runner: Runner
    rng: np.random.Generator
    declared: bool

    def finds(self, first: Sequence[Case]) -> Iterator[Find]:
        """Ever worse markets, until the runner is spent."""
        worst = False, 0.0
        for find in self._tried(first):
            if find.gravity > worst and (find.breaks_promise or not self.declared):
                worst = find.gravity
                yield find
                if self.declared or find.score == np.inf:
                    return

    def again(self, find: Find, case: Case) -> Find | None:
        """The find in a simpler case, if that is about as bad."""
        other = self._retried(find.pipeline, case)
        is_as_bad = self.declared or other.score >= find.score * 0.999
        return other if is_as_bad and other.breaks_promise >= find.breaks_promise else None

    def _tried(self, first: Sequence[Case]) -> Iterator[Find]:
        fresh = self.runner.fresh(self.rng, first, _MOST_PAIRS)
        while True:
            starts = []
            for case, pipeline, outcome in islice(fresh, _STARTS):
                starts.append(self._scored(pipeline, case, outcome))
                yield starts[-1]
            if not starts:
                return
            yield from self._climb(max(starts, key=lambda find: find.score))

    def _climb(self, find: Find) -> Iterator[Find]:
        idle = 0
        while (idle := idle + 1) < _RATIO_PATIENCE and find.score > 0 and find.case.generated is None:
            case = find.case
            for _ in range(pick(self.rng, (1, 1, 2, 3))):
                bin, item = (pick(self.rng, range(count)) for count in case.listed.shape)
                case = mutated(self.rng, case, bin, item)
            other = self._retried(find.pipeline, case)
            yield other
            if other.score >= find.score:
                idle, find = 0 if other.score > 1.001 * find.score else idle, other

    def _retried(self, pipeline: Pipeline, case: Case) -> Find:
        small = len(case.market.pairs) <= _MOST_PAIRS
        return self._scored(pipeline, case, self.runner.run(pipeline, case) if small else None)

    def _scored(self, pipeline: Pipeline, case: Case, outcome: Outcome | None) -> Find:
        promised = outcome.guarantee.ratio if outcome else None
        unit = promised if self.declared else 1
        if outcome is None or unit is None:
            return Find(case, pipeline, 0.0, breaks_promise=False)
        ratio = ratio_of(case.market, float((outcome.shares * case.worth).sum()))
        return Find(case, pipeline, ratio / unit, breaks_promise=promised is not None and ratio >= promised * _BROKEN)


def broken_ratio(find: Find) -> str:
    """The complaint about a find whose ratio is above the declared one."""
    market = find.case.market
    plan = plan_of(find.pipeline, market)
    welfare = float(plan.marginals @ market.pairs.value)
    return (
        f"it declares the ratio {plan.guarantee.ratio:.6g}, but keeps {number(welfare)}, "
        f"which is a ratio of {ratio_of(market, welfare):.10g}"
    )
