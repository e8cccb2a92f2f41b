"""What a mechanism, a rounder and a rule must satisfy."""

import copy
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats, frozen, totals
from gapbs_framework._core.contract import capacities_of, pair_name, scales_of
from gapbs_framework._core.forms import Form
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import RULES, Rounder, Rule
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.order import generator
from gapbs_framework._core.pipeline import Pipeline, plan_of
from gapbs_framework._core.plan import Rounding
from gapbs_framework._core.registry import default_options, format_call, parse_call
from gapbs_framework._core.run import Run
from gapbs_framework._core.text import counted, number
from gapbs_framework._organiser.runs.verification import verify
from gapbs_framework._studies.hunt import Batches, SearchMaker
from gapbs_framework._studies.hunt.runner import Find, Tally
from gapbs_framework._studies.hunt.searches import LieSearch, RatioSearch, broken_ratio, manipulation_of
from gapbs_framework._studies.limit import can_list, feasible_assignments
from gapbs_framework._studies.reports import Lies
from gapbs_framework._studies.workers import seconds_of
from gapbs_framework.errors import GapbsError, InputWarning, PluginError, UnfitMarketError, UnmetRulesError
from gapbs_framework.lp import lp_bound
from gapbs_framework.testing._trials import Attempts, ComplaintError, NotApplicableError, Trials

_RATIO_SHARE = 10  # a broken ratio is far easier to find than a lie, so it gets a tenth of the effort
_LP_NOISE = 1e-6
_MOST_LISTED = 5000  # outcomes


@dataclass(frozen=True)
class MechanismChecks:
    """`pipelines` has the mechanism with each rounder, and `bare` has it with `Unrounded`."""

    trials: Trials
    pipelines: Sequence[Pipeline]
    bare: Pipeline

    def all(self) -> Attempts:
        """The checks, cheapest first."""
        questions = self.feasibility, self.determinism, self.row_order
        asked: Attempts = {question.__name__: partial(self.trials.ask, question) for question in questions}
        return asked | {"truthfulness": self.truthfulness, "ratio": self.ratio}

    def feasibility(self, market: Market) -> str | None:
        """The pipeline itself checks branches, outcomes and reasons, and raises if they break the contract."""
        try:
            self.bare.marginals(market)
        except UnmetRulesError:
            if can_list(market) and len(feasible_assignments(market)):
                return "it says that the rules cannot all be met, but an assignment meets them"
            raise
        for pipeline in self.pipelines:
            with suppress(UnfitMarketError):  # a rounder need not take every market
                result = pipeline.run(market, seed=0)
                list(islice(result.outcomes(), _MOST_LISTED))
                result.explain(market.bins[0])
        return None

    def determinism(self, market: Market) -> str | None:
        twin, first = copy.deepcopy(self.bare), self.bare.marginals(market)
        if all(np.array_equal(first, again.marginals(market)) for again in (self.bare, self.bare, twin)):
            return None
        return "it gives different answers on the same market; keep no state, and to use chance return branches"

    def row_order(self, market: Market) -> str | None:
        frames = market.to_frames()
        unordered = {"pairs", "reports", "wishes", "fixed"} & set(frames)
        shuffled = {name: frames[name].sample(frac=1, random_state=0) for name in unordered}
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # such as ranks that skip a number
            rebuilt = Market.from_frames(**frames | shuffled)
            if any(tables_of(market).from_answers):  # the frames make every list public
                market = Market.from_frames(**frames)
        same = np.array_equal(self.bare.marginals(market), self.bare.marginals(rebuilt))
        return None if same else "its answer changes when the market is rebuilt from shuffled rows"

    def truthfulness(self) -> str:
        def complaint(find: Find) -> str:
            promise = plan_of(find.pipeline, find.case.market).guarantee
            declared = f"max_gain={promise.max_gain:g}" if promise.max_gain else f"truthful={promise.truthful!r}"
            if promise.wishes and find.case.kind.wishes:
                declared += " and wishes=True"
            return f"it declares {declared}, but under {find.pipeline}: {manipulation_of(find)}"

        self._require("truthfulness", lambda guarantee: any(Lies.ruled_out(guarantee, duty=False)))
        search = partial(LieSearch, claims=None, promised=True)
        tally, tried = self._hunted(search, self.pipelines, self.trials.runs, complaint)
        if not tally.lies:
            raise NotApplicableError(f"no lie that it rules out could be tried on {counted(tally.markets, 'market')}")
        return tried

    def ratio(self) -> str:
        self._require("ratio", lambda guarantee: guarantee.ratio is not None)
        if getattr(self.trials.plugin, "ratio_against_lp", False):
            self.trials.ask(self._short_of_lp)
        # The promise is tightest without rounding, so every second market is not rounded.
        pipelines = [pipeline for rounded in self.pipelines for pipeline in (self.bare, rounded)]
        search = partial(RatioSearch, declared=True)
        effort = max(1, self.trials.runs // _RATIO_SHARE)
        return self._hunted(search, pipelines, effort, lambda find: f"{broken_ratio(find)}, under {find.pipeline}")[1]

    def _short_of_lp(self, market: Market) -> str | None:
        plan = plan_of(self.bare, market)
        welfare, ratio = float(plan.marginals @ market.pairs.value), plan.guarantee.ratio
        if ratio is None:
            return None
        held = float(market.held.value.sum())  # a mechanism's ratio is about what fixed pairs leave
        if (bound := lp_bound(market) - held) <= welfare * ratio + _LP_NOISE * (abs(bound) + abs(held)):
            return None
        return (
            f"it declares the ratio {ratio:.6g} and ratio_against_lp, but keeps {number(welfare)} "
            f"where the LP's optimum is {number(bound)}"
        )

    def _require(self, promise: str, is_made: Callable[[Guarantee], bool]) -> None:
        """Skip the check if the mechanism runs, and makes that promise on no trial market."""

        def question(market: Market) -> str | None:  # an error is an answer too: the hunt will show where it arises
            return promise if is_made(plan_of(self.bare, market).guarantee) else None

        ran = False
        for case, answer in self.trials.answers(question, Tally()):
            if answer:
                return
            ran = ran or len(case.market.pairs) > 0
        if ran:
            raise NotApplicableError(f"it declares no {promise}")

    def _hunted(
        self, search: SearchMaker, pipelines: Sequence[Pipeline], effort: int, complaint: Callable[[Find], str]
    ) -> tuple[Tally, str]:
        trials, batches = self.trials, Batches(search, pipelines, self.bare, self.trials.generator)
        find, tally, interrupted = batches.run(effort, trials.seed, seconds_of(trials.time_limit))
        if interrupted:
            raise KeyboardInterrupt
        if find:
            raise ComplaintError(find.fault or complaint(find), find.case)
        if not tally.markets:
            raise trials.untested(tally.refusal() or "the time limit came first")
        timed_out = tally.runs < effort and seconds_of(trials.time_limit) < np.inf
        tried = f"{tally}, until the time limit" if timed_out else str(tally)
        return tally, trials.outcome(f"{tried}; that is no proof", tally)


_DRAWS = 200


def feasibility(rounder: Rounder, market: Market) -> str | None:
    """A rounding checks each assignment, and raises if it breaks the contract."""
    for x in _points(rounder, market):
        with _rounding(rounder, market, x) as rounding:
            list(rounding.listed())
            for seed in range(5):
                rounding.draw(generator(seed))
    return None


def exact_marginals(rounder: Rounder, market: Market) -> str | None:
    """A rounding checks its marginals after the last outcome."""
    for x in _points(rounder, market):
        with _rounding(rounder, market, x) as rounding:
            list(rounding.outcomes())
    return None


def draws(rounder: Rounder, market: Market) -> str | None:
    """One seed gives one draw, and draws follow the marginals."""
    x = next(_points(rounder, market))
    with _rounding(rounder, market, x) as rounding, _rounding(rounder, market, x) as twin:
        drawn = [rounding.draw(generator(seed)) for seed in range(_DRAWS)]
        if not all(np.array_equal(drawn[seed], twin.draw(generator(seed))) for seed in range(10)):
            return f"one seed gives different draws for x = {x.tolist()}"
    chance = x * rounding.scales[market.pairs.bin]
    counts = np.bincount(np.concatenate(drawn), minlength=len(x))
    allowed = 5 * np.sqrt(_DRAWS * chance * (1 - chance)) + 4  # a sound rounder fails this less than once in a million
    for pair in np.flatnonzero(np.abs(counts - _DRAWS * chance) > allowed)[:1]:
        return (
            f"for x = {x.tolist()}, it drew {pair_name(market, pair)} in {counts[pair]} of {_DRAWS} draws, "
            f"but its chance must be {chance[pair]:.4g}"
        )
    return None


def public_scales(rounder: Rounder, market: Market) -> str | None:
    """Reports move neither its scales nor the capacities that it leaves to the mechanism."""
    for name, measure in (("scales", scales_of), ("capacities", capacities_of)):
        public = measure(rounder, market.public)
        for reported in (market, *(market.with_report(bin, market.report(bin)[1:]) for bin in market.bins)):
            if not np.array_equal(public, found := measure(rounder, reported)):
                return f"its {name} depend on reports: {public.tolist()} with none, and {found.tolist()} with some"
    return None


@contextmanager
def _rounding(rounder: Rounder, market: Market, x: Floats) -> Iterator[Rounding]:
    try:
        yield Rounding(market, x, rounder, scales_of(rounder, market.public))
    except PluginError as error:
        raise PluginError(f"for x = {x.tolist()}, {error}") from error


def _points(rounder: Rounder, market: Market) -> Iterator[Floats]:
    """What a mechanism may give it: a dense point with cycles, a sparse one with a tiny share, a nearly whole one."""
    pairs, rng = market.pairs, np.random.default_rng(len(market.pairs))
    room = capacities_of(rounder, market.public)
    if not market.meets("upper-limits"):
        chosen = feasible_assignments(market) if can_list(market) else np.zeros(0)
        if not len(chosen) or (room < market.capacity).any():
            raise UnfitMarketError("under a minimum the kit mixes whole assignments, and here it finds none that fit")
        for shares in (rng.dirichlet(np.ones(6)), np.array([0.5, 0.5 - 1e-7, 1e-7]), np.ones(1)):
            yield frozen(np.minimum(1, shares @ chosen[rng.integers(len(chosen), size=len(shares))]))
        return
    rows, count = market.rows, len(pairs)
    # Only these points have a lottery: no pair breaks a row alone, and a row that counts holds a whole number of pairs.
    barred, largest = rows.blocking(np.zeros(count)) >= 0, np.zeros(len(rows))
    weight = np.where(barred[rows.column], 0, rows.coefficient)
    np.maximum.at(largest, rows.row, weight)
    is_even = totals(rows.row, weight * (largest[rows.row] - weight), len(rows)) == 0
    upper, counts = rows.upper.copy(), is_even & (largest > 0)
    upper[counts] = np.minimum(upper[counts], np.floor(upper[counts] / largest[counts] + TOLERANCE) * largest[counts])
    for drawn in np.stack([rng.uniform(0.3, 1, count), rng.choice([0, 1e-7, 0.5, 1], count), rng.choice(2, count)]):
        x = np.where(barred, 0, drawn)
        x /= np.maximum(1, totals(pairs.item, x, 0)[pairs.item] / market.seats[pairs.item])
        sums, kept = totals(rows.row, rows.coefficient * x[rows.column], len(rows)), np.ones(count)
        np.minimum.at(kept, rows.column, np.divide(upper, sums, out=np.ones(len(rows)), where=sums > 0)[rows.row])
        x *= kept
        yield frozen(x / np.maximum(1, totals(pairs.bin, x * pairs.size, 0)[pairs.bin] / room[pairs.bin]))


ROUNDER_CHECKS: Sequence[Callable[[Rounder, Market], str | None]] = (public_scales, feasibility, exact_marginals, draws)


@dataclass(frozen=True)
class RuleChecks:
    """`market` does not have the rule yet."""

    rule: Rule
    market: Market

    def all(self) -> Attempts:
        """The checks. A later one may fail only because an earlier one does."""
        checks = self.linearity, self.blindness, self.determinism, self.options, self.saving
        return {check.__name__: partial(self._attempt, check) for check in checks}

    def linearity(self) -> None:
        """Compiling refuses whatever is not linear."""
        self._with(self.rule)

    def blindness(self) -> None:
        """A rule is never shown the reports. One that asks for them silently gives the wrong rows."""
        shown, blind = self._with(_ShownReports(self.rule, self.market)), self._with(self.rule)
        if not all(map(np.array_equal, _numbers(shown), _numbers(blind))):
            raise ComplaintError(
                "its rows change if it is shown the reports. A rule never sees them, so market.pairs is empty; "
                "loop over market.bins and market.items instead"
            )
        if not self._row_count():
            raise ComplaintError("it gives no row on this market, so nothing was checked. Give a market where it does")

    def determinism(self) -> None:
        """Each process orders a set of texts in its own way, so a fresh one compiles it too."""
        from loky import ProcessPoolExecutor

        twin, first = copy.deepcopy(self.rule), self._with(self.rule).digest
        if any(self._with(rule).digest != first for rule in (self.rule, twin)):
            raise ComplaintError("it gives different rows each time; keep no state, and use no chance")
        other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
        with ProcessPoolExecutor(1, env={"PYTHONHASHSEED": other_seed}) as process, _complaining():
            elsewhere = process.submit(_digest, self.market, self.rule).result()
        if elsewhere != first:
            raise ComplaintError(
                "it gives different rows in another process, so a commitment would not hold. Sort any set that it "
                "loops over"
            )

    def options(self) -> None:
        """The command line gives a rule as text."""
        kind = type(self.rule)
        if lost := [name for name in default_options(kind) if not hasattr(self.rule, name)]:
            raise ComplaintError(f"it does not keep the option {lost[0]!r} in an attribute of the same name")
        text = format_call(RULES.name_of(self.rule), self.rule, defaults=True)
        with _complaining("its options must be Python literals: "):
            again = kind(**parse_call(text).options)
        if self._with(again).digest != self._with(self.rule).digest:
            raise ComplaintError(f"its text, {text}, gives a rule with other rows")

    def saving(self) -> None:
        """A saved run holds the rows, and not the rule."""
        market = self._with(self.rule)
        with tempfile.TemporaryDirectory() as parent, _complaining("no run could be saved and opened again: "):
            Pipeline().run(market, seed=0).save(folder := Path(parent) / "run")
            loaded, verdict = Run.load(folder), verify(folder)
        if loaded.market.digest != market.digest or not verdict:
            raise ComplaintError(f"a saved run does not hold the same rows, or does not verify: {verdict}")

    def _with(self, rule: Rule) -> Market:
        with _complaining(), warnings.catch_warnings(action="ignore", category=InputWarning):
            return self.market.with_rules(rule)

    def _row_count(self) -> int:
        return len(tables_of(self._with(self.rule)).given_rows) - len(tables_of(self.market).given_rows)

    def _attempt(self, check: Callable[[], None]) -> str:
        check()
        return f"a market where it gives {counted(self._row_count(), 'row')}"


@dataclass(frozen=True)
class _ShownReports(Rule):
    """The rule, given the market's reports."""

    rule: Rule
    given: Market

    def write_rows(self, market: Market) -> Iterable[Form]:
        return self.rule.write_rows(self._with_reports(market))

    def constrain(self, block: Any, x: Any, market: Market) -> None:
        if type(self.rule).constrain is not Rule.constrain:
            self.rule.constrain(block, x, self._with_reports(market))

    def _with_reports(self, public: Market) -> Market:
        tables, given = tables_of(public), tables_of(self.given)
        reports = {name: getattr(given, name) for name in ("pairs", "reported", "unasked", "wishes")}
        return replace(public, _tables=replace(tables, **reports))


def _numbers(market: Market) -> list[Any]:
    rows = tables_of(market).given_rows
    return [rows.row, rows.column, rows.coefficient, rows.lower, rows.upper, *rows.variables]


def _digest(market: Market, rule: Rule) -> str:
    return market.with_rules(rule).digest


@contextmanager
def _complaining(lead: str = "") -> Iterator[None]:
    try:
        yield
    except GapbsError as error:
        raise ComplaintError(f"{lead}{error}") from error
