"""The paper's mechanism for any values and sizes (section 2.3)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import SolverError
from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Bools, Branch, Floats, Reason, Solution
from gapbs_plugins._common.densities import comparable, refusals
from gapbs_plugins._common.options import is_number, require
from gapbs_plugins._common.proposals import Proposals


@dataclass(frozen=True)
class _Level:
    density: float
    excluded: tuple[int, ...]


@dataclass(frozen=True)
class _Alone:
    bin: int


@dataclass(frozen=True)
class Bucketed(FractionalMechanism):
    """Draws one of K density levels U, U/2, U/4, ... down to L, and runs Algorithm 2 as if all pairs had that density.

    Without bounds, U and L are the extreme reported densities, and a three-way lottery keeps their owners honest: with
    chance 1/3 each, one owner alone takes its best bundle, the other does, or the levels run without both. That is
    truthful for hiding only, with the ratio 12 K before rounding. With bounds it is truthful for any report, with
    the ratio 4 K. Source: Fadaei and Bichler, section 2.3.

    Args:
        bounds: Public densities (L, U), or "catalogue" to take them from there. A denser pair counts as U, and one
            below the last level gets nothing. If any pair is outside them, no ratio is claimed.
    """

    bounds: tuple[float, float] | Literal["catalogue"] | None = None

    ratio_against_lp = True

    def __post_init__(self) -> None:
        bounds = self.bounds
        if bounds is not None and not (isinstance(bounds, str) and bounds == "catalogue"):
            valid = isinstance(bounds, tuple | list | np.ndarray) and len(bounds) == 2 and all(map(is_number, bounds))
            expected = "'catalogue', or densities (low, high) with 0 < low <= high"
            require(valid and 0 < float(bounds[0]) <= float(bounds[1]), "bounds", bounds, expected)
            object.__setattr__(self, "bounds", (float(bounds[0]), float(bounds[1])))
        object.__setattr__(self, "needs", ("catalogue",) if self.bounds == "catalogue" else ())

    def guarantee(self, market: Market) -> Guarantee:
        count = len(self._levels(market))
        if self.bounds is None:
            return Guarantee("hiding", ratio=12 * count).on(market)
        # In a sign-up market all pairs have one density, so no item can move the levels.
        guarantee = Guarantee("any-report", ratio=None if self._outside(market) else 4 * count)
        return guarantee.on(market, steered_by_items=self.bounds == "catalogue" and not market.meets("sign-up"))

    def allocate(self, market: Market) -> Solution:
        if self.bounds is not None:
            outside = self._outside(market)
            notice = (
                f"Reported pairs with a density outside the bounds {self.bounds}: {outside:,}. "
                "So no share of the optimum is promised."
            )
            return Solution(_level_branches(market, self._levels(market), 1, ()), notices=[notice] if outside else [])
        pairs = market.pairs
        if not len(pairs):
            return Solution([Branch(np.zeros(0), label="no reports")])
        density = comparable(pairs.value / pairs.size)
        owners = int(pairs.bin[density.argmax()]), int(pairs.bin[density.argmin()])
        alone = [_alone(market, owners[0], "densest"), _alone(market, owners[1], "least dense")]
        return Solution(alone + _level_branches(market, self._levels(market), 1 / 3, owners))

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, detail = market.pairs, branch.detail
        if isinstance(detail, _Alone):
            own = pairs.bin == detail.bin
            return [
                Reason("not-in-best-bundle", "", own, "not-best"),
                Reason("other-branch", "", ~own, "served-alone"),
            ]
        if not isinstance(detail, _Level):
            return []
        density = pairs.value / pairs.size
        poured = branch.x * np.maximum(1, density / detail.density)
        return [
            Reason("other-branch", "", np.isin(pairs.bin, detail.excluded), "sits-out"),
            Reason("below-level", "", ~_reaches(comparable(density), detail.density), "below-level"),
            *refusals(market, poured, pairs.item, "taken-by-size"),
        ]

    def _levels(self, market: Market) -> list[float]:
        """U, U/2, ... to the first at or below L."""
        if isinstance(self.bounds, tuple):
            extremes = np.array(self.bounds)
        else:
            pairs = market.pairs if self.bounds is None else market.catalogue
            extremes = pairs.value / pairs.size if pairs else np.ones(1)
        low, levels = comparable(extremes.min()), [float(extremes.max())]
        while comparable(np.array(levels[-1])) > low:
            levels.append(levels[-1] / 2)
        return levels

    def _outside(self, market: Market) -> int:
        if not isinstance(self.bounds, tuple):
            return 0
        low, high = comparable(np.array(self.bounds))
        density = comparable(market.pairs.value / market.pairs.size)
        return int(np.count_nonzero((density < low) | (density > high)))


def _alone(market: Market, bin: int, extreme: str) -> Branch:
    pairs = market.pairs
    own = pairs.of_bin(bin)
    x = np.zeros(len(pairs))
    # No grid: if the levels could give an owner more than this bundle, it would hide its extreme pair.
    try:
        x[own.start + best_bundle(pairs.value[own], pairs.size[own], market.capacity[bin])] = 1
    except SolverError as error:
        raise SolverError(
            f"for bin {market.bins[bin]}, {error}. With the option bounds, bucketed needs no best bundle"
        ) from None
    label = f"{{bin}} {market.bins[bin]} alone, as owner of the {extreme} pair"
    return Branch(x, chance=1 / 3, label=label, whole=True, detail=_Alone(bin))


def _level_branches(market: Market, levels: list[float], chance: float, excluded: tuple[int, ...]) -> list[Branch]:
    pairs = market.pairs
    density = pairs.value / pairs.size
    # At any level all densities are equal, so items keep their order, and each prefers the bin where it is largest.
    proposals = Proposals(pairs, pairs.item, pairs.size)
    entitled = np.where(np.isin(pairs.bin, excluded), 0, comparable(density))[proposals.order]
    branches = []
    for level in levels:
        x = proposals.accepted(market.capacity, np.flatnonzero(_reaches(entitled, level)))
        held = np.flatnonzero(x > 0)
        x[held] *= np.minimum(1, level / density[held])  # the paper's withdrawal, moved before the rounding
        label = f"density level {level:.6g}"
        branches.append(Branch(x, chance=chance / len(levels), label=label, detail=_Level(level, excluded)))
    return branches


def _reaches(density: Floats, level: float) -> Bools:
    return density >= comparable(np.array(level))
