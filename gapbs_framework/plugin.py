"""The three plugin interfaces, and the values that pass through them."""

from gapbs_framework._core import above
from gapbs_framework._core.arrays import TOLERANCE, Bools, Floats, Ints, Pairs, fits
from gapbs_framework._core.forms import Groups, Sums, Terms
from gapbs_framework._core.guarantee import Guarantee
from gapbs_framework._core.interfaces import (
    Branch,
    FractionalMechanism,
    Lottery,
    Reason,
    Rounder,
    Rule,
    Solution,
    WholeMechanism,
)
from gapbs_framework._core.progress import progress
from gapbs_framework._core.rows import Rows
from gapbs_framework._core.structure import Feature, Trait

__all__ = [
    "TOLERANCE",
    "Bools",
    "Branch",
    "Feature",
    "Floats",
    "FractionalMechanism",
    "Groups",
    "Guarantee",
    "Ints",
    "Lottery",
    "Pairs",
    "Reason",
    "Rounder",
    "Rows",
    "Rule",
    "Solution",
    "Sums",
    "Terms",
    "Trait",
    "WholeMechanism",
    "fits",
    "progress",
    "seconds_of",
]


def seconds_of(text: str) -> float | None:
    """A length of time such as "8h", "1:30" or "90 min", in seconds. None for any other text."""
    return above.moments.seconds_of(text)
