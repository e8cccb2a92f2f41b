"""Runs the hunted pipeline on tiny markets, and keeps count."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

import numpy as np

from gapbs_framework._core.arrays import Floats, totals
from gapbs_framework._core.contract import keeps_room_back
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import FractionalMechanism, Lottery, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, parts_of, plan_of
from gapbs_framework._core.text import listed
from gapbs_framework._studies.hunt.cases import Case, weighted
from gapbs_framework._studies.hunt.families import all_kinds, random_case, roomier
from gapbs_framework.errors import (
    InputError,
    PluginError,
    SolverError,
    UnfitMarketError,
)
from gapbs_framework.plugin import Feature

_MOST_REFUSALS = 1000  # in a row; by then every kind of market was offered several times
_ROOMIER = 0.7  # most tiny markets are too tight for a rounder to keep any room back


class NoEffortLeftError(Exception):
    """The effort or the time is used up."""


class Outcome(NamedTuple):
    """What a pipeline gives on a market."""

    shares: Floats  # bins x items: the expected number of copies
    guarantee: Guarantee
    scales: Floats  # by bin: the share of a whole item that survives rounding


@dataclass(frozen=True)
class Find:
    """A market worth showing, with a lie that pays, with a ratio as its `score`, or with a `fault` of a plugin."""

    case: Case
    pipeline: Pipeline
    score: float = math.inf
    fault: str = ""


class FaultError(Exception):
    """A plugin broke its contract. The one argument is the `Find`."""


@dataclass
class Tally:
    """How much was tried."""

    runs: int = 0
    markets: int = 0
    unsolved: int = 0
    unpromised: int = 0  # markets on which hiding was not tried, because a rule or an option lets it pay
    features: Counter[str] = field(default_factory=Counter)
    refusal: str = ""  # one of them

    def add(self, other: "Tally") -> None:
        """Count that too."""
        self.runs += other.runs
        self.markets += other.markets
        self.unsolved += other.unsolved
        self.unpromised += other.unpromised
        self.features += other.features
        self.refusal = self.refusal or other.refusal

    def __str__(self) -> str:
        features = listed([f"{self.features[name]} with {name}" for name in sorted(self.features, reverse=True)])
        unsolved = f", of which a solver gave up on {self.unsolved}" * bool(self.unsolved)
        unpromised = f", with no hiding on the {self.unpromised} where the guarantee leaves out ticks"
        markets = f"{self.markets} markets{f' ({features})' * bool(features)}"
        return f"{markets} in {self.runs} runs{unsolved}{unpromised * bool(self.unpromised)}"


@dataclass
class Runner:
    """The pipelines share a mechanism, and take turns. The `spare` gets the markets that they refuse."""

    pipelines: Sequence[Pipeline]
    spare: Pipeline | None = None
    effort: float = math.inf
    deadline: float = math.inf  # by the wall clock, which workers on other machines share
    tally: Tally = field(default_factory=Tally)
    watch: Callable[[], None] | None = None  # called before each new market

    def run(self, pipeline: Pipeline, case: Case) -> Outcome | None:
        """One run on the case's market. None if it is refused, or a solver gives up."""
        try:
            return self.run_on(pipeline, case.market)
        except (UnfitMarketError, InputError) as refusal:
            if not (self.tally.refusal and case.market.features):  # a plain market's says most
                self.tally.refusal = str(refusal)
            return None
        except PluginError as error:
            raise FaultError(Find(case, pipeline, fault=str(error))) from error

    def run_on(self, pipeline: Pipeline, market: Market) -> Outcome | None:
        """One run. None if a solver gives up."""
        if self.tally.runs >= self.effort or time.time() >= self.deadline:
            raise NoEffortLeftError
        self.tally.runs += 1
        try:
            plan = plan_of(pipeline, market)
        except SolverError as error:
            self.tally.unsolved, self.tally.refusal = self.tally.unsolved + 1, str(error)
            return None
        tables, pairs = tables_of(market), market.pairs
        bins, items = len(market.capacity), len(tables.quantity)
        shares = totals(pairs.bin * items + tables.copies.item[pairs.item], plan.marginals, bins * items)
        scales = sum((arm.chance * arm.scales for arm in plan.arms), np.zeros(bins))
        return Outcome(shares.reshape(bins, items), plan.guarantee, scales)

    def fresh(
        self, rng: np.random.Generator, first: Sequence[Case], most_pairs: float = math.inf
    ) -> Iterator[tuple[Case, Pipeline, Outcome]]:
        """The `first` markets and then random ones, as far as they are taken. Refused kinds are offered less often."""
        usual, waiting, refusals = all_kinds(handled_by(self.pipelines[0])), list(first), 0
        weights = dict(usual)
        while refusals < _MOST_REFUSALS:
            if self.watch:
                self.watch()
            known = bool(waiting)
            case = waiting.pop(0) if known else random_case(rng, weighted(rng, weights))
            turn, runs = self.pipelines[self.tally.markets % len(self.pipelines)], self.tally.runs
            if not known and _keeps_room_back(turn) and case.kind.sizes != "counted" and rng.random() < _ROOMIER:
                case = roomier(case)
            if len(case.market.pairs) > most_pairs:
                continue
            for pipeline in (turn, self.spare) if self.spare and case.market.features else (turn,):
                if outcome := self.run(pipeline, case):
                    if not len(case.market.pairs):  # it shows nothing, not even that the kind is taken
                        break
                    weights[case.kind], refusals = usual[case.kind], 0
                    self.tally.markets += 1
                    self.tally.features.update(case.market.features)
                    yield case, pipeline, outcome
                    break
                self.tally.runs = runs  # or a choosy mechanism would get less of a hunt
            else:
                weights[case.kind], refusals = max(weights[case.kind] / 8, 1e-9), refusals + 1


def handles_of(plugin: FractionalMechanism | Rounder) -> set[str]:
    """The features that it declares. A plugin for plain markets may use the name `handles` for something else."""
    declared = plugin.handles if isinstance(plugin.handles, Collection) else ()
    return {feature for feature in get_args(Feature) if feature in list(declared)}


def handled_by(pipeline: Pipeline) -> set[str]:
    """The features that all its mechanisms take. The default takes them all."""
    named = [handles_of(part.mechanism) for part in parts_of(pipeline) if part.mechanism is not None]
    return set(get_args(Feature)).intersection(*named)


def _keeps_room_back(pipeline: Pipeline) -> bool:
    return any(part.rounder is not None and keeps_room_back(part.rounder) for part in parts_of(pipeline))


class Unrounded(Rounder):
    """Stands in for a rounder, to show a mechanism's own shares. It also takes what no real one can round."""

    handles = get_args(Feature)

    def scales(self, market: Market) -> Floats:
        return np.ones(len(market.capacity))

    def round(self, market: Market, x: Floats) -> Lottery:
        raise UnfitMarketError("these shares are not meant to be rounded")
