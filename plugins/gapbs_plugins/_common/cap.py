"""The option `max_chance`: no pair's chance is above it, whatever anyone reports (Jecmen and others, 2020).

The copies of an item count together, so a bin expects at most that many of them. Fixed pairs stay certain.
"""

from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from gapbs_framework import Market
from gapbs_framework.plugin import Branch, Floats, Ints, Solution
from gapbs_plugins._common.options import is_number, require


def require_max_chance(max_chance: float | None) -> None:
    """Refuse anything but None or a chance."""
    valid = max_chance is None or (is_number(max_chance) and 0 < max_chance <= 1)
    require(valid, "max_chance", max_chance, "a number above 0 and at most 1")


def is_cap(max_chance: float | None) -> TypeGuard[float]:
    """Whether the option limits anything. No chance is above 1."""
    return max_chance is not None and max_chance < 1


def copies_of(market: Market) -> tuple[Ints, Ints]:
    """For each of `market.items`: a number that all copies of the item share, and how many they are."""
    kind = pd.factorize(market.items)[0]
    return kind, np.bincount(kind)[kind]


def shrinkage(market: Market, max_chance: float | None) -> float:
    """Any point of the LP keeps the cap once it is divided by this."""
    return float(copies_of(market)[1].max(initial=1) / max_chance) if is_cap(max_chance) else 1.0


def cap_model(model: Any, max_chance: float | None) -> None:
    """Put the cap on a `build_model` with merged copies."""
    if is_cap(max_chance):
        for share in model.x.values():
            share.setub(float(max_chance if share.ub is None else min(share.ub, max_chance)))


def with_cap_notice(market: Market, x: Floats, max_chance: float | None) -> Floats | Solution:
    """The point, with a notice if the cap leaves some pairs out."""
    if not (is_cap(max_chance) and (fixed := int(market.held.count.sum()))):
        return x
    return Solution([Branch(x)], notices=[f"Fixed pairs are certain, whatever max_chance says. There are {fixed:,}."])
