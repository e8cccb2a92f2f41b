"""How even the bins' outcomes are."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints
from gapbs_framework._core.facts import Facts
from gapbs_framework._organiser.explaining.choices import asked


class Spread(NamedTuple):
    """One measure, over the bins."""

    nothing: int  # how many bins are at 0
    least: float
    median: float
    most: float
    gini: float  # 0 if all are equal, and near 1 if one has everything


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What each bin got."""

    items: Ints
    load: Floats
    value: Floats
    reports: Ints  # how many items it asked for
    share_of_capacity: Floats  # only of the bins that have any capacity


def outcomes(facts: Facts) -> Outcomes:
    """Each bin's totals."""
    rows, capacity = facts.tables.pairs, facts.tables.capacity
    load = facts.by_bin(facts.received * rows.size)
    return Outcomes(
        items=np.bincount(rows.bin[facts.drawn], minlength=len(capacity)),
        load=load,
        value=facts.by_bin(facts.received * rows.value),
        reports=np.bincount(rows.bin[asked(facts)], minlength=len(capacity)),
        share_of_capacity=load[capacity > 0] / capacity[capacity > 0],
    )


def spread(amounts: Floats | Ints) -> Spread:
    """The sums are exact, so that every machine gives the same figures. Scores may be negative."""
    rising, count = np.sort(amounts).astype(np.float64), len(amounts)
    if not rising.any():
        return Spread(count, 0.0, 0.0, 0.0, 0.0)
    gini = math.fsum(rising * (2 * np.arange(count) - count + 1)) / (count * math.fsum(np.abs(rising)))
    return Spread(int((rising == 0).sum()), float(rising[0]), float(np.median(rising)), float(rising[-1]), gini)
