"""What a mechanism must satisfy. Each check returns what it tried, or raises its complaint."""

import copy
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import get_args

import numpy as np

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import Lottery, Rounder
from gapbs_framework._core.market import Market
from gapbs_framework._core.pipeline import Pipeline, plan_of
from gapbs_framework._core.text import number
from gapbs_framework._studies.assignments import feasible_assignments
from gapbs_framework._studies.hunt import manipulation_of, ratio_and_fault
from gapbs_framework._studies.hunting.chase import Chase
from gapbs_framework._studies.hunting.lies import LieSearch
from gapbs_framework._studies.hunting.quarry import Find
from gapbs_framework._studies.hunting.ratios import RatioSearch
from gapbs_framework.errors import GapbsError, InputWarning, UnfitMarketError, UnmetRulesError
from gapbs_framework.lp import lp_bound
from gapbs_framework.plugin import Feature
from gapbs_framework.testing._check import ComplaintError, NotApplicableError
from gapbs_framework.testing._trials import Trials, untested

_RATIO_SHARE = 10  # a broken ratio is far easier to find than a lie, so it gets a tenth of the effort
_LP_NOISE = 1e-6


class Unrounded(Rounder):
    """Stands in for a rounder, to show a mechanism's own shares. It also takes what no real one can round."""

    handles = get_args(Feature)

    def scales(self, market: Market) -> Floats:
        return np.ones(len(market.capacity))

    def round(self, market: Market, x: Floats) -> Lottery:
        raise UnfitMarketError("these shares are not meant to be rounded")


@dataclass(frozen=True)
class MechanismChecks:
    """`pipelines` has the mechanism with each rounder, and `bare` has it with `Unrounded`."""

    trials: Trials
    pipelines: Sequence[Pipeline]
    bare: Pipeline

    def all(self) -> list[Callable[[], str]]:
        """The checks, cheapest first."""
        return [self.feasibility, self.determinism, self.row_order, self.truthfulness, self.ratio]

    def feasibility(self) -> str:
        """The pipeline itself checks branches, outcomes and reasons, and raises if they break the contract."""

        def question(market: Market) -> str | None:
            try:
                self.bare.marginals(market)
            except UnmetRulesError:
                if len(feasible_assignments(market)):
                    return "it says that the rules cannot all be met, but an assignment meets them"
                raise
            for pipeline in self.pipelines:
                with suppress(*[UnfitMarketError] * bool(market.features)):  # a rounder need not handle them
                    result = pipeline.run(market, seed=0)
                    list(result.outcomes())
                    result.explain(market.bins[0])
            return None

        return self.trials.ask(question)

    def determinism(self) -> str:
        def question(market: Market) -> str | None:
            twin, first = copy.deepcopy(self.bare), self.bare.marginals(market)
            if all(np.array_equal(first, again.marginals(market)) for again in (self.bare, self.bare, twin)):
                return None
            return "it gives different answers on the same market; keep no state, and to use chance return branches"

        return self.trials.ask(question)

    def row_order(self) -> str:
        def question(market: Market) -> str | None:
            frames = market.to_frames()
            unordered = {"pairs", "reports", "wishes", "fixed"} & set(frames)
            frames |= {name: frames[name].sample(frac=1, random_state=0) for name in unordered}
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # such as ranks that skip a number
                rebuilt = Market.from_frames(**frames)
            same = np.array_equal(self.bare.marginals(market), self.bare.marginals(rebuilt))
            return None if same else "its answer changes when the market is rebuilt from shuffled rows"

        return self.trials.ask(question)

    def truthfulness(self) -> str:
        def complaint(find: Find) -> str:
            promise = plan_of(find.pipeline, find.sketch.market).guarantee
            declared = f"truthful={promise.truthful!r}" + " and wishes=True" * (
                promise.wishes and find.sketch.kind.wishes
            )
            return f"it declares {declared}, but under {find.pipeline}: {manipulation_of(find)}"

        self._require("truthfulness", lambda guarantee: guarantee.truthful != "none" or guarantee.wishes)
        chase = Chase(partial(LieSearch, claims=None, promised=True), self.pipelines, self.bare)
        return self._hunted(chase, self.trials.effort, complaint)

    def ratio(self) -> str:
        self._require("ratio", lambda guarantee: guarantee.ratio is not None)
        if getattr(self.trials.plugin, "ratio_against_lp", False):
            self.trials.ask(self._short_of_lp)
        # The promise is tightest without rounding, so every second market is not rounded.
        pipelines = [pipeline for rounded in self.pipelines for pipeline in (self.bare, rounded)]
        chase = Chase(partial(RatioSearch, declared=True), pipelines, self.bare)
        effort = max(1, self.trials.effort // _RATIO_SHARE)
        return self._hunted(chase, effort, lambda find: f"{ratio_and_fault(find)[1]}, under {find.pipeline}")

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
        ran = False
        for sketch in self.trials.sketches():
            with suppress(GapbsError):  # the hunt will meet it again, and show where
                if is_made(plan_of(self.bare, sketch.market).guarantee):
                    return
                ran = ran or len(sketch.market.pairs) > 0
        if ran:
            raise NotApplicableError(f"it declares no {promise}")

    def _hunted(self, chase: Chase, effort: int, complaint: Callable[[Find], str]) -> str:
        trials = self.trials
        find, tally, interrupted = chase.run(effort, trials.seed, trials.seconds)
        if interrupted:
            raise KeyboardInterrupt
        if find:
            raise ComplaintError(find.fault or complaint(find), find.sketch.market)
        if not tally.markets:
            raise untested(tally.refusal or "the time limit came first")
        timed_out = tally.runs < effort and trials.seconds < np.inf
        return f"{tally}{', until the time limit' * timed_out}; that is no proof"
