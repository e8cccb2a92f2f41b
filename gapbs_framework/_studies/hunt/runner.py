"""Runs the hunted pipeline on tiny markets, and keeps count."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import NamedTuple, TypeAlias, get_args

import numpy as np

from gapbs_framework._core.arrays import Floats, totals
from gapbs_framework._core.contract import keeps_room_back
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import FractionalMechanism, Lottery, Rounder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.pipeline import Pipeline, parts_of, plan_of
from gapbs_framework._core.structure import Trait, handled
from gapbs_framework._core.text import counted, listed
from gapbs_framework._studies.hunt.cases import Case, weighted
from gapbs_framework._studies.hunt.families import all_kinds, random_case, roomier
from gapbs_framework._studies.liar import read_again
from gapbs_framework.errors import InputError, PluginError, SolverError, UnfitMarketError
from gapbs_framework.plugin import Feature

MarketMaker: TypeAlias = Callable[[np.random.Generator], Market]
UNDECLARED = "the plugin does not declare that it handles them"
_MINIMUMS = "rules that ask for a minimum"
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
    breaks_promise: bool = True  # only a ratio can be found that does not

    @property
    def gravity(self) -> tuple[bool, float]:
        """A broken promise comes first, so that a worse ratio on a market with a weaker promise cannot hide it."""
        return self.breaks_promise, self.score


class FaultError(Exception):
    """A plugin broke its contract. The one argument is the `Find`."""


@dataclass
class Tally:
    """How much was tried."""

    runs: int = 0
    markets: int = 0
    lies: int = 0
    unsolved: int = 0
    unpromised: int = 0  # markets on which hiding was not tried, because a rule or an option lets it pay
    unrounded: int = 0  # markets that no rounder took
    bounded: int = 0  # lies that paid no more than the guarantee's `max_gain`
    features: Counter[str] = field(default_factory=Counter)
    refusals: dict[tuple[frozenset[str], int], str] = field(default_factory=dict)  # by features and unmet needs

    def add(self, other: "Tally") -> None:
        """Count that too."""
        for name, own in vars(self).items():
            setattr(self, name, own | other.refusals if name == "refusals" else own + getattr(other, name))

    def took(self, market: Market) -> None:
        """Count a market that was tried."""
        self.markets += 1
        self.features.update(_features(market))

    def refused(self, market: Market, reason: object) -> None:
        """Note why a market was not. Bad input, such as a missing column, is met last, so that market came closest."""
        self.refusals[_features(market), -1 if isinstance(reason, InputError) else 0] = str(reason)

    def suits(self, market: Market, plugins: Iterable[FractionalMechanism | Rounder | None]) -> bool:
        """Whether it meets the plugins' `needs`. A wrong need is let through, for the pipeline to name."""
        stated = (getattr(plugin, "needs", ()) for plugin in plugins)
        needs = [need for own in stated if isinstance(own, Collection) for need in own if need in get_args(Trait)]
        if unmet := [repr(need) for need in needs if not market.meets(need)]:
            self.refusals[_features(market), len(unmet)] = f"the plugin needs {listed(unmet)}"
        return not unmet

    def refusal(self, feature: str = "") -> str:
        """Why the market with this feature that came closest was refused. Empty if none was."""
        tried = set(self.features)
        having = [
            (unmet >= 0, len(own - tried), unmet, len(own), why)
            for (own, unmet), why in self.refusals.items()
            if feature in {"", *own}
        ]
        return min(having)[-1] if having else ""

    def untried(self, declared: Collection[str], *, generated: bool) -> dict[str, str]:
        """The features that no market had, each with the reason."""
        reasons = {}
        for feature in (*get_args(Feature), _MINIMUMS) if self.features["rules"] else get_args(Feature):
            if feature not in (*declared, _MINIMUMS):
                reasons[feature] = UNDECLARED
            elif not self.features[feature]:
                none = "the generator made no such market" if generated else "the effort ended before one came up"
                reasons[feature] = self.refusal(feature).removesuffix(".") or none
        return reasons

    def __str__(self) -> str:
        names = sorted(set(self.features) - {_MINIMUMS}, reverse=True)
        features = f" ({listed([f'{self.features[name]} with {name}' for name in names])})" if names else ""
        remarks = (
            (self.unsolved, f"of which a solver gave up on {self.unsolved}"),
            (self.unrounded, f"with no rounding on the {self.unrounded} that no rounder takes"),
            (self.bounded, f"where {counted(self.bounded, 'lie')} paid within the declared max_gain"),
            (self.unpromised, f"with no hiding on the {self.unpromised} where the guarantee leaves out ticks"),
        )
        return ", ".join([f"{self.markets} markets{features} in {self.runs} runs", *(text for n, text in remarks if n)])


def _features(market: Market) -> frozenset[str]:
    return market.features if market.meets("upper-limits") else market.features | {_MINIMUMS}


def untried_lines(reasons: Mapping[str, str]) -> list[str]:
    """A sentence for each reason, with the features that it kept from being tried."""
    groups = {why: [feature for feature in reasons if reasons[feature] == why] for why in reasons.values()}
    return [f"Not tried with {listed(features)}: {why}." for why, features in groups.items()]


def generated_cases(generator: MarketMaker, rng: np.random.Generator) -> Iterator[Case]:
    """The user's markets, each from a seed of its own."""
    while True:
        seed = int(rng.integers(1 << 32))
        if not isinstance(market := generator(np.random.default_rng(seed)), Market):
            raise InputError(f"the generator must return a Market, not {type(market).__name__}")
        yield Case.of(market, seed)


def check_generator(generator: object) -> None:
    """Refuse anything but None or a function."""
    if generator is not None and not callable(generator):
        raise InputError(f"generator is a function from a NumPy Generator to a Market, not {type(generator).__name__}")


@dataclass
class Runner:
    """The pipelines share a mechanism, and take turns. The `spare` gets the markets that they refuse."""

    pipelines: Sequence[Pipeline]
    spare: Pipeline | None = None
    generator: MarketMaker | None = None
    effort: float = math.inf
    deadline: float = math.inf  # by the wall clock, which workers on other machines share
    tally: Tally = field(default_factory=Tally)
    watch: Callable[[], None] | None = None  # called before each new market

    def run(self, pipeline: Pipeline, case: Case) -> Outcome | None:
        """One run on the case's market. None if it is refused, or a solver gives up."""
        try:
            suits = self.tally.suits(case.market, [part.mechanism for part in parts_of(pipeline)])
            return self.run_on(pipeline, case.market, case.market) if suits else None
        except (UnfitMarketError, InputError) as refusal:
            self.tally.refused(case.market, refusal)
            return None
        except PluginError as error:
            raise FaultError(Find(case, pipeline, fault=str(error))) from error

    def run_on(self, pipeline: Pipeline, market: Market, truth: Market) -> Outcome | None:
        """One run on a market that differs from `truth` in its reports at most. None if a solver gives up."""
        if self.tally.runs >= self.effort or time.time() >= self.deadline:
            raise NoEffortLeftError
        self.tally.runs += 1
        given = tables_of(truth)
        if (tables := read_again(tables_of(market), given)) is not tables_of(market):
            market = Market(tables)
        try:
            plan = plan_of(pipeline, market)
        except SolverError as error:
            self.tally.unsolved += 1
            self.tally.refused(market, error)
            return None
        bin, item, shape = market.pairs.bin, tables.copies.item[market.pairs.item], (len(given.bins), len(given.items))
        if (len(tables.bins), len(tables.items)) != shape:  # some vanished with their last bid
            bin, item = given.bins.get_indexer(tables.bins)[bin], given.items.get_indexer(tables.items)[item]
        shares = totals(bin * shape[1] + item, plan.marginals, math.prod(shape))
        scales = sum((arm.chance * arm.scales for arm in plan.arms), np.zeros(len(tables.bins)))
        return Outcome(shares.reshape(shape), plan.guarantee, scales)

    def fresh(
        self, rng: np.random.Generator, first: Sequence[Case], most_pairs: float = math.inf
    ) -> Iterator[tuple[Case, Pipeline, Outcome]]:
        """The `first` markets and then random ones, as far as they are taken. Refused kinds are offered less often."""
        usual, refusals = all_kinds(handled_by(self.pipelines[0])), 0
        weights = dict(usual)
        made_up = (random_case(rng, weighted(rng, weights)) for _ in count())
        for case in generated_cases(self.generator, rng) if self.generator else chain(first, made_up):
            if refusals >= _MOST_REFUSALS:
                return
            if self.watch:
                self.watch()
            turn, runs = self.pipelines[self.tally.markets % len(self.pipelines)], self.tally.runs
            is_random = not self.generator and case not in first
            if is_random and _keeps_room_back(turn) and case.kind.sizes != "counted" and rng.random() < _ROOMIER:
                case = roomier(case)
            if not self.generator and len(case.market.pairs) > most_pairs:
                continue
            for pipeline in filter(None, (turn, self.spare)):
                if outcome := self.run(pipeline, case):
                    if len(case.market.pairs):  # else it shows nothing, not even that the kind is taken
                        weights[case.kind], refusals = usual.get(case.kind, 0), 0
                        self.tally.took(case.market)
                        self.tally.unrounded += pipeline is not turn
                        yield case, pipeline, outcome
                    break
                self.tally.runs = runs  # or a choosy mechanism would get less of a hunt
            else:
                weights[case.kind], refusals = max(weights.get(case.kind, 0) / 8, 1e-9), refusals + 1


def handles_of(plugin: FractionalMechanism | Rounder) -> set[str]:
    """The features that it declares. A plugin for plain markets may use the name `handles` for something else."""
    declared = plugin.handles if isinstance(plugin.handles, Collection) else ()
    return set(handled(feature for feature in get_args(Feature) if feature in list(declared)))


def handled_by(pipeline: Pipeline) -> set[str]:
    """The features that all its mechanisms take. The default takes them all."""
    named = [handles_of(part.mechanism) for part in parts_of(pipeline) if part.mechanism is not None]
    return set(get_args(Feature)).intersection(*named)


def _keeps_room_back(pipeline: Pipeline) -> bool:
    return any(part.rounder is not None and keeps_room_back(part.rounder) for part in parts_of(pipeline))


def without_rounding(pipeline: Pipeline) -> Pipeline | None:
    """The pipeline for markets that no rounder takes. None if it names its rounders, or is the default."""
    parts = parts_of(pipeline)
    if any(part.mechanism is None for part in parts) or all(part.rounder for part in parts):
        return None
    bare = [(part.chance or 1, Pipeline(part.mechanism, part.rounder or Unrounded())) for part in parts]
    return Pipeline.mix(bare) if len(bare) > 1 else bare[0][1]


class Unrounded(Rounder):
    """Stands in for a rounder, to show a mechanism's own shares. It also takes what no real one can round."""

    handles = get_args(Feature)

    def scales(self, market: Market) -> Floats:
        return np.ones(len(market.capacity))

    def round(self, market: Market, x: Floats) -> Lottery:
        raise UnfitMarketError("these shares are not meant to be rounded")
