"""Everything about a run but the draw: the mechanism's checked branches, each with its rounder."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gapbs_framework._core.arrays import TOLERANCE, Floats, Ints, frozen, totals
from gapbs_framework._core.contract import (
    BreachError,
    blame,
    capacities_of,
    check_few_outcomes,
    check_marginals,
    check_sure_pairs,
    checked_assignment,
    checked_guarantee,
    checked_solution,
    keeps_room_back,
    scales_of,
    title,
)
from gapbs_framework._core.facts import BranchRow, DrawnOrder, Kept
from gapbs_framework._core.guarantee import Guarantee, of_mix
from gapbs_framework._core.interfaces import (
    MECHANISMS,
    ROUNDERS,
    Branch,
    FractionalMechanism,
    Lottery,
    Rounder,
    Solution,
)
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.needs import check_mechanism_fits, fitting_rounder, unmet_rules_named
from gapbs_framework._core.order import generator
from gapbs_framework._core.registry import format_call
from gapbs_framework._core.text import capitalised

_FEW_PAIRS = 40
_QUICK_TO_ROUND = 200  # pairs with a share


@dataclass(frozen=True, eq=False)
class Rounding:
    """A rounder's lottery for one point, built on first use and held to the contract."""

    market: Market
    x: Floats
    rounder: Rounder
    scales: Floats

    def draw(self, rng: np.random.Generator) -> Ints:
        """One feasible assignment."""
        with blame(self.rounder):
            chosen = checked_assignment(self.market, self.x, self._lottery.draw(rng))
            check_sure_pairs(self.market, chosen, self._promised)
        return chosen

    def check(self) -> None:
        """Check the marginals, if listing the outcomes is cheap: the point is small, or a draw lists them anyway."""
        with blame(self.rounder):
            lottery = self._lottery
            if type(lottery).draw is Lottery.draw or np.count_nonzero(self.x) <= _FEW_PAIRS:
                check_few_outcomes(self.market, lottery, self._promised)

    def listed(self) -> Iterator[tuple[float, Ints]]:
        """The explicit lottery, with each outcome checked."""
        with blame(self.rounder):
            for probability, assignment in self._lottery.outcomes():
                if not probability >= 0:
                    raise BreachError(f"an outcome has the probability {probability}")
                yield float(probability), checked_assignment(self.market, self.x, assignment)

    def outcomes(self) -> Iterator[tuple[float, Ints]]:
        """The same, with the marginals checked after the last outcome."""
        total, found = 0.0, np.zeros(len(self.x))
        for probability, chosen in self.listed():
            total += probability
            found[chosen] += probability
            yield probability, chosen
        with blame(self.rounder):
            check_marginals(self.market, total, found, self._promised)

    @cached_property
    def _promised(self) -> Floats:
        return self.x * self.scales[self.market.pairs.bin]

    @cached_property
    def _lottery(self) -> Lottery:
        lottery = self.rounder.round(self.market, self.x)
        if not isinstance(lottery, Lottery):
            raise BreachError(f"round must return a Lottery, not {type(lottery).__name__}")
        return lottery


@dataclass(frozen=True, eq=False)
class Arm:
    """A checked branch, with the mechanism that made it and the lottery that rounds it."""

    market: Market
    seen: Market  # what the mechanism was given: the market, less any room that the rounder keeps back
    mechanism: FractionalMechanism
    branch: Branch
    rounding: Rounding | None  # None for a whole branch
    chance: float
    label: str
    scales: Floats  # by bin: the chance of a pair over its share

    @cached_property
    def support(self) -> Ints:
        """The pairs that can be drawn."""
        return np.flatnonzero(self.branch.x > 0)

    @cached_property
    def marginals(self) -> Floats:
        """The chance of each pair of the support, once this arm is drawn."""
        return self.branch.x[self.support] * self.scales[self.market.pairs.bin[self.support]]

    @property
    def plugins(self) -> list[FractionalMechanism | Rounder]:
        """Those that take part."""
        return [self.mechanism] if self.rounding is None else [self.mechanism, self.rounding.rounder]

    def draw(self, rng: np.random.Generator) -> Ints:
        """One assignment."""
        return self.support if self.rounding is None else self.rounding.draw(rng)

    def outcomes(self) -> Iterable[tuple[float, Ints]]:
        """The explicit lottery."""
        return [(1.0, self.support)] if self.rounding is None else self.rounding.outcomes()


@dataclass(frozen=True, eq=False)
class Plan:
    """A lottery over arms. Only an arm that is drawn or listed is ever rounded.

    The arms are on the market in the drawn order. `given` is the same market in the order of its tables.
    """

    given: Market
    arms: tuple[Arm, ...]
    guarantee: Guarantee
    notices: tuple[str, ...]
    cut_short: tuple[str, ...]
    text: str  # the plugins that take part
    rounders: tuple[Rounder | None, ...]  # for each part of the pipeline; None if it needs none
    idle_rounders: tuple[str, ...] = ()  # a notice for each that was named and had nothing to round
    order: DrawnOrder | None = None
    unshuffled: Ints | None = None  # for each pair of the shuffled tables, its position in the given ones
    kept: Kept | None = None

    @cached_property
    def marginals(self) -> Floats:
        """The exact chance of each pair of the arms' market."""
        marginals = np.zeros(len(self.arms[0].branch.x))
        for arm in self.arms:
            marginals[arm.support] += arm.chance * arm.marginals
        return frozen(marginals)

    @cached_property
    def source_pair(self) -> Ints:
        """For each pair of the arms' market, its position in the given tables."""
        sources = tables_of(self.arms[0].market).source_pair
        return sources if self.unshuffled is None else self.unshuffled[sources]

    @property
    def given_marginals(self) -> Floats:
        """The exact chance of each of `given.pairs`."""
        if self.order is None:
            return self.marginals
        # The copies of one pair keep their order in both markets, so sorting by source lines them up.
        marginals = np.empty(len(self.marginals))
        places = np.argsort(tables_of(self.given).source_pair, kind="stable")
        marginals[places] = self.marginals[np.argsort(self.source_pair, kind="stable")]
        return frozen(marginals)

    def draw(self, seed: int | str) -> tuple[int, Ints]:
        """The position of the drawn arm, and the assignment."""
        rng = generator(seed)
        ends = np.cumsum([arm.chance for arm in self.arms])
        drawn = int(ends[:-1].searchsorted(rng.random(), side="right"))
        return drawn, self.arms[drawn].draw(rng)

    def check_rounding(self, arm: int | None = None) -> None:
        """Hold the rounder to its marginals, as far as that is cheap: in this arm, or else in a small one."""
        small = (own for own in self.arms if own.rounding and 0 < len(own.support) <= _QUICK_TO_ROUND)
        chosen = next(small, None) if arm is None else self.arms[arm]
        if chosen is not None and chosen.rounding is not None:
            chosen.rounding.check()

    def given_pairs(self, chosen: Ints) -> Ints:
        """An assignment as positions in the given tables, once for each copy, with the fixed pairs."""
        pairs, fixed = self.source_pair[chosen], tables_of(self.given).fixed
        return pairs if fixed is None else np.append(pairs, np.repeat(np.arange(len(fixed)), fixed))

    def expected_copies(self) -> Floats:
        """For each pair of the given tables, with the fixed ones."""
        tables = tables_of(self.given)
        return totals(self.source_pair, self.marginals, len(tables.pairs)) + tables.fixed_copies

    def branches(self, drawn_arm: int) -> tuple[BranchRow, ...]:
        """Each arm with its expected welfare."""
        value, held = self.arms[0].market.pairs.value, float(self.given.held.value.sum())
        return tuple(
            BranchRow(arm.label, arm.chance, float((value[arm.support] * arm.marginals).sum()) + held, k == drawn_arm)
            for k, arm in enumerate(self.arms)
        )

    def draws_copies(self) -> bool:
        """Whether items have copies, and chance decides who gets them."""
        if tables_of(self.given).copies.single:
            return False
        if any((arm.marginals < 1 - TOLERANCE).any() for arm in self.arms):
            return True
        return len({np.sort(self.source_pair[arm.support]).tobytes() for arm in self.arms}) > 1

    def packages(self) -> dict[str, str]:
        """The versions of the distributions that supplied the plugins."""
        versions: dict[str, str] = {}
        for name in dict.fromkeys(MECHANISMS.name_of(arm.mechanism) for arm in self.arms):
            versions |= MECHANISMS.packages(name)
        for rounder in filter(None, self.rounders):
            versions |= ROUNDERS.packages(ROUNDERS.name_of(rounder))
        return versions


def make_plan(market: Market, mechanism: FractionalMechanism, rounder: Rounder | None) -> Plan:
    """Run the mechanism, and compose its guarantee with the rounder's. With no rounder, one that fits is found."""
    check_mechanism_fits(mechanism, market)
    room = capacities_of(rounder, market.public) if rounder and keeps_room_back(rounder) else market.capacity
    with unmet_rules_named(market), blame(mechanism):
        seen, solution = _solved(market, mechanism, room)
        guarantee = checked_guarantee(solution.guarantee or mechanism.guarantee(seen)).on(market)
    name = MECHANISMS.name_of(mechanism)
    text, scales = format_call(name, mechanism, defaults=False), np.ones(len(market.capacity))
    arms = [Arm(market, seen, mechanism, b, None, b.chance, b.label or name, scales) for b in solution.branches]
    idle: tuple[str, ...] = ()
    if all(branch.whole for branch in solution.branches):
        if rounder is not None:
            idle = (f"{capitalised(title(rounder))} was not used, because {name!r} gives whole {{items}} here.",)
        rounder = None
    else:
        rounder = fitting_rounder(rounder, mechanism, market)
        text += f"/{format_call(ROUNDERS.name_of(rounder), rounder, defaults=False)}"
        # A mechanism with a whole branch saw the true capacities, so its other points are shrunk to the room.
        shrunk = np.divide(room, seen.capacity, out=scales.copy(), where=room < seen.capacity)
        scales = scales_of(rounder, market.public) * shrunk
        arms = [arm if arm.branch.whole else _rounded(arm, rounder, scales, shrunk) for arm in arms]
    if guarantee.ratio is not None:
        kept = scales.min(initial=1) * (1 if seen is market else _optimum_left(market, room, mechanism))
        guarantee = replace(guarantee, ratio=guarantee.ratio / kept)
    notices, cut_short = tuple(solution.notices), tuple(solution.cut_short)
    return Plan(market, tuple(arms), guarantee, notices, cut_short, text, (rounder,), idle)


def mixed_plan(plans: Sequence[tuple[float, Plan]]) -> Plan:
    """The plan that follows each of these with its chance."""
    arms = tuple(
        replace(arm, chance=chance * arm.chance, label=f"{plan.text}: {arm.label}" if arm.branch.label else plan.text)
        for chance, plan in plans
        for arm in plan.arms
    )
    return Plan(
        plans[0][1].given,
        arms,
        of_mix([(chance, plan.guarantee) for chance, plan in plans]),
        tuple(dict.fromkeys(notice for _, plan in plans for notice in plan.notices)),
        tuple(dict.fromkeys(sentence for _, plan in plans for sentence in plan.cut_short)),
        " + ".join(f"{chance:g}*{plan.text}" for chance, plan in plans),
        tuple(rounder for _, plan in plans for rounder in plan.rounders),
        tuple(dict.fromkeys(notice for _, plan in plans for notice in plan.idle_rounders)),
    )


def _rounded(arm: Arm, rounder: Rounder, scales: Floats, shrunk: Floats) -> Arm:
    x = arm.branch.x if shrunk.min(initial=1) == 1 else arm.branch.x * shrunk[arm.market.pairs.bin]
    return replace(arm, rounding=Rounding(arm.market, x, rounder, scales / shrunk), scales=scales)


def _solved(market: Market, mechanism: FractionalMechanism, room: Floats) -> tuple[Market, Solution]:
    """The market that the mechanism saw, and its answer.

    A mechanism with a whole branch gets the true capacities. It may count on no rounded point being worth more to a bin
    than its best whole bundle. In less room, and with no scale, that is false, and lies pay.
    """
    if (room < market.capacity).any():
        seen = Market(tables_of(market).with_capacities(room))
        solution = checked_solution(seen, mechanism.allocate(seen))
        if not any(branch.whole for branch in solution.branches):
            return seen, solution
    return market, checked_solution(market, mechanism.allocate(market))


def _optimum_left(market: Market, reduced: Floats, mechanism: FractionalMechanism) -> float:
    """The share of the optimum that surely survives the smaller capacities.

    The LP shrinks no more than any capacity does. A whole bundle can lose more: its densest items fill all but one
    item's size of the room, and they, or else the next item alone, are worth half of the fractional bundle.
    """
    less = reduced < market.capacity
    room, capacity, largest = reduced[less], market.capacity[less], market.size_range[1][less]
    left = room if mechanism.ratio_against_lp else np.maximum(room - largest, room / 2)
    return float((left / capacity).min())
